"""The reader of IQ WAV files, whose channels come in pairs with I on the left.

The chunks are walked here because neither libsndfile nor SciPy reads repeated ones: the first
refuses the file, and the second silently drops all but the last.
"""

import math
import struct
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np

from ..limits import MAX_CHANNELS
from ..rates import frequencies_in_name, rate_in_name
from ..recording import Recording
from ..request import Request, file_size
from ..storage import FileArray, Joined, View
from .raw import interleaved_recording

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_MAX_CHUNKS = 100_000
# What recorders leave in the size of the data when they are stopped, or write to a pipe.
_PLACEHOLDERS = (0x7FFF0000, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)
_SOUND_CARD_RATES = (8000, 11025, 16000, 22050, 32000, 44100, 48000)


@dataclass(frozen=True)
class _Encoding:
    is_float: bool
    channels: int
    rate: int
    width: int
    """Bytes in one value."""


@dataclass(frozen=True)
class _Triples:
    """Three-byte integers, which NumPy has no type for."""

    octets: FileArray
    order: str
    dtype = np.dtype("i4")

    @property
    def shape(self) -> tuple[int, ...]:
        return self.octets.shape[:-1]

    def __getitem__(self, index: Any) -> np.ndarray:
        octets = self.octets[index]
        padding = [(0, 0)] * (octets.ndim - 1) + [(1, 0) if self.order == "<" else (0, 1)]
        return np.pad(octets, padding).view(f"{self.order}i4")[..., 0] >> 8


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def open_wav(request: Request) -> Recording:
    with request.path.open("rb") as file:
        head = file.read(12)
        if not is_wav(head):
            raise request.refusal("it is truncated or not a WAV file: it has no RIFF header")
        order = ">" if head[:4] == b"RIFX" else "<"
        encoding, spans = _read_chunks(request, file, order)
    width, step = encoding.width, encoding.width * encoding.channels
    kind = "f" if encoding.is_float else "u" if width == 1 else "i"
    parts = []
    for offset, size in spans:
        if size % step:
            request.warn(f"its data ends in a partial sample ({size % step} of {step} bytes)")
        shape = (size // step, encoding.channels // 2, 2)
        if size >= step and width == 3:
            octets = FileArray(request.path, np.dtype("u1"), (*shape, 3), offset)
            parts.append(_Triples(octets, order))
        elif size >= step:
            parts.append(FileArray(request.path, np.dtype(f"{order}{kind}{width}"), shape, offset))
    if not parts:
        raise request.refusal("it is truncated or empty: it holds no samples")
    datatype = f"c{kind}{8 * width}" + ("" if width == 1 else "_le" if order == "<" else "_be")
    stored = Joined(parts)
    return replace(
        interleaved_recording(stored, (request.path,), "wav", datatype),
        sample_rate=_rate(request, encoding.rate),
        full_scale=None if encoding.is_float else 2.0 ** (8 * width - 1),
        _view=View(stored, "saq", 128.0 if kind == "u" else 0.0),
    )


def _read_chunks(
    request: Request, file: BinaryIO, order: str
) -> tuple[_Encoding, list[tuple[int, int]]]:
    """The encoding, and the offset and size of each data chunk."""
    end, position = file_size(request.path), 12
    encodings, spans, long_size = set(), [], None
    for _ in range(_MAX_CHUNKS):
        # Odd chunks are padded, but not by every writer.
        if not (chunk := _chunk_at(file, position, order)):
            position += 1
            if not (chunk := _chunk_at(file, position, order)):
                break
        name, size = chunk
        position += 8
        if name == b"fmt ":
            encodings.add(_encoding(request, file.read(min(size, 40)), order))
        elif name == b"ds64":
            long_size = int.from_bytes(file.read(16)[8:], "little")
        elif name == b"data":
            size = long_size if size == 0xFFFFFFFF and long_size is not None else size
            size = _data_size(request, file, position, size, end, order)
            spans.append((position, size))
        position += size
    else:
        raise request.refusal(f"it has over {_MAX_CHUNKS:,} chunks, which is the limit")
    if len(encodings) > 1:
        raise request.refusal("its format chunks disagree; split it into one file for each")
    if not encodings or not spans:
        missing = "data" if encodings else "format"
        raise request.refusal(f"it is truncated or damaged: it has no {missing} chunk")
    if end - position > 8:
        request.warn(f"its last {end - position:,} bytes are in no chunk, and are ignored")
    return encodings.pop(), spans


def _chunk_at(file: BinaryIO, position: int, order: str) -> tuple[bytes, int] | None:
    file.seek(position)
    header = file.read(8)
    if len(header) < 8 or not header[:4].replace(b" ", b"").replace(b"_", b"").isalnum():
        return None
    return struct.unpack(f"{order}4sI", header)


def _data_size(
    request: Request, file: BinaryIO, position: int, size: int, end: int, order: str
) -> int:
    held = end - position
    following = _chunk_at(file, position, order)
    never_set = size == 0 < held and not (following and following[1] <= held)
    wrapped = held > size and (held - size) % (1 << 32) == 0
    if never_set or wrapped or (size in _PLACEHOLDERS and size != held):
        request.warn("its header does not give the length of the data, which is read to the end")
        return held
    if size > held:
        raise request.refusal(
            f"it is truncated: its header promises {size:,} bytes of samples and {held:,} are there"
        )
    return size


def _encoding(request: Request, body: bytes, order: str) -> _Encoding:
    if len(body) < 16:
        raise request.refusal("it is truncated or damaged: its format chunk is too short")
    tag, channels, rate, _, step, bits = struct.unpack_from(f"{order}HHIIHH", body)
    if tag == _EXTENSIBLE and len(body) >= 28:
        tag = struct.unpack_from(f"{order}I", body, 24)[0]
    if channels % 2:
        raise request.refusal(f"it has {channels} channel(s), so it is real-valued and not IQ")
    width = -(-bits // 8)
    if channels and step % channels == 0:
        width = max(width, step // channels)
    if width not in {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}.get(tag, ()):
        raise request.refusal(f"its encoding ({tag:#x}, {bits} bits) is neither PCM nor float")
    if not 0 < channels <= 2 * MAX_CHANNELS:
        raise request.refusal(f"it has {channels} channels; the limit is {2 * MAX_CHANNELS}")
    return _Encoding(tag == _FLOAT, channels, rate, width)


def _rate(request: Request, stated: int) -> float | None:
    stem = request.path.stem
    named = [rate] if (rate := rate_in_name(stem)) else frequencies_in_name(stem)
    # SDR# and HDSDR put the carrier in the name; beside a believable header it is no rate.
    if not rate and stem.lower().startswith(("sdrsharp", "hdsdr", "sdruno", "baseband")):
        named = []
    named = [each for each in named if rate or each < 62e6 or stated in _SOUND_CARD_RATES]
    agrees = any(math.isclose(each, stated, rel_tol=1e-3) for each in named)
    if stated and named and not agrees and request.sample_rate is None and not request.pilots:
        request.warn(
            f"its header gives a rate of {stated} Hz but its name says {named[-1]:.10g} Hz; "
            "the header's is used, so pass --rate if the name is right"
        )
    return float(stated) or None
