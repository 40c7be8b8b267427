"""One block's Verilog, its lint waivers and its datasheet."""

from importlib.metadata import version
from pathlib import Path

from ...model.arith.nco import DITHER
from ...model.blocks.ports import BlockPorts, block_ports
from ...model.cores import AnyConfig
from ...model.likelihood.search import search_size
from ...model.sage.fixed.canceller import canceller_parameters
from ...model.sage.fixed.correlator import correlator_parameters
from ...model.sage.fixed.newton import step_fraction
from ...model.sage.fixed.search import search_parameters
from ...model.sage.points import POINTS, slope_boost, time_bits
from ...model.util.files import PathLike, make_folder, write_atomic
from ..export.files import banner_of
from ..rendering import render
from ..verilog import printable, to_verilog
from .wrappers import WrappedBlock

_POINTS = {
    "correlator": ("rotated", "product", "ramp"),
    "newton": ("moment", "slope", "curvature", "step", "offset"),
    "divider": ("gain",),
    "nco": ("phasor",),
    "canceller": ("weighted", "replica", "residual"),
    "search": ("search", "twiddle"),
}


def block_verilog(ports: BlockPorts, source: str | None = None) -> str:
    """The block as one self-contained Verilog file."""
    return to_verilog(WrappedBlock(ports), ports.top, header=_banner(ports, source))


def datasheet(ports: BlockPorts) -> str:
    """A page from which the block can be written, bit for bit."""
    config = ports.config
    points = {point: config.formats[point] for point in _POINTS[ports.name]}
    facts = {
        "block": ports,
        "config": config,
        "name": printable(config.name),
        "release": version("sagesync"),
        "f": config.formats,
        "points": points,
        "roundings": {each.rounding for each in points.values()},
        "meanings": POINTS,
        "span": time_bits(config.length),
        "boost": slope_boost(config.method),
        "shifts": correlator_parameters(config),
        "step_fraction": step_fraction(config),
        "sum_fraction": canceller_parameters(config).fraction,
        "dither": list(DITHER),
        "size": search_size(config.length),
        "grid": search_parameters(config),
    }
    return render("block_datasheet", facts)


def export_block(
    config: AnyConfig, block: str, folder: PathLike, *, source: str | None = None
) -> dict[str, Path]:
    """Write one block of the main core, as the module ``sagesync_<block>``.

    Returns the paths of its ``verilog``, ``waivers`` and ``datasheet``. ``source`` is the file that
    ``config`` came from, which the banners name.
    """
    ports = block_ports(config, block)
    out = make_folder(folder)
    waivers = render("waivers", {"top": ports.top, "banner": _banner(ports, source).splitlines()})
    texts = {
        "verilog": (".v", block_verilog(ports, source)),
        "waivers": (".vlt", waivers),
        "datasheet": (".md", datasheet(ports)),
    }
    return {
        role: write_atomic(out / f"{ports.top}{end}", text) for role, (end, text) in texts.items()
    }


def _banner(ports: BlockPorts, source: str | None) -> str:
    method = f" --method {ports.config.method}" * (not ports.config.expanded)
    return banner_of(ports.config, source, f" --block {ports.name}{method}")
