"""Writes a recording with its estimated links taken out."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...model import Estimate
from ...model.util.files import PathLike, atomic_path
from ...model.util.progress import progress_bar
from ..readers import Recording
from ..readers.recording import every_value
from ..residual import Starts, residual_of
from .samples import check_samples_path, recording_writer


def save_residual(
    estimate: Estimate, path: PathLike, recording: Recording, starts: Starts = (0,)
) -> Path:
    """Write :func:`residual_of` in bounded memory, in a format of :func:`recording_writer`.

    A three-dimensional array keeps its shape in a ``.npy`` file. The other formats hold one
    stream, so there its frames follow one another.
    """
    check_samples_path(path, recording.files)
    pieces = _pieces(residual_of(estimate, recording, starts))
    if recording.frames > 1 and Path(path).suffix.lower() == ".npy":
        _save_frames(path, pieces, (recording.frames, recording.antennas, recording.samples))
    else:
        with recording_writer(path, recording) as append:
            for piece in pieces:
                append(piece.swapaxes(0, 1).reshape(recording.antennas, -1))
    return Path(path)


def _pieces(residual: Recording) -> Iterator[np.ndarray]:
    with progress_bar(residual.frames * residual.samples, "Subtracting", "sample") as bar:
        for piece in every_value(residual):
            yield piece
            bar.update(piece.shape[0] * piece.shape[2])


def _save_frames(path: PathLike, pieces: Iterator[np.ndarray], shape: tuple[int, int, int]) -> None:
    _, antennas, samples = shape
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        header = {"descr": "<c8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        origin, done = file.tell(), 0
        for piece in pieces:
            frame, first = divmod(done, samples)
            # A piece holds whole frames, or a stretch of each antenna of one.
            for antenna, values in enumerate([piece] if piece.shape[2] == samples else piece[0]):
                file.seek(origin + 8 * ((frame * antennas + antenna) * samples + first))
                file.write(values.astype("<c8").tobytes())
            done += piece.shape[0] * piece.shape[2]
