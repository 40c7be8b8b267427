"""An open recording, whose samples are read on demand, and the measurement of its levels."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...model.arrays import as_pilots
from ...model.errors import InputError
from ...model.finder.result import Found
from ...model.util.hertz import as_cfo_range
from ...model.util.progress import progress_bar
from .limits import BLOCK_VALUES
from .storage import Dataset, View

_SEGMENTS = 1000


@dataclass(frozen=True)
class SigmfOrigin:
    """The metadata and dataset of a SigMF recording, kept for writing an annotated copy."""

    metadata: dict[str, Any]
    dataset: Dataset
    first_index: int
    """The index that annotations give to the dataset's first sample."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    """A recording, as :func:`open_recording` returns it. It holds no file open.

    Samples keep their stored values: integers stay counts, less the mid-point if unsigned.
    """

    files: tuple[Path, ...]
    """Every file that belongs to the recording."""
    format: str
    """The name that ``--format`` has for it."""
    datatype: str
    """How one sample is stored."""
    sample_rate: float | None = None
    full_scale: float | None = None
    """The I or Q magnitude at which an integer format clips; ``None`` for the others."""
    annotated_starts: tuple[int, ...] = ()
    """The first sample of each SigMF annotation, in order and without repeats."""
    _view: View = field(repr=False)
    _dc: np.ndarray | None = field(default=None, repr=False)
    _sigmf: SigmfOrigin | None = field(default=None, repr=False)
    _capture: dict[str, object] = field(default_factory=dict, repr=False)
    """The centre frequency and time that another format's header states, by their SigMF keys."""

    @property
    def frames(self) -> int:
        """The number of frames: 1, unless the file holds a three-dimensional array."""
        return self._view.shape[0]

    @property
    def antennas(self) -> int:
        return self._view.shape[1]

    @property
    def samples(self) -> int:
        """The number of samples in each frame, for each antenna."""
        return self._view.shape[2]

    def read(self, start: int = 0, count: int | None = None, *, frame: int = 0) -> np.ndarray:
        """``count`` samples from ``start``, by default all, as ``[antennas, count]``."""
        count = max(self.samples - start, 0) if count is None else count
        self.check_span(start, count)
        if not 0 <= frame < self.frames:
            raise InputError(f"{self.files[0]} has frames 0 to {self.frames - 1}, not {frame}")
        return self._load(slice(frame, frame + 1), start, start + count)[0]

    def blocks(
        self, size: int | None = None, *, overlap: int = 0, frame: int = 0
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Each block's start and samples. A block runs ``overlap`` samples into the next."""
        size = max(1, BLOCK_VALUES // self.antennas) if size is None else size
        if size < 1 or overlap < 0:
            raise InputError("a block's size must be positive, and its overlap at least 0")
        for start in range(0, max(1, self.samples - overlap), size):
            yield start, self.read(start, min(size + overlap, self.samples - start), frame=frame)

    def cut(self, starts: Iterable[int], length: int) -> np.ndarray:
        """A frame at each start, as ``[frames, antennas, length]``.

        From a three-dimensional array, every stored frame is cut at the one start.
        """
        return np.concatenate(list(self.batches(starts, length)))

    def batches(self, starts: Iterable[int], length: int) -> Iterator[np.ndarray]:
        """The frames of :meth:`cut`, a few megabytes at a time."""
        chosen = np.array([self.check_span(start, length) for start in starts], np.int64)
        if not len(chosen):
            raise InputError("no start was given")
        size = max(1, BLOCK_VALUES // (self.antennas * max(length, 1)))
        if self.frames > 1:
            if len(chosen) > 1:
                raise InputError(f"{self.files[0]} is already cut into frames: give one start")
            for first in range(0, self.frames, size):
                yield self._load(slice(first, first + size), chosen[0], chosen[0] + length)
            return
        for first in range(0, len(chosen), size):
            some = chosen[first : first + size]
            low, high = int(some.min()), int(some.max()) + length
            if (high - low) * self.antennas > 4 * BLOCK_VALUES:
                yield np.stack([self.read(int(start), length) for start in some])
            else:
                span = self.read(low, high - low)
                yield np.stack([span[:, start : start + length] for start in some - low])

    def find(
        self,
        pilots: ArrayLike | Sequence[ArrayLike],
        *,
        cfo_range: float | str = 0.5,
        threshold: float | None = None,
        max_delay: float | None = None,
    ) -> Found:
        """Search for each pilot, and group the arrivals into frames.

        Args:
            pilots: ``[transmitters, samples]``, or a list of pilots that differ in length.
            cfo_range: In cycles per sample; text such as ``"20k"`` is in hertz.
            threshold: The share of a frame's power that the pilots must explain. By default a
                frame needs evidence that noise gives in one recording of a thousand.
            max_delay: Arrivals up to so many samples apart are one frame; by default, those that
                overlap are.
        """
        from ...model.finder.search import find_frames

        self.check_span(0, as_pilots(pilots).shape[1])
        if self.frames > 1:
            raise InputError(f"{self.files[0]} is already cut into frames, so nothing is sought")
        return find_frames(
            self.read, (self.antennas, self.samples), pilots, threshold=threshold,
            cfo_range=as_cfo_range(cfo_range, self.sample_rate), max_delay=max_delay,
        )  # fmt: skip

    def check_span(self, start: int, count: int) -> int:
        """Return ``start``, or raise an error unless ``count`` samples can be read from there."""
        name = self.files[0]
        if not isinstance(start, int | np.integer) or start < 0 or count < 0:
            raise InputError(f"a start and a count are whole numbers from 0, not {start}, {count}")
        if start >= self.samples:
            raise InputError(
                f"start {start} is past the end of {name}, which has {self.samples} samples"
            )
        if count > self.samples:
            raise InputError(f"{name} is too short: it has {self.samples} samples, not {count}")
        if start + count > self.samples:
            raise InputError(
                f"{count} samples from start {start} run past the end of {name}, which has "
                f"{self.samples}; the last possible start is {self.samples - count}"
            )
        return int(start)

    def _load(self, frames: slice, start: int, stop: int) -> np.ndarray:
        values = self._view.load(frames, int(start), int(stop))
        return np.array(values, order="C") if self._dc is None else values - self._dc[:, None]


def every_value(recording: Recording) -> Iterator[np.ndarray]:
    """All frames and samples once, in order, as pieces of ``[frames, antennas, samples]``."""
    if recording.antennas * recording.samples <= BLOCK_VALUES:
        yield from recording.batches([0], recording.samples)
        return
    for frame in range(recording.frames):
        for _, block in recording.blocks(frame=frame):
            yield block[None]


class Levels(NamedTuple):
    """The levels of a recording, in its own units, over all finite samples."""

    rms: float
    peak: float
    """The largest magnitude."""
    dc: complex
    clipped: int
    """Samples whose I or Q is at either end of an integer format."""
    not_finite: int
    antenna_rms: np.ndarray
    antenna_dc: np.ndarray
    envelope: np.ndarray
    """``[segments, 3]``: first sample, rms and peak of up to 1,000 equal segments."""


def measure_levels(recording: Recording) -> Levels:
    """Measure a recording's levels, reading all of it in bounded memory."""
    total = recording.frames * recording.samples
    step = -(-total // _SEGMENTS)
    firsts = np.arange(0, total, step)
    segment_energy, segment_peak = np.zeros(len(firsts)), np.zeros(len(firsts))
    sums, energy = np.zeros(recording.antennas, complex), np.zeros(recording.antennas)
    counts = np.full(recording.antennas, total)
    clipped = done = 0
    with progress_bar(total, "Reading", "sample") as bar, np.errstate(all="ignore"):
        for piece in every_value(recording):
            power = np.real(piece) ** 2 + np.imag(piece) ** 2
            if not np.isfinite(power.max()):
                spoilt = ~np.isfinite(piece)
                counts -= spoilt.sum(axis=(0, 2))
                piece[spoilt] = power[spoilt] = 0
            sums += piece.sum(axis=(0, 2))
            energy += power.sum(axis=(0, 2))
            clipped += int(np.count_nonzero(at_the_rails(recording, piece)))
            size = piece.shape[0] * piece.shape[2]
            touched = slice(done // step, (done + size - 1) // step + 1)
            edges = np.maximum(firsts[touched] - done, 0)
            segment_energy[touched] += np.add.reduceat(power.mean(axis=1).ravel(), edges)
            peaks = np.maximum.reduceat(power.max(axis=1).ravel(), edges)
            segment_peak[touched] = np.maximum(segment_peak[touched], peaks)
            done += size
            bar.update(size)
        finite = int(counts.sum())
        segment_rms = np.sqrt(segment_energy / np.diff(firsts, append=total))
        return Levels(
            rms=float(np.sqrt(energy.sum() / max(finite, 1))),
            peak=float(np.sqrt(segment_peak.max())),
            dc=complex(sums.sum() / max(finite, 1)),
            clipped=clipped,
            not_finite=total * recording.antennas - finite,
            antenna_rms=np.sqrt(energy / np.maximum(counts, 1)),
            antenna_dc=sums / np.maximum(counts, 1),
            envelope=np.stack([firsts, segment_rms, np.sqrt(segment_peak)], axis=1),
        )


def at_the_rails(recording: Recording, values: np.ndarray) -> np.ndarray:
    """A mask of the ``[frames, antennas, samples]`` whose I or Q is at full scale."""
    if recording.full_scale is None:
        return np.zeros(values.shape, bool)
    if recording._dc is not None:
        values = values + recording._dc[:, None]
    # Signed codes end one count below full scale, and unsigned ones half a count on each side.
    high = recording.full_scale - (0.75 if recording._view.zero % 1 else 1.25)
    low = 0.75 - recording.full_scale
    i, q = np.real(values), np.imag(values)
    return (i > high) | (q > high) | (i < low) | (q < low)
