"""The main core behind a transport, with the methods of its bit-accurate model."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...model.axis import records
from ...model.sage.config import Config
from ...model.sage.ports import RESULT, PilotPacket, SamplePacket, pilot_packet
from ...model.sage.streams import SageStreams
from ...model.sage.timing import frame_cycles
from ...model.util.progress import progress_bar
from ..sim.faults import StreamError
from ..transport import Transport

if TYPE_CHECKING:
    from ...model.fixed import CoreModel

# Frames are queued in blocks of about a second's work in Verilator.
_BLOCK_CYCLES = 1 << 21


class SageEngine:
    """The core in Verilator or on a board. It keeps pilots and offsets between frames."""

    def __init__(self, config: Config, transport: Transport) -> None:
        self.config, self._ports, self._transport = config, SageStreams(config), transport
        # A reset keeps the pilots, and the last user of a board may have loaded others.
        self.process(pilot_packet(config.pilots))

    @staticmethod
    def model(config: Config) -> "CoreModel":
        """The ``fixed`` engine."""
        from ...model.fixed import CoreModel

        return CoreModel(config)

    def process(self, packet: SamplePacket | PilotPacket) -> np.ndarray:
        """The ``RESULT`` beats that one packet of any length causes; none for pilots."""
        stream, beats = self._ports.packet(packet)
        return self._exchange(stream.name, beats, int(isinstance(packet, SamplePacket)))

    def run(self, words: ArrayLike, antenna: ArrayLike = 0, track: ArrayLike = False) -> np.ndarray:
        """``RESULT[frames, lanes, transmitters]`` for frames ``[frames, length, lanes]``."""
        words = np.asarray(words)
        count = len(words)
        antennas, tracks = np.full(count, antenna, np.int64), np.full(count, track, bool)
        results = np.empty((count, self.config.lanes, self.config.transmitters), RESULT)
        size = max(1, _BLOCK_CYCLES // frame_cycles(self.config))
        with progress_bar(count, "Core") as bar:
            for first in range(0, count, size):
                block = slice(first, first + size)
                beats = self._ports.frames(words[block], antennas[block], tracks[block])
                frames = len(results[block])
                answer = self._exchange(self._ports.samples.name, beats, frames)
                results[block] = answer.reshape(results[block].shape)
                bar.update(frames)
        return results

    def _exchange(self, stream: str, beats: np.ndarray, frames: int) -> np.ndarray:
        output, each = self._ports.results.name, self._ports.result_beats
        self._transport.send(stream, beats, {output: frames * each})
        answer = self._transport.receive()[output]
        if not np.array_equal(answer["last"], np.tile(np.arange(each) == each - 1, frames)):
            raise StreamError(f"{output} did not answer each frame with one packet of {each} beats")
        return records(answer, RESULT)
