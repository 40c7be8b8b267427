"""The offset and SNR of whole preambles, by the terms of :mod:`..schedule`."""

import numpy as np

from ...arith.cordic import cordic_program
from ...arith.fast.cordic import rotate
from ...arith.fast.jit import kernel
from ..config import OfdmConfig
from ..points import ANGLE_GUARD_BITS, CORDIC_GUARD_BITS, combined_bits
from ..schedule import Term, alias_bits
from .words import Datapath, to_parts


@kernel
def _measure_all(vectors: np.ndarray, angle_bits: int, program: np.ndarray) -> None:
    for n in range(len(vectors)):
        length, _, angle = rotate(vectors[n, 0], vectors[n, 1], 0, angle_bits, program, True)
        vectors[n, 0], vectors[n, 1] = length, angle


def _wrap(words: np.ndarray, bits: int) -> np.ndarray:
    return (words << (64 - bits)) >> (64 - bits)


class Estimator:
    """Works on any number of packets at once; the core takes them one at a time."""

    def __init__(self, config: OfdmConfig, path: Datapath) -> None:
        self._config, self._path, self._formats = config, path, config.formats
        self._bits = combined_bits(config.formats, config.windows, config.antennas)
        self._angle_bits = config.formats["angle"].width + ANGLE_GUARD_BITS
        self._program = cordic_program(config.formats["angle"].width + 1, self._angle_bits)

    def __call__(
        self, preambles: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The words of offset, signal and noise, from ``[packets, antennas, samples]``."""
        parts = to_parts(preambles)
        offset = signal = noise = np.zeros(len(parts), np.int64)
        for term in self._config.terms:
            early = parts[:, :, term.first :][:, :, : term.count]
            late = parts[:, :, term.first + term.lag :][:, :, : term.count]
            lagged = self._combine(early, late, weights)
            if term.measures:
                # The energy is the larger, so its shift serves both and their ratio is kept.
                total = self._combine(early, early, weights) + self._combine(late, late, weights)
                shift = self._headroom(total)
                length, angle = self._measure(lagged, shift)
                signal = 2 * length
                noise = np.maximum(self._measure(total, shift)[0] - signal, 1)
            else:
                _, angle = self._measure(lagged, self._headroom(lagged))
            offset = self._update(offset, angle, term)
        kept = self._formats["offset"].width - alias_bits(self._config.windows)
        return _wrap(offset, kept), signal, noise

    def _combine(self, early: np.ndarray, late: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """``[packets, 2]``: the weighted sum over antennas of ``sum conj(early) late``."""
        re = (early * late).sum(axis=(2, 3))
        im = (early[..., 0] * late[..., 1] - early[..., 1] * late[..., 0]).sum(axis=2)
        if len(weights) == 1:
            return np.concatenate([re, im], axis=1)
        return np.stack([re @ weights, im @ weights], axis=1)

    def _headroom(self, sums: np.ndarray) -> np.ndarray:
        """The left shift that normalises both parts, or brings out their last bit."""
        largest = (sums ^ (sums >> 63)).max(axis=1, keepdims=True)
        shifts = np.arange(self._bits - self._formats["correlation"].width)
        return ((largest >> (self._bits - 2 - shifts)) == 0).sum(axis=1, keepdims=True)

    def _measure(self, sums: np.ndarray, shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        vectors, _ = self._path.quantise("correlation", sums << shift, self._bits - 1)
        vectors <<= CORDIC_GUARD_BITS
        _measure_all(vectors, self._angle_bits, self._program)
        angle, _ = self._path.quantise("angle", vectors[:, 1], self._angle_bits)
        return vectors[:, 0] >> CORDIC_GUARD_BITS, angle

    def _update(self, offset: np.ndarray, angle: np.ndarray, term: Term) -> np.ndarray:
        f = self._formats
        bits = max(f["angle"].width, f["offset"].width)
        expected = (term.lag * offset) << (bits - f["offset"].width)
        angle = angle + (term.inverted << (f["angle"].width - 1))
        innovation = _wrap((angle << (bits - f["angle"].width)) - expected, bits)
        change = innovation * f["coefficient"].from_float(term.coefficient)
        step, _ = self._path.quantise("offset", change, bits + f["coefficient"].fraction)
        return _wrap(offset + step, f["offset"].width)
