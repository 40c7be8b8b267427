"""The reader of text and CSV files, which picks the table's columns that hold samples."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....model.util.settings import suggestion
from ..layout import array_recording, only_signs
from ..recording import Recording
from ..request import Request
from . import analyser
from .analyser import HALVES
from .headings import (
    by_number,
    name_of,
    named_pairs,
    names_an_angle,
    names_an_index,
    strays,
    width_of,
    without_notes,
)
from .table import TextTable, hex_hint, read_table

# Fewer rows than this may rise steadily by chance.
_FEWEST_INDEXED = 4
# In a wider table time runs along the rows, and only the first column can number them.
_WIDEST_INDEXED = 16


def open_text(request: Request) -> Recording:
    if request.path.suffix.lower() in (".hex", ".mem") and not _stated_bits(request):
        raise request.refusal(f"give the width of I and of Q with {request.flag('hex_bits')}")
    table = read_table(request)
    if rows := _labelled_rows(request, table):
        columns, layout = _numeric(table), request.layout or "iq-rows"
        values, rate = table.values[rows][:, columns], table.sample_rate
    else:
        columns, layout = _sample_columns(request, table)
        values, rate = _valid_rows(request, table, columns)
    widths = {width_of(table.headings[column]) for column in columns if table.headings}
    values, bits = _from_words(request, values, widths.pop() if len(widths) == 1 else None)
    if request.columns in HALVES:
        layout = "iq-columns"
    if layout is None and len(values) == 1 and not np.iscomplexobj(values):
        layout = _layout_of_line(request, values)
    recording = array_recording(replace(request, layout=layout), values, "text")
    if bits is None:
        return replace(recording, datatype="decimal", sample_rate=rate)
    datatype = f"{bits}-bit {'hexadecimal' if request.hex_bits else 'words'}"
    if request.unsigned_bits:
        recording = replace(recording, _view=replace(recording._view, zero=2 ** (bits - 1) - 0.5))
    return replace(recording, datatype=datatype, sample_rate=rate, full_scale=2.0 ** (bits - 1))


def _stated_bits(request: Request) -> int | None:
    return request.hex_bits or request.signed_bits or request.unsigned_bits


def _numeric(table: TextTable) -> list[int]:
    return [column for column, is_number in enumerate(table.numeric) if is_number]


def _labelled_rows(request: Request, table: TextTable) -> list[int]:
    """The rows of I, Q, I, Q and so on, in a table whose rows each begin with such a name."""
    labels = [cells[0] for cells in table.first_rows if cells]
    if table.numeric[0] or request.columns or len(labels) != len(table.values):
        return []
    _refuse_strays(request, labels, range(len(labels)), "row")
    rows = named_pairs(labels)
    return rows if len(rows) == len(labels) else []


def _refuse_strays(
    request: Request, names: Sequence[str], among: Sequence[int], kind: str = "column"
) -> None:
    for stray in strays(names, among):
        flag = request.flag("columns")
        raise request.refusal(
            f"it has the {kind} {name_of(names[stray.column])} but not {stray.partner}; add that"
            + f", or choose the columns with {flag}" * (kind == "column")
        )


def _sample_columns(request: Request, table: TextTable) -> tuple[list[int], str | None]:
    """The columns that hold samples, and their layout where the table shows it."""
    values, headings, columns = table.values, table.headings or (), _numeric(table)
    is_real = not np.iscomplexobj(values)
    if request.layout == "interleaved" and not is_real:
        return columns, "columns"
    if request.columns is not None and request.columns not in HALVES:
        chosen = [_column(request, table, word.strip()) for word in request.columns.split(",")]
        paired = is_real and len(chosen) % 2 == 0
        return chosen, request.layout or ("iq-columns" if paired else "columns")
    # Where time runs along the rows, a word is a damaged sample and not a column to leave out.
    if not headings and len(values) < len(columns) and not all(table.numeric[1:]):
        cell = "".join(table.first_rows[0][table.numeric.index(False, 1) :][:1])
        raise request.refusal(f"{cell[:40]!r} is not a number{hex_hint(request, [[cell]])}")
    pairs = named_pairs(headings) if is_real else []
    for column in pairs:
        if not table.numeric[column]:
            raise request.refusal(
                f"its column {name_of(headings[column])} is empty or holds words; if they are "
                f"hexadecimal, pass {request.flag('hex_bits')} with the width"
            )
    unpaired = sorted(set(columns) - set(pairs))[:_WIDEST_INDEXED]
    indices = [column for column in unpaired if _is_index(table, column)]
    if indices and (request.hex_bits is None or table.has_radixes):
        _warn_if_uneven(request, table, indices[0])
    columns = [column for column in columns if column not in indices] or columns
    if is_real and headings and request.columns is None and request.layout != "columns":
        _refuse_strays(request, headings, columns)
    if pairs:
        return pairs, request.layout or "iq-columns"
    if headings:
        columns = by_number(headings, _signals(request, table, headings, columns))
    if is_real and headings and any(names_an_angle(headings[column]) for column in columns):
        raise request.refusal("its headings speak of phase: convert the samples to I and Q")
    is_tall = len(values) > len(columns) > 2
    if is_real and is_tall and not request.pilots and request.layout is None:
        cure = f", or {request.flag('layout')} iq-columns" if len(columns) % 2 == 0 else ""
        raise request.refusal(
            f"it has {len(columns)} columns of real numbers; "
            f"name those of I and Q, as in {request.flag('columns')} 2,3{cure}"
        )
    return columns, request.layout


def _signals(
    request: Request, table: TextTable, headings: Sequence[str], columns: list[int]
) -> list[int]:
    """The columns less those of control: the widest buses, if there are any."""
    marks = _valid_columns(request, table, columns[-1])
    widths = {column: width_of(headings[column]) or 0 for column in columns if column not in marks}
    return [column for column in widths if widths[column] == max(widths.values())] or columns


def _valid_columns(request: Request, table: TextTable, beside: int) -> list[int]:
    if request.valid is None:
        found = analyser.valid_columns(request, table.headings or (), beside)
        return found if np.isin(table.values[:, found], (0, 1)).all() else []
    if request.valid.lower() == "none":
        return []
    return [_column(request, table, word.strip()) for word in request.valid.split(",")]


def _valid_rows(
    request: Request, table: TextTable, columns: list[int]
) -> tuple[np.ndarray, float | None]:
    """These columns in the rows that hold samples, and the rate of those rows if it is known."""
    marks = [each for each in _valid_columns(request, table, columns[0]) if each not in columns]
    rows = np.flatnonzero(np.nan_to_num(table.values[:, marks]).all(axis=1))
    if len(rows) == len(table.values):
        return table.values[:, columns], table.sample_rate
    names = ",".join(name_of(table.headings[n]) if table.headings else str(n + 1) for n in marks)
    flag = request.flag("valid")
    if not len(rows):
        raise request.refusal(f"no row has {names} set; pass {flag} with another column, or none")
    if request.valid is None:
        request.warn(
            f"only the {len(rows)} of its {len(table.values)} rows that have {names} set are "
            f"read; pass {flag} {names} if that is right, or {flag} none"
        )
    # The stated rate is the analyser's clock.
    steps = np.unique(np.diff(rows))
    rate = table.sample_rate / int(steps[0]) if table.sample_rate and len(steps) == 1 else None
    return table.values[rows][:, columns], rate


def _from_words(
    request: Request, values: np.ndarray, width: int | None
) -> tuple[np.ndarray, int | None]:
    """Words as samples, and the bits in each of I and Q if the flags or the headings tell them."""
    bits, is_packed = _stated_bits(request), request.columns in HALVES
    if np.iscomplexobj(values):
        if bits or is_packed:
            raise request.refusal("it holds complex numbers, not words of some width")
        return values, None
    if is_packed:
        if not (half := bits or (width or 0) // 2):
            flags = f"{request.flag('hex_bits')} or {request.flag('signed_bits')}"
            raise request.refusal(f"give the width of each half with {flags}")
        values, width = analyser.halves(request, values, half), half
    if request.unsigned_bits:
        analyser.check_words(request, values, 0, request.unsigned_bits, "unsigned_bits")
        return values, bits
    if not bits and width and 1 < width <= 32:
        bits = width if analyser.is_twos_complement(request, values, width) else None
    elif not bits:
        analyser.refuse_if_unsigned(request, values)
    return (analyser.as_signed(request, values, bits) if bits else values), bits


def _column(request: Request, table: TextTable, word: str) -> int:
    names = [name_of(heading).lower() for heading in table.headings or ()]
    # A signal may be named without its path.
    own_names, wanted = (
        [name.rpartition("/")[2] for name in names],
        name_of(without_notes(word)).lower(),
    )
    if word.isdecimal() and len(word) < 10 and 1 <= int(word) <= len(table.numeric):
        column = int(word) - 1
    elif wanted in names:
        column = names.index(wanted)
    elif own_names.count(wanted) == 1:
        column = own_names.index(wanted)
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
