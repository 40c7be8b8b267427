"""The simulations of Zarikoff and Cavers's sections IV and V, and their figures 2 to 7.

Offsets are in radians per sample here.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...model import fading, hadamard_pilots
from ...model.arrays import complex_normal
from ...model.scoring import Measured
from ..report.content import Curve, Panel
from ..runner.jobs import Chunk
from .claims import Claim, PaperFigure, PaperResults, all_hold, factor, lies, listed
from .measure import Line, MonteCarlo, Series, Trial, TrialResult, family, mean_panel

LENGTH, STATION_ANTENNAS, LARGEST_OFFSET = 64, 2, 0.01
SURFACE_DOPPLER = 1e-3
_TURN = 2 * np.pi
_DOPPLERS = (1e-6, 3e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2)
_CHANNEL, _OFFSET = "MSE of the channel", "MSE of the offsets (rad²)"
_SETTING = (
    "Unless a figure varies them: four base stations of two antennas, two receive antennas, 64 "
    "Hadamard pilots, offsets within ±0.01 radians per sample, and Jakes fading. The SNR is that "
    "of one station. The paper only cites ST-AO and ST-N; here they maximise its equation 11, for "
    "each station alone and for all together. With no offset, the receiver knows that there is "
    "none. The Gaussian prior is not in the paper; it is given the noise variance."
)


class Downlink(NamedTuple):
    pilots: np.ndarray
    samples: np.ndarray
    cfo: np.ndarray
    channel: np.ndarray
    noise: float

    def errors(self, name: str, cfo: ArrayLike, channel: np.ndarray) -> TrialResult:
        """The squared errors of the paper's equations 14 and 13."""
        return {
            f"{name} cfo": (_TURN * (cfo - self.cfo)) ** 2,
            f"{name} channel": np.abs(channel - self.channel) ** 2,
        }


def draw(
    chunk: Chunk,
    doppler: float,
    snr_db: float,
    *,
    stations: int = 4,
    antennas: int = 2,
    largest: float = LARGEST_OFFSET,
) -> Downlink:
    rng, noise = chunk.rng(), 10 ** (-snr_db / 10)
    rows = hadamard_pilots(stations * STATION_ANTENNAS, LENGTH) / np.sqrt(STATION_ANTENNAS)
    pilots = rows.reshape(stations, STATION_ANTENNAS, LENGTH)
    shape = (chunk.frames, antennas, stations, STATION_ANTENNAS)
    channel = fading.jakes_channel(shape, LENGTH, doppler, rng=rng)
    cfo = rng.uniform(-largest, largest, (chunk.frames, stations)) / _TURN
    clean = fading.receive(pilots, cfo, channel)
    samples = clean + np.sqrt(noise) * complex_normal(rng, clean.shape)
    return Downlink(pilots, samples, cfo, channel, noise)


def static(
    chunk: Chunk, *, doppler: float, snr_db: float, methods: Sequence[str], **size: int
) -> TrialResult:
    """Errors of the estimators that take the channel as static, and the bound if it were."""
    link = draw(chunk, doppler, snr_db, **size)
    frozen = link.channel[..., [LENGTH // 2]]
    bound = fading.cramer_rao_bound(link.pilots, link.cfo, frozen, link.noise)
    sums: TrialResult = {"bound cfo": _TURN**2 * bound.cfo}
    for method in methods:
        found = fading.estimate(
            link.samples, link.pilots, method=method, cfo_range=LARGEST_OFFSET / _TURN
        )
        sums |= link.errors(method, found.cfo, found.channel)
    return sums


def without_offset(chunk: Chunk, *, doppler: float, snr_db: float) -> TrialResult:
    """Errors of the channel estimates alone: static, and on two or three eigenvectors."""
    link, sums = draw(chunk, doppler, snr_db, largest=0), {}
    choices = {"static": (0, 1), "2": (doppler, 2), "3": (doppler, 3)}
    choices |= {"2 twice": (2 * doppler, 2), "2 half": (doppler / 2, 2)}
    for name, (assumed, count) in choices.items():
        channel = fading.estimate_channel(
            link.samples, link.pilots, 0, doppler=assumed, eigenvectors=count
        )
        sums |= link.errors(name, 0, channel)
    return sums


def with_prior(chunk: Chunk, *, doppler: float) -> TrialResult:
    """The Gaussian prior at 40 dB, told the right Doppler shift, twice it, and half of it."""
    link = draw(chunk, doppler, 40)
    start = fading.estimate(link.samples, link.pilots, cfo_range=LARGEST_OFFSET / _TURN)
    sums = link.errors("st-n", start.cfo, start.channel)
    for name, scale in (("right", 1), ("twice", 2), ("half", 0.5)):
        found = fading.estimate(
            link.samples, link.pilots, method="gaussian", doppler=scale * doppler,
            noise_variance=link.noise, channel_power=1, initial_cfo=start.cfo,
        )  # fmt: skip
        sums |= link.errors(name, found.cfo, found.channel)
    return sums


def surface(link: Downlink, frame: int, axis: np.ndarray, eigenvectors: int) -> np.ndarray:
    """The metric over two stations' offsets, less its maximum, in noise variances."""
    grid = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1).reshape(-1, 2) / _TURN
    doppler = SURFACE_DOPPLER if eigenvectors > 1 else 0
    values = fading.metric(
        link.samples[frame], link.pilots, grid, doppler=doppler, eigenvectors=eigenvectors
    )
    return (values - values.max()).reshape(len(axis), -1) / link.noise


def surfaces(link: Downlink, eigenvectors: int) -> np.ndarray:
    """Every frame's :func:`surface` on a coarse grid, twice as wide as the offsets' range."""
    axis = np.linspace(-2 * LARGEST_OFFSET, 2 * LARGEST_OFFSET, 21)
    return np.array([surface(link, frame, axis, eigenvectors) for frame in range(len(link.cfo))])


def count_maxima(heights: np.ndarray) -> np.ndarray:
    from scipy.ndimage import maximum_filter

    return (heights == maximum_filter(heights, (1, 3, 3))).sum(axis=(1, 2))


def maxima(chunk: Chunk, *, eigenvectors: int) -> TrialResult:
    """How often the metric has several local maxima, and how often it is not concave."""
    heights = surfaces(draw(chunk, SURFACE_DOPPLER, 30, stations=2), eigenvectors)
    bent = [(np.diff(heights, 2, axis=along) > 0).any(axis=(1, 2)) for along in (1, 2)]
    return {"several": count_maxima(heights) > 1, "not concave": np.any(bent, 0)}


Family = Mapping[int, Series]


class _Runs(NamedTuple):
    by_snr: Family
    no_offset: Family
    by_stations: Family
    by_antennas: Family
    prior: Series
    maxima: Series


def reproduce(monte_carlo: MonteCarlo) -> PaperResults:
    def sweeps(
        title: str, trial: Trial, key: str, values: Sequence[int], **fixed: object
    ) -> Family:
        sweep = partial(monte_carlo.sweep, title, trial, "doppler", _DOPPLERS, 200, **fixed)
        return {value: sweep(**{key: value}) for value in values}

    newton, both = {"methods": ["st-n"]}, {"methods": ["st-ao", "st-n"]}
    runs = _Runs(
        sweeps("Zarikoff 2, 4", static, "snr_db", (20, 30, 40), **newton),
        sweeps("Zarikoff 2, 6", without_offset, "snr_db", (20, 30, 40)),
        sweeps("Zarikoff 3", static, "stations", (2, 4, 8), snr_db=40, **both),
        sweeps("Zarikoff 5", static, "antennas", (1, 2, 4), snr_db=40, **newton),
        monte_carlo.sweep("Zarikoff 4, prior", with_prior, "doppler", _DOPPLERS[2:-1], 200),
        monte_carlo.sweep("Zarikoff 7", maxima, "eigenvectors", (1, 2), 150),
    )
    title = "Zarikoff and Cavers: offsets in a fading channel"
    return PaperResults(
        title, _SETTING, [*_figures(runs), _cuts(monte_carlo.seed)], _claims(runs) + _own(runs)
    )


def _panel(
    y_label: str, lines: Sequence[Line], bounds: Sequence[Curve] = (), title: str = ""
) -> Panel:
    return mean_panel("Doppler shift fD Ts", y_label, lines, bounds, log_x=True, title=title)


def _figures(runs: _Runs) -> list[PaperFigure]:
    def labelled(series: Series, quantity: str, labels: Mapping[str, str]) -> list[Line]:
        return [Line(series, *each, n).of(quantity) for n, each in enumerate(labels.items())]

    bounds = [
        series.bound("bound cfo", "" if index else "bound if static", colour=2)
        for index, series in enumerate(runs.by_snr.values())
    ]
    priors = {
        "st-n": "ST-N",
        "right": "Gaussian prior",
        "twice": "told twice the Doppler shift",
        "half": "told half of it",
    }
    bases = {"static": "static", "2": "2 eigenvectors", "3": "3 eigenvectors"}
    by_snr = family(runs.no_offset, "static channel", "{} dB, no offset")
    by_snr += family(runs.by_snr, "st-n channel", "{} dB, offsets by ST-N", "dashed")
    by_size = family(runs.by_stations, "st-n channel", "ST-N, B = {}")
    by_size += family(runs.by_stations, "st-ao channel", "ST-AO, B = {}", "dashed")
    offsets = _panel(_OFFSET, family(runs.by_snr, "st-n cfo", "{} dB"), bounds, "ST-N")
    prior = _panel(_OFFSET, labelled(runs.prior, "cfo", priors), title="beyond the paper, 40 dB")
    antennas = _panel(_OFFSET, family(runs.by_antennas, "st-n cfo", "receive antennas: {}"))
    eigenvectors = _panel(_CHANNEL, labelled(runs.no_offset[30], "channel", bases))
    return [
        PaperFigure(2, "the static channel estimate in fading", [_panel(_CHANNEL, by_snr)]),
        PaperFigure(3, "ST-AO and ST-N for B base stations, at 40 dB", [_panel(_CHANNEL, by_size)]),
        PaperFigure(4, "the offsets in fading", [offsets, prior]),
        PaperFigure(5, "ST-N with more receive antennas, at 40 dB", [antennas]),
        PaperFigure(6, "the eigenvector estimate, at 30 dB with no offset", [eigenvectors]),
    ]


def _cuts(seed: int) -> PaperFigure:
    link = draw(Chunk((seed,), 0, 100), SURFACE_DOPPLER, 30, stations=2)
    several = count_maxima(surfaces(link, 2)) > 1
    shown = [0, *(1 + np.argsort(~several[1:], kind="stable")[:2])]
    axis, panels = np.linspace(-0.025, 0.025, 101), []
    for frame in shown:
        curves = []
        for count, label, style in ((2, "metric 18", "line"), (1, "metric 11", "dashed")):
            metric = surface(link, frame, axis, count)
            for station in range(2):
                error = 1e3 * (axis - 2 * np.pi * link.cfo[frame, station])
                ridge, name = metric.max(axis=1 - station), f"{label}, station {station + 1}"
                near = np.abs(error) <= 15
                curves.append(Curve(name, error[near], ridge[near], style=style, colour=station))
        labels = "offset less the true one (mrad)", "metric less its peak (noise variances)"
        title = f"frame {frame + 1}"
        panels.append(Panel(*labels, curves, title, y_limits=(-25, 1), legend=not frame))
    return PaperFigure(
        7,
        "the fading metric for two stations, at 30 dB and fD Ts = 1e-3",
        panels,
        "The first of 100 frames, and the next two picked for having several maxima. The surface "
        "is seen from each side: along one station's offset, at the best value of the other's. "
        "The static metric 11 is sharp, but fading moves its peak.",
    )


def _claims(runs: _Runs) -> list[Claim]:
    def at_40_db(name: str, doppler: float) -> Measured:
        return runs.by_snr[40].db(name, doppler)

    slopes = [(at_40_db(n, 3e-3) - at_40_db(n, 3e-4)) / 10 for n in ("st-n channel", "st-n cfo")]
    plain = runs.no_offset[30]
    cost = [
        runs.by_snr[30].db("st-n channel", d) - plain.db("static channel", d) for d in _DOPPLERS
    ]
    slow = [each.db("static channel", 1e-6) for each in runs.no_offset.values()]
    per_step = (slow[0] - slow[2]) / 2
    stations = runs.by_stations
    behind = [each.ratio_db("st-ao channel", "st-n channel", 1e-6) for each in stations.values()]
    apart, joint = (
        stations[8].db(name, 1e-6) - stations[2].db(name, 1e-6)
        for name in ("st-ao channel", "st-n channel")
    )
    gains = [
        fewer.db("st-n cfo", doppler) - more.db("st-n cfo", doppler)
        for fewer, more in pairwise(runs.by_antennas.values())
        for doppler in _DOPPLERS
    ]
    one, two = plain.at("static channel", 1e-3), plain.at("2 channel", 1e-3)
    bases = ("static channel", "2 channel", "3 channel")
    rises = [plain.ratio_db(more, fewer, 1e-6) for fewer, more in pairwise(bases)]
    several, bent = runs.maxima.mean("several"), runs.maxima.mean("not concave")
    return [
        Claim(
            "2",
            "An offset has little effect on the channel's error.",
            "Under 3 dB at every Doppler shift, at 30 dB",
            f"{min(cost):.1f} to {max(cost):.1f} dB",
            lies(*cost, below=3),
            f"It costs at most {max(cost[:-1]):.1f} dB up to fD Ts = 3e-3. At 1e-2, ST-N takes "
            "the fading for an offset, and both estimates are useless.",
        ),
        Claim(
            "2, 4",
            "Past a threshold, both errors grow as the square of the fade rate.",
            "Exponents of 1.8 to 2.2 from 3e-4 to 3e-3, at 40 dB",
            "{:.2f} for the channel, {:.2f} for the offsets".format(*slopes),
            lies(*slopes, above=1.8, below=2.2),
        ),
        Claim(
            "2",
            "In slow fading the channel's error falls in step with the SNR.",
            "9.5 to 10.5 dB for each 10 dB",
            f"{per_step:.2f} dB",
            lies(per_step, above=9.5, below=10.5),
        ),
        Claim(
            "3",
            "ST-AO cannot handle the offsets, however slow the fading.",
            "Over 10 dB behind ST-N at fD Ts = 1e-6",
            listed(behind, ".1f") + " dB for B = 2, 4, 8",
            lies(*behind, above=10),
        ),
        Claim(
            "3",
            "More stations hurt ST-AO but not ST-N.",
            "From B = 2 to 8, ST-AO loses over 1 dB and ST-N under 1 dB",
            f"ST-AO {apart:+.1f} dB, ST-N {joint:+.1f} dB",
            all_hold([lies(apart, above=1), lies(joint, below=1)]),
        ),
        Claim(
            "5",
            "More receive antennas lower the offsets' error.",
            "Each doubling gains, at every Doppler shift",
            f"{min(gains):.1f} to {max(gains):.1f} dB for each doubling",
            lies(*gains, above=0),
        ),
        Claim(
            "6",
            "At fD Ts = 1e-3 the static estimate has an MSE of 1e-2, the new one of 1e-4.",
            "Each within a factor of 2, with two eigenvectors",
            f"{one:.1e} and {two:.1e}",
            lies(one / 1e-2, two / 1e-4, above=0.5, below=2),
        ),
        Claim(
            "6",
            "In slow fading each further eigenvector raises the error.",
            "It rises from one to two to three",
            "By {:.2f} and {:.2f} dB".format(*rises),
            lies(*rises, above=0),
        ),
        Claim(
            "7",
            "Metric 18 is not concave, and can have several local maxima.",
            "Both occur within ±0.02 radians",
            f"Not concave in {bent[1]:.0%} of frames, several maxima in {several[1]:.0%}; "
            f"for metric 11, {bent[0]:.0%} and {several[0]:.0%}",
            # One example proves this, and no number of frames without one refutes it.
            bool(bent[1] > 0 and several[1] > 0) or None,
        ),
    ]


def _own(runs: _Runs) -> list[Claim]:
    plain, prior = runs.no_offset[30], runs.prior
    bases = ("2", "2 twice", "2 half")
    ratios = [factor(plain.ratio_db("static channel", f"{name} channel", 1e-3)) for name in bases]
    gains = [prior.ratio_db("st-n cfo", f"{name} cfo", 1e-3) for name in ("right", "twice", "half")]
    return [
        Claim(
            "6",
            "Two eigenvectors beat the static estimate 50 times over.",
            "At fD Ts = 1e-3 and 30 dB",
            "{:.0f} times; {:.0f} if told twice the Doppler shift, {:.0f} if half".format(*ratios),
            lies(ratios[0], above=50),
            own=True,
        ),
        Claim(
            "4",
            "The Gaussian prior's offsets beat ST-N's by 6 dB.",
            "At fD Ts = 1e-3 and 40 dB",
            "{:.1f} dB; {:.1f} dB if told twice the Doppler shift, {:.1f} dB if half".format(
                *gains
            ),
            lies(gains[0], above=6),
            own=True,
        ),
    ]
