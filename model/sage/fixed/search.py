"""The search: a radix-2 FFT of the zero-padded product, and its highest bin within the range."""

from typing import NamedTuple

import numpy as np

from ...arith.jit import inline
from ...arith.logarithm import magnitude
from ...arith.multiplier import load_parts
from ...arith.quantiser import Rule, make_rule, quantise
from ...arith.simd import GROUP, count_from, gather, load, max_all, store, zip_high, zip_low
from ...formats import Format
from ...likelihood.search import search_bins, search_size
from ..config import Config
from ..points import point_index

_RANK_BITS = 13


def twiddle_table(size: int, twiddle: Format) -> np.ndarray:
    """``[size / 2, 2]``: the parts of ``exp(-2j pi k / size)``."""
    angle = -2 * np.pi * np.arange(size // 2) / size
    # Exact zeros, so that flooring does not depend on the platform's last bit.
    return twiddle.from_float(np.round(np.stack([np.cos(angle), np.sin(angle)], axis=1), 12))


def _bit_reversed(bits: int) -> np.ndarray:
    return np.array([int(f"{k:0{bits}b}"[::-1], 2) for k in range(1 << bits)])


class SearchParameters(NamedTuple):
    """The search's constants."""

    load: Rule
    butterfly: Rule
    twiddle_fraction: int
    twiddles: np.ndarray
    """``[stages, 2, size / 2]``, in the order in which the butterflies run."""
    place: np.ndarray
    """Where each bin ends up."""
    first_bin: int
    bins: int
    bin_shift: int
    """From bins to the offset's units."""


def search_parameters(config: Config) -> SearchParameters:
    f = config.formats
    size, reach = search_size(config.length), search_bins(config.length, config.cfo_range)
    bits = size.bit_length() - 1
    table = twiddle_table(size, f["twiddle"])
    twiddles = [
        table[np.resize(_bit_reversed(stage), size // 2) << bits - 1 - stage].T
        for stage in range(1, bits)
    ]
    point = point_index("search")
    return SearchParameters(
        load=make_rule(f["product"].fraction, f["search"], point),
        butterfly=make_rule(f["search"].fraction + f["twiddle"].fraction + 1, f["search"], point),
        twiddle_fraction=f["twiddle"].fraction,
        twiddles=np.ascontiguousarray(twiddles),
        place=_bit_reversed(bits),
        first_bin=-reach,
        bins=min(2 * reach + 1, size),
        bin_shift=f["offset"].width - bits,
    )


@inline
def _store_pairs(out: np.ndarray, part: int, i: int, even: int, odd: int) -> None:
    store(out, part, 2 * i, zip_low(even, odd))
    store(out, part, 2 * i + GROUP, zip_high(even, odd))


@inline
def _stage(
    data: np.ndarray,
    out: np.ndarray,
    w: np.ndarray,
    plan: SearchParameters,
    watch: np.ndarray | None,
) -> None:
    """Halving butterflies. The core runs the same ones in place; this order has unit stride."""
    half, rule = w.shape[1], plan.butterfly
    for i in range(0, half, GROUP):
        (b_re, b_im), (w_re, w_im) = load_parts(data, half + i), load_parts(w, i)
        turned = b_re * w_re - b_im * w_im, b_re * w_im + b_im * w_re
        for part in range(2):
            a, t = load(data, part, i) << plan.twiddle_fraction, turned[part]
            _store_pairs(
                out, part, i, quantise(a + t, rule, watch)[0], quantise(a - t, rule, watch)[0]
            )


@inline
def search(
    product: np.ndarray,
    offset: int,
    plan: SearchParameters,
    buffers: np.ndarray,
    watch: np.ndarray | None = None,
) -> int:
    """How many bins, modulo the size, the highest peak lies above ``offset``.

    The candidates are ``offset`` itself and then the range from below; the first wins a tie.

    ``product`` is derotated by ``offset`` already. ``buffers`` is ``[2, 2, size]`` of scratch.
    """
    size, length = buffers.shape[2], product.shape[1]
    # Half the input is padding, so the first stage only copies.
    for n in range(0, size // 2, GROUP):
        for part in range(2):
            word = count_from(0, 0)
            if n < length:
                word = quantise(load(product, part, n), plan.load, watch)[0]
            _store_pairs(buffers[0], part, n, word, word)
    stages = len(plan.twiddles)
    for stage in range(stages):
        _stage(buffers[stage & 1], buffers[~stage & 1], plan.twiddles[stage], plan, watch)
    re, im = buffers[stages & 1, 0], buffers[stages & 1, 1]
    lowest = plan.first_bin - ((offset >> plan.bin_shift - 1) + 1 >> 1)
    # A candidate's rank rides below its height, so that one maximum also breaks the ties.
    best = count_from(magnitude(re[0], im[0]) << _RANK_BITS | plan.bins, 0)
    for first in range(0, plan.bins, GROUP):
        number = min(count_from(first, 1), plan.bins - 1)
        place = gather(plan.place, number + lowest & size - 1)
        height = magnitude(gather(re, place), gather(im, place))
        best = max(best, height << _RANK_BITS | plan.bins - 1 - number)
    rank = max_all(0, best) & (1 << _RANK_BITS) - 1
    return 0 if rank == plan.bins else lowest + plan.bins - 1 - rank & size - 1
