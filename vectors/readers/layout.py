"""The layout of an array: which axis is time, and where I and Q are."""

from math import prod

import numpy as np

from .recording import Recording
from .request import Request
from .storage import Stored, View, component_type, full_scale_of, is_complex, zero_of

LAYOUTS = ("rows", "columns", "iq-rows", "iq-columns", "interleaved", "interleaved-rows")
_PAIRED = {"iq-rows": "fAs", "iq-columns": "fsA", "interleaved-rows": "faS"}
# So few columns are antennas beyond doubt; more could be samples of frames that are too short.
_PLAINLY_ANTENNAS = 8


def array_recording(request: Request, stored: Stored, format: str) -> Recording:
    """Make a recording from an array, working out its layout if the user gave none."""
    if not is_complex(stored.dtype) and stored.dtype.kind not in "iuf":
        raise request.refusal(f"it holds {stored.dtype}, not numbers")
    if not stored.shape or 0 in stored.shape:
        raise request.refusal(f"it holds no samples: the array has shape {stored.shape}")
    part, axes = component_type(stored.dtype), _axes(request, stored)
    has_iq = is_complex(stored.dtype) or bool(set(axes) & set("qAS"))
    return Recording(
        files=(request.path,),
        format=format,
        datatype=stored.dtype.name
        if stored.dtype.kind == "c" or not has_iq
        else f"{part.name} I/Q",
        full_scale=full_scale_of(part),
        _view=View(stored, axes, zero_of(part) if has_iq else 0.0),
    )


def only_signs(stored: Stored) -> bool:
    """Whether an array holds nothing but 1, -1 and 0, as real pilots usually do."""
    return bool(np.isin(stored[(slice(0, 4096),) * len(stored.shape)], (-1, 0, 1)).all())


def _axes(request: Request, stored: Stored) -> str:
    shape, layout = stored.shape, request.layout
    if is_complex(stored.dtype):
        if layout not in (None, "rows", "columns"):
            raise request.refusal(f"it is complex already, so the layout {layout} does not apply")
        return _complex_axes(request, shape)
    if layout not in (None, "rows", "columns"):
        return _paired_axes(request, shape, layout)
    if len(shape) >= 3 and shape[-1] == 2:
        return _complex_axes(request, shape[:-1]) + "q"
    if request.pilots:
        return _real_pilot_axes(request, stored)
    if len(shape) == 2 and 2 in shape and layout != ("rows" if shape[0] > 2 else "columns"):
        return "sq" if shape[1] == 2 else "qs"
    flag = request.flag("layout")
    cure = f"if I and Q alternate in it, pass {flag} interleaved"
    if len(shape) == 2 and min(shape) > 1:
        cure = f"if it holds I and Q, pass {flag} iq-columns, iq-rows or interleaved-rows"
    raise request.refusal(f"it is real-valued, of shape {shape}, and not IQ; {cure}")


def _real_pilot_axes(request: Request, stored: Stored) -> str:
    shape, flag = stored.shape, request.flag("layout")
    if request.layout is None and len(shape) == 2:
        if shape[1] == 2 < shape[0]:
            if only_signs(stored):
                raise request.refusal(
                    "its two columns of ±1 could be I and Q of one pilot, or two real pilots; "
                    f"pass {flag} iq-columns or {flag} columns"
                )
            return "sq"
        if min(shape) % 2 == 0 and not only_signs(stored):
            kind = "rows" if shape[0] <= shape[1] else "columns"
            request.warn(
                f"its {min(shape)} {kind} are read as real-valued pilots; "
                f"pass {flag} {kind} if they are, or {flag} iq-{kind} if they are I and Q"
            )
    return _complex_axes(request, shape)


def _paired_axes(request: Request, shape: tuple[int, ...], layout: str) -> str:
    if layout == "interleaved" and len(shape) <= 2 and prod(shape) == max(shape):
        axes = "1S" if shape[:-1] == (1,) else "S1"[: len(shape)]
    elif layout != "interleaved" and len(shape) in (2, 3):
        axes = _PAIRED[layout][-len(shape) :]
    else:
        raise request.refusal(f"the layout {layout} does not fit an array of shape {shape}")
    count = shape[axes.index("A" if "A" in axes else "S")]
    if count % 2:
        raise request.refusal(f"its {count} values do not make I/Q pairs: one is missing or extra")
    return axes


def _complex_axes(request: Request, shape: tuple[int, ...]) -> str:
    if len(shape) == 1:
        return "s"
    if len(shape) > 3:
        raise request.refusal(
            f"its array has shape {shape}; the most is [frames, antennas, samples]"
        )
    rows, columns = ("as", "sa") if len(shape) == 2 else ("fas", "saf")
    return rows if (request.layout or _time_axis(request, shape)) == "rows" else columns


def _time_axis(request: Request, shape: tuple[int, ...]) -> str:
    """``rows`` if time runs along the last axis, ``columns`` if along the first."""
    first, last, length, flag = shape[0], shape[-1], request.length, request.flag("layout")
    if last == length or first == 1:
        return "rows"
    if length and len(shape) == 3 and first == length > last:
        return "columns"
    if last >= first:
        if first == length:
            request.warn(
                f"time is taken to run along the last axis of {shape}, though the first is as "
                f"long as the pilots; pass {flag} rows or {flag} columns"
            )
        return "rows"
    if last <= _PLAINLY_ANTENNAS and len(shape) == 2:
        return "columns"
    if len(shape) == 3:
        return "rows"
    if request.pilots or first == length:
        return "columns"
    if length:
        raise request.refusal(
            f"its array has shape {shape}, where the pilots have {length} samples; pass "
            f"{flag} rows if time runs along each row, or {flag} columns"
        )
    request.warn(
        f"time is taken to run down the columns of {shape}; pass {flag} rows or {flag} columns"
    )
    return "columns"
