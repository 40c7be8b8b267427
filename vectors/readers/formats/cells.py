"""The dialect of a text file (separator, decimal mark) and the parsing of its cells."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..request import Request

_LONGEST_CELL = 700  # two doubles with every digit written out
_NUMBER = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
# MATLAB prints 1.0 + 2.0i, and some people write 1 + j2.
_SPACED_COMPLEX = re.compile(
    rf"(?<=[\d.nNf]) {{0,9}}([-+]) {{1,9}}(?={_NUMBER} ?\*?[ij]\b|[ij]\*?\d|NaN|Inf)"
)
_LEADING_UNIT = re.compile(rf"[ij]\*?({_NUMBER})$")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark} '\u2019]\d{{3}})+(?:[{other}]\d*)?")
    for mark, other in (",.", ".,")
}
_MISSING = frozenset(("", "na", "n/a", "#n/a", "null", "none", "#num!", "#div/0!", "#value!"))
_HEX = re.compile(r"(?:0x|\d{0,2}'s?h|\$)?([0-9a-f][0-9a-f_]{0,19})h?", re.IGNORECASE)
_BRACKETS = str.maketrans(dict.fromkeys("[]{}", " "))
_PARENTHESES = re.compile(r"\(([^()]*)\)")


@dataclass(frozen=True)
class Dialect:
    """The separator and number format of one file."""

    separator: str | None
    """``None`` for runs of white space."""
    decimal: str = "."
    """The decimal mark, or both if the file mixes them."""
    hexadecimal: bool = False

    def split(self, line: str) -> list[str]:
        """A line's cells, without brackets, quotes or trailing empty ones."""
        line = line.translate(_BRACKETS).rstrip("; \t")
        if "(" in line:
            line = _PARENTHESES.sub(self._unwrap, line)
        if "i" in line or "j" in line:
            line = _SPACED_COMPLEX.sub(r"\1", line)
        if '"' in line:
            text = line if self.separator else " ".join(line.split())
            try:
                cells = next(
                    csv.reader([text], delimiter=self.separator or " ", skipinitialspace=True)
                )
            except csv.Error:
                cells = line.split(self.separator)
        else:
            cells = line.split(self.separator)
        cells = [cell.strip(" \t\"'") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def _unwrap(self, match: re.Match[str]) -> str:
        """Drop parentheses round a complex number or a pair. Round one real they may mean minus."""
        inside = match[1].strip()
        is_pair = (self.separator or " ") in inside or inside.endswith(("i", "j"))
        return f" {inside} " if is_pair else match[0]

    def value(self, cell: str) -> complex | None:
        """The number in a cell; a float unless it is written with an imaginary part."""
        if len(cell) > _LONGEST_CELL:
            return None
        if self.hexadecimal:
            match = _HEX.fullmatch(cell)
            return float(int(match[1].replace("_", ""), 16)) if match else None
        if self.decimal != ",":
            try:
                return float(cell)
            except ValueError:
                pass
        if len(self.decimal) == 1:
            mark = "," if self.decimal == "." else "."
            if _GROUPED[mark].fullmatch(cell):
                cell = re.sub(rf"[{mark} '\u2019]", "", cell)
        return _plain_value(cell.replace(",", ".") if "," in self.decimal else cell)


def is_missing(cell: str) -> bool:
    """Whether a cell is how spreadsheets and data frames write NaN."""
    return cell.lower() in _MISSING


def _plain_value(cell: str) -> complex | None:
    if not re.search(r"\d|nan|inf", cell, re.IGNORECASE) or re.fullmatch(r"[iIjJ]\d+", cell):
        return None
    if "(" in cell:
        return None
    text = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", cell).replace("+-", "-")
    try:
        return float(text)
    except ValueError:
        text = re.sub(r" ?\*?(?:im|[iI])$", "j", _LEADING_UNIT.sub(r"\1j", text))
    try:
        return complex(text)
    except ValueError:
        return None


def detect_dialect(request: Request, lines: Sequence[str]) -> Dialect:
    """The dialect that parses the most characters of these lines as numbers."""
    lines = [line[:20_000] for line in lines]
    hexadecimal = request.hex_bits is not None

    def score(separator: str | None) -> int:
        trial = [Dialect(separator, mark, hexadecimal) for mark in ".,"]
        return sum(
            sum(map(str.isalnum, cell))
            for line in lines
            for cell in trial[0].split(line)
            if any(each.value(cell) is not None for each in trial)
        )

    # On a tie the earlier wins: "1,5;2,5" has two cells, and so has "1,5".
    present = [mark for mark in ";\t|," if any(mark in line.rstrip("; \t") for line in lines)]
    has_commas = request.decimal == "comma" or (not request.decimal and _are_fractions(lines))
    if has_commas and "," in present and not any('"' in line for line in lines):
        present.remove(",")
    separator = max([*present, None], key=score)
    if hexadecimal:
        return Dialect(separator, hexadecimal=True)
    if request.decimal:
        return Dialect(separator, "," if request.decimal == "comma" else ".")
    either = Dialect(separator, ".,")
    cells = [cell for line in lines for cell in either.split(line)]
    return Dialect(separator, _decimal_mark(request, separator, cells))


def _are_fractions(lines: Sequence[str]) -> bool:
    """Whether lines like ``-0,05`` are one number each: no pair of integers is written so."""
    numbers = [line.strip() for line in lines if not re.search(r"[A-Za-z]", line)]
    is_one = all(re.fullmatch(r"[-+]?(0|[1-9]\d*)(,\d+)?", line) for line in numbers)
    return is_one and any(re.search(r"^-0,|,0\d", line) for line in numbers)


def _decimal_mark(request: Request, separator: str | None, cells: list[str]) -> str:
    certain, doubtful = set(), {}
    for cell in cells:
        readings = {mark: Dialect(separator, mark).value(cell) for mark in ".,"}
        for mark, other in (".,", ",."):
            if mark in cell and readings[mark] is not None:
                if _GROUPED[mark].fullmatch(cell):
                    doubtful[mark] = cell
                elif other not in cell or _GROUPED[other].fullmatch(cell):
                    certain.add(mark)
    if certain:
        return "".join(sorted(certain))
    # Only where commas are decimal marks do people group thousands with points.
    if "," in doubtful or ("." in doubtful and separator == ";"):
        cell, flag = doubtful.get(",") or doubtful["."], request.flag("decimal")
        raise request.refusal(
            f"the mark in {cell!r} could be a decimal mark or set off thousands; "
            f"pass {flag} point or {flag} comma"
        )
    return "."
