"""The one description of an AXI4-Stream port, and the arrays that hold its beats.

The core's signature, its datasheet, its C header, the vector sets and the testbench all read it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError

_SIDEBAND_BITS = {"last": 1, "user": 1, "id": 8}


class BitField(NamedTuple):
    """A bit field of ``tdata``, which stands for ``word / 2**fraction``."""

    name: str
    lsb: int
    width: int
    signed: bool = False
    fraction: int = 0
    meaning: str = ""

    def of(self, data: int) -> int:
        word = (data >> self.lsb) & ((1 << self.width) - 1)
        return word - ((word >> (self.width - 1)) << self.width) if self.signed else word


class Word(NamedTuple):
    """The layout of a stream's ``tdata``, or of one antenna's share of it."""

    name: str
    fields: tuple[BitField, ...]
    note: str = ""

    @property
    def width(self) -> int:
        return sum(each.width for each in self.fields)

    @classmethod
    def of_record(cls, name: str, record: np.dtype, fields: Mapping[str, tuple[int, str]]) -> Self:
        """The word of a little-endian record, given each field's fraction bits and meaning."""
        placed = (
            BitField(key, 8 * offset, 8 * kind.itemsize, kind.kind == "i", *fields[key])
            for key, (kind, offset, *_) in (record.fields or {}).items()
        )
        return cls(name, tuple(placed))

    @classmethod
    def of_iq(cls, name: str, fraction: int, note: str = "") -> Self:
        """A complex word: 16 bits of I below 16 bits of Q."""
        i = BitField("i", 0, 16, True, fraction, "in phase")
        return cls(name, (i, BitField("q", 16, 16, True, fraction, "quadrature")), note)

    def side_by_side(self, count: int) -> tuple[BitField, ...]:
        """The fields of ``count`` such words, numbered from the lowest."""
        if len(self.fields) == 1:
            names = [[f"{self.name}{k}"] for k in range(count)]
        else:
            names = [[f.name + str(k) * (count > 1) for f in self.fields] for k in range(count)]
        return tuple(
            each._replace(name=name, lsb=each.lsb + k * self.width)
            for k in range(count)
            for each, name in zip(self.fields, names[k], strict=True)
        )


class Beat(NamedTuple):
    """One transfer on a stream of the core. A signal left out of ``fields`` is zero."""

    stream: str
    fields: Mapping[str, int]


@dataclass(frozen=True, eq=False)
class Stream:
    """One stream: ports ``<name>_tvalid``, ``<name>_tready`` and ``<name>_t<signal>``.

    Its beats are a record array with a member for each signal. ``data`` is a row of 32-bit words,
    lowest first.
    """

    name: str
    is_input: bool
    signals: Mapping[str, int]
    """The width of ``data``, and of those of ``last``, ``user`` and ``id`` that exist."""
    fields: tuple[BitField, ...] = ()
    fixed_bits: Mapping[str, int] = field(default_factory=dict)
    """By field, a mask of the bits on which any sound implementation agrees with the model."""
    fixed_count: bool = True
    """Whether any sound implementation gives as many beats as the model."""
    word: Word | None = None
    """The word that ``tdata`` holds, once or once for each antenna."""
    meanings: Mapping[str, str] = field(default_factory=dict)
    """What each signal means, for the datasheet."""

    @classmethod
    def of(cls, name: str, word: Word, count: int = 1, **meanings: str) -> Self:
        """A stream of ``count`` words a beat, with the signals whose meanings are given.

        As AXI4-Stream's names have it, one that begins with ``s_`` is an input.
        """
        signals = {each: _SIDEBAND_BITS.get(each, count * word.width) for each in meanings}
        fields = word.side_by_side(count)
        return cls(name, name.startswith("s_"), signals, fields, word=word, meanings=meanings)

    @cached_property
    def dtype(self) -> np.dtype:
        words = -(-self.signals["data"] // 32)
        others = [(signal, "<u4") for signal in self.signals if signal != "data"]
        return np.dtype([("data", "<u4", (words,)), *others])

    def port(self, signal: str) -> str:
        return f"{self.name}_t{signal}"

    def beats(self, data: ArrayLike, **others: ArrayLike) -> np.ndarray:
        """Beats of ``data``: 32-bit words, or records as wide as ``tdata``.

        ``last``, ``user`` and ``id`` give a value for each beat or one for all. Without ``last``
        the beats form one packet.
        """
        array = np.asarray(data)
        array = (
            np.ascontiguousarray(array, None if array.dtype.names else "<u4").ravel().view("<u4")
        )
        (words,) = self.dtype["data"].shape
        if array.size % words:
            raise InputError(f"a beat of {self.name} has {words} words, so {array.size} do not fit")
        beats = np.zeros(array.size // words, self.dtype)
        beats["data"] = array.reshape(-1, words)
        beats["data"][:, -1] &= 0xFFFF_FFFF >> (-self.signals["data"] % 32)
        if "last" in self.signals:
            beats["last"][-1:] = 1
        for signal, given in others.items():
            values = np.ravel(given).astype(np.int64)
            if signal not in self.signals:
                raise InputError(f"there is no port {self.port(signal)}")
            if (values >> self.signals[signal]).any():
                raise InputError(f"a value does not fit {self.port(signal)}")
            beats[signal] = values
        return beats

    def ends(self, beats: np.ndarray) -> np.ndarray:
        """Which beats end a frame. Without ``tlast`` each beat is one."""
        return beats["last"] != 0 if "last" in self.signals else np.ones(len(beats), bool)

    def to_integers(self, beats: np.ndarray) -> dict[str, list[int]]:
        """Each signal's value in each beat."""
        data = [int.from_bytes(row.tobytes(), "little") for row in beats["data"]]
        return {s: data if s == "data" else beats[s].tolist() for s in self.signals}

    def one_by_one(self, beats: np.ndarray) -> Iterator[Beat]:
        """The beats as a board takes them."""
        values = self.to_integers(beats)
        for row in zip(*values.values(), strict=True):
            yield Beat(self.name, dict(zip(values, row, strict=True)))

    def from_integers(self, values: Mapping[str, list[int]]) -> np.ndarray:
        size = self.dtype["data"].itemsize
        data = b"".join(value.to_bytes(size, "little") for value in values["data"])
        others = {signal: values[signal] for signal in self.signals if signal != "data"}
        return self.beats(np.frombuffer(data, "<u4"), **others)


def records(beats: np.ndarray, record: np.dtype) -> np.ndarray:
    """The ``tdata`` of each beat, read as one ``record``."""
    return np.ascontiguousarray(beats["data"]).view(record).ravel()


class Transfers(NamedTuple):
    """The beats that passed on one stream, and the clock cycle of each."""

    beats: np.ndarray
    cycles: np.ndarray


Trace = Mapping[str, Transfers]
"""What passed on each stream, by its name."""


def join_transfers(stream: Stream, parts: Sequence[Transfers]) -> Transfers:
    return Transfers(
        np.concatenate([np.zeros(0, stream.dtype), *(part.beats for part in parts)]),
        np.concatenate([np.zeros(0, np.int64), *(part.cycles for part in parts)]),
    )
