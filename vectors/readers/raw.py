"""Interleaved I and Q with no header."""

import numpy as np

from .datatypes import full_scale_of, part_dtype, zero_of
from .decoding import file_size
from .recording import Recording
from .request import Request
from .storage import FileArray, View


def open_raw(request: Request) -> Recording:
    datatype = str(request.format)
    part, antennas = part_dtype(datatype), request.antennas or 1
    samples = whole_samples(request, file_size(request.path), datatype, antennas)
    stored = FileArray(request.path, part, (samples, antennas, 2))
    return Recording(
        files=(request.path,),
        format=datatype,
        datatype=datatype,
        full_scale=full_scale_of(part),
        _view=View(stored, "saq", zero_of(part)),
    )


def whole_samples(request: Request, size: int, datatype: str, antennas: int) -> int:
    """How many samples fit in ``size`` bytes, with a warning if some bytes are left."""
    step = 2 * antennas * np.dtype(part_dtype(datatype)).itemsize
    samples, left = divmod(size, step)
    if samples < 1:
        raise request.refusal(f"it is truncated: {size} bytes hold no whole {datatype} sample")
    if left:
        request.warn(
            f"it ends in a partial sample ({left} of {step} bytes), which is ignored: "
            f"it is truncated, or not {datatype}"
        )
    return samples
