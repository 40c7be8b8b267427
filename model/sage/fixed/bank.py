"""The search by a bank of correlators, one for each bin of the range.

Its weights are 0, ±1/2 and ±1, so it needs no multiplier. The peak gives an offset, interpolated
between the bins, and a gain. They are good enough to cancel the link with, so no pass is repeated.
"""

from typing import NamedTuple

import numpy as np

from ...arith.divider import divide
from ...arith.logarithm import magnitude
from ...arith.multiplier import ComplexWord
from ...arith.quantiser import shift, wrap
from ...formats import Format
from ..config import Config
from ..points import time_bits
from ..schedule import bank_pilot, block_count
from .datapath import Datapath
from .search import sum_blocks

BETWEEN_BINS = Format(width=4, fraction=4, rounding="half-up")
"""The peak's distance from its bin, in bins."""


class BankParameters(NamedTuple):
    """The bank's grid and scales."""

    reach: int
    """The bins on each side of zero that may win. One more on each side is only a neighbour."""
    bin_shift: int
    """The left shift from bins to the offset's units."""
    centre: int
    """The sample to which the peak's phase refers."""
    sum_shift: int
    """The left shift from a bin's units to those of S0."""
    sum_width: int


class Peak(NamedTuple):
    """The highest bin within the range."""

    bin: int
    offset: int
    s0: ComplexWord
    """Roughly the S0 that the correlator would find at that offset, about the bank's centre."""


def bank_parameters(config: Config) -> BankParameters:
    f, (size, reach) = config.formats, config.grid
    # The bins sum the blocks' means, with weights in halves.
    scale = config.search_block.bit_length() - 2
    return BankParameters(
        reach=reach,
        bin_shift=f["offset"].width - (size.bit_length() - 1),
        centre=config.length // 2,
        sum_shift=f["product"].fraction - f["search"].fraction + scale,
        sum_width=f["product"].width + time_bits(config.length),
    )


def weight_table(config: Config) -> np.ndarray:
    """``[blocks, reach + 2, 2]``: cosine and sine of each bin's phase at each block, in halves."""
    length, block, (size, reach) = config.length, config.search_block, config.grid
    ends = length - 1 - block * np.arange(block_count(length, block))[::-1]
    times = ends - (block - 1) / 2 - bank_parameters(config).centre
    angle = 2 * np.pi * np.outer(times, np.arange(reach + 2)) / size
    return np.rint(2 * np.stack([np.cos(angle), np.sin(angle)], axis=-1)).astype(np.int64)


def search(x: list[ComplexWord], pilot: list[ComplexWord], path: Datapath) -> Peak:
    """The peak of the spectrum of ``x conj(s)``. The first of equal bins wins."""
    p, coarse = bank_parameters(path.config), bank_pilot(path.formats)
    if coarse is not path.formats["pilot"]:
        pilot = [
            path.quantise("twiddle", s, path.fraction("pilot"), n) for n, s in enumerate(pilot)
        ]
    products = [word * s.conjugate() for word, s in zip(x, pilot, strict=True)]
    means = sum_blocks(products, path.fraction("residual") + coarse.fraction, path)

    bins = {k: ComplexWord() for k in range(-p.reach - 1, p.reach + 2)}
    for mean, weights in zip(means, weight_table(path.config).tolist(), strict=True):
        for k in bins:
            cosine, sine = weights[abs(k)]
            bins[k] += mean * ComplexWord(cosine, sine if k < 0 else -sine)
    heights = {k: magnitude(*value) for k, value in bins.items()}
    best = max(range(-p.reach, p.reach + 1), key=heights.__getitem__)

    between = vertex(heights[best - 1], heights[best], heights[best + 1])
    place = (best << BETWEEN_BINS.fraction) + between
    offset = shift(place, p.bin_shift - BETWEEN_BINS.fraction)
    s0 = ComplexWord(
        *(wrap(shift(part, p.sum_shift), p.sum_width) for part in turn_back(*bins[best]))
    )
    path.record("peak_offset", offset, path.fraction("offset"))
    path.record("peak_sum", s0, path.fraction("product"))
    return Peak(best, offset, s0)


def vertex(below: int, peak: int, above: int) -> int:
    """Where the parabola through three heights has its top, as a ``BETWEEN_BINS`` word."""
    rise, fall = max(peak - below, 0), max(peak - above, 0)
    return divide(rise - fall, rise + fall + 1, 1, BETWEEN_BINS)[0]


def turn_back(re: int, im: int) -> tuple[int, int]:
    """A word times ``15/16 - 3j/8``, which takes out the sixteenth of a turn that the NCO adds."""
    return re - (re >> 4) + ((3 * im) >> 3), im - (im >> 4) - ((3 * re) >> 3)


def is_beside(peak_bin: int, offset: int, bin_shift: int) -> bool:
    """Whether that is one of the two bins around ``offset``, from where a Newton step is better."""
    return 0 <= peak_bin - (offset >> bin_shift) <= 1
