"""One antenna's detector, which needs no multiplier because it keeps only each sample's sector."""

import numpy as np

from ..delay_line import Delay, MovingSum
from ..detection import RAMP_BITS, SECTOR_BITS, SECTOR_PHASORS, DetectorParameters, Scorer, Scores
from .words import magnitudes, to_parts


def sectors(words: np.ndarray) -> np.ndarray:
    """The sixteenth of a turn that each word lies in. The edge at 22.5 degrees is at 23.6."""
    parts = to_parts(words).astype(np.int32)
    re, im = parts[..., 0], parts[..., 1]
    a, b = re ^ (re >> 31), im ^ (im >> 31)
    large, small = np.maximum(a, b), np.minimum(a, b)
    sector = (16 * small > 7 * large).astype(np.int8)
    for mirror, flipped in ((3, b > a), (7, re < 0), (15, im < 0)):
        sector ^= flipped * np.int8(mirror)
    return sector


class _LagCorrelation:
    """The moving sum of the phasors by which sectors differ from those a period earlier."""

    def __init__(self, period: int, pairs: int) -> None:
        self._sector, self._live, self._sum = Delay(period), Delay(period), MovingSum(pairs)

    def __call__(self, sector: np.ndarray, live: np.ndarray) -> np.ndarray:
        turned = SECTOR_PHASORS[(sector - self._sector(sector)) & 15]
        return self._sum(turned * (live & self._live(live)))


class Detector:
    """Scores for ``[antennas, samples]`` of filtered words."""

    def __init__(self, params: DetectorParameters) -> None:
        self._params, self._scorer = params, Scorer(params)
        self._lagged = _LagCorrelation(params.period, params.pairs)
        self._tests = [_LagCorrelation(test.period, test.pairs) for test in params.late_tests]
        self._step = Delay(params.turn_delay)
        self._taps = Delay(max(len(params.template) - 1, 0))
        self._ramp = 0

    def __call__(self, filtered: np.ndarray) -> Scores:
        # A zero has no phase: silence must not look like a signal that repeats.
        sector, live = sectors(filtered), filtered != 0
        lagged = self._lagged(sector, live)
        matches = self._matches(sector, lagged) if len(self._params.template) else []
        repetitions = [magnitudes(test(sector, live)) for test in self._tests]
        return self._scorer(magnitudes(lagged) >> self._params.shift, matches, repetitions)

    def _matches(self, sector: np.ndarray, lagged: np.ndarray) -> list[np.ndarray]:
        steps = self._step(self._params.ramp_steps[sectors(lagged)] * (lagged != 0))
        ramp = (self._ramp + np.cumsum(steps, axis=1)) % (1 << RAMP_BITS)
        self._ramp = ramp[:, -1:]
        quadrant = ((sector - (ramp >> (RAMP_BITS - SECTOR_BITS))) & 15) >> 2
        # Turned by an eighth, each product is (±1 ± j) / 2: the core counts the signs.
        turns = np.array([1, 1j, -1, -1j], np.complex64)
        templates = [turns[self._params.quadrants]]
        if self._params.least_fit:
            templates.append(self._params.fit_template.astype(np.complex64))
        history = self._taps.extend(turns[quadrant] * np.complex64(0.5 + 0.5j))
        # Each has an even number of terms, so the sums are whole once the stream has filled it.
        return [
            magnitudes(np.array([np.correlate(row, template) for row in history]))
            for template in templates
        ]
