"""The detector's constants and its decisions, which the float and integer models share.

The detector sees only the samples' phases, so the input level does not matter to it. With ``a`` the
magnitude of the first field's moving lag correlation, and ``x`` that of a correlation with the end
of the waveform, a packet's score is

    a(over the first field) - a(just after it) + x(last symbol) + x(the symbol before)

A carrier raises both values of ``a`` alike, and so scores nothing. Without a waveform the score is
``a`` alone, and it must stand above its values both before and after the field.
"""

import math
from dataclasses import dataclass

import numpy as np

from .delay_line import Delay, MovingSum
from .preamble import Preamble

SECTOR_BITS = 4
RAMP_BITS = 12
"""The phase by which samples are turned back before they meet the template."""
PHASOR_AMPLITUDE = 7
SECTOR_PHASORS = np.round(PHASOR_AMPLITUDE * np.exp(2j * np.pi * np.arange(16) / 16))
"""What the lag correlation adds for each difference of two sectors."""
_LEAST_TEMPLATE, _MOST_TEMPLATE = 32, 64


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

    @property
    def full_field(self) -> float:
        """``a`` for a noiseless field."""
        return PHASOR_AMPLITUDE * self.pairs / 2**self.shift

    @property
    def quadrants(self) -> np.ndarray:
        """The template's phases, in quarter turns."""
        return (np.angle(np.round(self.template, 9) + 0) // (np.pi / 2)).astype(np.int64) & 3

    @property
    def ramp_steps(self) -> np.ndarray:
        """The phase step per sample that each sector of the lag correlation stands for."""
        turns = (np.arange(16) + 8) % 16 - 7.5
        return np.round(turns / 16 / self.period * 2**RAMP_BITS).astype(np.int64)


def detector_parameters(preamble: Preamble, dc_window: int) -> DetectorParameters:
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
    return DetectorParameters(
        period=first.period,
        pairs=first.pairs,
        shift=shift,
        field_delay=field_delay,
        least_field=round(share * full),
        least_contrast=round((0.5 if known else 0.65) * share * full),
        least_score=round(0.45 * full + 0.4 * len(template)) if known else 0,
        template=template,
        match_delay=first.end + field_delay - end,
        repeat=repeat,
        turn_delay=max(end - first.end - (len(template) + repeat) // 2, 0),
        anchor=first.end + field_delay - 1,
        hold=max(2 * first.pairs // 3, repeat + first.period, preamble.length - end, 16),
    )


class Scorer:
    """Turns the magnitudes ``a`` and ``x``, each ``[antennas, samples]``, into scores."""

    def __init__(self, params: DetectorParameters) -> None:
        self._params = params
        self._field, self._before = Delay(params.field_delay), Delay(params.field_delay)
        self._match, self._earlier = Delay(params.match_delay), Delay(params.repeat)

    def __call__(self, after: np.ndarray, match: np.ndarray | None) -> np.ndarray:
        """A score of 0 means that no packet can end here."""
        params = self._params
        field = self._field(after)
        if match is None:
            contrast, score = field - np.maximum(after, self._before(field)), field
        else:
            contrast, match = field - after, self._match(match)
            score = contrast + match + self._earlier(match)
        passed = (field >= params.least_field) & (contrast >= params.least_contrast)
        return np.where(passed & (score >= params.least_score), score, 0)


class PeakPicker:
    """Finds the scores that no higher one follows within ``hold`` samples."""

    def __init__(self, hold: int, earliest: int) -> None:
        self._hold, self._earliest = hold, earliest
        self._seen = 0
        self._best, self._place = 0.0, 0

    def __call__(self, scores: np.ndarray) -> list[int]:
        """The places in the stream of the peaks that these further scores have settled."""
        peaks = []
        places = np.flatnonzero(scores)
        for place, score in zip(
            (places + self._seen).tolist(), scores[places].tolist(), strict=True
        ):
            if self._best and place > self._place + self._hold:
                peaks.append(self._place)
                self._best = 0
            if score > self._best and place >= self._earliest:
                self._best, self._place = score, place
        self._seen += len(scores)
        if self._best and self._seen > self._place + self._hold:
            peaks.append(self._place)
            self._best = 0
        return peaks
