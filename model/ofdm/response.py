"""The impulse response behind a packet, by Salari's EM on the last field of its preamble."""

import numpy as np

from .. import multipath
from ..errors import InputError
from .config import OfdmConfig
from .reference import remove_mean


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
        length = max(clear // field.period, 1) * field.period
        self._pilots = config.preamble.waveform[field.end - length : field.end]
        self._window = slice(field.end - length + self.first_tap, field.end + self.first_tap)
        if self._window.start < 0:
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
