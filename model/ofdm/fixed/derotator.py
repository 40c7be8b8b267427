"""CFO correction: the delayed samples are turned back by their packet's offset."""

import numpy as np

from ...arith.fast.jit import kernel
from ...arith.fast.nco import table_address
from ...arith.nco import circle_table
from .words import Datapath, from_parts, to_parts


@kernel
def _addresses(offset: np.ndarray, age: np.ndarray, width: int, bits: int, out: np.ndarray) -> None:
    for n in range(len(out)):
        out[n] = table_address(offset[n] * age[n], age[n], width, bits)


class Derotator:
    def __init__(self, path: Datapath) -> None:
        self._path = path
        self._circle = from_parts(circle_table(path.formats["phase"].width, path.formats["phasor"]))

    def __call__(
        self, samples: np.ndarray, dc: np.ndarray, offset: np.ndarray, age: np.ndarray
    ) -> np.ndarray:
        """The corrected words. ``age`` counts the samples since the offset took effect."""
        f = self._path.formats
        addresses = np.empty_like(age)
        _addresses(offset, age, f["offset"].width, f["phase"].width, addresses)
        product = to_parts((samples - dc) * self._circle[addresses].conj())
        fraction = f["sample"].fraction + f["phasor"].fraction
        return from_parts(self._path.quantise("corrected", product, fraction)[0])
