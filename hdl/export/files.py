"""The exported Verilog and the files that go with it."""

import shlex
from importlib.metadata import version
from pathlib import Path

from ...model.axis import Word
from ...model.cores import AnyConfig, command_argument
from ...model.util.files import PathLike, make_folder, write_atomic
from ..adapter import hardware_of
from ..rendering import render
from ..verilog import TOP, ports_of, printable, to_verilog
from .vivado import with_interfaces

_FILES = {
    "fusesoc": (f"{TOP}.core", "fusesoc"),
    "waivers": (f"{TOP}.vlt", "waivers"),
    "header": (f"{TOP}.h", "header"),
    "datasheet": (f"{TOP}.md", "datasheet"),
}


def core_verilog(config: AnyConfig) -> str:
    """The core of ``config`` as one self-contained Verilog file, top module ``sagesync_core``."""
    return with_interfaces(
        to_verilog(hardware_of(config).core(), TOP, header=banner_of(config)), TOP
    )


def export_core(
    config: AnyConfig, folder: PathLike, *, netlist: str | None = None, source: str | None = None
) -> dict[str, Path]:
    """Write the core and its companions. Returns their paths by role.

    The roles are ``verilog``, ``fusesoc``, ``waivers``, ``header`` and ``datasheet``. With a
    board's name, ``netlist`` adds the core as synthesised for that board, in a file for simulation.
    ``source`` is the file that ``config`` came from, which the banners name.
    """
    out, hardware = make_folder(folder), hardware_of(config)
    core, datasheet, banner = hardware.core(), hardware.describe(), banner_of(config, source)
    texts = {"verilog": (f"{TOP}.v", with_interfaces(to_verilog(core, TOP, header=banner), TOP))}
    # A word that two streams share is listed under the first.
    words: dict[Word, str] = {}
    for stream in datasheet.streams:
        if stream.word:
            words.setdefault(stream.word, stream.port("data"))
    offset_word, offset = next(
        (word, field) for word in words for field in word.fields if field.name == "offset"
    )
    facts = {
        "top": TOP,
        "config": config,
        "name": printable(config.name),
        "banner": banner.splitlines(),
        "release": version("sagesync"),
        "datasheet": datasheet,
        "words": words,
        "meanings": {s.port(k): text for s in datasheet.streams for k, text in s.meanings.items()},
        "ports": ports_of(core),
        "offset_word": offset_word,
        "offset": offset,
    }
    for role, (name, template) in _FILES.items():
        texts[role] = (name, render(template, facts))
    if netlist is not None:
        from ..flow.netlist import netlist_verilog

        texts["netlist"] = ("sagesync_netlist.v", netlist_verilog(texts["verilog"][1], netlist))
    return {role: write_atomic(out / name, text) for role, (name, text) in texts.items()}


def banner_of(config: AnyConfig, source: str | None = None, options: str = "") -> str:
    """The first lines of an exported file, with the command that made it."""
    # The file's name alone, so that the text does not depend on the machine.
    argument = command_argument(config, source and Path(source).name)
    return (
        f"Made by: sagesync verilog {printable(shlex.quote(argument))}{options}\n"
        f"sagesync {version('sagesync')}, hardware digest {config.hardware_digest}\n"
        "SPDX-License-Identifier: MIT"
    )
