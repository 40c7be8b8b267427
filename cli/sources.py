"""The options that name the user's own RTL and say how it is compiled."""

import argparse
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..cosim import Sources

_BASES = {"b": 2, "o": 8, "d": 10, "h": 16}


def name_and_value(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals and value):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name, value


def _macro(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    return name, value if equals else "1"


def _parameter(text: str) -> tuple[str, bool | int | float | str]:
    name, value = name_and_value(text)
    if value.lower() in ("true", "false"):
        return name, value.lower() == "true"
    with suppress(ValueError):
        if sized := re.fullmatch(r"\d*'([bodh])(\w+)", value.lower()):
            return name, int(sized[2], _BASES[sized[1]])
        return name, int(value, 10 if value.isdecimal() else 0)
    with suppress(ValueError):
        return name, float(value)
    return name, re.sub(r'^"(.*)"$', r"\1", value)


def add_sources(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add(
        "--rtl", type=Path, nargs="+", action="extend", default=[], metavar="FILE",
        help="Verilog and SystemVerilog files, or VHDL files",
    )  # fmt: skip
    add(
        "--include", "-I", type=Path, action="append", default=[], metavar="DIR",
        help="a folder of included files",
    )  # fmt: skip
    add(
        "--define", "-D", type=_macro, action="append", default=[], metavar="NAME[=VALUE]",
        help="a Verilog macro",
    )  # fmt: skip
    add(
        "--parameter", "-G", type=_parameter, action="append", default=[], metavar="NAME=VALUE",
        help="a parameter of the top module, or a generic",
    )  # fmt: skip


def sources_of(args: argparse.Namespace) -> "Sources":
    from ..cosim import Sources

    return Sources(args.rtl, args.include, dict(args.define), dict(args.parameter))
