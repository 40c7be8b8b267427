"""A packet's preamble: where its training repeats and, if known, its waveform."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_complex
from ..errors import InputError
from ..util.settings import check_integer, check_keys, from_pairs, to_pairs

MIN_PERIOD, MAX_LENGTH = 4, 8192
_LEAST_RUN = 16
_LIKENESS = 0.15
"""Two samples of a waveform are the same if they differ by less than this share of its rms."""

# IEEE 802.11's subcarriers -24, -20, ... 24 of the short field, -26 to 26 of the long.
_SHORT_SIGNS = "+-+--+0--++++"
_LONG_SIGNS = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"


@dataclass(frozen=True, kw_only=True)
class Field:
    """``length`` samples from ``start`` that repeat every ``period``, a cyclic prefix included."""

    start: int
    length: int
    period: int
    inverted: bool = False
    """Each period is the negative of the one before, as in a symbol on odd subcarriers."""

    def __post_init__(self) -> None:
        if not isinstance(self.inverted, bool):
            raise InputError(f"inverted must be true or false, not {self.inverted!r}")
        period = check_integer("period", self.period, MIN_PERIOD, MAX_LENGTH // 2)
        object.__setattr__(self, "period", period)
        object.__setattr__(self, "start", check_integer("start", self.start, 0, MAX_LENGTH))
        length = check_integer("a field's length", self.length, period + 1, MAX_LENGTH)
        object.__setattr__(self, "length", length)

    @property
    def end(self) -> int:
        return self.start + self.length

    @property
    def pairs(self) -> int:
        """How many samples are repeated one period later."""
        return self.length - self.period

    @property
    def signs(self) -> np.ndarray:
        """For each sample, the factor of ±1 that makes every period the same."""
        return 1 - 2 * (np.arange(self.length) // self.period % 2) * self.inverted

    def to_dict(self) -> dict[str, int]:
        return {key: each for key, each in asdict(self).items() if each is not False}


@dataclass(frozen=True, kw_only=True, eq=False)
class Preamble:
    """One or more repeating fields. The first gives the range, and the last the final offset."""

    fields: tuple[Field, ...]
    waveform: np.ndarray | None = field(default=None, repr=False)
    """The transmitted samples. They sharpen the timing, and the impulse response needs them."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "fields", tuple(self.fields))
        if not 1 <= len(self.fields) <= 4:
            raise InputError(f"a preamble has 1 to 4 fields, not {len(self.fields)}")
        if any(a.end > b.start for a, b in zip(self.fields, self.fields[1:], strict=False)):
            raise InputError("a preamble's fields must be in order and must not overlap")
        if self.waveform is not None:
            object.__setattr__(self, "waveform", _as_waveform(self.waveform))
        if not self.fields[-1].end <= self.length <= MAX_LENGTH:
            raise InputError(f"the fields must lie within the waveform and {MAX_LENGTH} samples")

    @property
    def length(self) -> int:
        return self.fields[-1].end if self.waveform is None else len(self.waveform)

    @property
    def cfo_range(self) -> float:
        """Offsets within this many cycles per sample of zero are told apart."""
        return 0.5 / self.fields[0].period

    def is_same(self, other: object) -> bool:
        """Whether ``other`` is a preamble with these fields and samples."""
        return other is self or (isinstance(other, Preamble) and other.to_dict() == self.to_dict())

    @classmethod
    def wifi(cls, oversampling: float = 1) -> Self:
        """The short and long fields of 802.11a/g/n/ac/p, at this many times the channel's width."""
        period = round(16 * oversampling) if 1 <= oversampling <= 16 else 0
        if not period or abs(period - 16 * oversampling) > 1e-6:
            raise InputError(
                f"oversampling must be a multiple of 1/16 from 1 to 16, not {oversampling:g}: "
                "resample the recording"
            )
        time = np.arange(10 * period) / (4 * period)
        short = _tones(_SHORT_SIGNS, 4, time) * np.exp(0.25j * np.pi)
        long = _tones(_LONG_SIGNS, 1, time - 0.5)
        return cls(
            fields=(
                Field(start=0, length=10 * period, period=period),
                Field(start=10 * period, length=10 * period, period=4 * period),
            ),
            # Rounding keeps the last bits of the platform's sine out of a configuration's digest.
            waveform=np.round(np.concatenate([short, long]), 6) + 0,
        )

    @classmethod
    def repeated(cls, period: int, repetitions: int) -> Self:
        """Any symbol of ``period`` samples, sent ``repetitions`` times."""
        check_integer("period", period, MIN_PERIOD, MAX_LENGTH // 2)
        check_integer("repetitions", repetitions, 2, MAX_LENGTH // period)
        return cls(fields=(Field(start=0, length=period * repetitions, period=period),))

    @classmethod
    def from_waveform(cls, waveform: ArrayLike) -> Self:
        """The preamble whose samples these are. Its fields are found by looking for repeats."""
        samples = _as_waveform(waveform)
        free = np.ones(len(samples), bool)
        found: list[Field] = []
        for inverted in (False, True):
            while len(found) < 4 and (longest := _longest_repeat(samples, free, inverted)):
                free[longest.start : longest.end] = False
                found.append(longest)
            if found:
                break
        else:
            raise InputError(
                f"the preamble does not repeat: it needs {_LEAST_RUN} samples in a row that come "
                f"again {MIN_PERIOD} or more samples later"
            )
        first = min(found, key=lambda each: each.start)
        finest = max(found, key=lambda each: each.pairs * each.length * each.period)
        return cls(fields=(first,) if finest is first else (first, finest), waveform=samples)

    def to_dict(self) -> dict[str, Any]:
        table: dict[str, Any] = {"fields": [each.to_dict() for each in self.fields]}
        if self.waveform is not None:
            table["waveform"] = to_pairs(self.waveform)
        return table

    @classmethod
    def from_dict(cls, table: Mapping[str, Any] | str) -> Self:
        """From ``"802.11a"``, ``{period, repetitions}``, or ``fields``, ``waveform`` or both."""
        if table == "802.11a":
            return cls.wifi()
        given = check_keys(table, ("period", "repetitions", "fields", "waveform"), "preamble")
        if given.keys() == {"period", "repetitions"}:
            return cls.repeated(**given)
        if not given or given.keys() - {"fields", "waveform"}:
            raise InputError("preamble needs period and repetitions, or else fields or a waveform")
        waveform = None
        if "waveform" in given:
            waveform = from_pairs("preamble.waveform", given["waveform"], 1)
            if "fields" not in given:
                return cls.from_waveform(waveform)
        keys = [each.name for each in fields(Field)]
        listed = given["fields"] if isinstance(given["fields"], list) else [given["fields"]]
        tables = [check_keys(each, keys, "preamble.fields") for each in listed]
        if any({"start", "length", "period"} - each.keys() for each in tables):
            raise InputError("each of preamble.fields needs start, length and period")
        return cls(fields=tuple(Field(**each) for each in tables), waveform=waveform)


def _as_waveform(values: ArrayLike) -> np.ndarray:
    waveform = np.squeeze(as_complex(values, "the preamble")).copy()
    if waveform.ndim != 1 or len(waveform) > MAX_LENGTH:
        raise InputError(
            f"the preamble must be one row of at most {MAX_LENGTH} samples, "
            f"not of shape {waveform.shape}"
        )
    if not np.isfinite(waveform).all() or not waveform.any():
        raise InputError("the preamble must be finite and not all zero")
    waveform.setflags(write=False)
    return waveform


def _tones(signs: str, spacing: int, time: np.ndarray) -> np.ndarray:
    """Subcarriers placed evenly about zero, at unit power; ``time`` counts symbols."""
    values = np.array(["-0+".index(sign) - 1 for sign in signs])
    carriers = spacing * (np.arange(len(signs)) - len(signs) // 2)
    return np.exp(2j * np.pi * np.outer(time, carriers)) @ values / np.linalg.norm(values)


def _longest_repeat(samples: np.ndarray, free: np.ndarray, inverted: bool) -> Field | None:
    """Among the free samples, the field with the most pairs. Silence and tones do not count."""
    tolerance = _LIKENESS * np.sqrt(np.mean(np.abs(samples) ** 2))
    best, most, earlier = None, _LEAST_RUN - 1, -samples if inverted else samples
    for period in range(MIN_PERIOD, len(samples) // 2 + 1):
        alike = np.abs(samples[period:] - earlier[:-period]) <= tolerance
        edges = np.diff(alike & free[period:] & free[:-period], prepend=False, append=False)
        runs = np.flatnonzero(edges).reshape(-1, 2)
        for start, stop in runs[runs[:, 1] - runs[:, 0] > most]:
            varies = np.std(samples[start:stop]) > 2 * tolerance
            if varies and stop - start > max(most, 0.75 * period):
                most = stop - start
                best = Field(start=start, length=most + period, period=period, inverted=inverted)
    return best
