"""The detector's constants and its decisions, which the float and integer models share.

The detector sees only the samples' phases, so the input level does not matter to it. With ``a`` the
magnitude of the first field's moving lag correlation, and ``x`` that of a correlation with the end
of the waveform, a packet's score is

    a(over the first field) - a(just after it) + x(last symbol) + x(the symbol before)

A carrier raises both values of ``a`` alike, and so scores nothing. Without a waveform the score is
``a`` alone, and it must stand above its values both before and after the field.

A packet whose start was lost to the AGC has too small an ``a``. It passes instead if what is left
of its first field repeats, its last field repeats, and ``a`` has fallen again.

An offset beyond the range leaves ``a`` as it is, and spreads ``x`` thinly over all delays. The fold
check therefore sums the squares of ``x`` over the few delays around the peak.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..errors import InputError
from .delay_line import Delay, MovingSum
from .preamble import Preamble

SECTOR_BITS = 4
RAMP_BITS = 12
"""The phase by which samples are turned back before they meet the template."""
PHASOR_AMPLITUDE = 7
SECTOR_PHASORS = np.round(PHASOR_AMPLITUDE * np.exp(2j * np.pi * np.arange(16) / 16))
"""What the lag correlation adds for each difference of two sectors."""
FIT_TAPS, FIT_LEAD, FIT_SHIFT = 6, 3, 2
"""The fold check's delays, how many of them follow the peak, and the bits dropped from ``x``."""
MATCH_GAIN = 0.64
"""What each tap of a noiseless match adds to ``x``, on average, once both sides are quadrants."""
WARNING = 4
"""The finder announces a peak this many samples before it stands."""
_LEAST_TEMPLATE, _MOST_TEMPLATE = 32, 64


class Repetition(NamedTuple):
    """A test that a lag correlation of ``pairs`` reached ``least``, ``delay`` before the score."""

    period: int
    pairs: int
    least: int
    delay: int


@dataclass(frozen=True, kw_only=True, eq=False)
class DetectorParameters:
    """Lengths are in samples, and thresholds in the units of the integer detector."""

    period: int
    pairs: int
    """The length of the moving lag correlation."""
    shift: int
    """Bits dropped from its magnitude."""
    field_delay: int
    """How long before the score the first field ended."""
    least_field: int
    least_contrast: int
    least_score: int
    template: np.ndarray
    """The end of the waveform, as the DC filter leaves it. Empty if there is none to use."""
    match_delay: int
    """How long before the score the template ended."""
    repeat: int
    """The template also lies this much earlier; 0 if it does not."""
    turn_delay: int
    """The age of the lag correlation whose angle turns the samples back."""
    anchor: int
    """The score peaks this long after a packet's first sample."""
    hold: int
    """A peak stands once nothing has beaten it for this long."""
    inverted: bool
    """The first field changes sign with every period."""
    late_tests: tuple[Repetition, ...]
    """What a packet that lost its start must pass. Empty if none is looked for."""
    least_late_score: int
    least_fit: int
    """The fold check's threshold; 0 if there is no check."""

    @property
    def full_field(self) -> float:
        """``a`` for a noiseless field."""
        return PHASOR_AMPLITUDE * self.pairs / 2**self.shift

    @property
    def quadrants(self) -> np.ndarray:
        """The template's phases, in quarter turns."""
        return (np.angle(np.round(self.template, 9) + 0) // (np.pi / 2)).astype(np.int64) & 3

    @property
    def fit_template(self) -> np.ndarray:
        """The template with parts of -1, 0 or 1, for the fold check.

        Quadrants keep only two thirds of a template's power. That is enough to find a peak, but
        through echoes it leaves the peak's height too uncertain to be judged.
        """
        parts = np.round(self.template, 9)[:, None].view(float)
        # The larger half of the parts is kept, so this match has as many terms as the other.
        weak = np.argsort(np.abs(parts), axis=None, kind="stable")[: len(parts)]
        signs = np.where(parts < 0, -1.0, 1.0)
        signs.flat[weak] = 0
        return signs.view(complex)[:, 0]

    @property
    def ramp_steps(self) -> np.ndarray:
        """The phase step per sample that each sector of the lag correlation stands for."""
        turns = (np.arange(16) + (0 if self.inverted else 8)) % 16 - 7.5
        return np.round(turns / 16 / self.period * 2**RAMP_BITS).astype(np.int64)


def detector_parameters(
    preamble: Preamble, dc_window: int, agc_samples: int = 0, fold_check: bool = False
) -> DetectorParameters:
    first, last = preamble.fields[0], preamble.fields[-1]
    tail = preamble.length - first.end
    template = np.zeros(0, complex)
    repeat, end = 0, first.end + first.length
    if preamble.waveform is not None and tail >= _LEAST_TEMPLATE:
        waveform = preamble.waveform[None]
        if dc_window:
            waveform = waveform - MovingSum(dc_window)(waveform) / dc_window
        # Zeros that pad a waveform must not end up in its template.
        end = np.flatnonzero(np.abs(preamble.waveform) > 0.1 * np.abs(waveform).max())[-1] + 1
        end = max(int(end), last.end, first.end + _LEAST_TEMPLATE)
        size = min(end - first.end, _MOST_TEMPLATE, max(4 * first.period, _LEAST_TEMPLATE)) & ~1
        if last is not first and last.pairs >= size:
            repeat, end = last.period, last.end
        template = waveform[0, end - size : end]
    # A noiseless field is to count about as much as both noiseless template peaks, or more.
    shift = max(math.floor(math.log2(PHASOR_AMPLITUDE * first.pairs / 90)), 0)
    full = PHASOR_AMPLITUDE * first.pairs / 2**shift
    # Noise alone exceeds a share s of the full value with probability exp(-pairs s**2).
    share = min(max(math.sqrt(18 / first.pairs), 0.52), 0.7)
    known = len(template) > 0
    field_delay = max(end - first.end, first.length)
    match_delay = first.end + field_delay - end
    turn_delay = max(end - first.end - (len(template) + repeat) // 2, 0)
    late_tests = ()
    if agc_samples:
        if not repeat:
            raise InputError("agc_samples needs a waveform, with a later field that repeats")
        left = first.pairs - agc_samples
        late_tests = (
            _repetition(first.period, left, field_delay),
            _repetition(last.period, last.pairs, match_delay),
        )
        # The angle must come from sums that hold the field's end, which may be all there is of it.
        turn_delay = min(turn_delay, max(end - first.end - len(template) - repeat + left // 2, 0))
    return DetectorParameters(
        period=first.period,
        pairs=first.pairs,
        shift=shift,
        field_delay=field_delay,
        least_field=round(share * full),
        least_contrast=round((0.5 if known else 0.65) * share * full),
        least_score=round(0.45 * full + 0.4 * len(template)) if known else 0,
        template=template,
        match_delay=match_delay,
        repeat=repeat,
        turn_delay=turn_delay,
        anchor=first.end + field_delay - 1,
        hold=max(2 * first.pairs // 3, repeat + first.period, preamble.length - end, 16),
        inverted=first.inverted,
        late_tests=late_tests,
        least_late_score=round(0.42 * len(template)),
        least_fit=_least_fit(template, first.period) if fold_check else 0,
    )


def _repetition(period: int, pairs: int, delay: int) -> Repetition:
    share = min(max(math.sqrt(8 / pairs), 0.5), 0.7)
    return Repetition(period, pairs, round(share * PHASOR_AMPLITUDE * pairs), delay)


def _least_fit(template: np.ndarray, period: int) -> int:
    """A threshold above what the template gives against itself, whole periods' offsets away."""
    if not len(template):
        raise InputError("fold_check needs a waveform that goes on after its first field")
    unit = template / np.sqrt(np.mean(np.abs(template) ** 2))
    folded = unit * np.exp(2j * np.pi * np.outer(np.arange(period), np.arange(len(unit))) / period)
    matches = np.fft.ifft(np.fft.fft(folded) * np.fft.fft(unit).conj())
    powers = (MATCH_GAIN * 2 * np.abs(matches) / 2**FIT_SHIFT) ** 2
    fits = np.sum([np.roll(powers, k, axis=1) for k in range(FIT_TAPS)], axis=0).max(axis=1)
    least = 1.5 * fits[1:].max()
    if least > 0.7 * fits[0]:
        raise InputError("fold_check cannot tell this waveform from itself at another offset")
    return max(round(least), 1)


class Scores(NamedTuple):
    """What the detector gives for each of ``[antennas, samples]``."""

    score: np.ndarray
    """0 where no packet can end."""
    fits: np.ndarray
    """Whether a peak ``FIT_LEAD`` samples ago passes the fold check."""


class _BothSymbols:
    """The sum of a match's magnitudes on the last symbol and on the one before."""

    def __init__(self, params: DetectorParameters) -> None:
        self._late, self._earlier = Delay(params.match_delay), Delay(params.repeat)

    def __call__(self, match: np.ndarray) -> np.ndarray:
        match = self._late(match)
        return match + self._earlier(match)


class Scorer:
    """Turns the magnitudes ``a`` and ``x``, each ``[antennas, samples]``, into scores.

    ``lag_size`` gives the magnitude of a lag correlation from ``[..., pairs]`` of later and of
    earlier phases, in whatever form the detector keeps them.
    """

    def __init__(
        self, params: DetectorParameters, lag_size: Callable[[np.ndarray, np.ndarray], np.ndarray]
    ) -> None:
        self._params, self._lag_size = params, lag_size
        self._field, self._before = Delay(params.field_delay), Delay(params.field_delay)
        self._match, self._fit_match = _BothSymbols(params), _BothSymbols(params)
        self._depth = max((t.delay + t.pairs + t.period for t in params.late_tests), default=0)
        self._phases, self._fit = Delay(self._depth), MovingSum(FIT_TAPS)

    def __call__(self, phases: np.ndarray, after: np.ndarray, matches: list[np.ndarray]) -> Scores:
        """``matches`` are the score's and the fold check's, if there is a template."""
        params = self._params
        field, fits = self._field(after), np.ones(after.shape, bool)
        if not matches:
            contrast, score = field - np.maximum(after, self._before(field)), field
        else:
            contrast = field - after
            score = contrast + self._match(matches[0])
        if params.least_fit:
            total = self._fit_match(matches[1]).astype(np.int64)
            fits = self._fit((total >> FIT_SHIFT) ** 2) >= params.least_fit
        passed = (field >= params.least_field) & (contrast >= params.least_contrast)
        passed &= score >= params.least_score
        if params.late_tests:
            late = (after < params.least_contrast) & (score >= params.least_late_score)
            history, (antennas, places) = self._phases.extend(phases), np.nonzero(late & ~passed)
            # The core runs these tests on every sample, but few samples need them.
            for period, pairs, least, delay in params.late_tests:
                runs = sliding_window_view(history, pairs, axis=1)
                first = places + self._depth - delay - pairs + 1
                repeats = self._lag_size(runs[antennas, first], runs[antennas, first - period])
                antennas, places = antennas[repeats >= least], places[repeats >= least]
            passed[antennas, places] = True
        return Scores(np.where(passed, score, 0), fits)


class PeakPicker:
    """Finds the scores that no higher one follows within ``hold`` samples."""

    def __init__(self, hold: int, earliest: int) -> None:
        self._hold, self._earliest = hold, earliest
        self._seen = 0
        self._best, self._place = 0.0, 0
        self.withdrawn: list[int] = []
        """The peaks that the last call's scores beat after they had been announced."""

    def __call__(self, scores: np.ndarray) -> list[int]:
        """The places in the stream of the peaks that these further scores have settled."""
        peaks, self.withdrawn = [], []
        places = np.flatnonzero(scores)
        for place, score in zip(
            (places + self._seen).tolist(), scores[places].tolist(), strict=True
        ):
            if self._best and place > self._place + self._hold:
                peaks.append(self._place)
                self._best = 0
            if score > self._best and place >= self._earliest:
                if self._best and place > self._place + self._hold - WARNING:
                    self.withdrawn.append(self._place)
                self._best, self._place = score, place
        self._seen += len(scores)
        if self._best and self._seen > self._place + self._hold:
            peaks.append(self._place)
            self._best = 0
        return peaks
