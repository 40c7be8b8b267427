"""A core's AXI4-Stream ports, and the arrays that hold their beats."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError


class Field(NamedTuple):
    """Some bits of ``tdata``, which stand for ``word / 2**fraction``."""

    name: str
    lsb: int
    width: int
    signed: bool = False
    fraction: int = 0

    def of(self, data: int) -> int:
        word = data >> self.lsb & (1 << self.width) - 1
        return word - (word >> self.width - 1 << self.width) if self.signed else word


def record_fields(record: np.dtype, fractions: Mapping[str, int]) -> tuple[Field, ...]:
    """The fields of a little-endian record of integers."""
    return tuple(
        Field(name, 8 * offset, 8 * kind.itemsize, kind.kind == "i", fractions.get(name, 0))
        for name, (kind, offset, *_) in (record.fields or {}).items()
    )


def iq_fields(count: int, fraction: int) -> tuple[Field, ...]:
    """``count`` samples side by side, each 16 bits of I below 16 bits of Q."""
    return tuple(
        Field(f"{part}{index}" if count > 1 else part, 32 * index + lsb, 16, True, fraction)
        for index in range(count)
        for part, lsb in (("i", 0), ("q", 16))
    )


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
    fields: tuple[Field, ...] = ()
    fixed_bits: Mapping[str, int] = field(default_factory=dict)
    """By field, a mask of the bits on which any sound implementation agrees with the model."""
    fixed_count: bool = True
    """Whether any sound implementation gives as many beats as the model."""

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
        beats["data"][:, -1] &= 0xFFFF_FFFF >> -self.signals["data"] % 32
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
