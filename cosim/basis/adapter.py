"""The basis core behind a transport, with the methods of its bit-accurate models."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...model.basis.config import BasisConfig
from ...model.basis.ports import Received, Results
from ...model.basis.streams import BasisStreams
from ...model.basis.tables import basis_packet
from ...model.basis.timing import frame_cycles
from ...model.util.progress import progress_bar
from ..transport import Transport

if TYPE_CHECKING:
    from ...model.basis.fast.core import BasisModel
    from ...model.basis.fixed.receiver import ReceiverModel

# Frames are queued in blocks of about a second's work in Verilator.
_BLOCK_CYCLES = 1 << 20


class BasisEngine:
    """The core in Verilator or on a board: ``run`` for frames, or ``process`` for a receiver."""

    def __init__(self, config: BasisConfig, transport: Transport) -> None:
        self.config, self._ports, self._transport = config, BasisStreams(config), transport
        self._early = {each.name: np.zeros(0, each.dtype) for each in self._ports.streams}
        # A reset keeps the waveforms, and the last user of a board may have loaded others.
        transport.send(
            self._ports.pilots.name, self._ports.pilots.beats(basis_packet(config).words)
        )

    @staticmethod
    def model(config: BasisConfig) -> "BasisModel | ReceiverModel":
        """The ``fixed`` engine."""
        from ...model.basis.fast.core import BasisModel
        from ...model.basis.fixed.receiver import ReceiverModel

        return ReceiverModel(BasisModel(config)) if config.detects else BasisModel(config)

    def run(self, words: np.ndarray, antenna: ArrayLike = 0, track: ArrayLike = False) -> Results:
        """The results of whole frames ``[frames, frame]``."""
        ports, count, links = self._ports, len(words), self.config.transmitters
        antennas, tracks = np.full(count, antenna, np.int64), np.full(count, track, bool)
        size = max(1, _BLOCK_CYCLES // frame_cycles(self.config))
        waveforms = self.config.basis.count
        parts = []
        with progress_bar(count, "Core") as bar:
            for block in (slice(first, first + size) for first in range(0, count, size)):
                beats = ports.frames(words[block], antennas[block], tracks[block])
                frames = len(words[block])
                answers = {
                    ports.results.name: frames * links,
                    ports.gains.name: frames * links * waveforms,
                }
                self._transport.send(ports.samples.name, beats, answers)
                parts.append(ports.results_of(self._transport.receive()))
                bar.update(frames)
        return Results.join(parts, links, waveforms)

    def process(self, words: np.ndarray, link: ArrayLike = 0, *, last: bool = False) -> Received:
        """What a receiver has given by the time it has taken these further samples."""
        ports, links = self._ports, self.config.transmitters
        # A burst's results come out before its first corrected sample, so this waits for all.
        answers = {ports.corrected.name: len(words)}
        self._transport.send(
            ports.samples.name, ports.stream_beats(words, link, last=last), answers, wait=last
        )
        beats, each = dict(self._transport.receive()), {ports.results.name: links}
        each[ports.gains.name] = links * self.config.basis.count
        beats |= {name: np.concatenate([self._early[name], beats[name]]) for name in each}
        bursts = min(len(beats[name]) // size for name, size in each.items())
        for name, size in each.items():
            beats[name], self._early[name] = np.split(beats[name], [bursts * size])
        return ports.received_of(beats)
