"""The exported Verilog and the files that go with it."""

from importlib.metadata import version
from pathlib import Path

from ...model.cores import AnyConfig
from ...model.util.files import PathLike, make_folder, write_atomic
from ..adapter import hardware_of
from .rendering import render
from .verilog import TOP, ports_of, printable, to_verilog

_FILES = {
    "fusesoc": (f"{TOP}.core", "fusesoc"),
    "waivers": (f"{TOP}.vlt", "waivers"),
    "header": (f"{TOP}.h", "header"),
    "datasheet": (f"{TOP}.md", "datasheet"),
}


def core_verilog(config: AnyConfig) -> str:
    """The core of ``config`` as one self-contained Verilog file, top module ``sagesync_core``."""
    return to_verilog(hardware_of(config).core(), TOP, header=_banner(config))


def export_core(
    config: AnyConfig, folder: PathLike, *, netlist: str | None = None
) -> dict[str, Path]:
    """Write the core and its companions. Returns their paths by role.

    The roles are ``verilog``, ``fusesoc``, ``waivers``, ``header`` and ``datasheet``. With a
    board's name, ``netlist`` adds the core as synthesised for that board, in a file for simulation.
    """
    out, hardware = make_folder(folder), hardware_of(config)
    core, sheet = hardware.core(), hardware.describe()
    texts = {"verilog": (f"{TOP}.v", to_verilog(core, TOP, header=_banner(config)))}
    offset_word, offset = next(
        (word, field) for word in sheet.words for field in word.fields if field.name == "offset"
    )
    facts = {
        "top": TOP,
        "config": config,
        "name": printable(config.name),
        "banner": _banner(config).splitlines(),
        "release": version("sagesync"),
        "sheet": sheet,
        "ports": ports_of(core),
        "flags": sheet.flags,
        "offset_word": offset_word,
        "offset": offset,
    }
    for role, (name, template) in _FILES.items():
        texts[role] = (name, render(template, facts))
    if netlist is not None:
        from ..flow.netlist import netlist_verilog

        texts["netlist"] = ("sagesync_netlist.v", netlist_verilog(texts["verilog"][1], netlist))
    return {role: write_atomic(out / name, text) for role, (name, text) in texts.items()}


def _banner(config: AnyConfig) -> str:
    return (
        f"Made by: sagesync verilog {printable(config.name)}\n"
        f"sagesync {version('sagesync')}, hardware digest {config.hardware_digest}\n"
        "SPDX-License-Identifier: MIT"
    )
