"""The reader of text and CSV files, which picks the table's columns that hold samples."""

from dataclasses import replace

import numpy as np

from ....model.util.settings import suggestion
from ..layout import array_recording, only_signs
from ..recording import Recording
from ..request import Request
from .table import TextTable, hex_hint, named_pairs, names_an_angle, names_an_index, read_table

_HALVES = ("low,high", "high,low")
# Fewer rows than this may rise steadily by chance.
_FEWEST_INDEXED = 4
# In a wider table time runs along the rows, and only the first column can number them.
_WIDEST_INDEXED = 16


def open_text(request: Request) -> Recording:
    bits = request.hex_bits
    if bits is None and request.path.suffix.lower() in (".hex", ".mem"):
        raise request.refusal(f"give the width of I and of Q with {request.flag('hex_bits')}")
    table = read_table(request)
    values, layout = _samples(request, table)
    if bits is not None:
        values, layout = _from_hexadecimal(request, bits, values, layout)
    elif not np.iscomplexobj(values):
        _warn_if_unsigned(request, values)
    if layout is None and len(values) == 1 and not np.iscomplexobj(values):
        layout = _layout_of_line(request, values)
    recording = array_recording(replace(request, layout=layout), values, "text")
    if bits is None:
        return replace(recording, datatype="decimal")
    return replace(recording, datatype=f"{bits}-bit hexadecimal", full_scale=2.0 ** (bits - 1))


def _samples(request: Request, table: TextTable) -> tuple[np.ndarray, str | None]:
    """The columns that hold samples, and their layout where the table shows it."""
    values, headings = table.values, table.headings or ()
    columns = [column for column, is_number in enumerate(table.numeric) if is_number]
    is_real = not np.iscomplexobj(values)
    if request.layout == "interleaved" and not is_real:
        return values, "columns"
    if request.columns is not None and request.columns not in _HALVES:
        chosen = [_column(request, table, word.strip()) for word in request.columns.split(",")]
        paired = is_real and len(chosen) % 2 == 0
        return values[:, chosen], request.layout or ("iq-columns" if paired else "columns")
    # Where time runs along the rows, a word is a damaged sample and not a column to leave out.
    if not headings and len(values) < len(columns) and not all(table.numeric[1:]):
        cell = "".join(table.first_rows[0][table.numeric.index(False, 1) :][:1])
        raise request.refusal(f"{cell[:40]!r} is not a number{hex_hint(request, [[cell]])}")
    labels = [cells[0] for cells in table.first_rows if cells]
    if len(values) == 2 and not table.numeric[0] and (rows := named_pairs(labels)):
        return values[rows][:, columns], request.layout or "iq-rows"
    pairs = named_pairs(headings) if is_real else []
    if not all(table.numeric[column] for column in pairs):
        raise request.refusal(
            f"its I and Q columns hold words; if they are hexadecimal, "
            f"pass {request.flag('hex_bits')} with the width"
        )
    unpaired = sorted(set(columns) - set(pairs))[:_WIDEST_INDEXED]
    indices = [column for column in unpaired if _is_index(table, column)]
    if request.hex_bits is None and indices:
        _warn_if_uneven(request, table, indices[0])
    if pairs:
        return values[:, pairs], request.layout or "iq-columns"
    columns = [column for column in columns if column not in indices] or columns
    if is_real and headings and any(names_an_angle(headings[column]) for column in columns):
        raise request.refusal("its headings speak of phase: convert the samples to I and Q")
    is_tall = len(values) > len(columns) > 2
    if is_real and is_tall and not request.pilots and request.layout is None:
        cure = f", or {request.flag('layout')} iq-columns" if len(columns) % 2 == 0 else ""
        raise request.refusal(
            f"it has {len(columns)} columns of real numbers; "
            f"name those of I and Q, as in {request.flag('columns')} 2,3{cure}"
        )
    return values[:, columns], request.layout


def _column(request: Request, table: TextTable, word: str) -> int:
    names = [heading.lower() for heading in table.headings or ()]
    if word.isdecimal() and len(word) < 10 and 1 <= int(word) <= len(table.numeric):
        column = int(word) - 1
    elif word.lower() in names:
        column = names.index(word.lower())
    else:
        hint = suggestion(word, names) if names else f"they are 1 to {len(table.numeric)}"
        raise request.refusal(f"it has no column {word!r}; {hint}")
    if not table.numeric[column]:
        raise request.refusal(f"its column {word!r} does not hold numbers")
    return column


def _is_index(table: TextTable, column: int) -> bool:
    """Whether a column counts samples or time."""
    values, others = table.values[:, column], sum(table.numeric) - 1
    if not others or np.imag(values).any() or not np.isfinite(values).all():
        return False
    if others > _WIDEST_INDEXED and len(values) > 1:
        return column == 0 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(np.real(values))
        if table.headings and names_an_index(table.headings[column]):
            return bool((steps >= 0).all() or (steps <= 0).all() or others > 1)
        if len(values) < max(_FEWEST_INDEXED, others + 2) or not (steps > 0).all():
            return False
        # Beside one other real column, this could be the I of a slow tone.
        return others > 1 or np.iscomplexobj(values) or bool(np.ptp(steps) <= 1e-3 * steps[0])


def _warn_if_uneven(request: Request, table: TextTable, column: int) -> None:
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(np.real(table.values[:, column]))
        usual = np.median(steps) if len(steps) else 0.0
        jumps = (np.abs(steps - usual) > 0.6 * usual) & (usual > 0)
        uneven = np.flatnonzero((steps < 0) | jumps)
    if len(uneven):
        request.warn(
            f"its index, column {column + 1}, does not rise evenly after sample {uneven[0]}: "
            "rows are missing or out of order, and are read as they stand"
        )


def _layout_of_line(request: Request, values: np.ndarray) -> str | None:
    if not request.pilots or (values.size % 2 == 0 and not only_signs(values)):
        return "interleaved"
    if values.size % 2 == 0:
        flag = request.flag("layout")
        request.warn(
            f"its one line is read as a real-valued pilot; pass {flag} rows if it is, "
            f"or {flag} interleaved if I and Q alternate"
        )
    return None


def _from_hexadecimal(
    request: Request, bits: int, values: np.ndarray, layout: str | None
) -> tuple[np.ndarray, str | None]:
    """Two's complement words as signed values; a word twice as wide holds both I and Q."""
    span, largest = 2.0**bits, np.nan_to_num(values).max(initial=0)
    is_packed = request.columns in _HALVES
    if largest >= min(span**2, 2.0**53) or (largest >= span and not is_packed):
        cure = f"check {request.flag('hex_bits')}"
        if largest < min(span**2, 2.0**53):
            flag = request.flag("columns")
            cure = f"if a word holds both, say which halves are I,Q: {flag} low,high or high,low"
        raise request.refusal(f"{int(largest):#x} does not fit in {bits} bits; {cure}")
    if is_packed:
        values = values.reshape(-1, 1) if len(values) == 1 else values
        halves = [values % span, values // span][:: 1 if request.columns == "low,high" else -1]
        values, layout = np.stack(halves, axis=-1).reshape(len(values), -1), "iq-columns"
    return np.where(values >= span / 2, values - span, values), layout


def _warn_if_unsigned(request: Request, values: np.ndarray) -> None:
    """Warn of signed words written as unsigned, as when a logic analyser writes -1 as 65535."""
    if values.size < 16 or not 0 <= values.min() <= values.max() < 2**32 or (values % 1).any():
        return
    span = 2.0 ** int(values.max()).bit_length()
    low, high = np.mean(values < span / 4), np.mean(values >= span * 3 / 4)
    if span >= 256 and min(low, high) > 0.2 and low + high > 0.9:
        request.warn(
            f"its values crowd at 0 and {span:.0f}, like signed words written as unsigned; "
            "export them as signed or as hexadecimal"
        )
