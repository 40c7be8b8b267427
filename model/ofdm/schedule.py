"""The correlations that the estimator takes from a preamble, and how much each one counts.

With ``phi`` the angle of the correlation at lag ``l`` over a window of ``W`` samples, Yu and Su's
condition for the maximum is ``sum l |s| sin(phi - l cfo) = 0``. Near the solution the sine is its
argument and ``|s|`` is proportional to ``W - l``. That leaves a weighted mean, which the core forms
one lag at a time so that each angle is unwrapped by all those before it:

    cfo += coefficient * wrap(phi - l cfo)
"""

from dataclasses import replace
from typing import NamedTuple

from ..errors import InputError
from .estimators import moose_lag
from .preamble import Field, Preamble

_MOST_LAGS = 15
_RANGE_PERIODS = 3
"""A field that only has to settle the range is read for no longer than this."""


class Term(NamedTuple):
    """``sum conj(y[first + n]) y[first + lag + n]`` over ``count`` values of ``n``."""

    first: int
    lag: int
    count: int  # pyright: ignore[reportIncompatibleMethodOverride]
    coefficient: float
    measures: bool = False
    """The energy of the same samples is taken too, and the two give the SNR."""
    inverted: bool = False
    """The training changes sign over this lag, so half a turn is added to the angle."""


def default_dc_window(preamble: Preamble) -> int:
    """The longest DC filter whose transient leaves most of every field to the estimator."""
    sixth = min(each.pairs for each in preamble.fields) // 6
    return min(max(1 << max(sixth.bit_length() - 1, 0), 4), 64)


def estimator_windows(
    preamble: Preamble, dc_window: int, detected: bool, agc_samples: int = 0
) -> tuple[Field, ...]:
    """The part of each field that is clear of the DC filter's transient and of timing errors."""
    windows = []
    for each in preamble.fields:
        margin = min(max(each.pairs // 12, 2), 32) if detected else 0
        # A lone field is timed by its repetition alone, and the filter's transient makes that late.
        early = margin // 2 if len(preamble.fields) == 1 else 0
        start, end = each.start + dc_window + margin - early, each.end - margin - early
        if each is not preamble.fields[-1]:
            start = max(start, end - _RANGE_PERIODS * each.period)
        if each is preamble.fields[0] and start < each.start + agc_samples:
            # So little is left that the margins shrink. This field only has to settle the range.
            start, end = each.start + agc_samples + margin // 3, each.end - margin // 3
            if end - start < each.period + 4:
                raise InputError(f"agc_samples = {agc_samples} leaves too little to estimate from")
        if end - start < each.period + 4:
            raise InputError(
                f"a field of {each.length} samples with period {each.period} is too short: "
                f"{dc_window + 2 * margin} samples go to the DC filter and to timing margins. "
                'Lower dc_window, or use timing = "external"'
            )
        windows.append(replace(each, start=start, length=end - start))
    return tuple(windows)


def estimator_terms(
    windows: tuple[Field, ...], method: str, late_agc: bool = False
) -> tuple[Term, ...]:
    """The terms in the order they are applied. A window's first term overrules earlier windows.

    With ``late_agc`` the first window gives only its shortest lag: if a little more of it was lost,
    a longer one would be noise alone, and would still count in full.
    """
    terms = []
    for window in windows:
        information = 0
        for lag in [window.period] if late_agc and not terms else _lags(window, method):
            count = window.length - lag
            # Moose's single lag stands alone; the one before it only widens his range.
            information = lag * lag * count + (information if method == "yu-su" else 0)
            measures = window is windows[-1] and lag == window.period
            inverted = window.inverted and lag // window.period % 2 == 1
            coefficient = lag * count / information
            terms.append(Term(window.start, lag, count, coefficient, measures, inverted))
    return tuple(terms)


def alias_bits(windows: tuple[Field, ...]) -> int:
    """Top bits of the offset that no correlation can tell, if the first period is a power of two.

    The result drops them. Near the edge of the range that leaves the choice of side to the final
    value, and not to the first and roughest term.
    """
    period = windows[0].period
    if period & (period - 1) or any(each.period % period for each in windows):
        return 0
    return period.bit_length() - 1


def _lags(window: Field, method: str) -> list[int]:
    if method == "moose":
        return sorted({window.period, moose_lag(window.length, window.period)})
    highest = (window.length - 1) // window.period
    steps = min(highest, _MOST_LAGS) - 1
    return [window.period * (1 + k * (highest - 1) // max(steps, 1)) for k in range(steps + 1)]
