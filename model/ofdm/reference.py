"""The receiver in floating point, with Chiang and Su's estimators as they are published."""

import numpy as np

from ..arrays import energy, wrap_cycles
from .chain import Chain
from .config import OfdmConfig
from .delay_line import DC_OPENING_BITS, DC_SMOOTHING_BITS, Delay, MovingSum
from .detection import DetectorParameters, Scorer
from .estimators import correlate, extended_yu_su, moose_lag, weighted_moose
from .schedule import alias_bits


def remove_mean(samples: np.ndarray, window: int) -> np.ndarray:
    """Each sample less the mean of the last ``window``, a power of two; zeros come before them."""
    if not window:
        return samples
    # Sums of pairs of pairs are exact for a constant, and unlike a running sum they keep no
    # rounding errors from a strong packet.
    total = samples.astype(complex)
    for step in 1 << np.arange(window.bit_length() - 1):
        total[..., step:] = total[..., step:] + total[..., :-step]
    return samples - total / window


class FloatDetector:
    """The detector with exact phases and an exact template."""

    def __init__(self, plan: DetectorParameters) -> None:
        self._plan, self._scorer = plan, Scorer(plan)
        self._period, self._sum = Delay(plan.period), MovingSum(plan.pairs)
        self._turn, self._taps = Delay(plan.turn_delay), Delay(max(len(plan.template) - 1, 0))
        self._ramp = 0.0

    def __call__(self, filtered: np.ndarray) -> np.ndarray:
        plan, size = self._plan, np.abs(filtered)
        unit = filtered / np.where(size > 0, size, 1)
        lagged = self._sum(unit * self._period(unit).conj()) / plan.pairs
        match = None
        if len(plan.template):
            ramp = self._ramp + np.cumsum(self._turn(np.angle(lagged)), axis=1) / plan.period
            self._ramp = ramp[:, -1:] % (2 * np.pi)
            turned = self._taps.extend(unit * np.exp(-1j * ramp))
            # Scaled to what the integer detector's quadrants give on average.
            template = plan.template * 0.64 / np.sqrt(np.mean(np.abs(plan.template) ** 2))
            match = np.abs([np.correlate(row, template) for row in turned])
        return self._scorer(np.abs(lagged) * plan.full_field, match)


class FloatChain(Chain):
    """One stream through the float receiver."""

    def __init__(self, config: OfdmConfig, weights: np.ndarray, *, correct: bool) -> None:
        super().__init__(config, weights, correct=correct)
        self._level, self._opening = np.zeros((config.antennas, 1), complex), 1 << DC_OPENING_BITS
        self._history = Delay(config.dc_window)
        self._detector = FloatDetector(config.detector) if config.detector else None

    def _filter(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        window = self.config.dc_window
        filtered = remove_mean(self._history.extend(samples), window)[:, window:]
        return filtered, np.zeros(samples.shape[1], bool)

    def _score(self, filtered: np.ndarray) -> np.ndarray:
        assert self._detector
        return self._detector(filtered)

    def _estimate(self, preambles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        cfo, aliases = np.zeros(len(preambles)), 1 << alias_bits(self.config.windows)
        for window in self.config.windows:
            training, period = preambles[..., window.start : window.end], window.period
            steps = [(extended_yu_su(training, period, weights=self.weights), period)]
            if self.config.method == "moose":
                halves = weighted_moose(training, period, weights=self.weights)
                steps.append((halves, moose_lag(window.length, period)))
            for estimate, lag in steps:
                cfo += wrap_cycles((estimate - cfo) * lag) / lag
        cfo = wrap_cycles(cfo * aliases) / aliases
        final = self.config.windows[-1]
        training, period = preambles[..., final.start : final.end], final.period
        signal = 2 * np.abs(correlate(training, period) @ self.weights)
        total = (energy(training[..., period:]) + energy(training[..., :-period])) @ self.weights
        return cfo, signal, np.maximum(total - signal, 1e-15 * total + np.finfo(float).tiny)

    def _track(self, samples: np.ndarray) -> np.ndarray:
        from scipy.signal import lfilter

        opening, later = samples[:, : self._opening], samples[:, self._opening :]
        self._opening -= opening.shape[1]
        levels = np.cumsum(np.hstack([self._level, opening * 2.0**-DC_OPENING_BITS]), axis=1)
        if later.size:
            share = 2.0**-DC_SMOOTHING_BITS
            followed, _ = lfilter([share], [1, share - 1], later, zi=(1 - share) * levels[:, -1:])
            levels = np.hstack([levels, followed])
        self._level = levels[:, -1:]
        return levels[:, 1:]

    def _derotate(
        self, samples: np.ndarray, dc: np.ndarray, cfo: np.ndarray, age: np.ndarray
    ) -> np.ndarray:
        return (samples - dc) * np.exp(-2j * np.pi * cfo * age)
