"""Frames, streams and waveforms for the basis core's directed cases."""

import numpy as np

from ...model.arrays import complex_normal
from ...model.basis.config import BasisConfig
from ...model.basis.ports import HEADER
from ...model.basis.tables import basis_packet
from ...model.iq import pack_iq, unpack_iq
from ...model.sage.ports import PILOT_PORT
from ..sage.signals import Signals


class LinkSignals(Signals):
    """The main core's makers of frames, with each link a mix of its waveforms at some delay."""

    def __init__(self, config: BasisConfig, rng: np.random.Generator) -> None:
        super().__init__(np.zeros((config.transmitters, config.frame)), config.cfo_range, rng)
        self.config, self.waveforms = config, config.basis.given
        self.delays: np.ndarray | None = None
        """Each link's delay, if it is not to be drawn for each frame."""

    def sent(self, rows: int) -> np.ndarray:
        basis, latest = self.config.basis, self.config.max_delay
        mix = 0.3 * complex_normal(self.rng, (rows, *self.waveforms.shape[:2]))
        mix[..., 0] = 1
        # The ends of the range come up more often than their share.
        drawn = self.rng.integers(-(latest // 8), latest + latest // 8 + 1, mix.shape[:2])
        delays = (drawn if self.delays is None else drawn * 0 + self.delays).clip(0, latest)
        frames = np.zeros((*delays.shape, basis.lead + self.length), complex)
        places = delays[..., None] + np.arange(basis.window)
        np.put_along_axis(frames, places, np.einsum("flw,lwn->fln", mix, self.waveforms), axis=-1)
        return frames[..., basis.lead :]

    def other_packet(self, kind: int) -> np.ndarray:
        """Words for ``s_pilot``: two sorts that work, and then hostile ones. Frames follow them."""
        links, _, window = self.waveforms.shape
        rows = np.roll(basis_packet(self.config).words.reshape(links, -1, window), 1, axis=0)
        stored, kind = unpack_iq(rows[:, :-1], PILOT_PORT), kind % 5
        if kind == 1:
            rows[:, :-1] = pack_iq(
                stored * 1j ** self.rng.integers(4, size=stored.shape[1])[:, None], PILOT_PORT
            )
        elif kind == 2:
            rows[:, :-1] = pack_iq(
                stored * self.rng.uniform(0.2, 3, stored.shape[1])[:, None], PILOT_PORT
            )
        elif kind == 3:
            rows[:] = self.rng.integers(1 << 32, size=rows.shape)
        elif kind == 4:
            changes = self.rng.integers(-24, 25, (links, len(HEADER))) << 16
            rows[:, -1, : len(HEADER)] += changes.astype(np.uint32)
        self.waveforms = np.roll(self.config.basis.given, 1, axis=0)
        return rows.ravel()
