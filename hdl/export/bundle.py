"""The exported Verilog and the files that go with it."""

import json
from functools import cache
from importlib.metadata import version
from itertools import accumulate
from pathlib import Path

import jinja2

from ...model.files import PathLike, make_folder, write_atomic
from ...model.status import Status
from ..adapter import AnyConfig, Field, Word, hardware_of
from ..verilog import ports_of, printable, to_verilog

TOP = "sagesync_core"

_FILES = {
    "fusesoc": (f"{TOP}.core", "fusesoc.j2"),
    "waivers": (f"{TOP}.vlt", "waivers.j2"),
    "header": (f"{TOP}.h", "header.j2"),
    "datasheet": (f"{TOP}.md", "datasheet.j2"),
}

# NOT_FINITE is set by software only.
_FLAGS = {
    Status.NOT_CONVERGED: "the sweep limit came before the stop rule",
    Status.SATURATED: "the input touched full scale, or a signal overflowed its format",
    Status.NO_SIGNAL: "a transmitter does not stand out from the noise",
    Status.BAD_FRAMING: "a packet was too short or too long",
    Status.GUARDED: "a Newton denominator was too small or negative, and was floored",
}


def core_verilog(config: AnyConfig) -> str:
    """The core of ``config`` as one self-contained Verilog file, top module ``sagesync_core``."""
    return to_verilog(hardware_of(config).core(), TOP, header=_banner(config))


def export_core(config: AnyConfig, folder: PathLike) -> dict[str, Path]:
    """Write the core and its companions. Returns their paths by role.

    The roles are ``verilog``, ``fusesoc``, ``waivers``, ``header`` and ``datasheet``.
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
        "flags": _FLAGS,
        "offset_word": offset_word,
        "offset": offset,
    }
    for role, (name, template) in _FILES.items():
        texts[role] = (name, _templates().get_template(template).render(facts))
    return {role: write_atomic(out / name, text) for role, (name, text) in texts.items()}


def _banner(config: AnyConfig) -> str:
    return (
        f"Made by: sagesync verilog {printable(config.name)}\n"
        f"sagesync {version('sagesync')}, hardware digest {config.hardware_digest}\n"
        "SPDX-License-Identifier: MIT"
    )


def _placed(word: Word) -> list[tuple[int, Field]]:
    """Each field with the position of its lowest bit."""
    lowest = accumulate((field.width for field in word.fields), initial=0)
    return list(zip(lowest, word.fields, strict=False))


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"placed": _placed, "printable": printable, "quoted": json.dumps}
    return environment
