"""One antenna's detector, which needs no multiplier because it keeps only each sample's sector."""

import numpy as np

from ..delay_line import Delay, MovingCorrelation, MovingSum
from ..detection import RAMP_BITS, SECTOR_BITS, SECTOR_PHASORS, DetectorParameters, Scorer, Scores
from .words import magnitudes, to_parts

_LIVE = 1 << SECTOR_BITS
_QUADRANTS = np.array([1, 1j, -1, -1j], np.complex64)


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


def _phasors(later: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """What pairs of sectors add to a lag correlation. Each has ``_LIVE`` set unless it is zero."""
    return SECTOR_PHASORS[(later - earlier) & 15] * ((later & earlier) >= _LIVE)


class Detector:
    """Scores for ``[antennas, samples]`` of filtered words."""

    def __init__(self, params: DetectorParameters) -> None:
        self._params = params
        self._scorer = Scorer(params, lambda a, b: magnitudes(_phasors(a, b).sum(axis=-1)))
        self._earlier, self._sum = Delay(params.period), MovingSum(params.pairs)
        self._step, self._ramp, self._match = Delay(params.turn_delay), 0, None
        if len(params.template):
            templates = [_QUADRANTS[params.quadrants]]
            templates += [params.fit_template] if params.least_fit else []
            self._match = MovingCorrelation(np.array(templates))

    def __call__(self, filtered: np.ndarray) -> Scores:
        # A zero has no phase: silence must not look like a signal that repeats.
        sector = sectors(filtered) | ((filtered != 0) * np.int8(_LIVE))
        lagged = self._sum(_phasors(sector, self._earlier(sector)))
        matches = []
        if self._match:
            # The core counts signs, which are (±1 ± j) / 2 here. Their number is even, so the sums
            # are whole once the stream has filled the template.
            signs = _QUADRANTS * np.complex64(1 + 1j)
            sums = self._match(signs[self._quadrants(sector, lagged)])
            matches = list(magnitudes(np.rint(sums) * np.float32(0.5)))
        return self._scorer(sector, magnitudes(lagged) >> self._params.shift, matches)

    def _quadrants(self, sector: np.ndarray, lagged: np.ndarray) -> np.ndarray:
        """The samples' quadrants once the offset is taken out."""
        steps = self._step(self._params.ramp_steps[sectors(lagged)] * (lagged != 0))
        ramp = (self._ramp + np.cumsum(steps, axis=1)) & ((1 << RAMP_BITS) - 1)
        self._ramp = ramp[:, -1:]
        return ((sector - (ramp >> (RAMP_BITS - SECTOR_BITS))) & 15) >> 2
