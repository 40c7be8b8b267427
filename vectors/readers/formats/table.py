"""The parser of a text file's lines into a table of numbers, and of that table's headings."""

import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from ..limits import MAX_LINE_CHARACTERS, MAX_TEXT_BYTES, MAX_TEXT_LINES
from ..request import Request, is_text, read_head, read_text
from ..storage import join_parts
from .cells import Dialect, detect_dialect, is_missing

_COMMENT = re.compile(r"(?<![^\s,;])(?:#(?!N/A|NUM!|DIV/0!|VALUE!)|%|//|```).*")
_ASSIGNMENT = re.compile(r"^[A-Za-z_ ][\w. \[\]]{0,80}= {0,9}(?=[\[{])", re.MULTILINE)
_DASHES = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), "-")
_UNSEEN = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))
_QUOTES = dict.fromkeys(map(ord, "\u201c\u201d"), '"')
_SAMPLED_LINES, _SAMPLED_CHARACTERS = 400, 100_000
# Families are kept apart so that the index in "i,re,im" is not taken for the in-phase part.
_FAMILIES = (
    ({"re", "real", "realpart"}, {"im", "imag", "imaginary", "imagpart"}),
    ({"i", "inphase", "idata", "datai"}, {"q", "quad", "quadrature", "qdata", "dataq"}),
)  # fmt: skip
_INDEX = {
    "", "n", "k", "t", "no", "nr", "id", "idx", "index", "row", "time", "timestamp", "seconds",
}  # fmt: skip
_POLAR = {"phase", "angle", "arg", "deg", "degrees", "rad"}


@dataclass(frozen=True)
class TextTable:
    """The columns of a text. One that holds words, such as time stamps, is all NaN."""

    values: np.ndarray
    """``[rows, columns]``; complex if any cell is."""
    numeric: tuple[bool, ...]
    headings: tuple[str, ...] | None
    first_rows: tuple[list[str], ...]
    """The cells of the first two rows, as written."""


def read_table(request: Request) -> TextTable:
    """Parse a text file. Titles, comments and empty rows are skipped; other words are an error."""
    lines, bare = _lines(request)
    filled = [index for index, line in enumerate(bare) if line.strip(" \t,;|\"'[](){}")]
    sample = _spread([bare[index] for index in filled])
    dialect = detect_dialect(request, sample)
    if request.layout == "interleaved":
        return _interleaved(request, dialect, bare, filled)
    numeric = _usual_row(request, dialect, [dialect.split(line) for line in sample])
    first = _first_row(request, dialect, bare, filled, numeric)
    headings = _headings(dialect, lines[: filled[first]], numeric)
    used = [column for column, is_number in enumerate(numeric) if is_number]
    cells_of, value_of = dialect.split, dialect.value
    real, imaginary, footer, gaps = array("d"), array("d"), None, []
    is_complex = False
    for index in filled[first:]:
        cells = cells_of(bare[index])
        row = [value_of(cells[column]) for column in used] if len(cells) == len(numeric) else [None]
        if None in row:
            if _is_remark(dialect, cells, numeric):
                footer = footer or (None if tuple(cells) == headings else index + 1)
                continue
            row = _row_with_gaps(request, dialect, bare[index], index + 1, numeric)
            gaps.append(index + 1)
        if footer:
            raise _bad_line(request, footer, bare[footer - 1], "is not a row of numbers")
        for value in row:
            value = nan if value is None else value
            is_complex = is_complex or isinstance(value, complex)
            real.append(value.real)
            imaginary.append(value.imag)
    if footer:
        request.warn(f"the text from line {footer} on is not samples, and is ignored")
    if gaps:
        request.warn(
            f"{len(gaps)} row(s), first on line {gaps[0]}, lack a value; it is read as NaN"
        )
    found = join_parts(np.array(real), np.array(imaginary)) if is_complex else np.array(real)
    values = np.full((len(found) // len(used), len(numeric)), nan, found.dtype)
    values[:, used] = found.reshape(-1, len(used))
    first_rows = tuple(cells_of(bare[index]) for index in filled[first : first + 2])
    return TextTable(values, numeric, headings, first_rows)


def _lines(request: Request) -> tuple[list[str], list[str]]:
    """The lines as they are, and without their comments."""
    text = read_text(request.path, MAX_TEXT_BYTES)
    if "\0" in text and not is_text(read_head(request.path)):
        raise request.refusal(f"it is not text; pass {request.flag('format')} with its type")
    request.check_limit(text.count("\n"), "lines", MAX_TEXT_LINES)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_DASHES | _UNSEEN | _QUOTES)
    text = _ASSIGNMENT.sub("", text) if "=" in text else text
    lines = text.split("\n")
    request.check_limit(max(map(len, lines)), "characters in one line", MAX_LINE_CHARACTERS)
    if not any(mark in text for mark in "#%/`"):
        return lines, lines
    return lines, [_COMMENT.sub("", line) for line in lines]


def _spread(lines: list[str]) -> list[str]:
    """A sample of lines from all over the file, since a recording may begin with silence."""
    size = sum(map(len, lines))
    step = max(1, len(lines) // _SAMPLED_LINES, min(size // _SAMPLED_CHARACTERS, len(lines) // 8))
    return lines[::step]


def _usual_row(request: Request, dialect: Dialect, rows: list[list[str]]) -> tuple[bool, ...]:
    """For each column, whether it is numeric in the pattern of row that holds the most numbers."""
    votes: Counter[tuple[bool, ...]] = Counter()
    for cells in rows:
        kind = tuple(dialect.value(cell) is not None for cell in cells)
        votes[kind] += sum(kind)
    if not any(votes.values()):
        raise request.refusal(f"it holds no rows of numbers{hex_hint(request, rows)}")
    # Of equals the last wins, as titles come first.
    return max(reversed(votes), key=votes.__getitem__)


def _has_words(dialect: Dialect, cells: list[str]) -> bool:
    return any(dialect.value(cell) is None for cell in cells)


def _is_remark(dialect: Dialect, cells: list[str], numeric: tuple[bool, ...]) -> bool:
    """Whether a row is a title, a heading or a footer, and not a damaged row of samples."""
    first = numeric.index(True)
    if len(cells) != len(numeric) and cells and not is_missing(cells[0]) and not first:
        words = sum(dialect.value(cell) is None for cell in cells)
        return dialect.value(cells[0]) is None or words > 1
    telling = next((cell for cell in cells[first:] if not is_missing(cell)), None)
    if telling is None:
        return bool(first)
    if dialect.value(telling) is not None:
        return False
    beside_numbers = any(dialect.value(cell) is not None for cell in cells)
    pattern = r"\b\d" if beside_numbers else r"^[-+.(]*\d\S*$"
    has_digits = beside_numbers or all(re.search(r"\d", cell) for cell in cells)
    return len(cells) != len(numeric) or not (has_digits and re.search(pattern, telling))


def _first_row(
    request: Request, dialect: Dialect, bare: list[str], filled: list[int], kind: tuple[bool, ...]
) -> int:
    """The index in ``filled`` of the first row of samples."""
    for place, index in enumerate(filled):
        line, cells = bare[index], dialect.split(bare[index])
        if re.fullmatch(r"\s*[\d.]+e[-+]\d+ \*\s*", line):
            raise _bad_line(request, index + 1, line, "scales rounded values; use writematrix")
        if _is_remark(dialect, cells, kind):
            continue
        is_lone = len(cells) == 1 < sum(kind) and (dialect.separator or " ") not in line.strip()
        is_hex_word = dialect.hexadecimal and all(re.fullmatch(r"[A-Fa-f]", c) for c in cells)
        if is_lone or is_hex_word:
            request.warn(f"line {index + 1} is taken for a title, not a sample")
            continue
        # A data frame without names numbers its columns, and leaves its index's heading empty.
        numbers = cells[1:] if not cells[0] else cells
        if numbers == [str(n) for n in range(len(numbers))] and place + 1 < len(filled):
            below = bare[filled[place + 1]]
            if (not cells[0] and kind[0]) or re.search(r"\d\.\d", below):
                continue
        above = dialect.split(bare[filled[place - 1]]) if place else []
        words = [cell for cell in above if dialect.value(cell) is None]
        if len(above) == len(kind) > len(words) and any(word[-1:] not in ":=" for word in words):
            request.warn(f"line {filled[place - 1] + 1} is taken for a title, not a sample")
        return place
    raise request.refusal("it holds no rows of numbers")


def _headings(
    dialect: Dialect, above: list[str], numeric: tuple[bool, ...]
) -> tuple[str, ...] | None:
    """The nearest line above the samples that has a word for each column, comment or not."""
    found = []
    for line in above[:-50:-1]:
        line = re.sub(r" ?[(\[][^()\[\]]*[)\]]", "", line).lstrip("#%/ ")
        for each in (dialect, Dialect(","), Dialect(None)):
            cells = each.split(line)
            cells = ["", *cells] if len(cells) == len(numeric) - 1 > 1 else cells
            if len(cells) == len(numeric) and any(re.search(r"[^\W\d]", cell) for cell in cells):
                found.append(tuple(cells))
    # A row of units may stand between the names and the samples.
    return next((each for each in found if named_pairs(each)), found[0] if found else None)


def _row_with_gaps(
    request: Request, dialect: Dialect, line: str, number: int, numeric: tuple[bool, ...]
) -> list[complex | None]:
    cells = dialect.split(line)
    stated = line.count(dialect.separator) + 1 if dialect.separator else len(cells)
    if len(cells) > len(numeric) or stated < len(numeric) - numeric[::-1].index(True):
        cure = f"if its lines are merely wrapped, pass {request.flag('layout')} interleaved"
        cause = f"has {len(cells)} values where others have {len(numeric)}: it is truncated"
        raise _bad_line(request, number, line, f"{cause} or damaged; {cure}")
    cells += [""] * (len(numeric) - len(cells))
    cells = [cell for cell, is_number in zip(cells, numeric, strict=True) if is_number]
    for cell in cells:
        if dialect.value(cell) is None and not is_missing(cell):
            raise _bad_line(request, number, line, f"has {cell[:40]!r}, which is not a number")
    return [dialect.value(cell) for cell in cells]


def _interleaved(
    request: Request, dialect: Dialect, bare: list[str], filled: list[int]
) -> TextTable:
    """A table of one column with every number in reading order, however the lines are broken."""
    values: list[complex] = []
    for index in filled:
        cells = dialect.split(re.sub(r"^\s*\w+: ", "", bare[index]))
        row = [dialect.value(cell) for cell in cells]
        if not values and row and row.count(None) > len(row) / 2:
            continue
        for cell, value in zip(cells, row, strict=True):
            if value is None:
                cause = f"has {cell[:40]!r}, which is not a number"
                raise _bad_line(request, index + 1, bare[index], cause)
            values.append(value)
    if not values:
        raise request.refusal("it holds no rows of numbers")
    return TextTable(np.array(values)[:, None], (True,), None, ())


def _bad_line(request: Request, number: int, line: str, cause: str) -> Exception:
    hint = hex_hint(request, [re.split(r"[\s,;]+", line.strip()[:200])])
    return request.refusal(f"line {number} ({line.strip()[:40]!r}) {cause}{hint}")


def hex_hint(request: Request, rows: list[list[str]]) -> str:
    """A hint to append to an error, if one of these rows would make sense as hexadecimal."""
    as_hex, as_decimal = Dialect(None, hexadecimal=True), Dialect(None)
    for cells in rows:
        words = [word for cell in cells for word in re.split(r"[\s,;]+", cell)]
        is_hex = not _has_words(as_hex, words) and _has_words(as_decimal, words)
        if is_hex and request.hex_bits is None:
            return f"; if it is hexadecimal, pass {request.flag('hex_bits')} with the width"
    return ""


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
