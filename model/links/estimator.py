"""The estimator of real links, as users call it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_complex, as_frames, as_pilots, check_cfo_range, finite_rows
from ..errors import InputError
from ..sage.reference import estimate
from ..sage.result import Estimate
from ..status import Status
from ..util.progress import progress_bar
from ..util.settings import check_integer, check_number
from .acquisition import Acquisition
from .basis import Link, PilotBank
from .region import Region
from .report import report
from .result import LinkEstimate, aligned_if_as_good
from .screen import plainly_aligned

MAX_TAPS = 256
MAX_FRAME_VALUES = 1 << 22
"""The limit on transmitters times the samples of a frame, which bounds the memory."""
MAX_SEARCH_CELLS = 3 * 10**10
"""The limit on the delays times offsets of all transmitters, which bounds the time."""
# How many steps of their grid echoes may lie from a link: unless asked for, and when asked for.
_NEAR_ECHOES, _FAR_ECHOES = 24, 96
_SCREENED_VALUES = 1 << 17

Taps = int | str | None


def estimate_links(
    samples: ArrayLike,
    pilots: ArrayLike | Sequence[ArrayLike],
    *,
    cfo_range: float = 0.5,
    max_delay: float | None = None,
    taps: Taps = None,
) -> LinkEstimate:
    """Estimate every link's offset, delay and gain, among echoes, carriers and other signals.

    Args:
        samples: ``[samples]``, ``[antennas, samples]`` or ``[frames, antennas, samples]``. Each
            antenna is estimated by itself. With ``max_delay`` or ``taps``, a frame may be longer
            than the pilots.
        pilots: ``[transmitters, samples]``, or a list of pilots that differ in length.
        cfo_range: Offsets are sought within this many cycles per sample of zero.
        max_delay: Each pilot begins from 0 to this many samples into the frame. Without it, links
            should be aligned with the frame, and one that is not gets ``Status.MISFIT``.
        taps: The length of each link's impulse response, or ``"auto"``.
    """
    return LinkEstimator(pilots, cfo_range=cfo_range, max_delay=max_delay, taps=taps)(samples)


class LinkEstimator:
    """The checked settings of :func:`estimate_links`, to be applied to batch after batch."""

    def __init__(
        self,
        pilots: ArrayLike | Sequence[ArrayLike],
        *,
        cfo_range: float,
        max_delay: float | None,
        taps: Taps,
    ) -> None:
        self.pilots, self._cfo_range, self._taps = as_pilots(pilots), cfo_range, taps
        check_cfo_range(cfo_range)
        self._max_delay = (
            None if max_delay is None else check_number("max_delay", max_delay, 0, MAX_FRAME_VALUES)
        )
        if taps not in (None, "auto"):
            check_integer('taps, unless "auto",', taps, 1, MAX_TAPS)
        self._aligned = max_delay is None and taps is None
        transmitters, length = self.pilots.shape
        tail = taps if isinstance(taps, int) else min(length // 8, 64) * (taps == "auto")
        self.frame = length + math.ceil(max_delay or 0) + tail
        """The samples of a frame that can hold some link."""
        if transmitters * self.frame > MAX_FRAME_VALUES:
            raise InputError(
                f"{transmitters} pilots in frames of {self.frame:,} samples are too many: their "
                f"product is limited to {MAX_FRAME_VALUES:,}; use fewer or shorter pilots, or a "
                "smaller --max-delay"
            )
        self._regions: dict[int, Region] = {}
        work = sum(self._region(self.frame).work(k, max_delay or 0) for k in range(transmitters))
        if work > MAX_SEARCH_CELLS:
            raise InputError(
                f"the search would cover {work:.1e} delays and offsets, and the limit is "
                f"{MAX_SEARCH_CELLS:.0e}: narrow --cfo-range or --max-delay, or use --find"
            )

    def __call__(self, samples: ArrayLike) -> LinkEstimate:
        frames = self._frames(samples)
        if not self._aligned:
            return self.search(frames)
        answer = estimate(frames, self.pilots, cfo_range=self._cfo_range)
        return aligned_if_as_good(answer, self.search(frames, answer))

    def search(self, frames: np.ndarray, answer: Estimate | None = None) -> LinkEstimate:
        """The full search of ``[frames, antennas, samples]``.

        It starts from the papers' ``answer``, if given, and skips the frames that this explains.
        """
        rows, spoilt = finite_rows(frames)
        region, parts = self._region(rows.shape[1]), []
        empty = np.asarray(~rows.any(axis=1))
        plain = self._plain(region, rows, answer) if answer else np.zeros(len(rows), bool)
        if answer and plain.any():
            parts.append(LinkEstimate.of_aligned(answer).rows(np.flatnonzero(plain)))
        steps = _NEAR_ECHOES if self._taps is None else _FAR_ECHOES
        steps = max(steps, 2 * self._taps) if isinstance(self._taps, int) else steps
        searched = np.flatnonzero(~plain & ~empty)
        with progress_bar(len(searched), "Searching each frame") as bar:
            for row in searched:
                offsets = answer.cfo.reshape(len(rows), -1)[row] if answer else ()
                start = [
                    Link(k, cfo, np.zeros(1), not region.is_crowded)
                    for k, cfo in enumerate(offsets)
                ]
                found = Acquisition(region, rows[row], start, steps).run()
                parts.append(report(found, region, self._taps))
                bar.update()
        order = np.concatenate([np.flatnonzero(each) for each in (plain, ~plain & ~empty, empty)])
        if empty.any():
            parts.append(
                self._nothing(np.where(spoilt[empty], Status.NOT_FINITE, Status.NO_SIGNAL))
            )
        return LinkEstimate.join(parts).rows(np.argsort(order), frames.shape[:2])

    def _region(self, frame: int) -> Region:
        if frame not in self._regions:
            self._regions[frame] = Region(
                PilotBank(self.pilots, frame), self._max_delay, self._cfo_range
            )
        return self._regions[frame]

    def _frames(self, samples: ArrayLike) -> np.ndarray:
        array, length = as_complex(samples, "samples"), self.pilots.shape[1]
        if self._aligned or not array.ndim or array.shape[-1] < length:
            return as_frames(array, length)
        return as_frames(array[..., : self.frame], min(array.shape[-1], self.frame))

    @staticmethod
    def _plain(region: Region, rows: np.ndarray, answer: Estimate) -> np.ndarray:
        cfo, gain = (each.reshape(len(rows), -1) for each in (answer.cfo, answer.channel))
        size = max(_SCREENED_VALUES // region.bank.pilots.size, 1)
        blocks = (slice(first, first + size) for first in range(0, len(rows), size))
        plain = [plainly_aligned(region, rows[each], cfo[each], gain[each]) for each in blocks]
        return np.concatenate(plain) & (answer.status.ravel() == 0)

    def _nothing(self, status: np.ndarray) -> LinkEstimate:
        """The result for frames of zeros, or of values that are not finite."""
        zeros, links = np.zeros((len(status), 1)), np.zeros((len(status), 1, len(self.pilots)))
        result = LinkEstimate.of_aligned(
            Estimate(
                cfo=links, channel=links + 0j, residual_power=zeros, sweeps=zeros.astype(np.int64),
                status=status[:, None], pilots=self.pilots,
            )
        )  # fmt: skip
        if self._taps is None:
            return result
        response = np.zeros((*links.shape, 1 if self._taps == "auto" else int(self._taps)), complex)
        return replace(result, impulse_response=response, first_tap=links.astype(np.int64))
