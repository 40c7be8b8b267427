"""The receiver in floating point, with Chiang and Su's estimators as they are published."""

import numpy as np

from .. import multipath
from ..arrays import energy, wrap_cycles
from ..errors import InputError
from .chain import Chain
from .config import OfdmConfig
from .delay_line import DC_OPENING_BITS, DC_SMOOTHING_BITS, Delay, MovingCorrelation, MovingSum
from .detection import MATCH_GAIN, PHASOR_AMPLITUDE, DetectorParameters, Scorer, Scores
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

    def __init__(self, params: DetectorParameters) -> None:
        self._params = params
        self._scorer = Scorer(params, lambda a, b: PHASOR_AMPLITUDE * np.abs(np.vecdot(b, a)))
        self._period, self._sum = Delay(params.period), MovingSum(params.pairs)
        self._turn, self._ramp, self._match = Delay(params.turn_delay), 0.0, None
        if len(params.template):
            rms = np.sqrt(np.mean(np.abs(params.template) ** 2))
            self._match = MovingCorrelation(params.template[None] * MATCH_GAIN / rms)

    def __call__(self, filtered: np.ndarray) -> Scores:
        params, size = self._params, np.abs(filtered)
        unit = filtered / np.where(size > 0, size, 1)
        lagged = self._sum(unit * self._period(unit).conj()) / params.pairs
        matches = []
        if self._match:
            turns = self._turn(np.angle(-lagged if params.inverted else lagged))
            ramp = self._ramp + np.cumsum(turns, axis=1) / (2 * np.pi * params.period)
            ramp -= np.round(ramp)
            self._ramp, phase = ramp[:, -1:], (2 * np.pi * ramp).astype(np.float32)
            turned = unit.astype(np.complex64) * (np.cos(phase) - 1j * np.sin(phase))
            # An exact template serves the fold check too.
            matches = [np.abs(self._match(turned)[0])] * 2
        return self._scorer(unit, np.abs(lagged) * params.full_field, matches)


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

    def _score(self, filtered: np.ndarray) -> Scores:
        assert self._detector
        return self._detector(filtered)

    def _estimate(self, preambles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        cfo, aliases = np.zeros(len(preambles)), 1 << alias_bits(self.config.windows)
        for window in self.config.windows:
            training = preambles[..., window.start : window.end] * window.signs
            period = window.period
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


class ResponseFitter:
    """Fits taps that span a quarter of the last field's period, the usual guard interval.

    A packet's start is that of its strongest path, so a quarter of the taps lie before it.
    """

    def __init__(self, config: OfdmConfig) -> None:
        self._dc_window, field = config.dc_window, config.preamble.fields[-1]
        if config.preamble.waveform is None:
            raise InputError(
                "the em method needs the preamble's samples: give --preamble 802.11a or a file"
            )
        self.taps = max(field.period // 4, 2)
        self.first_tap = -(self.taps // 4)
        clear = field.length - self.taps - config.dc_window
        cycle = field.period * (2 if field.inverted else 1)
        length = max(clear // cycle, 1) * cycle
        self._pilots = config.preamble.waveform[field.end - length : field.end]
        self._window = slice(field.end - length + self.first_tap, field.end + self.first_tap)
        if self._window.start < 0 or length > field.length:
            raise InputError("the preamble's last field is too short for an impulse response")

    def __call__(
        self, preamble: np.ndarray, cfo: float, weights: np.ndarray
    ) -> tuple[float, np.ndarray, int]:
        """Offset, taps ``[antennas, taps]`` at the preamble's first sample, and status."""
        samples = remove_mean(preamble, self._dc_window)[:, self._window]
        # The pilots pass the DC filter as the signal did: shifted by the offset.
        length = len(self._pilots)
        turn = np.exp(2j * np.pi * cfo * np.arange(2 * length))
        pilots = (remove_mean(np.tile(self._pilots, 2) * turn, self._dc_window) / turn)[
            None, length:
        ]
        whitened = (samples * np.sqrt(weights / weights.max())[:, None])[weights > 0]
        fit = multipath.estimate(whitened, pilots, taps=self.taps, initial_cfo=cfo)
        cfo = float(fit.cfo[0])
        taps = multipath.impulse_responses(samples, pilots, fit.cfo, taps=self.taps)[0, :, 0]
        return cfo, taps * np.exp(-2j * np.pi * cfo * self._window.start), int(fit.status[0])
