"""Names of interleaved sample types: SigMF's own, and those of SDR tools."""

import re

import numpy as np

# UHD says sc16 and fc32, SoapySDR cs16, GNU Radio cfile; complex16s is 8 bits a part, in URH.
_ALIASES = {
    "cf32": ("fc32", "cfile", "complex", "complex64", "c64", "32fc", "gr_complex"),
    "cf64": ("fc64", "complex128", "c128", "64fc"),
    "ci32": ("cs32", "sc32", "32sc"),
    "ci16": ("cs16", "sc16", "c16", "sc16q11", "complex32s", "16sc", "ishort"),
    "ci8": ("cs8", "sc8", "c8", "complex16s", "8sc", "ibyte"),
    "cu32": (),
    "cu16": ("uc16", "complex32u"),
    "cu8": ("uc8", "complex16u"),
}
_NAMES = {alias: name for name, aliases in _ALIASES.items() for alias in (name, *aliases)}
_REAL = re.compile(r"r?(f32|f64|[isu](8|16|32))(_[lb]e)?")

DATATYPES = tuple(
    name + order for name in _ALIASES for order in (("",) if "8" in name else ("_le", "_be"))
)


def datatype_of(word: str) -> str | None:
    """The SigMF name for any name of a complex type. Little-endian unless it says otherwise."""
    match = re.fullmatch(r"(.*?)(?:[-_]?([lb]e))?", word.lower(), re.DOTALL)
    name = _NAMES.get(word.lower()) or (match and _NAMES.get(match[1]))
    if not name or not match:
        return None
    return name if "8" in name else f"{name}_{'be' if match[2] == 'be' else 'le'}"


def is_real_datatype(word: str) -> bool:
    return bool(_REAL.fullmatch(word.lower()))


def part_dtype(datatype: str) -> np.dtype:
    """The type of one I or Q value."""
    bits = int(datatype[2:].partition("_")[0])
    return np.dtype(f"{'>' if datatype.endswith('_be') else '<'}{datatype[1]}{bits // 8}")


def full_scale_of(part: np.dtype) -> float | None:
    """The magnitude at which an integer type clips, or ``None`` for other types.

    64-bit integers have none: they are NumPy's default for whole numbers, not a converter's counts.
    """
    return 2.0 ** (8 * part.itemsize - 1) if part.kind in "iu" and part.itemsize < 8 else None


def zero_of(part: np.dtype) -> float:
    """The stored value for no signal: 0, or an unsigned type's mid-point, such as 127.5."""
    scale = full_scale_of(part)
    return scale - 0.5 if scale and part.kind == "u" else 0.0
