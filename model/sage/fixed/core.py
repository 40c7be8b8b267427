"""The core as its streams show it: packets in, result words out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arith.simd import padded
from ...errors import InputError
from ...status import Status
from ..config import Config
from ..points import POINTS
from ..ports import RESULT, PilotPacket, SamplePacket, pilot_packet
from ..result import Estimate
from ..scaling import estimate_through
from .lane import make_plan, make_state, measure_pilots, run_frames, unpack


class PointUse(NamedTuple):
    """What one quantisation point saw."""

    peak: float
    """The largest magnitude, after rounding and before the overflow rule."""
    overflows: int
    words: int
    """How many were quantised, with a frame counted up to the next multiple of eight samples."""


def _padded_rows(words: np.ndarray) -> np.ndarray:
    spare = padded(words.shape[1]) - words.shape[1]
    return np.require(
        np.pad(words, ((0, 0), (0, spare))) if spare else words, None, ["C", "A", "W"]
    )


class CoreModel:
    """The bit-accurate twin of the core, which like it keeps pilots and offsets between frames.

    With ``observe`` it runs more slowly and keeps the totals that :meth:`points` reports.
    """

    def __init__(self, config: Config, *, observe: bool = False) -> None:
        self.config = config
        self._plan, self._state = make_plan(config), make_state(config)
        shape = (config.lanes, config.antennas, config.transmitters + 1)
        self._remembered = np.zeros(shape, np.int64)
        self._pilot_words = np.zeros(config.pilots.size, "<u4")
        self._watch = np.zeros((len(POINTS), 3), np.int64) if observe else None
        self._load(pilot_packet(config.pilots))

    def reset(self) -> None:
        """What ``rst`` does: forget offsets and framing faults, and keep the pilots."""
        self._remembered[:] = 0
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
        frame = np.zeros((1, length, lanes), "<u4")
        frame[0, : len(beats)] = beats[:length]
        flags = self._flags | Status.BAD_FRAMING * (len(beats) != length)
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
        if self._watch is None:
            raise InputError("points() needs CoreModel(config, observe=True)")
        rows = dict(zip(POINTS, self._watch.tolist(), strict=True))
        # Tables are quantised once, when they are made.
        circle, twiddles = self._plan.circle, self._plan.search.twiddles
        rows["phase"] = [len(circle) // 2, 0, len(circle)]
        rows["phasor"] = [int((circle >> 32).max()), 0, 2 * len(circle)]
        rows["twiddle"] = [int(np.abs(twiddles).max()), 0, twiddles.size]
        return {
            point: PointUse(peak * 2.0 ** -self.config.formats[point].fraction, overflows, count)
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
            words = _padded_rows(frames[:, :, lane])
            run_frames(
                words, antennas, tracks, int(flags), self._remembered[lane],
                self._state, self._plan, results[lane], self._watch,
            )  # fmt: skip
            results["antenna"][lane] = (antennas[:, None] * lanes + lane) & 0xFF
        return np.ascontiguousarray(results.swapaxes(0, 1))

    def _load(self, packet: PilotPacket) -> None:
        kept = packet.words[: len(self._pilot_words)]
        self._pilot_words[: len(kept)] = kept
        rows = _padded_rows(self._pilot_words.reshape(self.config.transmitters, -1))
        for row, stored in enumerate(self._state.pilots):
            unpack(rows, row, stored, self._plan.pilot, self._watch)
        measure_pilots(self._state, self._plan)
        self.reset()
        self._flags = Status.BAD_FRAMING * (len(packet.words) != len(self._pilot_words))


def estimate(
    samples: ArrayLike,
    config: Config,
    *,
    level_db: float = 0.0,
    full_scale: float | None = None,
    track: bool = False,
) -> Estimate:
    """Estimate every link's offset and gain exactly as the core would.

    Each frame is scaled to the core's nominal level, unless ``full_scale`` says which input value
    is the port's full scale; ``level_db`` is added to either. With ``track``, each frame starts
    from the offsets that its antenna had in the frame before.
    """
    return estimate_through(
        CoreModel(config).run,
        samples,
        config,
        level_db=level_db,
        full_scale=full_scale,
        track=track,
    )


def observe(
    samples: ArrayLike, config: Config, *, level_db: float = 0.0, full_scale: float | None = None
) -> dict[str, PointUse]:
    """Run as :func:`estimate` does, and report on every quantisation point."""
    model = CoreModel(config, observe=True)
    estimate_through(model.run, samples, config, level_db=level_db, full_scale=full_scale)
    return model.points()
