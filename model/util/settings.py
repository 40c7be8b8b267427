"""Checks on settings, with messages that name the key and what it allows."""

import difflib
import hashlib
import json
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..errors import InputError


def suggestion(word: object, known: Collection[str]) -> str:
    """The nearest known word as a question, or else the whole list."""
    nearest = difflib.get_close_matches(str(word).lower(), list(known), n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}"


def check_keys(table: object, known: Collection[str], where: str) -> Mapping[str, Any]:
    """``table``, if it is a table with none but the ``known`` keys."""
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table, not {table!r}")
    for key in table:
        if key not in known:
            raise InputError(f"unknown key {key!r} in {where}; {suggestion(key, known)}")
    return table


def check_choice(key: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{key} must be one of {', '.join(choices)}, not {value!r}")
    return value


def check_integer(key: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{key} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def check_number(key: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= value <= high:  # pyright: ignore[reportOperatorIssue]
        raise InputError(f"{key} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def to_pairs(values: np.ndarray | tuple[complex, ...]) -> list[Any]:
    """Complex values as nested lists that end in ``[re, im]``."""
    array = np.asarray(values, dtype=complex)
    return np.stack([np.real(array), np.imag(array)], axis=-1).tolist()


def from_pairs(key: str, value: object, dimensions: int) -> np.ndarray:
    """A complex array from nested lists of real numbers, or of ``[re, im]`` pairs."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{key} must be a rectangular list of numbers") from error
    if array.ndim == dimensions + 1 and array.shape[-1] == 2:
        return array.view(complex)[..., 0]
    if array.ndim != dimensions:
        rows = "a list" if dimensions == 1 else "one list for each transmitter,"
        raise InputError(f"{key} must be {rows} of real numbers or of [re, im] pairs")
    return array.astype(complex)


def digest_of(document: Mapping[str, Any]) -> str:
    """SHA-256 of a JSON-like document, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()
