"""Words as logic analysers export them: their radix, their sign, and which rows are valid."""

import re
from collections.abc import Sequence
from itertools import takewhile
from math import nan

import numpy as np

from ..request import Request
from .cells import Dialect
from .headings import name_of

HALVES = ("low,high", "high,low")
_RADIX_ROW = re.compile(r'\s*"?Radix ?- ?\w+"?\s*([,;\t|])')
_BASES = {
    "HEX": 16, "UNSIGNED": 10, "SIGNED": 10, "OCTAL": 8, "OCT": 8, "BINARY": 2, "BIN": 2,
}  # fmt: skip
_UNKNOWN_BITS = re.compile(r"[0-9a-f]*[xzu][0-9a-fxzu]*|", re.IGNORECASE)
_VALID = re.compile(r"(?<![a-z])(?:t|data|sample)?(?:valid|vld)(?![a-z])")
# Mean magnitudes of words read as two's complement, as shares of full scale. A signal seldom
# passes the first, and quiet offset-binary words lie above the second.
_LOUD, _OFFSET_BINARY = 0.5, 0.75


def radix_row(lines: Sequence[str]) -> tuple[int, Dialect] | None:
    """The index and dialect of the line in which Vivado's ILA states each column's radix."""
    for index, line in enumerate(lines[:50]):
        if match := _RADIX_ROW.match(line):
            return index, Dialect(match[1])
    return None


def rows_by_radix(
    request: Request, lines: Sequence[str], index: int, dialect: Dialect
) -> np.ndarray:
    """The rows below the radix row. Words with unknown bits, and other radixes, are NaN."""
    bases = [_BASES.get(cell.split()[-1].upper()) for cell in dialect.split(lines[index]) if cell]
    rows = []
    for number, line in enumerate(lines[index + 1 :], index + 2):
        if not (cells := dialect.split(line)):
            continue
        try:
            rows.append([_word(*each) for each in zip(cells, bases, strict=True)])
        except (ValueError, OverflowError):
            raise request.refusal(
                f"line {number} ({line.strip()[:40]!r}) is not {len(bases)} words in the radixes "
                f"of line {index + 1}: it is truncated or damaged"
            ) from None
    if np.isnan(rows).all():
        raise request.refusal("it holds no rows of numbers")
    return np.array(rows)


def _word(cell: str, base: int | None) -> float:
    if base is None or _UNKNOWN_BITS.fullmatch(cell.removeprefix("0x")):
        return nan
    # Of a bus too wide for a float, only the fact that it is so matters.
    return float(min(int(cell, base), 1 << 64))


def valid_columns(request: Request, headings: Sequence[str], beside: int) -> list[int]:
    """The valid column whose name is most like that of the column ``beside``, and its ready."""
    names = [name_of(heading).lower() for heading in headings]
    found = [n for n, name in enumerate(names) if _VALID.search(name.rpartition("/")[2])]
    shared = {column: _shared_start(names[column], names[beside]) for column in found}
    found = [column for column in found if shared[column] == max(shared.values())]
    if len(found) > 1:
        listed = ", ".join(name_of(headings[column]) for column in found[:8])
        flag = request.flag("valid")
        raise request.refusal(f"any of {listed} could mark its samples; pass {flag} NAME or none")
    ready = [
        names[column].replace("valid", "ready") for column in found if "valid" in names[column]
    ]
    return found + [names.index(name) for name in ready if name in names]


def _shared_start(first: str, second: str) -> int:
    return sum(1 for _ in takewhile(bool, map(str.__eq__, first, second)))


def as_signed(request: Request, values: np.ndarray, bits: int) -> np.ndarray:
    """Two's complement words as signed values. Those that are negative already stay so."""
    span = 2.0**bits
    check_words(request, values, -span / 2, bits, "hex_bits" if request.hex_bits else "signed_bits")
    return np.where(values >= span / 2, values - span, values)


def check_words(request: Request, values: np.ndarray, low: float, bits: int, option: str) -> None:
    """Refuse a value that is no whole number from ``low`` to the last of ``bits`` bits."""
    known = values[~np.isnan(values)]
    wrong = known[(known < low) | (known >= 2.0**bits) | (known != np.floor(known))]
    if len(wrong):
        cure = f"check {request.flag(option)}"
        if 2.0**bits <= wrong[0] < min(4.0**bits, 2.0**53):
            columns = request.flag("columns")
            cure += f"; if a word holds both I and Q, pass {columns} low,high or high,low"
        shown = f"{int(wrong[0]):#x}" if request.hex_bits else f"{wrong[0]:.15g}"
        raise request.refusal(f"{shown} does not fit in {bits} bits; {cure}")


def halves(request: Request, values: np.ndarray, bits: int) -> np.ndarray:
    """Each word of twice ``bits`` as a column of I and one of Q, still unsigned."""
    span = 2.0**bits
    if np.abs(np.nan_to_num(values)).max(initial=0) >= min(span**2, 2.0**53):
        raise request.refusal(f"its words do not fit in two halves of {bits} bits")
    words = values.reshape(-1, 1) if len(values) == 1 else values
    parts = [words % span, words // span % span][:: 1 if request.columns == "low,high" else -1]
    return np.stack(parts, axis=-1).reshape(len(words), -1)


def is_twos_complement(request: Request, values: np.ndarray, bits: int) -> bool:
    """Whether the words of a bus are signed, as most are. Offset binary crowds at mid-range."""
    known, half = values[~np.isnan(values)], 2.0 ** (bits - 1)
    if not len(known) or known.min() < -half or known.max() >= 2 * half or (known % 1).any():
        return False
    level = np.abs(np.where(known >= half, known - 2 * half, known)).mean() / half
    if known.min() < 0 or level <= _LOUD:
        return True
    request.warn(
        f"its {bits}-bit words could be two's complement or offset binary, and are read "
        f"{'as the first' if level <= _OFFSET_BINARY else 'as they stand'}; pass "
        f"{request.flag('signed_bits')} {bits} or {request.flag('unsigned_bits')} {bits}"
    )
    return bool(level <= _OFFSET_BINARY)


def refuse_if_unsigned(request: Request, values: np.ndarray) -> None:
    """Refuse signed words of no stated width that were written as unsigned, -1 as 65535."""
    values = values[~np.isnan(values)]
    if values.size < 16 or not 0 <= values.min() <= values.max() < 2**32 or (values % 1).any():
        return
    bits = int(values.max()).bit_length()
    low, high = np.mean(values < 2.0**bits / 4), np.mean(values >= 2.0**bits * 3 / 4)
    if bits >= 8 and min(low, high) > 0.1 and low + high > 0.75:
        raise request.refusal(
            f"its values crowd at 0 and {2**bits}, like signed words written as unsigned; pass "
            f"{request.flag('signed_bits')} {bits} if they are, or else "
            f"{request.flag('unsigned_bits')} {bits}"
        )
