"""The user's source files, and the settings with which they are compiled."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ...model.errors import InputError
from ...model.util.files import PathLike
from ..ports.wiring import Parameter, check_identifier

_VHDL = (".vhd", ".vhdl")


@dataclass(frozen=True)
class Sources:
    """Verilog and SystemVerilog files, or VHDL files, with the settings that compile them."""

    files: Sequence[PathLike] = ()
    """A SystemVerilog package comes before the files that use it. VHDL may be in any order."""
    includes: Sequence[PathLike] = ()
    """Folders in which included files are sought, before those of the sources themselves."""
    defines: Mapping[str, str | int] = field(default_factory=dict)
    """Verilog macros."""
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    """The top module's parameters, or the top entity's generics."""

    def __post_init__(self) -> None:
        for key in ("files", "includes"):
            given = getattr(self, key)
            paths = map(Path, [given] if isinstance(given, str | os.PathLike) else given)
            object.__setattr__(self, key, tuple(dict.fromkeys(paths)))
        for path in map(Path, self.files):
            if not path.is_file():
                language = "VHDL" if path.suffix.lower() in _VHDL else "Verilog"
                raise InputError(f"there is no {language} file {path}")
        for path in map(Path, self.includes):
            if not path.is_dir():
                raise InputError(f"there is no include folder {path}")
        for what, settings in (("a macro", self.defines), ("a parameter", self.parameters)):
            for name, value in settings.items():
                check_identifier(f"{what}'s name", name)
                if not _is_plain(value):
                    raise InputError(f"{name} must be a number or one line of text, not {value!r}")
        if not self.files and (self.includes or self.defines or self.parameters):
            raise InputError("include folders, macros and parameters need your own files: --rtl")
        if self.is_vhdl and any(path.suffix.lower() not in _VHDL for path in self.paths):
            raise InputError("no simulator here mixes VHDL with Verilog: give files of one kind")
        if self.is_vhdl and (self.includes or self.defines):
            raise InputError("VHDL has no include folders or macros; --parameter sets a generic")

    @cached_property
    def paths(self) -> tuple[Path, ...]:
        """The files, wherever the working folder is."""
        return tuple(dict.fromkeys(Path(each).absolute() for each in self.files))

    @property
    def is_vhdl(self) -> bool:
        return any(path.suffix.lower() in _VHDL for path in self.paths)

    @cached_property
    def preprocessor_options(self) -> list[str]:
        """The include folders and the macros, as both Verilator and Icarus take them."""
        folders = [*(Path(each).absolute() for each in self.includes)]
        folders += [path.parent for path in self.paths]
        macros = [f"-D{name}={value}" for name, value in self.defines.items()]
        return [*dict.fromkeys(f"-I{folder}" for folder in folders), *macros]

    def flags(self) -> list[str]:
        """The options of ``sagesync verify`` that give these sources."""
        pairs = [("--rtl", path) for path in self.paths]
        pairs += [("--include", Path(each).absolute()) for each in self.includes]
        pairs += [("--define", f"{name}={value}") for name, value in self.defines.items()]
        for name, value in self.parameters.items():
            text = f'"{value}"' if isinstance(value, str) else str(value).lower()
            pairs.append(("--parameter", f"{name}={text}"))
        return [str(word) for pair in pairs for word in pair]


def _is_plain(value: object) -> bool:
    if isinstance(value, str):
        return value.isprintable()
    return isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))


def as_sources(rtl: Sources | Sequence[PathLike]) -> Sources:
    """What a caller gave as ``rtl``, which may be the files alone."""
    return rtl if isinstance(rtl, Sources) else Sources(rtl)
