"""Amaranth cores, Verilog export and the bitstream flow."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..model.sage.timing import worst_interval, worst_latency
    from .blocks.export import export_block
    from .export.files import core_verilog, export_core
    from .flow.build import BuildError, BuildReport, build, program
    from .flow.implement import synthesize
    from .flow.report import CriticalPath, Hop, Resources
    from .sage.core import Core

# Loaded on first use, since Amaranth is slow to import.
_HOMES = {
    "Core": ".sage.core",
    "worst_interval": "..model.sage.timing",
    "worst_latency": "..model.sage.timing",
    "core_verilog": ".export.files",
    "export_block": ".blocks.export",
    "export_core": ".export.files",
    "BuildError": ".flow.build",
    "BuildReport": ".flow.build",
    "build": ".flow.build",
    "program": ".flow.build",
    "synthesize": ".flow.implement",
    "CriticalPath": ".flow.report",
    "Hop": ".flow.report",
    "Resources": ".flow.report",
}

__all__ = [
    "BuildError",
    "BuildReport",
    "Core",
    "CriticalPath",
    "Hop",
    "Resources",
    "build",
    "core_verilog",
    "export_block",
    "export_core",
    "program",
    "synthesize",
    "worst_interval",
    "worst_latency",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)
