"""Interleaved I and Q with no header."""

from pathlib import Path

from .datatypes import full_scale_of, part_dtype, zero_of
from .decoding import file_size
from .plausibility import warn_if_implausible
from .recording import Recording
from .request import Request
from .storage import FileArray, Stored, View


def open_raw(request: Request) -> Recording:
    datatype = str(request.format)
    part, antennas = part_dtype(datatype), request.antennas or 1
    samples = whole_samples(request, file_size(request.path), datatype, antennas)
    stored = FileArray(request.path, part, (samples, antennas, 2))
    warn_if_implausible(request, datatype)
    return stream_recording(stored, (request.path,), datatype, datatype)


def stream_recording(
    stored: Stored, files: tuple[Path, ...], format: str, datatype: str
) -> Recording:
    """The recording of an array of ``[samples, antennas, 2]``."""
    return Recording(
        files=files,
        format=format,
        datatype=datatype,
        full_scale=full_scale_of(stored.dtype),
        _view=View(stored, "saq", zero_of(stored.dtype)),
    )


def whole_samples(request: Request, size: int, datatype: str, antennas: int) -> int:
    """How many samples fit in ``size`` bytes, with a warning if some bytes are left."""
    step = 2 * antennas * part_dtype(datatype).itemsize
    samples, left = divmod(size, step)
    if samples < 1:
        raise request.refusal(f"it is truncated: {size} bytes hold no whole {datatype} sample")
    if left:
        request.warn(
            f"it ends in a partial sample ({left} of {step} bytes), which is ignored: "
            f"it is truncated, or not {datatype}"
        )
    return samples
