"""The reader of raw files: interleaved I and Q with no header.

Nothing in such a file confirms its sample type, so the samples are tested for plausibility.
"""

from pathlib import Path

import numpy as np

from ..recording import Recording
from ..request import Request, file_size, is_text, read_head
from ..storage import DATATYPES, FileArray, Stored, View, full_scale_of, part_dtype, zero_of

_WINDOWS, _WINDOW_BYTES = 16, 4096
_GROUP = 16  # bytes in the widest sample, so that every type stays aligned
_FEWEST_GROUPS, _FEW_VALUES = 4, 8
# Noiseless symbols repeat a few words, which are as simple in one type as in another.
_FEW_WORDS = 32
_CLEAR_BITS = 0.02
# Signed and unsigned words that are louder than this, in shares of full scale, look alike.
_LOUD = 0.3
_FLOATS = ("cf32_le", "cf64_le", "cf32_be", "cf64_be")
_INTEGERS = ("ci16_le", "ci16_be", "ci8", "cu8")


def open_raw(request: Request) -> Recording:
    datatype = str(request.format)
    part, antennas = part_dtype(datatype), request.antennas or 1
    size, skipped = file_size(request.path), request.skip_bytes or 0
    if skipped >= size:
        flag = request.flag("skip_bytes")
        raise request.refusal(f"it has {size} bytes, so {flag} {skipped} leaves none")
    samples = whole_samples(request, size - skipped, datatype, antennas)
    stored = FileArray(request.path, part, (samples, antennas, 2), skipped)
    _warn_if_implausible(request, datatype)
    return interleaved_recording(stored, (request.path,), datatype, datatype)


def interleaved_recording(
    stored: Stored, files: tuple[Path, ...], format: str, datatype: str
) -> Recording:
    """Make a recording from an array of ``[samples, antennas, 2]``."""
    return Recording(
        files=files,
        format=format,
        datatype=datatype,
        full_scale=full_scale_of(stored.dtype),
        _view=View(stored, "saq", zero_of(stored.dtype)),
    )


def whole_samples(request: Request, size: int, datatype: str, antennas: int) -> int:
    """How many samples fit in ``size`` bytes, with a warning if some bytes are left."""
    step = 2 * antennas * part_dtype(datatype).itemsize
    samples, left = divmod(size, step)
    if samples < 1:
        raise request.refusal(f"it is truncated: {size} bytes hold no whole {datatype} sample")
    if left:
        request.warn(
            f"it ends in a partial sample ({left} of {step} bytes), which is ignored: "
            f"it is truncated, or not {datatype}"
        )
    return samples


def _warn_if_implausible(request: Request, datatype: str) -> None:
    """Warn if excerpts from all over the file do not look like ``datatype``, and name a better."""
    flag = request.flag("format")
    head = read_head(request.path, request.skip_bytes or 0)
    if len(head) >= 64 and is_text(head) and head.count(b"\n") + head.count(b",") > len(head) / 64:
        request.warn(f"it looks like text, not {datatype}; pass {flag} text")
        return
    content = _excerpt(request)
    if len(content) < _FEWEST_GROUPS * _GROUP:
        return
    if doubt := _implausibility(content, datatype):
        better = _evident_type(content)
        if better == datatype:
            return
        cure = f"it looks more like {flag} {better}" if better else f"check {flag}"
        request.warn(f"its samples are implausible as {datatype}: {doubt}; {cure}")


def _evident_type(content: bytes) -> str | None:
    """The plausible type in which these bytes are clearly simplest, if there is one."""
    if len(np.unique(np.frombuffer(content, np.uint32))) <= _FEW_WORDS:
        return None
    costs = {each: _code_length(content, each) for each in DATATYPES}
    best, second, *_ = sorted(costs, key=costs.__getitem__)
    is_clear = costs[second] - costs[best] > _CLEAR_BITS
    scale = full_scale_of(part_dtype(best))
    if scale and np.abs(_values(content, best)).mean() > _LOUD * scale:
        return None
    return best if is_clear and not _implausibility(content, best, alone=True) else None


def _code_length(content: bytes, datatype: str) -> float:
    """The bits per byte that the values need, as a sign, an exponent and the digits in use."""
    part = part_dtype(datatype)
    values = _values(content, datatype) - 0.5 * (part.kind == "u")
    is_number = np.isfinite(values) & (values != 0)
    fractions, exponents = np.frexp(np.abs(values[is_number]))
    if not len(exponents):
        return 8.0
    digits = np.ldexp(fractions, 53).astype(np.int64)
    used = 54 - np.frexp(digits & -digits)[1]
    # Converters' counts share their last place, and floats their precision.
    lengths = np.minimum(exponents - (exponents - used).min(), used.max())
    counts = np.append(np.unique(exponents, return_counts=True)[1], np.sum(values == 0))
    counts = counts[counts > 0]
    bits = lengths.sum() - counts @ np.log2(counts / values.size)
    bits += 8 * part.itemsize * np.sum(~np.isfinite(values))
    return float(bits / len(content))


def _excerpt(request: Request) -> bytes:
    skipped = request.skip_bytes or 0
    groups = (request.path.stat().st_size - skipped) // _GROUP
    step = max(_WINDOW_BYTES, groups // _WINDOWS * _GROUP)
    with request.path.open("rb") as file:
        windows = []
        for offset in range(0, groups * _GROUP, step):
            file.seek(skipped + offset)
            windows.append(file.read(min(_WINDOW_BYTES, groups * _GROUP - offset)))
    rows = np.frombuffer(b"".join(windows), np.uint8).reshape(-1, _GROUP)
    return rows[rows.any(axis=1)].tobytes()


def _values(content: bytes, datatype: str) -> np.ndarray:
    part = part_dtype(datatype)
    with np.errstate(invalid="ignore"):
        return np.frombuffer(content, part).astype(float).reshape(-1, 2) - zero_of(part)


def _implausibility(content: bytes, datatype: str, *, alone: bool = False) -> str | None:
    """Why these bytes are implausible as ``datatype``, or ``None`` if they are plausible.

    With ``alone``, the type is not compared with the others.
    """
    values, part = _values(content, datatype), part_dtype(datatype)
    if part.kind == "f":
        with np.errstate(all="ignore"):
            size = np.hypot(*values.T)
        octaves = np.log2(size[np.isfinite(size) & (size > 0)])
        if len(octaves) < 2 or np.mean(np.abs(octaves) > 80) > 0.1:
            return "many are vanishingly small, huge or not numbers"
        if np.median(np.abs(np.diff(octaves))) > 3.5:
            return "neighbours differ by orders of magnitude"
        return None if values[:, 0].any() else "I is always zero"
    if not values[:, 0].any():
        return "I is always zero"
    # Pilots and other noiseless symbols take a few values, and may take any.
    if len(np.unique(values)) <= _FEW_VALUES:
        return None
    if part.itemsize == 1 and np.abs(values).mean() > 0.72 * 128:
        return "they crowd at both ends of the range"
    spread, flat = values.std(axis=0), [_is_flat(each, part) for each in values.T]
    if flat[spread.argmax()] and spread.max() > 2.2 * spread.min() > 0:
        return "of I and Q, only one fills the range"
    low_bytes = np.abs((values + 128) % 256 - 128)
    if part.itemsize == 2 and spread.min() > 400 and 0 < low_bytes.mean() < 25:
        return "their low bytes look like samples of their own"
    spare = _spare_bits(content, datatype)
    if (
        not alone
        and spare < 0.6
        and (
            max(_spare_bits(content, each) for each in _INTEGERS) > spare + 0.35
            or (any(flat) and any(not _implausibility(content, each) for each in _FLOATS))
        )
    ):
        return "they fill the whole range, as random bytes do"
    return None


def _is_flat(values: np.ndarray, part: np.dtype) -> bool:
    """Whether values are spread like the low bits of something wider."""
    return bool(abs(values.std() / 2.0 ** (8 * part.itemsize) - 12**-0.5) < 0.06)


def _spare_bits(content: bytes, datatype: str) -> float:
    """The headroom of the values, as the bits per byte that a variable-length code would save.

    Signals leave headroom, and bytes that are grouped or ordered wrongly show less of it.
    """
    size = part_dtype(datatype).itemsize
    lengths = np.frexp(np.floor(np.abs(_values(content, datatype) + 0.25)).ravel())[1]
    shares = np.bincount(lengths) / len(lengths)
    shares = shares[shares > 0]
    cost = np.maximum(lengths, 1).mean() - shares @ np.log2(shares)
    return float(8 - cost / size)
