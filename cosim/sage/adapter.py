"""The main core's Verilog, behind the same methods as its bit-accurate model."""

import numpy as np
from numpy.typing import ArrayLike

from ...model.axis import Trace, records
from ...model.sage.config import Config
from ...model.sage.ports import RESULT, PilotPacket, SamplePacket
from ...model.util.files import PathLike
from ...model.util.progress import progress_bar
from ...vectors.sage.adapter import SageStimulus
from ..sim.design import Design, own_design
from ..sim.faults import StreamError
from ..sim.harness import Harness

# Frames are queued in blocks of about a second's work.
_BLOCK_CYCLES = 1 << 21


class RtlCore:
    """The Verilated core. Like ``CoreModel``, it keeps pilots and offsets between frames."""

    def __init__(
        self, config: Config, *, verilog: str | None = None, waves: PathLike | None = None
    ) -> None:
        self.config = config
        self._traffic = traffic = SageStimulus(config)
        design = Design(traffic.streams, verilog=verilog) if verilog else own_design(config)
        self.harness = Harness(design, patience=traffic.patience, waves=waves)
        self.trace: Trace = {}
        """The transfers of the last packet or block of frames."""

    def reset(self) -> None:
        self.harness.reset()

    def process(self, packet: SamplePacket | PilotPacket) -> np.ndarray:
        """The ``RESULT`` beats that one packet of any length causes; none for pilots."""
        return self._exchange(*self._traffic.packet(packet), isinstance(packet, SamplePacket))

    def run(self, words: ArrayLike, antenna: ArrayLike = 0, track: ArrayLike = False) -> np.ndarray:
        """``RESULT[frames, lanes, transmitters]`` for frames ``[frames, length, lanes]``."""
        words = np.asarray(words)
        count = len(words)
        antennas, tracks = np.full(count, antenna, np.int64), np.full(count, track, bool)
        results = np.empty((count, self.config.lanes, self.config.transmitters), RESULT)
        size = max(1, _BLOCK_CYCLES // self._traffic.frame_cycles)
        with progress_bar(count, "RTL") as bar:
            for first in range(0, count, size):
                block = slice(first, first + size)
                beats = self._traffic.frames(words[block], antennas[block], tracks[block])
                frames = len(results[block])
                answer = self._exchange(self._traffic.samples.name, beats, frames)
                results[block] = answer.reshape(results[block].shape)
                bar.update(frames)
        return results

    def _exchange(self, stream: str, beats: np.ndarray, frames: int) -> np.ndarray:
        output, each = self._traffic.results.name, self._traffic.result_beats
        self.harness.offer(stream, beats)
        self.harness.expect(output, frames * each)
        self.harness.wait(stream)
        self.harness.wait(output)
        self.trace = self.harness.take()
        answer = self.trace[output].beats
        if not np.array_equal(answer["last"], np.tile(np.arange(each) == each - 1, frames)):
            raise StreamError(f"{output} did not answer each frame with one packet of {each} beats")
        return records(answer, RESULT)
