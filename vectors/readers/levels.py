"""Level, DC and clipping of a whole recording, in one pass."""

from typing import NamedTuple

import numpy as np

from ...model.util.progress import progress_bar
from .recording import Recording, every_value

_SEGMENTS = 1000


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
