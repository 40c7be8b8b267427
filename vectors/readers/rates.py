"""Sample rates in file names, and in the titles and comments of text files."""

import re
from collections.abc import Sequence

from ...model.util.hertz import scaled

_NAMED = re.compile(
    r"(?<![^_\- ])(\d{1,12}(?:\.\d{1,9})?)([kmg]?)(sps|hz|)(?![^_\- ])", re.IGNORECASE
)
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_\d+_(\d{1,12})_fc")
_TITLE = re.compile(
    r'(?:[\s;#%/"]*|META )sampl(?:e|ing)[ _]?rate"?\s{0,9}[:=,;\t][\s",;]{0,9}'
    r"(\d{1,15}(?:\.\d{1,15}|,\d{1,2}(?= ?[kmg]))?(?:e\+?\d{1,2})?) ?([kmg]?)"
    r'(hz|sps|sa?/s|)[\s",;]*',
    re.IGNORECASE,
)


def rate_in_titles(lines: Sequence[str]) -> float | None:
    """The rate in a line such as sigrok's ``; Samplerate: 20 MHz``, if the first lines state one.

    A small number without a unit is not taken, since it may be in megahertz.
    """
    matches = filter(None, (_TITLE.fullmatch(line) for line in lines[:50] if len(line) < 200))
    stated = [(scaled(each[1].replace(",", "."), each[2]), each[2] or each[3]) for each in matches]
    rates = {rate for rate, unit in stated if unit or rate >= 1000}
    return (rates.pop() or None) if len(rates) == 1 else None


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
