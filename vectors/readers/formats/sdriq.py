"""The reader of SDRangel's ``.sdriq`` files: a header of 32 bytes, then interleaved I and Q."""

import struct
import zlib
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from ..recording import Recording
from ..request import Request, file_size, read_head
from ..storage import FileArray, part_dtype
from .raw import interleaved_recording, whole_samples

# Rate, centre frequency, start time, bits in a sample, filler, and the CRC-32 of all of those.
_HEADER = struct.Struct("<IQQIII")
_DATATYPES = {16: "ci16_le", 24: "ci32_le"}
# The time was in seconds until version 6.16.2, and is in milliseconds since. This is 1973 in
# milliseconds, and the year 5138 in seconds.
_FIRST_MILLISECONDS = 10**11


def is_sdriq(head: bytes) -> bool:
    """Whether these bytes begin with a header that matches its checksum."""
    if len(head) < _HEADER.size:
        return False
    rate, *_, checksum = _HEADER.unpack_from(head)
    return rate > 0 and checksum == zlib.crc32(head[: _HEADER.size - 4])


def open_sdriq(request: Request) -> Recording:
    head = read_head(request.path)
    cure = (
        f"to read the samples without it, pass {request.flag('skip_bytes')} {_HEADER.size} and "
        f"{request.flag('format')} ci16_le, or ci32_le for 24 bits"
    )
    if not is_sdriq(head):
        raise request.refusal(
            f"its header fails its checksum, so it is damaged or from before SDRangel 4.2.1; {cure}"
        )
    rate, centre, time, bits, _, _ = _HEADER.unpack_from(head)
    if bits not in _DATATYPES:
        raise request.refusal(f"its header states samples of {bits} bits, not 16 or 24; {cure}")
    datatype = _DATATYPES[bits]
    samples = whole_samples(request, file_size(request.path) - _HEADER.size, datatype, 1)
    stored = FileArray(request.path, part_dtype(datatype), (samples, 1, 2), _HEADER.size)
    return replace(
        interleaved_recording(stored, (request.path,), "sdriq", datatype),
        sample_rate=float(rate),
        full_scale=2.0 ** (bits - 1),
        _capture=_capture(centre, time),
    )


def _capture(centre: int, time: int) -> dict[str, object]:
    capture: dict[str, object] = {"core:frequency": centre} if centre else {}
    milliseconds = time if time >= _FIRST_MILLISECONDS else 1000 * time
    if 0 < milliseconds < 1000 * _FIRST_MILLISECONDS:
        start = datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=milliseconds)
        capture["core:datetime"] = start.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return capture
