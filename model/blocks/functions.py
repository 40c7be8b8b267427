"""Each block as a function from the words on its input ports to those on its outputs.

They call the plain model's own blocks. A complex word is any pair of integers, ``(re, im)``.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ..arith.multiplier import ComplexWord
from ..errors import InputError
from ..sage.config import Config
from ..sage.fixed import canceller, correlator, newton, search
from ..sage.fixed.channel_divide import channel_divide
from ..sage.fixed.datapath import Datapath
from ..util.settings import check_integer
from .ports import Operand, block_ports

Pair = Iterable[int]


class Correlation(NamedTuple):
    """The results of :func:`correlate`."""

    s0: ComplexWord
    s1: ComplexWord
    s2: ComplexWord
    overflow: bool


class NewtonUpdate(NamedTuple):
    """The results of :func:`newton_update`."""

    step: int
    new_offset: int
    new_reference: ComplexWord
    """This S0, normalised. ``sage-ecm`` keeps it whenever it divides a gain from this S0."""
    guarded: bool


class Quotient(NamedTuple):
    """The results of :func:`divide`."""

    gain: ComplexWord
    overflow: bool


def correlate(
    config: Config,
    *,
    residual: Iterable[Pair],
    pilot: Iterable[Pair],
    phasor: Iterable[Pair],
    centre: int | None = None,
) -> Correlation:
    """The block ``correlator``: the sums of ``residual conj(pilot phasor)`` over one frame.

    ``px-sage`` counts time from the sample ``centre``. ``sage-ecm`` counts from 1, and takes none.
    """
    given = _checked(config, "correlator", residual, pilot, phasor, centre=centre)
    path = Datapath(config)
    products = correlator.demodulate(given["residual"], given["pilot"], given["phasor"], path)
    sums = correlator.accumulate(products, given.get("centre", -1), path)
    return Correlation(*sums, path.saturated)


def newton_update(
    config: Config,
    *,
    s0: Pair,
    s1: Pair,
    s2: Pair,
    floor_shift: int,
    offset: int,
    reference: Pair | None = None,
) -> NewtonUpdate:
    """The block ``newton``: one step of the offset. Only ``sage-ecm`` takes a ``reference``."""
    given = _checked(config, "newton", s0, s1, s2, floor_shift, offset, reference=reference)
    path = Datapath(config)
    moments = newton.normalise(correlator.Sums(given["s0"], given["s1"], given["s2"]), path)
    against = given.get("reference", moments.s0)
    step, guarded = newton.newton_step(moments, against, given["floor_shift"], path)
    return NewtonUpdate(step, newton.advance(given["offset"], step, path), moments.s0, guarded)


def divide(config: Config, *, s0: Pair, pilot_energy: int) -> Quotient:
    """The block ``divider``: the gain ``s0 / pilot_energy``. An energy of 0 counts as 1."""
    given, path = _checked(config, "divider", s0, pilot_energy), Datapath(config)
    gain = channel_divide(given["s0"], max(given["pilot_energy"], 1), path)
    return Quotient(gain, path.saturated)


def nco(config: Config, *, first_phase: int, frequency: int) -> list[ComplexWord]:
    """The block ``nco``: the phasors of one frame."""
    given = _checked(config, "nco", first_phase, frequency)
    return correlator.run_nco(given["first_phase"], given["frequency"], Datapath(config))


def cancel(
    config: Config,
    *,
    residual: Iterable[Pair],
    pilot: Iterable[Pair],
    phasor: Iterable[Pair],
    gain: Pair,
) -> list[ComplexWord]:
    """The block ``canceller``: one frame of ``residual - gain pilot phasor``."""
    given, path = _checked(config, "canceller", residual, pilot, phasor, gain), Datapath(config)
    replica = canceller.replicate(given["gain"], given["pilot"], given["phasor"], path)
    return canceller.exchange(given["residual"], replica, [ComplexWord()] * config.length, path)


def search_peak(config: Config, *, product: Iterable[Pair], offset: int) -> int:
    """The block ``search``: how many bins, modulo the FFT's size, the peak is above ``offset``."""
    given = _checked(config, "search", product, offset)
    return search.search(given["product"], given["offset"], Datapath(config))


FUNCTIONS: Mapping[str, Callable[..., Any]] = {
    "correlator": correlate,
    "newton": newton_update,
    "divider": divide,
    "nco": nco,
    "canceller": cancel,
    "search": search_peak,
}


def _checked(config: Config, block: str, *values: object, **by_method: object) -> dict[str, Any]:
    """The block's operands as the model's words, refused if one would not fit its port."""
    operands = {each.name: each for each in block_ports(config, block).operands}
    given = dict(zip((name for name in operands if name not in by_method), values, strict=True))
    for name, value in by_method.items():
        if (value is not None) != (name in operands):
            wanted = "needs a" if value is None else "takes no"
            raise InputError(f"the {block} of {config.method} {wanted} {name}")
    given |= by_method
    return {name: _words(each, given[name], config.length) for name, each in operands.items()}


def _words(operand: Operand, value: Any, length: int) -> int | ComplexWord | list[ComplexWord]:
    name, limits = operand.name, (operand.lowest, operand.highest)
    if operand.kind != "complex":
        return check_integer(name, value, *limits)
    try:
        pairs = [(re, im) for re, im in (value if operand.per_sample else [value])]
    except (TypeError, ValueError):
        shape = "a pair (re, im) for each sample" if operand.per_sample else "a pair (re, im)"
        raise InputError(f"{name} must be {shape}") from None
    if operand.per_sample and len(pairs) != length:
        raise InputError(f"{name} has {len(pairs)} samples, and a frame has {length}")
    words = [ComplexWord(*(check_integer(name, part, *limits) for part in each)) for each in pairs]
    return words if operand.per_sample else words[0]
