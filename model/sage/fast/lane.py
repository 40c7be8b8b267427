"""The whole estimator for one antenna, in the order in which the core's controller runs it."""

import math
from typing import NamedTuple

import numpy as np

from ...arith.fast.cordic import rotate
from ...arith.fast.divider import divide
from ...arith.fast.jit import compile_calls, inline, kernel
from ...arith.fast.nco import run_nco
from ...arith.fast.quantiser import Quantiser, RangeLog, quantise
from ...arith.fast.simd import GROUP, align_stack, count_from, load, or_all, padded, store
from ...arith.quantiser import shift
from ...iq import OFFSET_FRACTION
from ...status import Status
from ..config import Config
from ..fixed import convergence
from ..fixed.bank import is_beside
from ..fixed.lane import CORDIC_GUARD, FORGET, ORIGIN_BITS
from ..fixed.search import fft_size
from ..schedule import block_count
from . import canceller, correlator, newton
from .bank import search_bank, sum_blocks
from .parameters import Parameters
from .search import search

for _name in ("log_magnitude", "floor_shift", "log_square", "link_energies", "stop_rule"):
    compile_calls(getattr(convergence, _name))

_NOT_CONVERGED, _SATURATED = int(Status.NOT_CONVERGED), int(Status.SATURATED)
_NO_SIGNAL, _GUARDED = int(Status.NO_SIGNAL), int(Status.GUARDED)

LINK = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("energy", "centre", "log_energy", "log_spread"),
            *("offset", "gain_re", "gain_im", "reference_re", "reference_im", "from_bank"),
        )
    ]
)
"""What is measured of each link's pilot, and then the link's estimate."""


class State(NamedTuple):
    """A lane's memories. Vectors are ``[2, samples]``, and one of each for every link."""

    links: np.ndarray
    pilots: np.ndarray
    phasors: np.ndarray
    replicas: np.ndarray
    x: np.ndarray
    product: np.ndarray
    blocks: np.ndarray
    spectra: np.ndarray
    spare: np.ndarray
    """For overlapped passes: silence, the last link's stale replica, and the running residual."""


def _aligned_zeros(*shape: int) -> np.ndarray:
    """int64 on a cache line's edge, so that no group straddles two lines."""
    raw = np.zeros(math.prod(shape) + GROUP, np.int64)
    first = -raw.ctypes.data // 8 % GROUP
    return raw[first : first - GROUP].reshape(shape)


def make_state(config: Config) -> State:
    count, length = config.transmitters, padded(config.length)
    return State(
        links=np.zeros(count, LINK),
        pilots=_aligned_zeros(count, 2, length),
        phasors=_aligned_zeros(count, 2, length),
        replicas=_aligned_zeros(count, 2, length),
        x=_aligned_zeros(2, length),
        product=_aligned_zeros(2, length),
        blocks=_aligned_zeros(2, padded(block_count(config.length, config.search_block))),
        spectra=_aligned_zeros(2, 2, fft_size(config)),
        spare=_aligned_zeros(3, 2, length),
    )


@inline
def unpack(
    words: np.ndarray, row: int, out: np.ndarray, quantiser: Quantiser, ranges: RangeLog
) -> int:
    """Quantise a padded row of port words. Non-zero if one overflowed or lay on the port's rail."""
    clipped = count_from(0, 0)
    for n in range(0, out.shape[1], GROUP):
        for part in range(2):
            half = (load(words, row, n) << (48 - 16 * part)) >> 48
            word, over = quantise(half, quantiser, ranges)
            store(out, part, n, word)
            clipped |= over | (((half ^ (half >> 63)) + 1) >> 15)
    return or_all(0, clipped)


@inline
def _first_phase(state: State, params: Parameters, index: int) -> int:
    link = state.links[index]
    centre = params.bank.grid.centre if link.from_bank else link.centre
    return (1 << (params.offset_width - ORIGIN_BITS)) - link.offset * centre


@inline
def _tune(state: State, params: Parameters, index: int, offset: int) -> None:
    """Set a link's offset. The core remakes its phasors on every pass; here they are kept."""
    state.links[index].offset = offset
    start = _first_phase(state, params, index)
    run_nco(
        start, offset, params.offset_width, params.phase_bits, params.circle, state.phasors[index]
    )


@inline
def _demodulate(state: State, params: Parameters, index: int, ranges: RangeLog) -> int:
    return correlator.demodulate(
        state.x, state.pilots[index], state.phasors[index], state.product, params.correlator, ranges
    )


@kernel
def measure_pilots(state: State, params: Parameters) -> None:
    """Correlate each pilot with itself, for its energy, its centre in time and its spread."""
    for index in range(len(state.links)):
        link = state.links[index]
        link.centre = 0 if params.expanded else -1
        run_nco(0, 0, params.offset_width, params.phase_bits, params.circle, state.phasors[index])
        left = params.canceller.shifts.pilot_shift
        canceller.load_residual(state.pilots[index], left, state.x, params.canceller, None)
        _demodulate(state, params, index, None)
        sums = correlator.accumulate(state.product, link.centre, params.correlator, None)
        link.energy = max(sums[0], 1)
        if params.expanded:
            share = divide(sums[2] >> params.slope_boost, link.energy, params.gain, None)[0]
            link.centre = ((shift(share, params.centre_shift) + 1) >> 1) & params.centre_mask
            sums = correlator.accumulate(state.product, link.centre, params.correlator, None)
        link.log_energy = convergence.log_magnitude(sums[0], 0)
        link.log_spread = convergence.log_magnitude(sums[4], 0) - link.log_energy


@kernel
def _take_peak(state: State, params: Parameters, index: int, first: bool, ranges: RangeLog) -> int:
    """Move the link to the bank's peak, unless it is there already. Returns overflow."""
    link, bank = state.links[index], params.bank
    peak, offset, re, im = search_bank(state.x, state.pilots[index], bank, state.spectra[0], ranges)
    link.from_bank = first or not is_beside(peak, link.offset, bank.grid.bin_shift)
    if not link.from_bank:
        return 0
    link.gain_re, over_re = divide(re, link.energy, params.gain, ranges)
    link.gain_im, over_im = divide(im, link.energy, params.gain, ranges)
    link.offset = offset
    return over_re | over_im


@inline
def _jump(state: State, params: Parameters, offset: int, ranges: RangeLog) -> int:
    """The FFT's jump, as a signed number of bins."""
    words, size = state.product, state.spectra.shape[2]
    if params.bank.block > 1:
        words = state.blocks
        sum_blocks(state.product, params.bank.length, params.bank.block, words)
    jump = search(words, offset, params.search, state.spectra, ranges)
    return jump - size if 2 * jump >= size else jump


@inline
def _update_link(
    state: State, params: Parameters, index: int, sweep: int, tracking: bool, ranges: RangeLog
) -> tuple[int, int, int, bool]:
    """One M-step. Returns overflow, the link's energy, how far it moved, and the guard's use."""
    first, searching = sweep == 0, not tracking and sweep < params.search_sweeps
    cancelled = sweep * len(state.links) + index - 2 * params.overlap
    holding = params.expanded and tracking and cancelled < len(state.links) - 1
    link = state.links[index]
    old_re, old_im, overflow, stale_phasors = link.gain_re, link.gain_im, 0, link.from_bank
    link.from_bank = False
    if searching and params.has_bank:
        overflow = _take_peak(state, params, index, first, ranges)
    if link.from_bank or stale_phasors:
        _tune(state, params, index, link.offset)
    if link.from_bank:
        strength = convergence.log_square(link.gain_re, link.gain_im, link.log_energy)
        return overflow, strength, convergence.MOVED, False
    overflow |= _demodulate(state, params, index, ranges)
    jump = _jump(state, params, link.offset, ranges) if searching and not params.has_bank else 0
    spare = 64 - params.offset_width
    offset = ((link.offset + (jump << params.search.grid.bin_shift)) << spare) >> spare
    # One loop makes the passes of both methods, so that each block is inlined only once.
    stepping_pass = 0 if params.expanded or not (first or jump) else 1
    step, guarded, retune = 0, False, jump != 0
    for number in range(stepping_pass + (1 if params.expanded else 2)):
        if retune:
            _tune(state, params, index, offset)
            overflow |= _demodulate(state, params, index, ranges)
        sums = correlator.accumulate(state.product, link.centre, params.correlator, ranges)
        moments = newton.normalise(sums, params.newton, ranges)
        if params.expanded or number != stepping_pass:
            link.reference_re, link.reference_im = moments[0], moments[1]
            link.gain_re, over_re = divide(sums[0], link.energy, params.gain, ranges)
            link.gain_im, over_im = divide(sums[1], link.energy, params.gain, ranges)
            overflow |= over_re | over_im
        retune = number == stepping_pass and not holding
        if retune:
            floor = convergence.floor_shift(link.log_spread)
            step, guarded = newton.newton_step(
                moments, link.reference_re, link.reference_im, floor, params.newton, ranges
            )
            offset = newton.advance(offset, step, params.newton, ranges)
    if offset != link.offset:
        _tune(state, params, index, offset)
    strength, moved = convergence.link_energies(
        link.gain_re, link.gain_im, link.gain_re - old_re, link.gain_im - old_im, step,
        link.log_energy, link.log_spread, params.convergence,
    )  # fmt: skip
    return overflow, strength, convergence.MOVED if jump else moved, guarded


@inline
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for n in range(0, source.shape[1], GROUP):
        for part in range(2):
            store(target, part, n, load(source, part, n))


@kernel
def _expect_overlapped(
    state: State, params: Parameters, index: int, first: bool, last: bool, ranges: RangeLog
) -> int:
    """The E-step after link ``index``'s overlapped pass. Returns overflow.

    After the ``last`` such pass, ``x`` is left as a serial pass of that link would have had it.
    """
    x, replicas, count = state.x, state.replicas, len(state.links)
    silence, stale, running = state.spare[0], state.spare[1], state.spare[2]
    if first:
        _copy(x, running)
    taken = silence if first else replicas[(index + count - 1) % count]
    _copy(running, x)
    if last:
        return canceller.exchange(x, taken, silence, params.canceller, ranges)
    for n in range(0, x.shape[1], GROUP):
        for part in range(2):
            store(stale, part, n, load(stale, part, n) + load(taken, part, n))
    own = replicas[(index + 1) % count]
    overflow = canceller.exchange(running, taken, own, params.canceller, ranges)
    return overflow | canceller.exchange(x, stale, own, params.canceller, ranges)


@inline
def _sweep_until_settled(
    state: State, params: Parameters, tracking: bool, ranges: RangeLog
) -> tuple[int, int, int]:
    """Returns the sweeps made, the status and the residual energy."""
    count = len(state.links)
    x, replicas = state.x, state.replicas
    limit = params.tracking_sweeps if tracking else params.max_sweeps
    sweeps = overflow = energy = 0
    before, serial = convergence.MOVED, 0 if tracking else params.search_sweeps
    while True:
        overlapping = params.overlap and sweeps >= serial
        judged = not params.overlap or sweeps + 1 == limit
        weakest, most, guarded = convergence.MOVED, convergence.STILL, False
        for index in range(count):
            over, strength, moved, floored = _update_link(
                state, params, index, sweeps, tracking, ranges
            )
            weakest, most, guarded = min(weakest, strength), max(most, moved), guarded or floored
            link = state.links[index]
            if overlapping:
                _copy(replicas[index], state.spare[1])
            overflow |= over | canceller.replicate(
                link.gain_re, link.gain_im, state.pilots[index], state.phasors[index],
                state.replicas[index], params.canceller, ranges,
            )  # fmt: skip
            following = index + 1 if index + 1 < count else 0
            if overlapping:
                first, last = sweeps == serial and index == 0, judged and following == 0
                overflow |= _expect_overlapped(state, params, index, first, last, ranges)
                if not last:
                    continue
            if judged and following == 0:
                energy = canceller.error_energy(x, replicas[index], params.canceller, ranges)
            overflow |= canceller.exchange(
                x, replicas[index], replicas[following], params.canceller, ranges
            )
        sweeps += 1
        settled, close, lost = convergence.stop_rule(
            energy, weakest, most, before, params.convergence
        )
        if judged and (settled or sweeps == limit):
            status = (_NOT_CONVERGED * (not close)) | (_NO_SIGNAL * lost) | (_GUARDED * guarded)
            return sweeps, status | (_SATURATED * (overflow != 0)), energy
        before = most


@kernel
def run_frames(
    words: np.ndarray,
    antennas: np.ndarray,
    tracks: np.ndarray,
    flags: int,
    remembered: np.ndarray,
    state: State,
    params: Parameters,
    results: np.ndarray,
    ranges: RangeLog,
) -> None:
    """Estimate ``words[frame]`` into ``results[frame]``, adding ``flags`` to each status.

    ``remembered`` is ``[antennas, transmitters + 1]``: offsets, then whether they can be tracked.
    """
    count = len(state.links)
    align_stack()
    replicas = state.replicas.reshape(-1)
    for frame in range(len(words)):
        antenna = antennas[frame]
        known = antenna < len(remembered)
        tracking = tracks[frame] and known and remembered[antenna, count] != 0
        overflow = unpack(words, frame, state.product, params.sample, ranges)
        left = params.canceller.shifts.sample_shift
        overflow |= canceller.load_residual(state.product, left, state.x, params.canceller, ranges)
        for n in range(len(replicas)):
            replicas[n] = 0
        for index in range(count):
            link = state.links[index]
            link.gain_re = link.gain_im = link.from_bank = 0
            _tune(state, params, index, remembered[antenna, index] if tracking else 0)
        sweeps, status, energy = _sweep_until_settled(state, params, tracking, ranges)
        for index in range(count):
            link, result = state.links[index], results[frame, index]
            phase = _first_phase(state, params, index)
            angle = shift(phase, params.angle_bits - params.offset_width)
            re, im = link.gain_re << CORDIC_GUARD, link.gain_im << CORDIC_GUARD
            re, im, _ = rotate(re, im, angle, params.angle_bits, params.program, False)
            re, over_re = quantise(re, params.channel, ranges)
            im, over_im = quantise(im, params.channel, ranges)
            overflow |= over_re | over_im
            result.offset = link.offset << (OFFSET_FRACTION - params.offset_width)
            result.gain_re, result.gain_im = re << params.channel_shift, im << params.channel_shift
            result.sweeps, result.link = sweeps, index
            result.residual = energy << params.energy_shift
        status |= flags | (_SATURATED * (overflow != 0))
        for index in range(count):
            results[frame, index].status = status
            if known:
                remembered[antenna, index] = state.links[index].offset
        if known:
            remembered[antenna, count] = (status & FORGET) == 0
