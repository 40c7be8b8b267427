"""The ports and the timing of each block. The export, the vectors and `verify` all read them here.

An operand has the name that the trace gives it. A complex one is two ports, ``_re`` and ``_im``.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from ..arith.timing import MULTIPLIER_LATENCY, NCO_LATENCY, divider_latency
from ..errors import InputError
from ..likelihood.search import search_size
from ..sage.config import Config
from ..sage.fixed.convergence import MAX_FLOOR_SHIFT
from ..sage.fixed.correlator import sum_widths
from ..sage.points import time_bits
from ..sage.timing import newton_latency, search_latency
from ..util.settings import check_choice

Kind = Literal["complex", "signed", "unsigned", "angle", "bin", "flag"]
"""An angle is signed and a bin unsigned, and both wrap, so their errors are taken on a circle."""


class Operand(NamedTuple):
    """One input or result of a block. A word stands for ``word / 2**fraction``."""

    name: str
    kind: Kind
    width: int
    fraction: int
    meaning: str
    per_sample: bool = False
    """Whether it has a word for each sample of the frame, and not one for all."""

    @property
    def signed(self) -> bool:
        return self.kind in ("complex", "signed", "angle")

    @property
    def lowest(self) -> int:
        return -(1 << (self.width - 1)) if self.signed else 0

    @property
    def highest(self) -> int:
        return self.lowest + (1 << self.width) - 1

    @property
    def ports(self) -> tuple["Operand", ...]:
        """The operand as real words: itself, or its two parts."""
        if self.kind != "complex":
            return (self,)
        return tuple(self._replace(name=f"{self.name}_{p}", kind="signed") for p in ("re", "im"))


@dataclass(frozen=True, eq=False)
class BlockPorts:
    """One block of one configuration, as its ports show it.

    An operation takes its inputs in ``beats_in`` consecutive cycles, and gives ``beats_out``.
    """

    config: Config
    name: str
    title: str
    operands: tuple[Operand, ...]
    results: tuple[Operand, ...]
    latency: int
    """Of sagesync's own block: the cycles from input beat ``anchor`` to the first result."""

    @property
    def top(self) -> str:
        """The exported module."""
        return f"sagesync_{self.name}"

    @cached_property
    def inputs(self) -> tuple[Operand, ...]:
        return tuple(port for each in self.operands for port in each.ports)

    @cached_property
    def outputs(self) -> tuple[Operand, ...]:
        return tuple(port for each in self.results for port in each.ports)

    @cached_property
    def beats_in(self) -> int:
        return self.config.length if any(each.per_sample for each in self.operands) else 1

    @cached_property
    def beats_out(self) -> int:
        return self.config.length if any(each.per_sample for each in self.results) else 1

    @property
    def anchor(self) -> int:
        """The last input beat on which the first result depends."""
        return max(self.beats_in - self.beats_out, 0)

    @property
    def strobes(self) -> tuple[str, ...]:
        """The inputs that mark an operation's beats."""
        return ("in_valid", "in_last") if self.beats_in > 1 else ("in_valid",)

    @property
    def cycles(self) -> int:
        """The length of one operation of sagesync's own block."""
        return self.anchor + self.latency + self.beats_out

    @property
    def timeout(self) -> int:
        """The longest latency that a testbench waits for. It leaves room for a serial design."""
        return 500 + 8 * self.cycles


def _point(config: Config, point: str, meaning: str, kind: Kind = "complex") -> Operand:
    return Operand(
        point, kind, config.formats[point].width, config.formats[point].fraction, meaning
    )


def _stream(config: Config, point: str, meaning: str) -> Operand:
    return _point(config, point, meaning)._replace(per_sample=True)


def _sums(config: Config) -> Iterator[Operand]:
    meanings = ("the correlation S0", "its first moment S1", "its second moment S2")
    for k, (width, meaning) in enumerate(zip(sum_widths(config), meanings, strict=True)):
        yield Operand(f"s{k}", "complex", width, config.formats["product"].fraction, meaning)


def _flag(name: str, meaning: str) -> Operand:
    return Operand(name, "flag", 1, 0, meaning)


def _correlator(config: Config) -> BlockPorts:
    centre = Operand("centre", "unsigned", time_bits(config.length), 0, "the sample where tau is 0")
    operands = (
        _stream(config, "residual", "x, the input less the other links"),
        _stream(config, "pilot", "the pilot s"),
        _stream(config, "phasor", "the NCO's output e"),
        *([centre] if config.expanded else []),
    )
    results = (*_sums(config), _flag("overflow", "a rotated pilot or a product left its range"))
    # A register, two complex products, the two products by tau, a rounding and the accumulator.
    latency = 1 + 2 * MULTIPLIER_LATENCY + 4
    return BlockPorts(config, "correlator", "correlation accumulators", operands, results, latency)


def _newton(config: Config) -> BlockPorts:
    offset = _point(config, "offset", "the offset so far, in cycles per sample", "angle")
    reference = _point(config, "moment", "r, the normalised S0 of the gain in use")
    published = [] if config.expanded else [reference._replace(name="reference")]
    operands = (
        *_sums(config),
        *published,
        Operand("floor_shift", "unsigned", MAX_FLOOR_SHIFT.bit_length(), 0, "sets the floor"),
        offset,
    )
    results = (
        _point(config, "step", "the Newton step, in cycles per sample", "signed"),
        offset._replace(name="new_offset", meaning="the offset after the step"),
        *(r._replace(name="new_reference", meaning="this S0, normalised") for r in published),
        _flag("guarded", "the denominator was raised to its floor"),
    )
    title = f"Newton update of {config.method}"
    return BlockPorts(config, "newton", title, operands, results, 1 + newton_latency(config))


def _divider(config: Config) -> BlockPorts:
    s0 = next(_sums(config))
    energy = Operand("pilot_energy", "unsigned", s0.width - 1, s0.fraction, "the pilot's energy")
    results = (_point(config, "gain", "the quotient h"), _flag("overflow", "a part saturated"))
    latency = divider_latency(config.formats["gain"])
    return BlockPorts(config, "divider", "channel divide", (s0, energy), results, latency)


def _nco(config: Config) -> BlockPorts:
    angle = _point(config, "offset", "", "angle")
    operands = (
        angle._replace(name="first_phase", meaning="the phase of sample 0, in turns"),
        angle._replace(name="frequency", meaning="in cycles per sample"),
    )
    results = (_stream(config, "phasor", "the cosine and the sine"),)
    title = "numerically controlled oscillator (NCO)"
    return BlockPorts(config, "nco", title, operands, results, NCO_LATENCY)


def _canceller(config: Config) -> BlockPorts:
    residual = _stream(config, "residual", "x, which holds the link")
    operands = (
        residual,
        _stream(config, "pilot", "the link's pilot s"),
        _stream(config, "phasor", "its phasor e"),
        _point(config, "gain", "its gain h"),
    )
    results = (residual._replace(name="new_residual", meaning="x less the link's replica"),)
    # A register, two complex products, the difference and its rounding.
    latency = 1 + 2 * MULTIPLIER_LATENCY + 2
    return BlockPorts(config, "canceller", "interference canceller", operands, results, latency)


def _search(config: Config) -> BlockPorts:
    if config.has_bank or config.search_block > 1:
        raise InputError(
            'the search is exported alone only with search = "fft" and search_block = 1'
        )
    operands = (
        _stream(config, "product", "v, the samples derotated by the pilot and the offset"),
        _point(config, "offset", "that offset, in cycles per sample", "angle"),
    )
    bits = search_size(config.length).bit_length() - 1
    results = (Operand("jump", "bin", bits, 0, "the peak's distance above the offset, in bins"),)
    latency = search_latency(config) - (config.length - 1)
    return BlockPorts(config, "search", "offset search", operands, results, latency)


_BUILDERS: dict[str, Callable[[Config], BlockPorts]] = {
    "correlator": _correlator,
    "newton": _newton,
    "divider": _divider,
    "nco": _nco,
    "canceller": _canceller,
    "search": _search,
}
BLOCKS = tuple(_BUILDERS)
"""The blocks that can be exported and verified alone."""


def main_core_only(config: object, feature: str) -> Config:
    """``config``, if it is the main core's."""
    if not isinstance(config, Config):
        raise InputError(f"only the main core has {feature}: name a configuration like paper-2x1")
    return config


def block_ports(config: object, block: str) -> BlockPorts:
    """The ports of one of :data:`BLOCKS`."""
    build = _BUILDERS[check_choice("the block", block, BLOCKS)]
    return build(main_core_only(config, "separate blocks"))
