"""The ports of an estimator that has none of sagesync's streams, as a port map describes them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

from ...model.errors import InputError
from ...model.util.settings import check_choice, check_integer, check_keys, check_number
from .wiring import IDENTIFIER

_PIN = re.compile(rf"([!~]?)({IDENTIFIER.pattern})(?:\[(\d{{1,6}})(?::(\d{{1,6}}))?\])?")
_CYCLES = {"cycles": 1.0, "radians": 1 / math.tau, "degrees": 1 / 360}
_MOST_CYCLES = 100_000


class Pin(NamedTuple):
    """A port of the design or some of its bits, written ``name``, ``name[11:0]`` or ``!name``."""

    key: str
    """Where the map names it."""
    port: str
    bits: tuple[int, int] | None = None
    """The lowest and the highest."""
    inverted: bool = False

    @classmethod
    def parse(cls, key: str, text: object) -> Self:
        found = _PIN.fullmatch(text.replace(" ", "")) if isinstance(text, str) else None
        if not found:
            raise InputError(
                f'{key} must name a port, like "data", "data[11:0]" or "!busy", not {text!r}'
            )
        ends = [int(each) for each in found.groups()[2:] if each]
        return cls(key, found[2], (min(ends), max(ends)) if ends else None, bool(found[1]))


class _Table:
    """One table of the map, whose errors name the key at fault."""

    def __init__(self, name: str, table: object, keys: list[str]) -> None:
        self.name, self.given = name, check_keys(table, keys, name)

    def key(self, key: str) -> str:
        return f"{self.name}.{key}"

    def pin(self, key: str) -> Pin | None:
        return Pin.parse(self.key(key), self.given[key]) if key in self.given else None

    def pins(self, key: str) -> tuple[Pin, ...]:
        """The ports of a number: one, or a list of them."""
        given = self.given.get(key, [])
        pins = [
            Pin.parse(self.key(key), e) for e in (given if isinstance(given, list) else [given])
        ]
        if not pins:
            raise InputError(f"{self.key(key)} is missing: it names a port")
        if any(pin.inverted for pin in pins):
            raise InputError(f"{self.key(key)} cannot be inverted; a negative scale changes a sign")
        return tuple(pins)

    def flag(self, key: str, default: bool = False) -> bool:
        if not isinstance(value := self.given.get(key, default), bool):
            raise InputError(f"{self.key(key)} must be true or false, not {value!r}")
        return value

    def whole(self, key: str, low: int, high: int) -> int | None:
        return (
            check_integer(self.key(key), self.given[key], low, high) if key in self.given else None
        )

    def number(self, key: str, low: float, high: float, default: float = 0.0) -> float:
        return check_number(self.key(key), self.given.get(key, default), low, high)

    def lsb(self) -> float | None:
        """What the last bit stands for, if the table says so: ``scale / 2**fraction``."""
        if not self.given.keys() & {"fraction", "scale"}:
            return None
        if not (scale := self.number("scale", -1e30, 1e30, 1.0)):
            raise InputError(f"{self.key('scale')} cannot be 0")
        return scale * 2.0 ** -(self.whole("fraction", -64, 128) or 0)

    def stated_lsb(self) -> float:
        if (lsb := self.lsb()) is None:
            raise InputError(f"{self.name} needs a fraction or a scale, to say what a word means")
        return lsb


@dataclass(frozen=True, kw_only=True)
class SamplePorts:
    """How a design takes its samples. ``docs/ports.md`` explains each setting."""

    i: tuple[Pin, ...]
    q: tuple[Pin, ...]
    valid: Pin | None
    ready: Pin | None
    last: Pin | None
    start: Pin | None
    start_lead: int
    idle: int
    frame_idle: int | None
    contiguous: bool
    signed: bool
    width: int | None
    level_db: float
    lsb: float | None

    @classmethod
    def from_dict(cls, given: object) -> Self:
        keys = [each.name for each in fields(cls) if each.name != "lsb"]
        table = _Table("samples", given, [*keys, "fraction", "scale"])
        ports = cls(
            i=table.pins("i"),
            q=table.pins("q"),
            valid=table.pin("valid"),
            ready=table.pin("ready"),
            last=table.pin("last"),
            start=table.pin("start"),
            start_lead=table.whole("start_lead", 0, _MOST_CYCLES) or 0,
            idle=table.whole("idle", 0, 1000) or 0,
            frame_idle=table.whole("frame_idle", 0, _MOST_CYCLES),
            contiguous=table.flag("contiguous"),
            signed=table.flag("signed", True),
            width=table.whole("width", 2, 32),
            level_db=table.number("level_db", -120, 60),
            lsb=table.lsb(),
        )
        if not (ports.valid or ports.start):
            raise InputError("samples needs a valid or a start, or no frame could begin")
        if ports.start_lead and not ports.start:
            raise InputError("samples.start_lead needs samples.start")
        return ports


class Number(NamedTuple):
    """A real result: its port for each link of a beat, and what its last bit stands for."""

    pins: tuple[Pin, ...]
    lsb: float
    signed: bool = True


@dataclass(frozen=True, kw_only=True)
class ResultPorts:
    """How a design gives its results. ``docs/ports.md`` explains each setting."""

    valid: Pin | None
    edge: bool
    latency: int | None
    ready: Pin | None
    last: Pin | None
    link: Pin | None
    numbers: Mapping[str, Number]
    """Those that exist of ``offset``, in cycles per sample, and ``gain_re`` and ``gain_im``."""
    gain_at: float
    """The sample whose phase the gain has."""

    @classmethod
    def from_dict(cls, given: object) -> Self:
        keys = ["valid", "edge", "latency", "ready", "last", "link", "offset", "gain"]
        table, numbers, gain_at = _Table("results", given, keys), {}, 0.0
        if "offset" in table.given:
            keys = ["port", "fraction", "scale", "unit", "signed"]
            offset = _Table("results.offset", table.given["offset"], keys)
            unit = check_choice(offset.key("unit"), offset.given.get("unit", "cycles"), _CYCLES)
            lsb = offset.stated_lsb() * _CYCLES[unit]
            numbers["offset"] = Number(offset.pins("port"), lsb, offset.flag("signed", True))
        if "gain" in table.given:
            keys = ["re", "im", "fraction", "scale", "conjugate", "at"]
            gain = _Table("results.gain", table.given["gain"], keys)
            lsb, gain_at = gain.stated_lsb(), gain.number("at", -1e6, 1e6)
            numbers["gain_re"] = Number(gain.pins("re"), lsb)
            numbers["gain_im"] = Number(gain.pins("im"), -lsb if gain.flag("conjugate") else lsb)
        ports = cls(
            valid=table.pin("valid"),
            edge=table.flag("edge"),
            latency=table.whole("latency", 0, _MOST_CYCLES),
            ready=table.pin("ready"),
            last=table.pin("last"),
            link=table.pin("link"),
            numbers=numbers,
            gain_at=gain_at,
        )
        ports._check()
        return ports

    @property
    def side_by_side(self) -> int:
        """How many links' results come in one beat."""
        return len(next(iter(self.numbers.values())).pins)

    def _check(self) -> None:
        if not self.numbers:
            raise InputError("results needs an offset or a gain, or there is nothing to judge")
        if any(len(each.pins) != self.side_by_side for each in self.numbers.values()):
            raise InputError("the offset and both parts of the gain need equally many ports")
        if (self.valid is None) == (self.latency is None):
            raise InputError("results needs either a valid or a fixed latency, and not both")
        if self.ready and (self.edge or not self.valid):
            raise InputError("results.ready needs a valid that stays high until its beat is taken")
        if self.edge and not self.valid:
            raise InputError("results.edge needs results.valid")
        if self.link and self.side_by_side > 1:
            raise InputError("results.link is for results that come one link after another")
        if self.gain_at and "offset" not in self.numbers:
            raise InputError("results.gain.at needs an offset, to turn the gain back to sample 0")


@dataclass(frozen=True, kw_only=True)
class Interface:
    """All the ports of an estimator that are driven or judged."""

    clock: Pin
    reset: Pin | None
    samples: SamplePorts
    results: ResultPorts

    @classmethod
    def from_dict(cls, table: Mapping[str, Any], clock: Pin, reset: Pin | None) -> Self:
        for key in ("samples", "results"):
            if key not in table:
                raise InputError(f"the table [{key}] is missing")
        samples = SamplePorts.from_dict(table["samples"])
        results = ResultPorts.from_dict(table["results"])
        return cls(clock=clock, reset=reset, samples=samples, results=results)
