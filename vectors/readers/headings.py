"""What the headings of a table say about its columns."""

import re
from collections.abc import Sequence

# Families are kept apart so that the index in "i,re,im" is not taken for the in-phase part.
_FAMILIES = (
    ({"re", "real", "realpart"}, {"im", "imag", "imaginary", "imagpart"}),
    ({"i", "inphase", "idata", "datai"}, {"q", "quad", "quadrature", "qdata", "dataq"}),
)  # fmt: skip
_INDEX = {
    "",
    "n",
    "k",
    "t",
    "no",
    "nr",
    "id",
    "idx",
    "index",
    "row",
    "time",
    "timestamp",
    "seconds",
}
_POLAR = {"phase", "angle", "arg", "deg", "degrees", "rad"}


def _words(heading: str) -> list[str]:
    heading = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"in[-_ ]phase", "inphase", heading))


def named_pairs(headings: Sequence[str]) -> list[int]:
    """The columns of I, Q, I, Q and so on, for headings such as ``rx0_i`` and ``rx0_q``."""
    for family in _FAMILIES:
        found: tuple[dict[str, list[int]], ...] = ({}, {})
        for column, words in enumerate(map(_words, headings)):
            for names, columns in zip(family, found, strict=True):
                if names.intersection(words):
                    rest = " ".join(word for word in words if word not in names)
                    columns.setdefault(rest, []).append(column)
        i, q = found
        if len(i) == len(q) == 1:
            q = dict(zip(i, q.values(), strict=True))
        pairs = [
            pair
            for key in i
            if key in q
            for pair in zip(i[key][-len(q[key]) :], q[key], strict=False)
        ]
        if pairs := [pair for pair in pairs if pair[0] != pair[1]]:
            return [column for pair in pairs for column in pair]
    return []


def names_an_index(heading: str) -> bool:
    words = _words(heading)
    return "".join(words[:1]) in _INDEX and not any(map(str.isdigit, words))


def names_an_angle(heading: str) -> bool:
    return bool(_POLAR.intersection(_words(heading)))
