"""The named configurations of the basis core."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..air.pulses import RootRaisedCosine
from ..errors import InputError
from ..pilots import hadamard_pilots
from ..sage.presets import designed_pilots
from ..sage.scenario import Scenario
from ..util.settings import suggestion
from .config import BasisConfig

ZARIKOFF_DOPPLER = 1e-3


def _rounded(waveforms: np.ndarray) -> np.ndarray:
    """The last bits depend on the platform's arithmetic, and would change a preset's digest."""
    return np.round(waveforms, 6) + 0.0


def _multipath(name: str) -> BasisConfig:
    return BasisConfig(
        name=name,
        pilots=_rounded(RootRaisedCosine(0.35, 2, 12).shaped(designed_pilots()[:3], 151)),
        cfo_range=0.02,
        max_delay=40,
        taps=8,
        search_sweeps=2,
        shift_sweeps=3,
        max_sweeps=8,
        search_bins=10,
        scenario=Scenario(
            channel=(1, 1j, -1), rolloff=0.35, delay_range=(3, 37), echoes=(0.6, 0.36)
        ),
    )


def _salari(name: str) -> BasisConfig:
    """One link of two antennas with six taps each, on 128 subcarriers of QPSK training."""
    blocks = np.fft.ifft(designed_pilots().reshape(2, 128), norm="ortho")
    rows = np.array([np.roll(block, tap) for block in blocks for tap in range(6)]) / np.sqrt(12)
    return BasisConfig(
        name=name, pilots=_rounded(rows), waveforms=12, cfo_range=0.5 / 128, max_sweeps=6
    )


def _zarikoff(name: str) -> BasisConfig:
    """Four stations of two antennas, whose channels are two eigenvectors of Jakes's covariance.

    The second eigenvector is nearly a ramp, as an offset is, so the offset rests on the first.
    """
    from ..fading.system import jakes_modes

    strengths, vectors = (each[:2] for each in jakes_modes(64, ZARIKOFF_DOPPLER))
    modes = strengths[:, None] * vectors * np.sign(vectors[:, -1:])
    stations = hadamard_pilots(8, 64).reshape(4, 1, 2, 64) / np.sqrt(2)
    return BasisConfig(
        name=name,
        pilots=_rounded((stations * modes[:, None]).reshape(16, 64)),
        waveforms=4,
        offset_waveforms=2,
        cfo_range=0.0016,
        search_sweeps=1,
        max_sweeps=8,
    )


_BUILDERS: dict[str, Callable[[str], BasisConfig]] = {
    "multipath-3": _multipath,
    "receiver-3": lambda name: _multipath(name).changed(
        timing="detect", shift_sweeps=3, sample_rate=10e6
    ),
    "salari": _salari,
    "zarikoff": _zarikoff,
}

PRESETS = tuple(_BUILDERS)


@cache
def preset(name: str) -> BasisConfig:
    """The basis core's configuration of that name, one of :data:`PRESETS`."""
    if name not in _BUILDERS:
        raise InputError(f"there is no preset {name!r}; {suggestion(name, PRESETS)}")
    return _BUILDERS[name](name)
