"""The core as its streams show it: packets in, result words out."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arith.multiplier import ComplexWord
from ...arith.nco import circle_table
from ...arith.quantiser import wrap
from ...errors import InputError
from ...iq import OFFSET_FRACTION
from ...status import Status
from ..config import Config
from ..ports import (
    GAIN_FRACTION,
    PILOT_PORT,
    RESIDUAL_FRACTION,
    RESULT,
    PilotPacket,
    SamplePacket,
    pilot_packet,
)
from .datapath import Datapath, TraceRecord
from .lane import FORGET, estimate_frame
from .pilot_meter import Pilot, measure_pilot
from .search import fft_size, twiddle_table


class PointUse(NamedTuple):
    """The range log of one quantisation point."""

    peak: float
    """The largest magnitude, after rounding and before the overflow rule."""
    overflows: int
    words: int
    """How many were quantised. The fast model pads a frame to a multiple of eight samples."""


class PacketModel(ABC):
    """The handling of packets, pilots and lanes that the plain and the fast model share."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self._frames_done = 0
        self._pilot_words = np.zeros(config.pilots.size, "<u4")
        self._load(pilot_packet(config.pilots))

    def reset(self) -> None:
        """What ``rst`` does: forget offsets and framing faults, and keep the pilots."""
        self._forget_offsets()
        self._flags = 0

    def process(self, packet: SamplePacket | PilotPacket) -> np.ndarray:
        """The ``RESULT`` beats that one packet of any length causes; none for pilots."""
        if not len(packet.words):
            raise InputError("a packet has at least one beat")
        if isinstance(packet, PilotPacket):
            self._load(packet)
            return np.zeros(0, RESULT)
        length, lanes = self.config.length, self.config.lanes
        beats = np.reshape(packet.words, (len(packet.words), -1))
        if beats.shape[1] != lanes:
            raise InputError(f"a beat has {beats.shape[1]} samples but the core has {lanes} lanes")
        # A short frame is filled with zeros, and a long one is cut.
        frame = np.zeros((1, length, lanes), "<u4")
        frame[0, : len(beats)] = beats[:length]
        flags = self._flags | (Status.BAD_FRAMING * (len(beats) != length))
        return self._run(frame, packet.antenna, packet.track, flags).ravel()

    def run(self, words: ArrayLike, antenna: ArrayLike = 0, track: ArrayLike = False) -> np.ndarray:
        """``RESULT[frames, lanes, transmitters]`` for whole frames ``[frames, length, lanes]``."""
        frames = np.asarray(words, "<u4")
        frames = frames[..., None] if frames.ndim == 2 else frames
        wanted = (self.config.length, self.config.lanes)
        if frames.shape[1:] != wanted:
            raise InputError(f"words of shape {frames.shape} are not frames of {wanted}")
        return self._run(frames, antenna, track, self._flags)

    def points(self) -> dict[str, PointUse]:
        """What each quantisation point has seen since the model was made."""
        f, rows, size = self.config.formats, self._range_log(), fft_size(self.config)
        # Tables are quantised once, when they are made.
        entries, stages = 1 << f["phase"].width, size.bit_length() - 2
        rows["phase"] = [entries // 2, 0, entries]
        rows["phasor"] = [int(circle_table(f["phase"].width, f["phasor"]).max()), 0, 2 * entries]
        rows["twiddle"] = [int(np.abs(twiddle_table(size, f["twiddle"])).max()), 0, stages * size]
        return {
            point: PointUse(peak * 2.0 ** -f[point].fraction, overflows, count)
            for point, (peak, overflows, count) in rows.items()
        }

    def _run(
        self, frames: np.ndarray, antenna: ArrayLike, track: ArrayLike, flags: int
    ) -> np.ndarray:
        count, lanes = len(frames), self.config.lanes
        antennas = np.full(count, antenna, np.int64)
        if (antennas >> 8).any():
            raise InputError("an antenna number must lie between 0 and 255")
        tracks = np.full(count, track, bool)
        results = np.zeros((lanes, count, self.config.transmitters), RESULT)
        for lane in range(lanes):
            self._run_lane(lane, frames[:, :, lane], antennas, tracks, int(flags), results[lane])
            results["antenna"][lane] = (antennas[:, None] * lanes + lane) & 0xFF
        self._frames_done += count
        return np.ascontiguousarray(results.swapaxes(0, 1))

    def _load(self, packet: PilotPacket) -> None:
        # A short packet leaves the later words as they were, and a long one is cut.
        kept = packet.words[: len(self._pilot_words)]
        self._pilot_words[: len(kept)] = kept
        self._store_pilots(self._pilot_words.reshape(self.config.transmitters, -1))
        self.reset()
        self._flags = Status.BAD_FRAMING * (len(packet.words) != len(self._pilot_words))

    @abstractmethod
    def _store_pilots(self, rows: np.ndarray) -> None:
        """Quantise and measure the port words ``[transmitters, length]``."""

    @abstractmethod
    def _forget_offsets(self) -> None: ...

    @abstractmethod
    def _range_log(self) -> dict[str, list[int]]:
        """Each point's peak word, overflows and count of words."""

    @abstractmethod
    def _run_lane(
        self, lane: int, words: np.ndarray, antennas: np.ndarray, tracks: np.ndarray, flags: int,
        results: np.ndarray,
    ) -> None:  # fmt: skip
        """Estimate ``words[frame]`` into ``results[frame]``, adding ``flags`` to each status."""


class PlainModel(PacketModel):
    """The bit-accurate model in plain Python, for reading, stepping through and tracing.

    It gives the same words as ``CoreModel``, far more slowly. With ``trace``
    it appends every named intermediate to :attr:`trace`.
    """

    def __init__(self, config: Config, *, trace: bool = False) -> None:
        self.trace: list[TraceRecord] = []
        """The records of each frame and lane, in the order in which they were computed."""
        self._path = Datapath(config, self.trace if trace else None)
        self._pilots: list[Pilot] = []
        self._remembered: dict[tuple[int, int], list[int] | None] = {}
        super().__init__(config)

    def _store_pilots(self, rows: np.ndarray) -> None:
        # Measuring has a datapath of its own, which keeps it out of the range log.
        path, meter = self._path, Datapath(self.config, self._path.trace)
        path.frame = path.lane = None
        self._pilots = []
        for link, row in enumerate(rows):
            path.locate(link=link)
            given = enumerate(unpack_words(row))
            words = [path.quantise("pilot", word, PILOT_PORT.fraction, n) for n, word in given]
            meter.locate(link=link, pass_number=0)
            self._pilots.append(measure_pilot(words, meter))

    def _forget_offsets(self) -> None:
        self._remembered.clear()

    def _range_log(self) -> dict[str, list[int]]:
        return dict(self._path.ranges)

    def _run_lane(
        self, lane: int, words: np.ndarray, antennas: np.ndarray, tracks: np.ndarray, flags: int,
        results: np.ndarray,
    ) -> None:  # fmt: skip
        path = self._path
        for frame, antenna in enumerate(antennas.tolist()):
            path.frame, path.lane = self._frames_done + frame, lane
            tracked = self._remembered.get((lane, antenna)) if tracks[frame] else None
            found = estimate_frame(unpack_words(words[frame]), self._pilots, tracked, path)
            status = int(found.status) | flags
            if antenna < self.config.antennas:
                self._remembered[lane, antenna] = None if status & FORGET else found.offsets
            path.locate()
            path.record("status", status)
            residual = found.error_energy << (RESIDUAL_FRACTION - path.fraction("error", "error"))
            for link, beat in enumerate(results[frame]):
                gain = found.channels[link].shifted(GAIN_FRACTION - path.fraction("channel"))
                beat["offset"] = found.offsets[link] << (OFFSET_FRACTION - path.fraction("offset"))
                beat["gain_re"], beat["gain_im"], beat["link"] = gain.re, gain.im, link
                beat["sweeps"], beat["status"], beat["residual"] = found.sweeps, status, residual


def unpack_words(words: np.ndarray) -> list[ComplexWord]:
    """Port words, which have I in the lower half and Q in the upper."""
    return [ComplexWord(wrap(word, 16), wrap(word >> 16, 16)) for word in words.tolist()]
