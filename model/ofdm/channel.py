"""The multipath channel of Chiang and Su's simulations."""

import numpy as np

from ..arrays import complex_normal
from ..util.settings import check_integer, check_number


def exponential_channel(
    rng: np.random.Generator, shape: tuple[int, ...] = (), *, paths: int = 16, spread: float = 1.0
) -> np.ndarray:
    """Rayleigh taps ``[*shape, paths]`` one sample apart, with a mean total power of 1.

    Power falls by a factor e every ``spread`` samples: 1.0 is the paper's 50 ns at 20 MS/s.
    """
    check_integer("paths", paths, 1, 4096)
    profile = np.exp(-np.arange(paths) / check_number("spread", spread, 1e-3, 1e6))
    return complex_normal(rng, (*shape, paths)) * np.sqrt(profile / profile.sum())
