"""Chiang and Su's figures 1 to 4."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from ...model import ofdm
from ...model.arrays import complex_normal
from ...model.pilots import qpsk_pilots
from ..report.content import Curve
from ..runner.jobs import Chunk
from .claims import Claim, PaperFigure, PaperResults, lies, on_the_bound
from .measure import (
    SNR,
    Line,
    MonteCarlo,
    Series,
    TrialResult,
    error_panels,
    family,
    mean_panel,
    score_panels,
    scored,
)

_SIZE, _EDGE = 64, 26
_SNRS, _GAPS = range(0, 31, 5), range(0, 21, 4)
# For each period of the training, the paper's true offset in subcarrier spacings.
_OFFSETS = {32: 0.7, 16: 0.93}
_ARRAYS = ((1, 1), (2, 1), (2, 2), (4, 2), (4, 4))
_MSE = "MSE of the offset (spacings²)"
_SETTING = (
    "64 samples of training on 802.11a's subcarriers, as two halves (true offset 0.7 spacings) or "
    "four short symbols (0.93), through 16 Rayleigh paths with a delay spread of 50 ns. Each "
    "transmit antenna sends its own random QPSK symbols. An array is named transmit x receive. The "
    "black curves are bound 30 at the mean SNR, as in the paper; excess is measured against that "
    "bound at each frame's own SNR. The paper's text does not say how unequal the antennas of "
    "figures 3 and 4 are; here the second of two has more noise."
)

Runs = Mapping[tuple[int, int], Series]


def trial(
    chunk: Chunk, *, snr_db: float, period: int, array: tuple[int, int], gap_db: float = 0
) -> TrialResult:
    """Errors of both estimators; with two receive antennas, under each weighting."""
    rng, (transmitters, antennas), repetitions = chunk.rng(), array, _SIZE // period
    carriers = np.array([k for k in range(-_EDGE, _EDGE + 1) if k and k % repetitions == 0])
    symbols = qpsk_pilots(rng.integers(0, 4, (chunk.frames, 1, transmitters, len(carriers))))
    taps = ofdm.exponential_channel(rng, (chunk.frames, antennas, transmitters))
    spectrum = (np.fft.fft(taps, _SIZE)[..., carriers] * symbols).sum(axis=2)
    waves = np.exp(2j * np.pi * (carriers[:, None] + _OFFSETS[period]) * np.arange(_SIZE) / _SIZE)
    clean = spectrum @ waves / np.sqrt(transmitters * len(carriers))
    noise = 10 ** ((gap_db * np.arange(antennas) - snr_db) / 10)
    samples = clean + np.sqrt(noise)[:, None] * complex_normal(rng, clean.shape)
    own = _SIZE**2 * ofdm.offset_bound(np.mean(np.abs(clean) ** 2, 2) / noise, period, repetitions)
    at_mean = _SIZE**2 * ofdm.offset_bound(1 / noise, period, repetitions)
    sums: TrialResult = {"bound": np.full(chunk.frames, at_mean)}
    weightings: dict[str, str | np.ndarray] = {"equal": "equal"}
    if antennas == 2:
        weightings |= {"given": 1 / noise, "estimated": "estimated"}
    for name, estimator in (("moose", ofdm.weighted_moose), ("yu-su", ofdm.extended_yu_su)):
        for weighting, weights in weightings.items():
            error = _SIZE * estimator(samples, period, weights=weights) - _OFFSETS[period]
            sums |= scored(f"{name} {weighting}", error**2, own)
    return sums


def reproduce(monte_carlo: MonteCarlo) -> PaperResults:
    def arrays(title: str, period: int, frames: int) -> Runs:
        return {
            array: monte_carlo.sweep(
                title, trial, "snr_db", _SNRS, frames, period=period, array=array
            )
            for array in _ARRAYS
        }

    def unequal(title: str, period: int) -> tuple[Series, Series]:
        fixed = {"period": period, "array": (2, 2)}
        return (
            monte_carlo.sweep(title, trial, "snr_db", _SNRS, 8000, gap_db=10, **fixed),
            monte_carlo.sweep(f"{title}, gap", trial, "gap_db", _GAPS, 8000, snr_db=25, **fixed),
        )

    halves, short = arrays("Chiang 1", 32, 8000), arrays("Chiang 2", 16, 8000)
    third, fourth = unequal("Chiang 3", 32), unequal("Chiang 4", 16)
    compared = {array: short[array] for array in _ARRAYS[::2]}
    yu_su = family(compared, "yu-su equal", "Yu-Su, {}x{}")
    moose = family(compared, "moose equal", "Moose, {}x{}", "dashed")
    figures = [
        PaperFigure(
            1,
            "weighted Moose on two halves",
            error_panels(_MSE, family(halves, "moose equal", "{}x{}"), _bounds(halves)),
        ),
        PaperFigure(
            2,
            "extended Yu-Su and weighted Moose on four short symbols",
            error_panels(_MSE, yu_su + moose, _bounds(short)),
            "Moose's range ends at 1 spacing, so at low SNR noise wraps 0.93 to the other end.",
        ),
        _weighting(3, "weighted Moose on two halves", *third, {"moose": ""}),
        _weighting(4, "four short symbols", *fourth, {"yu-su": "Yu-Su, ", "moose": "Moose, "}),
    ]
    title = "Chiang and Su: weighted Moose and extended Yu-Su"
    return PaperResults(title, _SETTING, figures, _claims(halves, short, third[1], fourth[1]))


def _bounds(runs: Runs) -> list[Curve]:
    label = "bounds: 1, 2, 4 antennas"
    return [runs[n, n].bound("bound", label if n == 1 else "", colour=0) for n in (1, 2, 4)]


def _weighting(
    number: int, what: str, by_snr: Series, by_gap: Series, methods: Mapping[str, str]
) -> PaperFigure:
    def lines(series: Series) -> list[Line]:
        return [
            Line(series, f"{method} {weights}", f"{prefix}{weights} weights", colour, style)
            for (method, prefix), style in zip(methods.items(), ("line", "dashed"), strict=False)
            for colour, weights in enumerate(("given", "equal", "estimated"))
        ]

    bound, title = [by_snr.bound("bound")], "second antenna 10 dB noisier"
    return PaperFigure(
        number,
        f"antenna weights, {what}, 2x2",
        [
            mean_panel(f"first antenna's {SNR}", _MSE, lines(by_snr), bound, title=title),
            *score_panels(lines(by_gap), "second antenna's extra noise (dB); first at 25 dB"),
        ],
    )


def _claims(halves: Runs, short: Runs, third: Series, fourth: Series) -> list[Claim]:
    mse = [halves[n, n].db("moose equal", 20) for n in (1, 2, 4)]
    gains = [fewer - more for fewer, more in pairwise(mse)]
    one, two, three, four = (halves[a].ratio_db("moose equal", "bound", 30) for a in _ARRAYS[:4])
    behind = [short[2, 2].ratio_db("moose equal", "yu-su equal", snr) for snr in _SNRS]
    widest = [
        [series.score(f"{method} {weights}", _GAPS[-1]) for weights in ("given", "equal")]
        for series, method in ((third, "moose"), (fourth, "yu-su"))
    ]
    return [
        Claim(
            "1",
            "The error falls as antennas are added.",
            "From 1x1 to 2x2 to 4x4, at 20 dB",
            "By {:.1f} and {:.1f} dB".format(*gains),
            lies(*gains, above=0),
        ),
        Claim(
            "1",
            "More transmit antennas bring the error closer to the bound.",
            "From 1x1 to 2x1 and from 2x2 to 4x2, at 30 dB",
            f"From {one:.1f} to {two:.1f} dB above it, and from {three:.1f} to {four:.1f} dB",
            lies(one - two, three - four, above=0),
        ),
        Claim(
            "2",
            "Yu-Su beats Moose on four short symbols.",
            "At every SNR, 2x2",
            f"By {behind[-1]:.2f} dB at 30 dB, and at least {min(behind):.2f} dB",
            lies(*behind, above=0),
        ),
        Claim(
            "3, 4",
            "With the right weights, unequal antennas do both estimators no harm.",
            "Under 0.5 dB of excess with one antenna 20 dB noisier",
            "; ".join(
                f"{name} {given.excess_db:.2f} dB, but with equal weights {equal.excess_db:.1f} dB "
                f"and {equal.outlier_rate:.0%} outliers"
                for name, (given, equal) in zip(("Moose", "Yu-Su"), widest, strict=True)
            ),
            lies(*(given.excess_db for given, _ in widest), below=0.5),
        ),
        on_the_bound(
            "2",
            "Yu-Su reaches the bound, with each of the five arrays.",
            [(series, "yu-su equal") for series in short.values()],
            10,
            30,
            own=True,
        ),
    ]
