"""The correlation accumulators, which form the three sums in equations (39) and (40).

With ``v(t) = x(t) conj(s(t) e(t))`` they are ``Sk = sum(tau**k v(t))`` for k = 0, 1 and 2. The
published update counts ``tau = t`` from 1, and the expanded one from the pilot's centre.
"""

from typing import NamedTuple

from ...arith.multiplier import ComplexWord
from ...arith.nco import phasor_table, table_address
from ...arith.quantiser import wrap
from ..config import Config
from ..points import slope_boost, time_bits
from .datapath import Datapath

TWO_PI = 25
TWO_PI_FRACTION = 2
"""The second moment is weighted by 25/4, which puts the Newton step in cycles and not radians."""


class Sums(NamedTuple):
    """The three sums, with ``T = 2**time_bits(length)`` as the unit of time."""

    s0: ComplexWord
    """``sum(v)``."""
    s1: ComplexWord
    """``sum(v tau / T)``, times ``2**slope_boost``."""
    s2: ComplexWord
    """``sum(v (tau / T)**2)``, times 25/4."""


class CorrelatorParameters(NamedTuple):
    """The left shifts that bring S1 and S2 to the product's fraction bits, which S0 has."""

    first_shift: int
    second_shift: int


def correlator_parameters(config: Config) -> CorrelatorParameters:
    f, span = config.formats, time_bits(config.length)
    return CorrelatorParameters(
        first_shift=slope_boost(config.method) - span,
        second_shift=f["product"].fraction - (f["ramp"].fraction + span + TWO_PI_FRACTION),
    )


def sum_widths(config: Config) -> tuple[int, int, int]:
    """The widths that hold S0, S1 and S2 exactly, once they are scaled."""
    f, span, p = config.formats, time_bits(config.length), correlator_parameters(config)
    first = f["product"].width + 2 * span + p.first_shift
    second = f["ramp"].width + 2 * span + TWO_PI.bit_length() + p.second_shift
    return f["product"].width + span, first, max(second, 2)


def run_nco(first_phase: int, frequency: int, path: Datapath) -> list[ComplexWord]:
    """The phasors ``e(n) = exp(2j pi (first_phase + n frequency))``, from two ``offset`` words."""
    width, phase_bits = path.formats["offset"].width, path.formats["phase"].width
    table = phasor_table(phase_bits, path.formats["phasor"])
    path.record("first_phase", first_phase, width)
    path.record("frequency", frequency, width)
    phasors = []
    for n in range(path.config.length):
        address = table_address(first_phase + n * frequency, n, width, phase_bits)
        phasors.append(table[address])
        path.record("phase", wrap(address, phase_bits), phase_bits, n)
        path.record("phasor", table[address], path.fraction("phasor"), n)
    return phasors


def demodulate(
    x: list[ComplexWord], pilot: list[ComplexWord], phasors: list[ComplexWord], path: Datapath
) -> list[ComplexWord]:
    """The products ``v = x conj(s e)``."""
    fraction = path.fraction("residual", "rotated")
    products = []
    for n, (s, e) in enumerate(zip(pilot, phasors, strict=True)):
        rotated = path.quantise("rotated", s * e, path.fraction("pilot", "phasor"), n)
        products.append(path.quantise("product", x[n] * rotated.conjugate(), fraction, n))
    return products


def accumulate(products: list[ComplexWord], centre: int, path: Datapath) -> Sums:
    """The sums about sample ``centre``. The accumulators are wide enough to be exact."""
    fraction, span = path.fraction("product"), time_bits(path.config.length)
    path.record("centre", centre)
    s0 = s1 = s2 = ComplexWord()
    for n, v in enumerate(products):
        tau = n - centre
        s0 += v
        s1 += tau * v
        s2 += tau * path.quantise("ramp", tau * v, fraction + span, n)
    shifts = correlator_parameters(path.config)
    sums = Sums(s0, s1.shifted(shifts.first_shift), (TWO_PI * s2).shifted(shifts.second_shift))
    for name, value in sums._asdict().items():
        path.record(name, value, fraction)
    return sums
