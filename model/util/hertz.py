"""Frequencies in hertz: as users type them, and as messages and reports show them."""

import math
import re
import warnings
from decimal import Decimal

from ..errors import InputError, SagesyncWarning
from .settings import check_number

_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}
_TYPED = re.compile(
    r"\+?((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*([kmg]?)(hz|sps|sa?/s|s|)", re.IGNORECASE
)
# A sample rate under this has most likely lost its prefix.
_LEAST_LIKELY_RATE = 1e3


def scaled(number: str, prefix: str) -> float:
    """A decimal number times its prefix, rounded once."""
    return float(Decimal(number).scaleb(_EXPONENTS[prefix.lower()]))


def parse_hertz(text: str) -> float:
    """``20e6``, ``20M``, ``20 MHz`` or ``20MS/s`` as a number. ``m`` is mega in either case."""
    match = _match(text)
    value = scaled(match[1], match[2]) if match else 0.0
    if not 0 < value < math.inf:
        raise InputError(f"{text!r} is not a positive rate; write it like 20e6, 20M or 20MHz")
    return value


def has_unit(text: str) -> bool:
    """Whether ``text`` is a number with a unit or a prefix, such as ``500Hz`` or ``20k``."""
    match = _match(text)
    return bool(match and (match[2] or match[3]))


def as_sample_rate(rate: object, key: str = "sample_rate") -> float | None:
    """A rate in hertz, from a number or from text such as ``"3.84M"``. ``None`` stays unknown."""
    if rate is None:
        return None
    try:
        rate = parse_hertz(rate) if isinstance(rate, str) else rate
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return check_number(key, rate, 1e-9, 1e15)


def as_cfo_range(
    cfo_range: object, sample_rate: float | None, source: str = "sample_rate"
) -> float:
    """An offset range in cycles per sample. Text with a unit or a prefix is in hertz.

    ``source`` names the setting that would give the sample rate.
    """
    if isinstance(cfo_range, str):
        text = re.sub(r"^\s*(±|\+/?-)", "", cfo_range)
        if has_unit(text):
            return _cycles(parse_hertz(text), sample_rate, source)
        if _match(text):
            cfo_range = float(text.replace("_", ""))
    try:
        return check_number("cfo_range", cfo_range, 1e-9, 0.5)
    except InputError as error:
        raise InputError(
            f"{error}: it is in cycles per sample, unless it has a unit or a prefix, as in 20k or "
            "500Hz"
        ) from None


def format_hertz(value: float, digits: int = 3, unit: str = "Hz") -> str:
    """``27.6 kHz``, to so many significant digits."""
    value = float(f"{value:.{digits}g}")
    prefixes = ((1e9, "G"), (1e6, "M"), (1e3, "k"))
    scale, prefix = next((each for each in prefixes if abs(value) >= each[0]), (1, ""))
    return f"{value / scale:.{max(digits, 3)}g} {prefix}{unit}"


def format_rate(rate: float) -> str:
    """``30.72 MS/s``."""
    return format_hertz(rate, 9, "S/s")


def format_offset(cycles: float, sample_rate: float | None) -> str:
    """An offset in hertz if the rate is known, and else in cycles per sample."""
    return format_hertz(cycles * sample_rate) if sample_rate else f"{cycles:.3g} cycles per sample"


def low_rate_hint(rate: float) -> str:
    """The end of a message about a rate that seems to have lost its prefix, or else nothing."""
    return f"; did you mean {rate:g}M or {rate:g}k?" * (rate < _LEAST_LIKELY_RATE)


def warn_if_rate_is_low(rate: float | None) -> None:
    """Warn of a rate such as 3.84 Hz, which makes every figure in hertz wrong."""
    if rate and (hint := low_rate_hint(rate)):
        warnings.warn(f"the sample rate is only {rate:g} Hz{hint}", SagesyncWarning, stacklevel=3)


def _match(text: str) -> re.Match[str] | None:
    return _TYPED.fullmatch(text.strip().replace("_", ""))


def _cycles(hertz: float, rate: float | None, source: str) -> float:
    said = f"an offset range of ±{format_hertz(hertz, 6)}"
    if rate is None:
        raise InputError(f"{said} needs the sample rate: give {source}")
    if hertz > rate / 2:
        raise InputError(
            f"{said} is over half the sample rate of {format_rate(rate)}{low_rate_hint(rate)}"
        )
    return check_number("cfo_range in cycles per sample", hertz / rate, 1e-9, 0.5)
