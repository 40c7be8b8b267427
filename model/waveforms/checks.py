"""Warnings about pilots that can be used, but may mislead or may not be what was sent."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_pilots, check_cfo_range, energy, wrap_cycles
from ..errors import AmbiguityWarning, SagesyncWarning
from ..pilots import AMBIGUOUS
from ..util.hertz import format_offset
from ..util.settings import check_number

# A pilot has left the main lobe of its autocorrelation where that falls below this.
_MAIN_LOBE = 0.5
# The screen correlates products of two samples, so a likeness appears in it squared.
_SCREEN = 0.75 * AMBIGUOUS**2
_CANDIDATES = 12
_SHOWN = 3


class Coupling(NamedTuple):
    """A delay of a pilot that an offset can pass for."""

    delay: int
    """In samples."""
    shift: float
    """In cycles per sample."""


def check_pilots(
    pilots: ArrayLike,
    *,
    cfo_range: float = 0.5,
    max_delay: float | None = None,
    sample_rate: float | None = None,
) -> None:
    """Warn of pilots that are given as 0/1, and of those that confuse a delay with an offset.

    Only delays up to ``max_delay`` and offsets within ``cfo_range`` count. With a
    ``sample_rate``, the message is in hertz.
    """
    pilots = as_pilots(pilots)
    check_cfo_range(cfo_range)
    if max_delay is not None:
        check_number("max_delay", max_delay, 0, math.inf)
    rows = [row[np.flatnonzero(row)[0] : np.flatnonzero(row)[-1] + 1] for row in pilots]
    # Transmitters that take turns are silent, and not at bit 0, in the others' samples.
    take_turns = len(pilots) > 1 and np.count_nonzero(pilots, axis=0).max() == 1
    if not take_turns and (bits := [n for n, row in enumerate(rows) if _looks_like_bits(row)]):
        warnings.warn(
            f"{_pilots(bits, 'hold')} only 0 and 1, and 0 is taken as silence: if these are bits, "
            "give the symbols that were sent, such as ±1, or shape them with rrc: or gfsk:",
            SagesyncWarning,
            stacklevel=2,
        )
    couplings = {n: delay_coupling(row, cfo_range, max_delay) for n, row in enumerate(rows)}
    if found := {n: each for n, each in couplings.items() if each}:
        warnings.warn(
            f"{_pilots(list(found), 'confuse')} delay with offset: {_amounts(found, sample_rate)}; "
            "narrow --cfo-range and --max-delay to what can occur",
            AmbiguityWarning,
            stacklevel=2,
        )


def delay_coupling(
    pilot: np.ndarray, cfo_range: float = 0.5, max_delay: float | None = None
) -> Coupling | None:
    """The least delay at which a pilot is like itself at another offset within the range."""
    pilot = pilot / np.sqrt(energy(pilot))
    # Beyond this, too little of a steady pilot overlaps its delayed copy.
    reach = (1 - AMBIGUOUS) * len(pilot)
    reach = reach if max_delay is None else min(reach, max_delay)
    plain = np.abs(_autocorrelation(pilot)[: int(reach) + 1])
    if plain.min() >= _MAIN_LOBE:
        return None
    for delay in _candidates(pilot, plain, cfo_range):
        peak, shift = _best_shift(pilot, delay)
        if peak >= AMBIGUOUS and abs(shift) <= 2 * cfo_range:
            # A chirp's shift grows evenly, so that one sample says it all.
            peak, slope = _best_shift(pilot, 1)
            even = peak >= AMBIGUOUS and abs(slope * delay - shift) < 0.25 * abs(shift)
            return Coupling(1, shift / delay) if even else Coupling(delay, shift)
    return None


def _candidates(pilot: np.ndarray, plain: np.ndarray, cfo_range: float) -> list[int]:
    """A few delays worth a transform each, since one for every delay would take too long.

    If ``p[n + d]`` is ``p[n]`` at an offset ``f``, then the product ``p[n + lag] conj(p[n])``
    repeats after ``d`` samples, turned by ``f lag``. One autocorrelation tries every ``d``.
    """
    lag = int(np.argmax(plain < _MAIN_LOBE))
    product = pilot[lag:] * pilot[:-lag].conj()
    if not product.any():
        return []
    repeats = _autocorrelation(product)[: len(plain)] / energy(product)
    in_range = np.abs(np.angle(repeats)) / (2 * np.pi * lag) <= 2 * cfo_range + 0.5 / len(pilot)
    # A pilot that simply repeats is like itself at no offset, which is another matter.
    score = np.pad(np.abs(repeats) * (in_range & (plain < _MAIN_LOBE)), 1)
    peaks = (score[1:-1] >= np.maximum(score[:-2], score[2:])) & (score[1:-1] >= _SCREEN)
    return np.flatnonzero(peaks)[:_CANDIDATES].tolist()


def _autocorrelation(values: np.ndarray) -> np.ndarray:
    size = 2 << (len(values) - 1).bit_length()
    return np.fft.ifft(np.abs(np.fft.fft(values, size)) ** 2)[: len(values)]


def _best_shift(pilot: np.ndarray, delay: int) -> tuple[float, float]:
    """The highest correlation of a pilot with its delayed copy, and the offset that gives it."""
    size = 8 << (len(pilot) - 1).bit_length()
    spectrum = np.abs(np.fft.fft(pilot[:-delay] * pilot[delay:].conj(), size))
    best = int(np.argmax(spectrum))
    below, peak, above = spectrum.take([best - 1, best, best + 1], mode="wrap")
    fraction = (above - below) / max(4 * peak - 2 * (above + below), 1e-30)
    return float(peak), float(wrap_cycles((best + fraction) / size))


def _looks_like_bits(row: np.ndarray) -> bool:
    """Whether I, or both I and Q, take the values 0 and 1 and no other."""
    parts = [part for part in (np.real(row), np.imag(row)) if part.any()]
    return all(np.array_equal(np.unique(part), (0, 1)) for part in parts)


def _pilots(numbers: Sequence[int], verb: str) -> str:
    if len(numbers) == 1:
        return f"pilot {numbers[0]} {verb}s"
    rest = f" and {len(numbers) - _SHOWN} more" * (len(numbers) > _SHOWN)
    return f"pilots {', '.join(map(str, numbers[:_SHOWN]))}{rest} {verb}"


def _amounts(found: dict[int, Coupling], sample_rate: float | None) -> str:
    """``one sample looks like 27.6 kHz``, for the first few pilots."""
    phrases, last = [], None
    for number, (delay, shift) in list(found.items())[:_SHOWN]:
        lead = "one sample looks like " if delay == 1 else f"{delay} samples look like "
        amount = format_offset(abs(shift), sample_rate)
        phrases.append(lead * (delay != last) + amount + f" in pilot {number}" * (len(found) > 1))
        last = delay
    return ", ".join(phrases)
