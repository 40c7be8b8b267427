"""The search of a whole recording, block by block, on all cores."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from loky import cpu_count
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from ..arrays import as_pilots, check_cfo_range, energy
from ..util.progress import progress_bar
from ..util.settings import check_number
from .carriers import remove_carriers
from .colour import whitened
from .evidence import log_likelihood
from .frames import SIGHTING, Grouping
from .levels import FALSE_ALARMS, Levels
from .placing import Read, with_weak_links
from .pursuit import Map, Pursuit
from .result import Found
from .scan import DifferentialScan, Scan
from .templates import Templates

BLOCK_VALUES = 1 << 20
# The coherent scan is used up to this many cells for each sample and pilot, or this many in all.
_CELLS_PER_SAMPLE, _CELLS_IN_ALL = 1000, 5e8
# A block holds about this much work, so that a slow search is shared among the cores too.
_BLOCK_CELLS = 5e7
_MAX_DELAY = 1 << 22


def find_frames(
    read: Read,
    shape: tuple[int, int],
    pilots: ArrayLike | Sequence[ArrayLike],
    *,
    cfo_range: float = 0.5,
    threshold: float | None = None,
    max_delay: float | None = None,
    false_alarms: float = FALSE_ALARMS,
) -> Found:
    """Search a recording of ``shape`` ``(antennas, samples)``; see ``Recording.find``."""
    pilots, (antennas, samples) = as_pilots(pilots), shape
    check_cfo_range(cfo_range)
    if threshold is not None:
        threshold = check_number("the threshold", threshold, 1e-6, 1)
    if max_delay is not None:
        max_delay = check_number("max_delay", max_delay, 0, _MAX_DELAY)
    templates = Templates(pilots, cfo_range)
    scan = Scan(templates)
    if scan.cells > max(_CELLS_PER_SAMPLE * len(templates), _CELLS_IN_ALL / (antennas * samples)):
        scan = DifferentialScan(templates)
    elif scan.finer.cells * antennas * samples < _BLOCK_CELLS / 2:
        scan = scan.finer
    levels = Levels(templates, antennas * samples, false_alarms, threshold)
    sightings = _search(read, shape, scan, levels, everything=threshold is not None)
    found = Grouping(templates, levels, samples, pilots.shape[1], max_delay, threshold).found(
        sightings
    )
    found.coherent = not isinstance(scan, DifferentialScan)
    return with_weak_links(found, read, samples, pilots, cfo_range, max_delay or 0)


def _search(
    read: Read, shape: tuple[int, int], scan: Scan, levels: Levels, *, everything: bool
) -> np.ndarray:
    """The arrivals that may matter. Only this thread reads, and at most a block a core ahead."""
    (antennas, samples), length = shape, scan.templates.length
    values = max(int(min(BLOCK_VALUES, _BLOCK_CELLS / scan.cells)), 48 * length)
    size = max(values // antennas, 8 * length)
    firsts, cores = range(0, samples, size), cpu_count()
    parts: list[np.ndarray] = []
    waiting: deque[Future[np.ndarray]] = deque()

    def work(block: np.ndarray, low: int, first: int, each_pilot: Map) -> np.ndarray:
        found = _search_block(block, scan, levels, each_pilot)
        found["time"] += low
        # Both neighbours report an arrival on their border, which then counts as its own echo.
        # That fails for a pilot that two transmitters send, so there the border is thin.
        border = length / 4 if scan.templates.copies.max() == 1 else 0.25
        early = first - border if first else -0.75 * length
        late = min(first + size + border, samples - scan.templates.ends.min() / 4)
        wanted = (found["time"] >= early) & (found["time"] < late)
        near = log_likelihood(found["snr"], found["freedom"]) > levels.near_miss
        return found[wanted & (found["kept"] | near | everything)]

    with (
        threadpool_limits(1),
        ThreadPoolExecutor(cores) as blocks,
        ThreadPoolExecutor(cores) as helpers,
        progress_bar(samples, "Searching", "sample") as bar,
    ):
        each_pilot: Map = helpers.map if len(firsts) < cores and scan.cells > 100 else map
        for first in firsts:
            low, high = max(first - 3 * length, 0), min(first + size + 4 * length, samples)
            waiting.append(blocks.submit(work, read(low, high - low), low, first, each_pilot))
            while len(waiting) > (cores if first != firsts[-1] else 0):
                parts.append(waiting.popleft().result())
                bar.update(min(size, samples - size * (len(parts) - 1)))
    return np.concatenate(parts)


def _search_block(block: np.ndarray, scan: Scan, levels: Levels, each_pilot: Map) -> np.ndarray:
    """The arrivals on every antenna of ``[antennas, samples]``."""
    templates, count = scan.templates, block.shape[1]
    # Zeros on both sides let a pilot that the recording cuts off be fitted, and so be known.
    live = slice(templates.window, templates.window + count)
    padded = -(-(live.stop + templates.window) // scan.hop) * scan.hop + scan.size - scan.hop
    residuals, parts = np.zeros((len(block), padded), np.complex64), []
    scales = [_load(row[live], values) for row, values in zip(residuals, block, strict=True)]
    cancelled = [np.zeros(0, bool)]
    carriers: dict[int, np.ndarray] = {}
    for antenna, residual in enumerate(residuals):
        if not scales[antenna]:
            continue
        if (removed := remove_carriers(residual[live], templates.length)) is not None:
            carriers[antenna] = removed
        # The plain search comes first, since a filter would keep a pilot from cancelling exactly.
        searched = [Pursuit(scan, levels, residual, live, each_pilot).run()]
        if (filtered := whitened(residual, live, templates)) is not None:
            searched.append(Pursuit(scan, levels, filtered, live, each_pilot).run())
        for pursued in searched:
            part = np.zeros(len(pursued.places), SIGHTING)
            for values in (pursued.places, pursued.evidence):
                for name in values.dtype.names or ():
                    part[name] = values[name]
            part["antenna"], part["kept"] = antenna, pursued.kept
            part["time"] -= live.start
            parts.append(part)
            cancelled.append(pursued.kept & (pursued is searched[0]))
    for antenna, removed in carriers.items():
        residuals[antenna, live] += removed
    found = np.concatenate([np.zeros(0, SIGHTING), *parts])
    still_there = np.abs(found["gain"]) ** 2 * ~np.concatenate(cancelled)
    found["match"] = _matches(
        found, still_there, block, residuals[:, live], np.array(scales), templates
    )
    found["gain"] *= np.array(scales)[found["antenna"]]
    return found


def _load(row: np.ndarray, values: np.ndarray) -> float:
    """Fill ``row`` with the finite values, scaled to a peak of about 1. Gives the scale."""
    parts = np.ascontiguousarray(values).view(np.finfo(values.dtype).dtype)
    scale = max(float(parts.max()), -float(parts.min()))
    if not np.isfinite(scale):
        return _load(row, np.where(np.isfinite(values), values, 0))
    if scale:
        np.divide(parts, scale, out=row.view(np.float32), casting="same_kind")
    return scale


def _matches(
    found: np.ndarray, still_there: np.ndarray, block: np.ndarray, residuals: np.ndarray,
    scales: np.ndarray, templates: Templates,
) -> np.ndarray:  # fmt: skip
    """The share of the power over each arrival's pilot that is explained.

    Antennas are combined by the geometric mean of what is left, as each has its own noise level.
    ``still_there`` is the energy of each arrival that is not cancelled in the residuals.
    """
    shares, live = np.zeros(len(found)), np.flatnonzero(scales)
    time, pilots = np.arange(templates.length), found["pilot"][:, None]
    put_back = still_there * (live[:, None] == found["antenna"])
    size = max(BLOCK_VALUES // 8 // (templates.length * len(block)), 1)
    for first in range(0, len(found), size):
        some = slice(first, first + size)
        index = np.rint(found["time"][some, None]).astype(int) + time
        inside = (time >= templates.begins[pilots[some]]) & (time < templates.ends[pilots[some]])
        inside &= (index >= 0) & (index < block.shape[1])
        where = live[:, None, None], index * inside
        values = np.nan_to_num(block[where], posinf=0, neginf=0) / scales[live, None, None]
        total, left = energy(values * inside), energy(residuals[where] * inside) - put_back[:, some]
        logs = np.log(np.clip(left / np.maximum(total, 1e-300), 1e-12, 1)) * (total > 0)
        shares[some] = -np.expm1(logs.sum(axis=0) / np.maximum((total > 0).sum(axis=0), 1))
    return shares
