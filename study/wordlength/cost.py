"""ECP5 resources of any core, estimated from its netlist in a fraction of synthesis's time."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...model.cores import AnyConfig
from ..runner.jobs import Chunk, Job
from ..runner.runner import Runner
from .moves import Key, key_of, total_bits

if TYPE_CHECKING:
    from amaranth.hdl import _nir

    from ...hdl import Resources

# LUT4s for each unit of a census, and the share of register bits that synthesis keeps. That share
# and the weight of a multiplexer, which stands for all other logic too, are fitted to Yosys by
# benchmarks/resource_fit.py.
LUTS_PER = {"adder": 1.0, "mux": 0.66, "rom": 0.06, "ram": 6.0}
REGISTERS_KEPT = 0.94

_DSP_BITS = 18
# Width and depth of one block RAM; the first needs a port for reading and one for writing.
_RAM_SHAPES = ((36, 512), (18, 1024), (9, 2048), (4, 4096), (2, 8192), (1, 16384))
# What Yosys charges when it chooses: a block RAM, 16 by 4 bits of LUT RAM, a bit of ROM in logic.
_BLOCK_PRICE, _LUT_RAM_PRICE, _ROM_BIT_PRICE = 128, 4, 1 / 16
# The LFE5U-25F has 24,288 LUT4s and registers, 28 multipliers and 56 block RAMs.
_LUTS_A_DSP, _LUTS_A_BRAM = 24288 / 28, 24288 / 56


def lut_equivalents(resources: "Resources") -> float:
    """Resources as one figure: a DSP or BRAM counts as the same share of the device's LUTs.

    A register counts a quarter, since most sit unused beside a LUT that is already paid for.
    """
    blocks = _LUTS_A_DSP * resources.dsp + _LUTS_A_BRAM * resources.bram
    return resources.lut4 + resources.ff / 4 + blocks


def _bits(value: "_nir.Value") -> int:
    """The signals in a word, less constants and copies of its sign."""
    return len({net for net in value if not net.is_const})


def _span(value: "_nir.Value") -> int:
    """The width of a word, less its sign or zero extension."""
    width = len(value)
    while width > 1 and value[width - 1] == value[width - 2]:
        width -= 1
    return width


def _count_operator(operator: str, inputs: Sequence["_nir.Value"], counts: Counter[str]) -> None:
    widest = max(map(_bits, inputs))
    if operator == "*":
        scaling = any(each.is_const and sum(net.const for net in each) <= 1 for each in inputs)
        if not scaling and min(map(_span, inputs)) > 1:
            counts["dsp"] += math.prod(math.ceil(_span(each) / _DSP_BITS) for each in inputs)
    elif operator in ("+", "-") or operator[1:] in ("<", ">", "<=", ">="):
        counts["adder"] += widest
    elif operator == "m":
        counts["mux"] += widest
    elif operator in ("<<", "u>>", "s>>"):
        counts["mux"] += _bits(inputs[0]) * _bits(inputs[1])


def _count_memory(
    memory: "_nir.Memory", reads: Sequence[bool], written: bool, counts: Counter[str]
) -> None:
    """Count a memory as Yosys would map it. ``reads`` tells which read ports have a clock."""
    width, depth = memory.width, memory.depth
    copies = len(reads) if written else math.ceil(len(reads) / 2)
    shapes = _RAM_SHAPES[copies < len(reads) :]
    blocks = copies * min(math.ceil(width * math.ceil(depth / d) / w) for w, d in shapes)
    rows = math.ceil(depth / 16)
    cells, selects = (len(reads) * n for n in (math.ceil(width / 4) * rows, width * (rows - 1)))
    rom_bits = len(reads) * width * depth
    elsewhere = cells * _LUT_RAM_PRICE + selects / 2 if written else rom_bits * _ROM_BIT_PRICE
    asked = memory.attributes.get("ram_style") == "block"
    if all(reads) and (asked or blocks * _BLOCK_PRICE <= elsewhere):
        counts["bram"] += blocks
    else:
        counts["ram" if written else "rom"] += cells if written else rom_bits
        counts["mux"] += selects * written
        counts["register"] += width * sum(reads)


def census(config: AnyConfig) -> Counter[str]:
    """Count the netlist's bits of adders, multiplexers, registers and memories, and hard blocks."""
    # Amaranth has no public view of its netlist; the project pins its minor version.
    from amaranth.hdl import _ir, _nir

    from ...hdl.adapter import hardware_of

    core = hardware_of(config).core()
    ports = [
        each.as_value() if hasattr(each, "as_value") else each
        for *_, each in core.signature.flatten(core)
    ]
    cells = _ir.build_netlist(_ir.Fragment.get(core, None), ports).cells
    counts: Counter[str] = Counter()
    reads: dict[int, list[bool]] = {}
    written = {cell.memory for cell in cells if isinstance(cell, _nir.SyncWritePort)}
    for cell in cells:
        if isinstance(cell, _nir.Operator):
            _count_operator(cell.operator, cell.inputs, counts)
        elif isinstance(cell, _nir.FlipFlop):
            counts["register"] += _bits(cell.data)
        elif isinstance(cell, _nir.AssignmentList):
            counts["mux"] += sum(_bits(each.value) for each in cell.assignments[1:])
        elif isinstance(cell, _nir.Part):
            counts["mux"] += cell.width * _bits(cell.offset)
        elif isinstance(cell, _nir.SyncReadPort | _nir.AsyncReadPort):
            reads.setdefault(cell.memory, []).append(isinstance(cell, _nir.SyncReadPort))
    for index, clocked in reads.items():
        _count_memory(cells[index], clocked, index in written, counts)
    return counts


def estimate_resources(config: AnyConfig) -> "Resources":
    """Estimate what ``sagesync.hdl.synthesize`` would count for the ECP5."""
    from ...hdl import Resources

    counts = census(config)
    return Resources(
        lut4=round(sum(each * counts[kind] for kind, each in LUTS_PER.items())),
        ff=round(REGISTERS_KEPT * counts["register"]),
        dsp=counts["dsp"],
        bram=counts["bram"],
    )


def _estimate(_: Chunk, config: AnyConfig) -> dict[str, int]:
    return estimate_resources(config)._asdict()


def estimate_all(configs: Sequence[AnyConfig], runner: Runner) -> list["Resources"]:
    from ...hdl import Resources

    totals = runner.run([Job(_estimate, {"config": c}, frames=1) for c in configs], "resources")
    return [Resources(**{key: int(value) for key, value in each.items()}) for each in totals]


class Costs:
    """The costs of a search's candidates. Each one's resources are estimated only once."""

    def __init__(self, measure: str, runner: Runner) -> None:
        self.measure, self._runner = measure, runner
        self._estimates: dict[Key, Resources] = {}

    def resources(self, configs: Sequence[AnyConfig]) -> list["Resources"]:
        new = {key_of(each): each for each in configs if key_of(each) not in self._estimates}
        self._estimates.update(zip(new, estimate_all([*new.values()], self._runner), strict=True))
        return [self._estimates[key_of(each)] for each in configs]

    def of(self, configs: Sequence[AnyConfig], measure: str | None = None) -> list[float]:
        """Total ``bits``, or ``resources`` in LUT equivalents; by default the search's measure."""
        if (measure or self.measure) == "bits":
            return [total_bits(each) for each in configs]
        return [lut_equivalents(each) for each in self.resources(configs)]
