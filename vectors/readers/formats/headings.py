"""What the headings of a table say: which columns are I and Q, their order and their widths."""

import re
from collections.abc import Sequence
from typing import NamedTuple

# Families are kept apart so that the index in "i,re,im" is not taken for the in-phase part.
_FAMILIES = (
    (("re", "real", "realpart"), ("im", "imag", "imaginary", "imagpart")),
    (("i", "inphase", "idata", "datai"), ("q", "quad", "quadrature", "qdata", "dataq")),
)  # fmt: skip
_PARTS = {word for family in _FAMILIES for names in family for word in names}
_INDEX = {
    "", "n", "k", "t", "no", "nr", "id", "idx", "index", "row", "time", "timestamp", "seconds",
}  # fmt: skip
_POLAR = {"phase", "angle", "arg", "deg", "degrees", "rad"}
_BUS = re.compile(r" ?\[(\d{1,3}) ?(?::|\.\.) ?(\d{1,3})\]")
_SUBSCRIPT = re.compile(r" ?[(\[](\d{1,6})[)\]]")
_NOTE = re.compile(r" ?[(\[][^()\[\]]*[)\]]")
# A bus's width follows its name behind this mark, which no way of splitting a line disturbs.
_WIDTH_MARK = "\x01"


class Stray(NamedTuple):
    """A column of I without its Q, or the reverse."""

    column: int
    partner: str
    """The heading that is missing."""


def without_notes(line: str) -> str:
    """A line of headings without units in brackets. Subscripts and buses' widths are kept."""
    line = _BUS.sub(lambda bus: f"{_WIDTH_MARK}{abs(int(bus[1]) - int(bus[2])) + 1}", line)
    return _NOTE.sub("", _SUBSCRIPT.sub(r"_\1", line))


def name_of(heading: str) -> str:
    """A heading without the width of its bus."""
    return heading.partition(_WIDTH_MARK)[0]


def width_of(heading: str) -> int | None:
    """The bits of a bus, such as 12 for ``rx_i[11:0]``."""
    match = re.search(rf"{_WIDTH_MARK}(\d+)", heading)
    return int(match[1]) if match else None


def _words(heading: str) -> list[str]:
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name_of(heading)).lower()
    # In a signal's path, as in design_1_i/rx_q, an instance's name says nothing of I and Q.
    path, _, own = name.rpartition("/") if width_of(heading) else ("", "", name)
    above, words = (
        re.findall(r"[^\W\d_]+|\d{1,9}", re.sub(r"in[-_ ]phase", "inphase", each))
        for each in (path, own)
    )
    words = [*(word for word in above if word not in _PARTS), *words]
    return [str(int(word)) if word.isdecimal() else word for word in words]


def _letters(words: Sequence[str]) -> tuple[str, ...]:
    return tuple(word for word in words if not word.isdecimal())


def _numbers(words: Sequence[str]) -> list[int]:
    return [int(word) for word in words if word.isdecimal()]


def by_number(headings: Sequence[str], columns: Sequence[int]) -> list[int]:
    """The columns in the order of their headings' numbers, if nothing else tells them apart."""
    words = {column: _words(headings[column]) for column in columns}
    if len(set(map(_letters, words.values()))) > 1:
        return list(columns)
    return sorted(columns, key=lambda column: _numbers(words[column]))


def named_pairs(headings: Sequence[str]) -> list[int]:
    """The columns of I, Q, I, Q and so on, for headings such as ``rx0_i`` and ``rx0_q``."""
    for family in _FAMILIES:
        i, q = (_by_rest(headings, names) for names in family)
        # A lone pair may be two channels of an instrument, but I0 and Q1 are two transmitters.
        if len(i) == len(q) == 1 and not all(key and not _letters(key) for key in (*i, *q)):
            q = dict(zip(i, q.values(), strict=True))
        partners = {
            first: second
            for key in i
            if key in q
            for first, second in zip(i[key][-len(q[key]) :], q[key], strict=False)
            if first != second
        }
        if partners:
            order = by_number(headings, list(partners))
            return [column for first in order for column in (first, partners[first])]
    return []


def _by_rest(headings: Sequence[str], names: Sequence[str]) -> dict[tuple[str, ...], list[int]]:
    """The columns whose heading has one of ``names``, by the rest of the heading."""
    found: dict[tuple[str, ...], list[int]] = {}
    for column, words in enumerate(map(_words, headings)):
        if set(names).intersection(words):
            found.setdefault(tuple(word for word in words if word not in names), []).append(column)
    return found


def strays(headings: Sequence[str], columns: Sequence[int]) -> list[Stray]:
    """Those of ``columns`` that are named as I or Q and have no partner.

    Beside pairs, they are named like those but for a number. Without pairs, every one of
    ``columns`` must be one, or the line may be a title.
    """
    pairs = named_pairs(headings)
    kinds = {_letters(_words(headings[column])) for column in pairs}
    found = [
        Stray(column, _partner(name_of(headings[column])))
        for column in columns
        if column not in pairs
        and names_a_part(headings[column])
        and (not pairs or _letters(_words(headings[column])) in kinds)
    ]
    return found if pairs or len(found) == len(columns) else []


def _partner(name: str) -> str:
    """``Q1`` for ``I1``, and ``rx_re`` for ``rx_im``."""
    swaps = {"i": "q", "re": "im", "real": "imag"}
    swaps |= {second: first for first, second in swaps.items()}
    for match in reversed(list(re.finditer(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name))):
        if other := swaps.get(match[0].lower()):
            other = other.upper() if match[0].isupper() else other
            other = other.title() if match[0].istitle() else other
            return name[: match.start()] + other + name[match.end() :]
    return f"the other part of {name}"


def names_a_part(heading: str) -> bool:
    """Whether a heading is that of an I or of a Q."""
    return sum(word in _PARTS for word in _words(heading)) == 1


def names_an_index(heading: str) -> bool:
    words = _words(heading)
    return "".join(words[:1]) in _INDEX and not any(map(str.isdigit, words))


def names_an_angle(heading: str) -> bool:
    return bool(_POLAR.intersection(_words(heading)))
