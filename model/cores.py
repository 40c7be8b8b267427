"""The one registry of cores.

It lives in the lowest package because ``vectors`` and ``hdl`` look cores up too. Each package above
has a folder named after the core, whose ``adapter`` module holds what that package needs of it.
"""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import NamedTuple

from .basis import presets as basis
from .basis.config import BasisConfig
from .errors import InputError
from .ofdm import presets as ofdm
from .ofdm.config import OfdmConfig
from .sage import presets as sage
from .sage.config import Config

AnyConfig = Config | OfdmConfig | BasisConfig


class CoreEntry(NamedTuple):
    """A core's type of configuration, and its named configurations."""

    config: type[AnyConfig]
    presets: tuple[str, ...]
    preset: Callable[[str], AnyConfig]


CORES: Mapping[str, CoreEntry] = {
    "sage": CoreEntry(Config, sage.PRESETS, sage.preset),
    "ofdm": CoreEntry(OfdmConfig, ofdm.PRESETS, ofdm.preset),
    "basis": CoreEntry(BasisConfig, basis.PRESETS, basis.preset),
}
"""By name, which is that of the core's folders and the value of ``core`` in a TOML file."""

CONFIG_PRESETS = tuple(name for core in CORES.values() for name in core.presets)

ENGINES = ("float", "fixed", "rtl", "board")
"""What can run a core's estimator: the reference, the bit-accurate model, Verilator, an FPGA."""


def find_preset(name: str) -> AnyConfig:
    """The preset of any core that has this name, one of :data:`CONFIG_PRESETS`."""
    return next(core.preset(name) for core in CORES.values() if name in core.presets)


def core_name(config: AnyConfig) -> str:
    """The key in :data:`CORES` of the core that ``config`` describes."""
    for name, core in CORES.items():
        if isinstance(config, core.config):
            return name
    raise InputError(f"expected a core's configuration, such as load_config gives, not {config!r}")


def command_argument(config: AnyConfig, source: str | None = None) -> str:
    """The ``CONFIG`` of a command line: the file, or the name of a preset that is unchanged."""
    unchanged = config.name in CONFIG_PRESETS and config == find_preset(config.name)
    return source or (config.name if unchanged else "CONFIG.toml")


def adapter_class(package: str, role: str, config: AnyConfig) -> type:
    """A package's adapter for a core: ``SageHardware`` of ``hdl/sage/adapter.py``, for one."""
    name = core_name(config)
    return getattr(import_module(f"sagesync.{package}.{name}.adapter"), name.title() + role)
