"""The named configurations."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..errors import InputError
from ..pilots import hadamard_pilots, qpsk_pilots
from ..util.settings import suggestion
from .config import Config
from .scenario import Scenario

# Quadrants from design_pilots(4, 64, seed=8), kept so that no change to it can move a preset.
_DESIGNED = (
    "1103010331323211302103311020332211121211322132310012110002110221",
    "1021101231212010230213003122022300311122221230220032111010012111",
    "1020330131121322222231302110123331313133033210313001033000010311",
    "3132311003311320303223130203022120130200121222313223011020101120",
)


def designed_pilots() -> np.ndarray:
    """Four pilots of 64 QPSK symbols."""
    return qpsk_pilots([[int(digit) for digit in row] for row in _DESIGNED])


_BUILDERS: dict[str, Callable[[str], Config]] = {
    # Pham, Nallanathan and Liang's example 1; the limits make it real time at 20 Msymbol/s.
    "paper-2x1": lambda name: Config(
        name=name,
        pilots=hadamard_pilots(2, 32),
        cfo_range=0.1,
        search_sweeps=2,
        max_sweeps=4,
        tracking_sweeps=3,
        correlator=8,
        scenario=Scenario(cfo=(0.01, 0.015), channel=(0.2929 + 0.5169j, 0.1074 - 0.9303j)),
    ),
    "fading-2x1": lambda name: Config(
        name=name, pilots=hadamard_pilots(2, 32), cfo_range=0.1, search_sweeps=3, max_sweeps=8
    ),
    # The same pilots and range in the least time. Two tracking sweeps cost the gain 1 dB at 40 dB.
    "fast-2x1": lambda name: Config(
        name=name,
        pilots=hadamard_pilots(2, 32),
        cfo_range=0.1,
        search="bank",
        search_block=2,
        search_sweeps=2,
        max_sweeps=3,
        tracking_sweeps=2,
        tolerance=1.0,
        clock_mhz=110.0,
    ),
    "fading-4x1": lambda name: Config(
        name=name,
        pilots=hadamard_pilots(4, 32),
        cfo_range=0.1,
        search_sweeps=4,
        max_sweeps=10,
        scenario=Scenario(cfo=(0.01, 0.015, 0.02, 0.025)),
    ),
    # Bharathi and Sundaravadivelu's four relays.
    "relay-4": lambda name: Config(
        name=name,
        pilots=designed_pilots(),
        cfo_range=0.25,
        search_sweeps=2,
        max_sweeps=10,
        scenario=Scenario(
            channel=(0.7820 + 0.6233j, 0.9474 - 0.3203j, -0.2413 + 0.724j, 0.5141 - 0.893j)
        ),
    ),
    "wide-4": lambda name: Config(
        name=name, pilots=designed_pilots(), cfo_range=0.5, search_sweeps=5, max_sweeps=12
    ),
}

PRESETS = tuple(_BUILDERS)


@cache
def preset(name: str) -> Config:
    """The main core's configuration of that name, one of :data:`PRESETS`."""
    if name not in _BUILDERS:
        raise InputError(f"there is no preset {name!r}; {suggestion(name, PRESETS)}")
    return _BUILDERS[name](name)
