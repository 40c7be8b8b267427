"""The arguments of a named waveform: their syntax, and a reader for each kind of value.

Arguments are separated by colons or commas, and given by place or as ``key=value``. A comma
continues a list wherever the next word fits that list.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..util.hertz import has_unit, parse_hertz

MAX_TRANSMITTERS = 64
REQUIRED = object()
# The colon of a Windows drive separates nothing.
_SEPARATOR = re.compile(r"(,|:(?![\\/]))")
_RANGE = r"(\d{1,9})(?:(?:-|\.\.)(\d{1,9}))?"
_HEX = r"(?:0x)?[0-9a-f]+"
_BITS = r"(?:0b)?[01][01_]+"


class Reader(NamedTuple):
    """How one kind of argument is read."""

    read: Callable[[str], Sequence[object]]
    """A value for each transmitter that the text asks for, or else ``ValueError``."""
    expects: str
    """What the text must be, for the error's message."""
    item: str | None = None
    """If the argument is a list, the pattern of its words."""

    def continues(self, text: str, word: str) -> bool:
        pair = (text.rpartition(",")[2], word)
        return self.item is not None and all(re.fullmatch(self.item, w, re.I) for w in pair)


class Parameter(NamedTuple):
    name: str
    reader: Reader
    default: object = REQUIRED
    aliases: tuple[str, ...] = ()


def parse_arguments(
    text: str, parameters: Sequence[Parameter], by_place: int
) -> dict[str, Sequence[object]]:
    """The values of every parameter. The first ``by_place`` may come without their keys."""
    given, loose = _split(text, parameters)
    free = [each for each in parameters[:by_place] if each.name not in given]
    if [each.name for each in free] == ["length", "root"]:
        loose = _length_first(loose)
    last = None
    for separator, word in loose:
        if separator == "," and last and last.reader.continues(given[last.name], word):
            given[last.name] += f",{word}"
        elif free:
            last = free.pop(0)
            given[last.name] = word
        else:
            raise InputError(f"{word!r} is one argument too many")
    return {each.name: _values(each, given.get(each.name)) for each in parameters}


def _split(
    text: str, parameters: Sequence[Parameter]
) -> tuple[dict[str, str], list[tuple[str, str]]]:
    """The text of each keyword, and the other words with the separator before each."""
    known = {key: each for each in parameters for key in (each.name, *each.aliases)}
    pieces = [":", *map(str.strip, _SEPARATOR.split(text))] if text.strip() else []
    given: dict[str, str] = {}
    loose: list[tuple[str, str]] = []
    last = None
    for separator, word in zip(pieces[::2], pieces[1::2], strict=True):
        if keyword := re.fullmatch(r"([a-z][\w-]*)\s*=\s*(.*)", word, re.I | re.S):
            last = known.get(re.sub("[-_]", "", keyword[1].lower()))
            if last is None:
                raise InputError(f"it has no argument {keyword[1]!r}")
            if last.name in given:
                raise InputError(f"{last.name} is given twice")
            given[last.name] = keyword[2]
        elif separator == "," and last and last.reader.continues(given[last.name], word):
            given[last.name] += f",{word}"
        else:
            last = None
            loose.append((separator, word))
    return given, loose


def _length_first(loose: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Libraries disagree on the order of a root and a length, but the length is the larger."""
    words = [word for _, word in loose]
    if numbers := [word for word in words if re.fullmatch(r"\d{1,9}", word)]:
        words.insert(0, words.pop(words.index(max(numbers, key=int))))
    return [(",", word) for word in words]


def _values(parameter: Parameter, text: str | None) -> Sequence[object]:
    if text is None:
        if parameter.default is REQUIRED:
            raise InputError(f"{parameter.name} is missing")
        return [parameter.default]
    try:
        # As in lora:sf7 and gps-l1ca:prn5.
        return parameter.reader.read(re.sub(rf"(?i)^{parameter.name}(?=[\d.]+[km]?$)", "", text))
    except ValueError:
        expects = parameter.reader.expects
        raise InputError(f"{parameter.name} must be {expects}, not {text[:40]!r}") from None


def _require(condition: object) -> None:
    if not condition:
        raise ValueError


def _listed(text: str) -> list[int]:
    """The numbers of ``1,4,7-9``."""
    numbers: list[int] = []
    for word in text.split(","):
        match = re.fullmatch(_RANGE, word)
        if match is None:
            raise ValueError(word)
        first, last = int(match[1]), int(match[2] or match[1])
        _require(0 <= last - first < MAX_TRANSMITTERS)
        numbers += range(first, last + 1)
    return numbers


def whole(low: int, high: int) -> Reader:
    def read(text: str) -> list[int]:
        _require(low <= int(text) <= high)
        return [int(text)]

    return Reader(read, f"a whole number from {low} to {high}")


def wholes(low: int, high: int) -> Reader:
    """A number for each transmitter."""

    def read(text: str) -> list[int]:
        numbers = _listed(text)
        _require(low <= min(numbers) and max(numbers) <= high)
        return numbers

    expects = f"from {low} to {high}, or up to {MAX_TRANSMITTERS} of those as A,B,C or A-B"
    return Reader(read, expects, _RANGE)


def number(low: float, high: float) -> Reader:
    def read(text: str) -> list[float]:
        _require(low <= float(text) <= high)
        return [float(text)]

    return Reader(read, f"a number from {low:g} to {high:g}")


def one_of(choices: Mapping[str, object]) -> Reader:
    def read(text: str) -> list[object]:
        _require(text.lower() in choices)
        return [choices[text.lower()]]

    return Reader(read, f"one of {', '.join(choices)}")


def one_rate_of(scale: float, *choices: str) -> Reader:
    """One of a standard's few rates, which may also be written as a bare multiple of ``scale``."""

    def read(text: str) -> list[float]:
        value = parse_hertz(text)
        found = [each for each in map(parse_hertz, choices) if each in (value, value * scale)]
        _require(found)
        return found

    return Reader(read, f"one of {', '.join(choices)}")


def _hertz(text: str) -> list[float]:
    # A small bare number is more likely samples a symbol, a roll-off or kilohertz.
    _require(has_unit(text) or parse_hertz(text) >= 1000)
    return [parse_hertz(text)]


def _degree(text: str) -> list[int]:
    value = int(text)
    degree = value if value <= 20 else math.log2(value + 1)
    _require(degree in range(2, 21))
    return [int(degree)]


def _taps(text: str) -> list[tuple[int, ...]]:
    exponents = {int(word) for word in text.split(",")} - {0}
    _require(exponents and min(exponents) > 0)
    return [tuple(sorted(exponents, reverse=True))]


def _addresses(text: str) -> list[int]:
    words = [int(word, 16) for word in text.split(",")]
    _require(all(0 <= word < (1 << 32) for word in words))
    return words


def _sync_word(text: str) -> list[int | None]:
    if text.lower() == "unknown":
        return [None]
    _require(re.fullmatch(r"0x[0-9a-f]{1,2}", text, re.I))
    return [int(text, 16)]


def bit_string(text: str) -> np.ndarray | None:
    """The bits of ``0110`` or ``0xA7``, from the left, or ``None`` if the text is neither."""
    if re.fullmatch(_BITS, text):
        return np.array([int(bit) for bit in text.removeprefix("0b").replace("_", "")])
    if re.fullmatch(r"0x[0-9a-f]+", text, re.I):
        return np.array([int(bit) for digit in text[2:] for bit in f"{int(digit, 16):04b}"])
    return None


def _state(text: str) -> list[list[int]]:
    _require(re.fullmatch("[01]+", text))
    return [[int(bit) for bit in text]]


def _symbols(text: str) -> list[np.ndarray | Path]:
    _require(text)
    if (bits := bit_string(text)) is not None:
        return [bits]
    if "," in text:
        return [np.array([complex(re.sub("i$", "j", word)) for word in text.split(",")])]
    return [Path(text)]


HERTZ = Reader(_hertz, "in hertz, with a unit or a prefix, such as 125k or 1M")
DEGREE = Reader(_degree, "from 2 to 20, or the length of such a sequence, such as 127")
TAPS = Reader(_taps, "a polynomial's exponents, such as 7,6", r"\d+")
STATE = Reader(_state, "the first bits, such as 0000001")
ADDRESSES = Reader(_addresses, "32 bits in hexadecimal, such as 0x8E89BED6", _HEX)
SYNC_WORD = Reader(_sync_word, "a byte such as 0x34, or unknown")
SYMBOLS = Reader(
    _symbols, "a file, bits as 0110 or 0xA7, or values as 1,-1,1j", rf"(?!{_BITS}$)[-+.\dij]+"
)
