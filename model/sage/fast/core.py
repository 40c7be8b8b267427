"""The fast model of the whole core, and the estimates that users take from it."""

import numpy as np
from numpy.typing import ArrayLike

from ...arith.fast.simd import padded
from ...errors import InputError
from ..config import Config
from ..fixed.core import PacketModel, PointUse
from ..points import POINTS
from ..result import Estimate
from ..scaling import estimate_through
from .lane import make_state, measure_pilots, run_frames, unpack
from .parameters import make_parameters


def _padded_rows(words: np.ndarray) -> np.ndarray:
    spare = padded(words.shape[1]) - words.shape[1]
    return np.require(
        np.pad(words, ((0, 0), (0, spare))) if spare else words, None, ["C", "A", "W"]
    )


class CoreModel(PacketModel):
    """The compiled bit-accurate model. Like the core, it keeps pilots and offsets between frames.

    With ``observe`` it runs more slowly and keeps the range log that :meth:`points` reports.
    """

    def __init__(self, config: Config, *, observe: bool = False) -> None:
        self._parameters, self._state = make_parameters(config), make_state(config)
        shape = (config.lanes, config.antennas, config.transmitters + 1)
        self._remembered = np.zeros(shape, np.int64)
        self._ranges = np.zeros((len(POINTS), 3), np.int64) if observe else None
        super().__init__(config)

    def _store_pilots(self, rows: np.ndarray) -> None:
        words = _padded_rows(rows)
        for row, stored in enumerate(self._state.pilots):
            unpack(words, row, stored, self._parameters.pilot, self._ranges)
        measure_pilots(self._state, self._parameters)

    def _forget_offsets(self) -> None:
        self._remembered[:] = 0

    def _range_log(self) -> dict[str, list[int]]:
        if self._ranges is None:
            raise InputError("points() needs CoreModel(config, observe=True)")
        return dict(zip(POINTS, self._ranges.tolist(), strict=True))

    def _run_lane(
        self, lane: int, words: np.ndarray, antennas: np.ndarray, tracks: np.ndarray, flags: int,
        results: np.ndarray,
    ) -> None:  # fmt: skip
        run_frames(
            _padded_rows(words), antennas, tracks, flags, self._remembered[lane],
            self._state, self._parameters, results, self._ranges,
        )  # fmt: skip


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
