"""The Newton update of the offset, equation (39): ``step = Im(conj(r) S1) / Re(conj(r) S2)``.

The paper conjugates ``x`` where the sums conjugate ``s e``, hence its minus sign. Its reference
``r`` is the gain ``h``; the S0 from which that gain was divided serves as well, since a positive
factor cancels. The expanded update takes this pass's own S0, which lets the gain follow the offset.
"""

from typing import NamedTuple

from ...arith.logarithm import ones_complement_abs
from ...arith.multiplier import ComplexWord
from ..config import Config
from ..points import slope_boost, time_bits
from .correlator import Sums
from .datapath import Datapath


class NewtonParameters(NamedTuple):
    """The left shifts that give the step and the offset the same fraction bits."""

    step_shift: int
    offset_shift: int


def newton_parameters(config: Config) -> NewtonParameters:
    step, offset = config.formats["step"].fraction, config.formats["offset"].fraction
    return NewtonParameters(max(offset - step, 0), max(step - offset, 0))


def step_fraction(config: Config) -> int:
    """Fraction bits of the ratio of slope to curvature words, in cycles per sample."""
    f = config.formats
    scaling = time_bits(config.length) + slope_boost(config.method)
    return f["slope"].fraction - f["curvature"].fraction + scaling


def normalise(sums: Sums, path: Datapath) -> Sums:
    """The moments: the sums over the power of two that puts S0's larger part between 1/2 and 1."""
    exponent = max(ones_complement_abs(part) for part in sums.s0).bit_length()
    path.record("exponent", exponent)
    return Sums(*(path.quantise("moment", each, exponent, k) for k, each in enumerate(sums)))


def newton_step(
    moments: Sums, reference: ComplexWord, floor_shift: int, path: Datapath
) -> tuple[int, bool]:
    """The step, and whether the denominator was raised to ``|S0|**2 / 2**floor_shift``.

    The paper assumes a positive denominator; away from a peak it is not. Saturating the quotient
    limits the step.
    """
    s0, s1, s2 = moments
    fraction = path.fraction("moment", "moment")
    path.record("reference", reference, path.fraction("moment"))
    path.record("floor_shift", floor_shift)
    power = path.quantise("curvature", (s0.conjugate() * s0).re, fraction, name="power")
    slope = path.quantise("slope", (reference.conjugate() * s1).im, fraction)
    curvature = path.quantise("curvature", (reference.conjugate() * s2).re, fraction)
    denominator = max(curvature, power >> floor_shift, 1)
    guarded = denominator != curvature
    path.record("denominator", denominator, path.fraction("curvature"))
    path.record("guarded", guarded)
    return path.divide("step", slope, denominator, step_fraction(path.config)), guarded


def advance(offset: int, step: int, path: Datapath) -> int:
    """``offset + step``, wrapped into half a cycle on either side of zero."""
    shifts = newton_parameters(path.config)
    total = (offset << shifts.offset_shift) + (step << shifts.step_shift)
    return path.quantise("offset", total, path.fraction("offset") + shifts.offset_shift)
