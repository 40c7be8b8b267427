"""The committed golden sets, which pin the models' bits from one release to the next."""

from pathlib import Path
from typing import Any

import numpy as np

from ...model.sage.config import Config
from ..configs import load_config
from ..generator import TESTBENCH, write_vectors

FOLDER = Path(__file__).parent


def _odd_shape() -> Config:
    """What the presets leave out: an odd length, lanes, wide pilots and the published update."""
    # Whole numbers from a formula, since designed pilots depend on the platform's arithmetic.
    n = np.arange(21)
    pilots = [(k * n**2 + n) % 7 - 3 + 1j * ((n**3 + 2 * k * n) % 5 - 2) for k in (1, 2, 4)]
    return Config(
        name="odd-3x21", pilots=np.array(pilots), cfo_range=0.05, method="sage-ecm",
        lanes=2, max_sweeps=12,
    )  # fmt: skip


def golden_configs() -> dict[str, Any]:
    """The configuration of each set, by the name of its folder."""
    configs = [*map(load_config, ("paper-2x1", "relay-4", "wifi-lite", "zarikoff")), _odd_shape()]
    return {config.name: config for config in configs}


def write_golden(folder: Path = FOLDER) -> list[Path]:
    """Write every set, less the testbench that `sagesync vectors` adds."""
    for name, config in golden_configs().items():
        # The other cores' frames are far longer.
        frames, corner_frames = (4, 4) if isinstance(config, Config) else (2, 1)
        write_vectors(config, folder / name, frames=frames, corner_frames=corner_frames)
        (folder / name / TESTBENCH).unlink()
    return sorted(each.parent for each in folder.glob("*/manifest.json"))
