"""The settings that shorten a frame: the kind of search, its block length, and overlap."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..arith.timing import NCO_PHASE_LATENCY, cordic_latency, divider_latency
from ..errors import InputError
from ..formats import Format
from ..likelihood.search import search_size
from .points import cordic_steps, time_bits

SEARCHES = ("fft", "bank")
PLAIN_LENGTH = 2048
"""Pilots up to this long get :data:`PLAIN_SCHEDULE` unless they ask for another."""
PLAIN_SCHEDULE = {"search": "fft", "search_block": 1, "overlap": False}
MAX_BANK_REACH = 12
"""The most bins on each side of zero for a bank, which takes logic for each."""
_MOST_TURN, _USUAL_TURN = 1 / 4, 1 / 8
"""The turn over one block of an offset at the edge of the range. Sums lose 10% and 3% there."""


class Grid(NamedTuple):
    """The offsets that a search tries."""

    size: int
    """The bins in one cycle per sample, a power of two."""
    reach: int
    """The bins on each side of zero whose cells cover the range."""


def block_count(length: int, block: int) -> int:
    return -(-length // block)


def search_grid(length: int, cfo_range: float, search: str, block: int) -> Grid:
    fft = search_size(block_count(length, block)) * block
    size = 2 << time_bits(length) if search == "bank" else fft
    return Grid(size, min(math.floor(cfo_range * size + 0.5), size // 2))


def longest_block(length: int, cfo_range: float, turn: float = _MOST_TURN) -> int:
    """The longest block, a power of two, that leaves about four blocks and turns no further."""
    longest = min(int(turn / cfo_range), (1 << time_bits(length)) // 4)
    return 1 << (max(longest, 1).bit_length() - 1)


def bank_fits(length: int, cfo_range: float) -> bool:
    """Whether a bank of correlators can cover that range."""
    reach = search_grid(length, cfo_range, "bank", 1).reach
    return reach <= MAX_BANK_REACH and longest_block(length, cfo_range) > 1


def default_search(length: int, cfo_range: float, expanded: bool) -> str:
    return "bank" if length > PLAIN_LENGTH and expanded and bank_fits(length, cfo_range) else "fft"


def default_block(length: int, cfo_range: float, search: str) -> int:
    usual = longest_block(length, cfo_range, _USUAL_TURN)
    if search == "bank":
        return max(usual, 2)
    return usual if length > PLAIN_LENGTH else 1


def check_search(length: int, cfo_range: float, search: str, block: int, expanded: bool) -> None:
    """Refuse a search that cannot cover the range."""
    if search == "bank" and not expanded:
        raise InputError('search = "bank" needs method = "px-sage"; use search = "fft"')
    if search == "bank" and not bank_fits(length, cfo_range):
        widest = min((MAX_BANK_REACH + 0.49) / (2 << time_bits(length)), _MOST_TURN / 2)
        raise InputError(
            f'search = "bank" covers a cfo_range of up to {widest:.3g} with {length} samples, '
            f'not {cfo_range:g}; use search = "fft"'
        )
    shortest, longest = 2 if search == "bank" else 1, longest_block(length, cfo_range)
    if block.bit_count() != 1 or not shortest <= block <= longest:
        raise InputError(
            f"search_block must be a power of two from {shortest} to {longest} for this search, "
            f"{length} samples and a cfo_range of {cfo_range:g}, not {block}"
        )


def check_search_formats(
    formats: Mapping[str, Format], length: int, grid: Grid, search: str, block: int
) -> None:
    """Refuse formats that this search cannot be built with."""
    f, growth = formats, block.bit_length() - 1
    if f["offset"].width < grid.size.bit_length():
        raise InputError(f"formats.offset needs {grid.size.bit_length()} bits for this search")
    summed = [f["product"]]
    if search == "bank":
        sample, residual = f["sample"], f["residual"]
        if residual.integer < sample.integer or residual.fraction < sample.fraction:
            raise InputError(
                'with search = "bank", formats.residual must hold all of formats.sample'
            )
        summed = [residual, bank_pilot(f)]
    dropped = sum(each.fraction for each in summed) + growth - f["search"].fraction
    needed = [sum(each.width for each in summed) + growth + max(-dropped, 0), dropped]
    if search == "bank":
        finer = max(f["product"].fraction - f["search"].fraction, 0)
        needed.append(f["search"].width + time_bits(length) + finer + 10)
    else:
        needed.append(f["search"].width + (2 * grid.reach + 1).bit_length() - 1)
    if max(needed) + (search == "bank") > 62:
        raise InputError(
            "formats.search needs an intermediate of more than the model's 62 bits: narrow it or "
            "what feeds it"
        )


def bank_pilot(formats: Mapping[str, Format]) -> Format:
    """The pilot's format in a bank: that of ``twiddle``, if that is narrower."""
    return min(formats["pilot"], formats["twiddle"], key=lambda each: each.width)


def check_overlap(
    formats: Mapping[str, Format], transmitters: int, length: int, expanded: bool
) -> None:
    """Refuse overlap where there is no other link's pass to hide an update behind."""
    if transmitters < 2 or not expanded:
        raise InputError('overlap needs method = "px-sage" and two or more transmitters')
    # A link's gain is turned during one pass, which must end before that pass's own gain is known.
    turned = NCO_PHASE_LATENCY + cordic_latency(*cordic_steps(formats["channel"])) + 2
    shortest = turned - divider_latency(formats["gain"]) - 14
    if length < shortest:
        raise InputError(f"with these formats, overlap needs pilots of at least {shortest} samples")
