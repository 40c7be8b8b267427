"""Sample rates in file names."""

import re

from ...model.util.hertz import scaled

_NAMED = re.compile(
    r"(?<![^_\- ])(\d{1,12}(?:\.\d{1,9})?)([kmg]?)(sps|hz|)(?![^_\- ])", re.IGNORECASE
)
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_\d+_(\d{1,12})_fc")


def rate_in_name(stem: str) -> float | None:
    """The sample rate in a file's name, if the name is unambiguous.

    That is ``2Msps``, Gqrx's names, and rtl_433's ``433.92M_250k``, where M marks the carrier.
    """
    if match := _GQRX.match(stem):
        return float(match[1]) or None
    words = [(scaled(n, p), p.lower(), unit.lower()) for n, p, unit in _NAMED.findall(stem)]
    rates = {value for value, _, unit in words if unit == "sps"}
    if not rates and any(word[1:] == ("m", "") for word in words):
        rates = {value for value, *rest in words if rest == ["k", ""]}
    return (rates.pop() or None) if len(rates) == 1 else None


def frequencies_in_name(stem: str) -> list[float]:
    """Every number with a unit, whether it is a rate or a carrier."""
    return [scaled(n, prefix) for n, prefix, unit in _NAMED.findall(stem) if prefix or unit]
