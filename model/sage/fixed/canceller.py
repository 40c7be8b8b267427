"""The E-step, equation (37): a link's hidden data ``x`` is the input less the other links.

It is kept as a running residual. From one link to the next, the new replica ``h s e`` of the link
just updated is taken out, and the old replica of the next link is put back.
"""

from typing import NamedTuple

from ...arith.multiplier import ComplexWord
from ..config import Config
from .datapath import Datapath


class CancellerParameters(NamedTuple):
    """The left shifts that bring each term to common fraction bits, so that sums are exact."""

    sample_shift: int
    pilot_shift: int
    replica_shift: int
    residual_shift: int
    fraction: int


def canceller_parameters(config: Config) -> CancellerParameters:
    terms = [config.formats[each].fraction for each in ("sample", "pilot", "replica", "residual")]
    return CancellerParameters(*(max(terms) - term for term in terms), fraction=max(terms))


def load_residual(words: list[ComplexWord], fraction: int, path: Datapath) -> list[ComplexWord]:
    """The residual before anything is cancelled: the samples, or a pilot that is to be measured."""
    return [path.quantise("residual", word, fraction, n) for n, word in enumerate(words)]


def replicate(
    gain: ComplexWord, pilot: list[ComplexWord], phasors: list[ComplexWord], path: Datapath
) -> list[ComplexWord]:
    """One link's term of equation (6): ``(h s) e``."""
    replica, fraction = [], path.fraction("weighted", "phasor")
    for n, (s, e) in enumerate(zip(pilot, phasors, strict=True)):
        weighted = path.quantise("weighted", gain * s, path.fraction("gain", "pilot"), n)
        replica.append(path.quantise("replica", weighted * e, fraction, n))
    return replica


def exchange(
    x: list[ComplexWord], taken: list[ComplexWord], restored: list[ComplexWord], path: Datapath
) -> list[ComplexWord]:
    """The next link's hidden data: ``x - taken + restored``."""
    shifts, residual = canceller_parameters(path.config), []
    for n, old in enumerate(x):
        change = (restored[n] - taken[n]).shifted(shifts.replica_shift)
        total = old.shifted(shifts.residual_shift) + change
        residual.append(path.quantise("residual", total, shifts.fraction, n))
    return residual


def error_energy(x: list[ComplexWord], taken: list[ComplexWord], path: Datapath) -> int:
    """The energy of ``x - taken``, which equation (38) minimises."""
    shifts, energy = canceller_parameters(path.config), 0
    for n, old in enumerate(x):
        exact = old.shifted(shifts.residual_shift) - taken[n].shifted(shifts.replica_shift)
        error = path.quantise("error", exact, shifts.fraction, n)
        energy += error.re**2 + error.im**2
    path.record("error_energy", energy, path.fraction("error", "error"))
    return energy
