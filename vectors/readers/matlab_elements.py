"""The tagged elements of a MATLAB v5 to v7 file.

SciPy does not tell how large a variable will be once unpacked, and it crashes the process on an
element of an unknown type. So each variable is sized and checked here before SciPy reads it.
"""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

from .decoding import file_size
from .request import Request

HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_VALUES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CHARACTERS, _SPARSE, _LAST_NUMERIC = 4, 5, 15
_IS_COMPLEX = 1 << 11


@dataclass(frozen=True)
class Element:
    """One variable of a file."""

    request: Request
    tag: struct.Struct
    position: int
    stored_size: int
    size: int
    """Once unpacked, by its own account."""
    is_compressed: bool

    def checked(self) -> bytes:
        """A whole file that holds this variable alone, unpacked."""
        with self.request.path.open("rb") as file:
            header = file.read(HEADER_BYTES)
            file.seek(self.position + self.tag.size * self.is_compressed)
            content = file.read(self.tag.size + self.stored_size)
        if self.is_compressed:
            stream = zlib.decompressobj()
            content = stream.decompress(content, self.tag.size + self.size + 8)
            if len(content) < self.tag.size + self.size:
                raise ValueError("a variable ends early")
        self._check_matrix(memoryview(content)[self.tag.size : self.tag.size + self.size])
        return header + content

    def _check_matrix(self, body: memoryview) -> None:
        parts = list(self._parts(body))
        for kind, content in parts:
            if kind == _MATRIX:
                self._check_matrix(content)
            elif kind not in _VALUES:
                raise ValueError(f"it has an element of type {kind}")
        if parts:
            flags = self.tag.unpack(parts[0][1])[0]
            # Flags, shape and name come before the values, and a sparse array's two indices.
            count = 4 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _IS_COMPLEX)
            is_whole = len(parts) >= count and all(kind != _MATRIX for kind, _ in parts)
            if _CHARACTERS <= flags & 0xFF <= _LAST_NUMERIC and not is_whole:
                raise ValueError("an array lacks its values")
            if flags & 0xFF <= _LAST_NUMERIC and len(parts[1][1]) < 8:
                raise ValueError("an array lacks its shape")

    def _parts(self, body: memoryview) -> Iterator[tuple[int, memoryview]]:
        while body:
            kind, size = self.tag.unpack_from(body)
            if kind >> 16:  # up to four bytes, packed into their own tag
                kind, size = kind & 0xFFFF, 0
            if self.tag.size + size > len(body):
                raise ValueError("an element runs past its array")
            yield kind, body[self.tag.size : self.tag.size + size]
            body = body[self.tag.size + size + -size % 8 :]


def elements(request: Request, head: bytes) -> Iterator[Element]:
    """The variables in the order of the file, without reading them."""
    if head[126:HEADER_BYTES] not in (b"IM", b"MI"):
        raise request.refusal("it is truncated, or not a MATLAB file of v5 or later")
    tag = struct.Struct("<II" if head[126:HEADER_BYTES] == b"IM" else ">II")
    end, position = file_size(request.path), HEADER_BYTES
    with request.path.open("rb") as file:
        while position < end:
            file.seek(position)
            kind, stored = tag.unpack(file.read(tag.size))
            if (missing := position + tag.size + stored - end) > 0:
                raise request.refusal(f"it is truncated: {missing:,} bytes are missing")
            size = stored
            if kind == _COMPRESSED:
                size = tag.unpack(zlib.decompressobj().decompress(file.read(1024), tag.size))[1]
            yield Element(request, tag, position, stored, size, kind == _COMPRESSED)
            position += tag.size + stored
