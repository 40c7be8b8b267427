"""Salari, Ardebilipour and Ahmadian's figures 3 to 5."""

from typing import NamedTuple

import numpy as np

from ...model import Bound, multipath
from ...model.arrays import complex_normal
from ...model.likelihood.maximise import orthonormal_rows
from ...model.multipath.em import iterate
from ...model.multipath.system import delayed
from ...model.pilots import qpsk_pilots
from ...model.scoring import Measured
from ..report.content import Curve, Panel
from ..runner.jobs import Chunk
from .claims import Claim, PaperFigure, PaperResults, lies, listed, on_the_bound
from .measure import Line, MonteCarlo, Series, Summed, TrialResult, decibels, error_panels, scored

_SUBCARRIERS, _ANTENNAS, _TAPS = 128, 2, 6
_ITERATIONS = {"published": 32, "centred": 8}
# The bins of a histogram of the offset's bound at an SNR of 0 dB, in decibels.
_EDGES = np.linspace(-50, -10, 401)
# Each is a form of the iteration, and how often it runs.
_SHOWN = (("published", 4), ("published", 11), ("centred", 3))
_SETTING = (
    "128 subcarriers of random QPSK training, two antennas at each end, six Rayleigh taps of equal "
    "power, and an offset within ±0.1 subcarrier spacings. The SNR is the mean received power over "
    "the noise. Every iteration starts from zero. The centred form, which holds the channel's "
    "phase at the middle of the block, is not in the paper. The paper's comparison with Sun et "
    "al. is not drawn, since it does not describe that estimator."
)
_COUPLING = (
    "The published step holds the channel's phase at the first sample, and so removes only about "
    "a quarter of the error each time."
)


class _Block(NamedTuple):
    pilots: np.ndarray
    samples: np.ndarray
    cfo: np.ndarray
    channel: np.ndarray
    bound: Bound

    def cfo_error(self, name: str, cfo: np.ndarray) -> TrialResult:
        """The offset's error in subcarrier spacings, the paper's unit."""
        bound = _SUBCARRIERS**2 * self.bound.cfo
        errors = scored(name, (_SUBCARRIERS * (cfo - self.cfo)) ** 2, bound)
        return errors | {"bound cfo": bound}


def _draw(chunk: Chunk, snr_db: float) -> _Block:
    quadrants = np.random.default_rng(0).integers(0, 4, (_ANTENNAS, _SUBCARRIERS))
    pilots = multipath.training_block(qpsk_pilots(quadrants)) / np.sqrt(_ANTENNAS)
    rng, noise = chunk.rng(), 10 ** (-snr_db / 10)
    channel = complex_normal(rng, (chunk.frames, _ANTENNAS, _ANTENNAS, _TAPS)) / np.sqrt(_TAPS)
    cfo = rng.uniform(-0.1, 0.1, chunk.frames) / _SUBCARRIERS
    clean = multipath.receive(pilots, cfo, channel)
    samples = clean + np.sqrt(noise) * complex_normal(rng, clean.shape)
    bound = multipath.cramer_rao_bound(pilots, cfo, channel, noise)
    return _Block(pilots, samples, cfo, channel, bound)


def convergence(chunk: Chunk, *, snr_db: float) -> TrialResult:
    block, sums = _draw(chunk, snr_db), {}
    span = orthonormal_rows(delayed(block.pilots, _TAPS).templates[0])
    for form, count in _ITERATIONS.items():
        cfo = np.zeros(chunk.frames)
        for iteration in range(1, count + 1):
            cfo = iterate(block.samples, span, cfo, form == "centred", 1, 0)[0]
            sums |= block.cfo_error(f"{form} {iteration}", cfo)
    return sums


def accuracy(chunk: Chunk, *, snr_db: float) -> TrialResult:
    block, sums = _draw(chunk, snr_db), {}
    channels = {
        name: multipath.impulse_responses(block.samples, block.pilots, cfo, taps=_TAPS)
        for name, cfo in (("known", block.cfo), ("ignored", 0))
    }
    for form, count in _SHOWN:
        found = multipath.estimate(
            block.samples, block.pilots, taps=_TAPS, centred=form == "centred", initial_cfo=0,
            max_iterations=count, tolerance=0,
        )  # fmt: skip
        sums |= block.cfo_error(f"{form} {count} cfo", found.cfo)
        channels[f"{form} {count}"] = found.channel
    bound = block.bound.channel.sum(axis=(1, 2, 3))
    for name, channel in channels.items():
        error = (np.abs(channel - block.channel) ** 2).sum(axis=(1, 2, 3))
        sums |= scored(f"{name} channel", error, bound)
    # Sums cannot carry a minimum, but they can carry a histogram.
    unit = 10 * np.log10(_SUBCARRIERS**2 * block.bound.cfo) + snr_db
    return {**sums, "bound channel": bound, "bounds": Summed(np.histogram(unit, _EDGES)[0])}


def _extreme_bounds(series: Series) -> list[Curve]:
    filled = np.flatnonzero(sum(each["bounds"] for each in series.sums))
    ends = {"least and greatest bound": _EDGES[filled[0]], "": _EDGES[filled[-1] + 1]}
    return [
        Curve(label, series.x, 10 ** ((level - series.x) / 10), style="reference", colour=2)
        for label, level in ends.items()
    ]


def _by_iteration(series: Series, form: str) -> np.ndarray:
    """The MSE, as ``[SNRs, iterations]``."""
    names = [f"{form} {count}" for count in range(1, _ITERATIONS[form] + 1)]
    return np.stack([series.mean(name) for name in names], axis=1)


def _convergence_panel(series: Series, form: str) -> Panel:
    mse = _by_iteration(series, form)
    x, bounds = np.arange(1, mse.shape[1] + 1), series.mean("bound cfo")
    curves = [Curve(f"{snr} dB", x, row) for snr, row in zip(series.x, mse, strict=True)]
    curves += [
        Curve("" if index else "mean bound", x, bound, style="reference", colour=2)
        for index, bound in enumerate(bounds)
    ]
    y_label = "MSE of the offset (spacings²)"
    return Panel("iterations", y_label, curves, form, log_y=True, y_limits=(3e-7, 2e-2))


def reproduce(monte_carlo: MonteCarlo) -> PaperResults:
    steps = monte_carlo.sweep("Salari 3", convergence, "snr_db", [5, 10, 20, 30], 500)
    series = monte_carlo.sweep("Salari 4-5", accuracy, "snr_db", range(0, 31, 5), 1500)
    lines = [
        Line(series, f"{form} {count}", f"{form}, {count} iterations", colour)
        for colour, (form, count) in enumerate(_SHOWN)
    ]
    references = [
        Line(series, "known", "offset known", 3, "dashed"),
        Line(series, "ignored", "offset ignored", 7),
    ]
    figures = [
        PaperFigure(
            3,
            "error of the offset against EM iterations",
            [_convergence_panel(steps, form) for form in _ITERATIONS],
        ),
        PaperFigure(
            4,
            "error of the offset against SNR",
            error_panels(
                "MSE of the offset (spacings²)",
                [line.of("cfo") for line in lines],
                [series.bound("bound cfo", "mean bound"), *_extreme_bounds(series)],
            ),
            "At low SNR a few iterations from zero leave the estimate shrunk toward zero, which "
            "can put it under the bound for unbiased estimators.",
        ),
        PaperFigure(
            5,
            "error of the impulse responses",
            error_panels(
                "squared error of all 24 taps",
                [line.of("channel") for line in lines + references],
                [series.bound("bound channel")],
            ),
            "The bound allows for the unknown offset, so a receiver that knows it does better.",
        ),
    ]
    title = "Salari, Ardebilipour and Ahmadian: MIMO-OFDM EM"
    return PaperResults(title, _SETTING, figures, _claims(steps, series))


def _claims(steps: Series, series: Series) -> list[Claim]:
    def left(count: int, snr: int) -> Measured:
        return steps.ratio_db(f"published {count}", "published 32", snr)

    mse = _by_iteration(steps, "published")
    needed = 1 + np.argmax(mse / mse[:, -1:] <= 10 ** (0.5 / 10), axis=1)
    greatest = dict(zip(series.x, np.ravel(_extreme_bounds(series)[1].y), strict=True))
    over = [
        series.db("published 11 cfo", snr) - Measured(decibels(greatest[snr]), 0)
        for snr in (20, 25, 30)
    ]
    lost = series.ratio_db("ignored channel", "bound channel", 30)
    return [
        Claim(
            "3",
            "At 5 dB the estimate has converged after three iterations.",
            "Within 0.5 dB of the MSE after 32",
            f"{left(3, 5):.1f} dB above it; that takes {needed[0]} iterations",
            lies(left(3, 5), below=0.5),
            _COUPLING,
        ),
        Claim(
            "3",
            "From 20 dB up it improves until the eleventh.",
            "Within 0.5 dB of the MSE after 32",
            f"{left(11, 20):.1f} dB above it at 20 dB and {left(11, 30):.1f} dB at 30 dB; those "
            f"take {needed[2]} and {needed[3]} iterations",
            lies(left(11, 20), left(11, 30), below=0.5),
            _COUPLING,
        ),
        Claim(
            "4",
            "Eleven iterations keep the MSE between the least and the greatest bound.",
            "Under the greatest bound from 20 to 30 dB",
            listed(over, "+.1f") + " dB from it at 20, 25 and 30 dB",
            lies(*over, below=0),
            "What eleven iterations leave of the first error is a floor that no SNR lowers.",
        ),
        on_the_bound(
            "5",
            "The channel estimate is almost ideal at every SNR (taken after eleven iterations).",
            [(series, "published 11 channel")],
            0,
            30,
            why_not="The offset's floor passes into the channel at high SNR.",
        ),
        Claim(
            "5",
            "Ignoring the offset costs the channel estimate much.",
            "Over 10 dB at 30 dB",
            f"{lost:.1f} dB above the bound",
            lies(lost, above=10),
        ),
        on_the_bound(
            "4, 5",
            "The centred form reaches both bounds in three iterations.",
            [(series, "centred 3 cfo"), (series, "centred 3 channel")],
            5,
            30,
            own=True,
        ),
    ]
