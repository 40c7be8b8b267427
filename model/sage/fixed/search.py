"""The search: a radix-2 FFT of the products' block sums, and its highest bin within the range.

It takes the place of step 1 of the paper's Table II, which leaves the first offsets to others.
"""

from typing import NamedTuple

import numpy as np

from ...arith.logarithm import magnitude
from ...arith.multiplier import ComplexWord
from ...arith.quantiser import round_ratio, wrap
from ...formats import Format
from ...likelihood.search import search_size
from ..config import Config
from ..schedule import block_count
from .datapath import Datapath


def twiddle_table(size: int, twiddle: Format) -> np.ndarray:
    """``[size / 2, 2]``: the parts of ``exp(-2j pi k / size)``."""
    angle = -2 * np.pi * np.arange(size // 2) / size
    # Exact zeros, so that flooring does not depend on the platform's last bit.
    return twiddle.from_float(np.round(np.stack([np.cos(angle), np.sin(angle)], axis=1), 12))


class SearchParameters(NamedTuple):
    """The bins that cover the configured range, counted from an offset of zero."""

    first_bin: int
    bins: int
    bin_shift: int
    """The left shift from bins to the offset's units."""


def search_parameters(config: Config) -> SearchParameters:
    size, reach = config.grid
    bin_shift = config.formats["offset"].width - (size.bit_length() - 1)
    return SearchParameters(-reach, min(2 * reach + 1, size), bin_shift)


def fft_size(config: Config) -> int:
    return search_size(block_count(config.length, config.search_block))


def sum_blocks(products: list[ComplexWord], fraction: int, path: Datapath) -> list[ComplexWord]:
    """The mean of each block. The last block ends with the frame, so the first may be short."""
    block = path.config.search_block
    padded = [ComplexWord()] * (-len(products) % block) + products
    sums = (sum(padded[n : n + block], ComplexWord()) for n in range(0, len(padded), block))
    fraction += block.bit_length() - 1
    return [path.quantise("search", total, fraction, n) for n, total in enumerate(sums)]


def jumped(offset: int, jump: int, config: Config) -> int:
    """The offset after a jump. Of the aliases that block sums leave, it is the nearest."""
    bins = wrap(jump, fft_size(config).bit_length() - 1)
    moved = offset + (bins << search_parameters(config).bin_shift)
    return wrap(moved, config.formats["offset"].width)


def fft(products: list[ComplexWord], path: Datapath) -> list[ComplexWord]:
    """The spectrum, by decimation in time. Each stage but the first halves its results.

    The trace numbers a word ``stage * size + place``. In the last stage, the place is the bin.
    """
    size, twiddle = fft_size(path.config), path.formats["twiddle"]
    twiddles = [ComplexWord(*entry) for entry in twiddle_table(size, twiddle).tolist()]
    halved = path.fraction("search", "twiddle") + 1
    words = sum_blocks(products, path.fraction("product"), path)
    words += [ComplexWord()] * (size // 2 - len(words))
    # spectra[n] is the transform of every len(spectra)-th word from word n on. The second half of
    # the input is padding, so the first stage only copies.
    spectra = [[word, word] for word in words]
    for stage in range(1, size.bit_length() - 1):
        count, merged = len(spectra) // 2, []
        for even, odd in zip(spectra[:count], spectra[count:], strict=True):
            a = [word.shifted(twiddle.fraction) for word in even]
            b = [word * twiddles[k * count] for k, word in enumerate(odd)]
            exact = [a[k] + b[k] for k in range(len(a))] + [a[k] - b[k] for k in range(len(a))]
            places = enumerate(exact, stage * size + len(merged) * len(exact))
            merged.append([path.quantise("search", word, halved, n) for n, word in places])
        spectra = merged
    return spectra[0]


def search(products: list[ComplexWord], offset: int, path: Datapath) -> int:
    """The jump: how many bins, modulo the FFT's size, the highest peak lies above ``offset``.

    The products are derotated by ``offset`` already, so bin 0 means staying there. That is the
    first candidate, the range follows from below, and the first of equal peaks wins.
    """
    spectrum, grid = fft(products, path), search_parameters(path.config)
    here = round_ratio(offset, 1 << grid.bin_shift, "half-up")
    candidates = [0] + [(grid.first_bin + k - here) % len(spectrum) for k in range(grid.bins)]
    jump = max(candidates, key=lambda candidate: magnitude(*spectrum[candidate]))
    path.record("jump", jump)
    return jump
