"""The one registry of cores.

It lives in the lowest package because ``vectors`` and ``hdl`` look cores up too. Each package above
has a folder named after the core, whose ``adapter`` module holds what that package needs of it.
"""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import NamedTuple

from .errors import InputError
from .ofdm import presets as ofdm
from .ofdm.config import OfdmConfig
from .sage import presets as sage
from .sage.config import Config

AnyConfig = Config | OfdmConfig


class CoreEntry(NamedTuple):
    """A core's type of configuration, and its named configurations."""

    config: type[AnyConfig]
    presets: tuple[str, ...]
    preset: Callable[[str], AnyConfig]


CORES: Mapping[str, CoreEntry] = {
    "sage": CoreEntry(Config, sage.PRESETS, sage.preset),
    "ofdm": CoreEntry(OfdmConfig, ofdm.PRESETS, ofdm.preset),
}
"""By name, which is that of the core's folders and the value of ``core`` in a TOML file."""

CONFIG_PRESETS = tuple(name for core in CORES.values() for name in core.presets)

ENGINES = ("float", "fixed", "rtl", "board")
"""What can run a core's estimator: the reference, the bit-accurate model, Verilator, an FPGA."""


def adapter_class(package: str, role: str, config: AnyConfig) -> type:
    """A package's adapter for a core: ``SageHardware`` of ``hdl/sage/adapter.py``, for one."""
    for name, core in CORES.items():
        if isinstance(config, core.config):
            module = import_module(f"sagesync.{package}.{name}.adapter")
            return getattr(module, name.title() + role)
    raise InputError(f"expected a core's configuration, such as load_config gives, not {config!r}")
