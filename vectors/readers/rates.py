"""Parsing of sample rates, from options and from file names."""

import re
from decimal import Decimal

from ...model.errors import InputError

_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}
_TYPED = re.compile(
    r"\+?((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*([kmg]?)(?:hz|sps|sa?/s|s)?", re.IGNORECASE
)
_NAMED = re.compile(
    r"(?<![^_\- ])(\d{1,12}(?:\.\d{1,9})?)([kmg]?)(sps|hz|)(?![^_\- ])", re.IGNORECASE
)
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_\d+_(\d{1,12})_fc")


def parse_hertz(text: str) -> float:
    """``20e6``, ``20M``, ``20 MHz`` or ``20MS/s`` as a number. ``m`` is mega in either case."""
    match = _TYPED.fullmatch(text.strip().replace("_", ""))
    value = _scaled(match[1], match[2]) if match else 0.0
    if not 0 < value < float("inf"):
        raise InputError(f"{text!r} is not a positive rate; write it like 20e6, 20M or 20MHz")
    return value


def rate_in_name(stem: str) -> float | None:
    """The sample rate in a file's name, if the name is unambiguous.

    That is ``2Msps``, Gqrx's names, and rtl_433's ``433.92M_250k``, where M marks the carrier.
    """
    if match := _GQRX.match(stem):
        return float(match[1]) or None
    words = [(_scaled(n, p), p.lower(), unit.lower()) for n, p, unit in _NAMED.findall(stem)]
    rates = {value for value, _, unit in words if unit == "sps"}
    if not rates and any(word[1:] == ("m", "") for word in words):
        rates = {value for value, *rest in words if rest == ["k", ""]}
    return (rates.pop() or None) if len(rates) == 1 else None


def frequencies_in_name(stem: str) -> list[float]:
    """Every number with a unit, whether it is a rate or a carrier."""
    return [_scaled(n, prefix) for n, prefix, unit in _NAMED.findall(stem) if prefix or unit]


def _scaled(number: str, prefix: str) -> float:
    return float(Decimal(number).scaleb(_EXPONENTS[prefix.lower()]))
