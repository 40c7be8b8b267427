"""The whole estimator for one antenna, in the order in which the core's controller runs it."""

import math
from typing import NamedTuple

import numpy as np

from ...arith.cordic import cordic_program, rotate
from ...arith.divider import Division, divide, make_division
from ...arith.jit import inline, kernel
from ...arith.nco import oscillate, packed_circle
from ...arith.quantiser import Rule, make_rule, quantise, shift
from ...arith.simd import GROUP, align_stack, count_from, load, or_all, padded, store
from ...iq import OFFSET_FRACTION, SAMPLE_PORT
from ...likelihood.search import search_size
from ...status import Status
from ..config import Config
from ..points import point_index, slope_boost, time_bits
from ..ports import GAIN_FRACTION, PILOT_PORT, RESIDUAL_FRACTION
from . import canceller, correlator, newton
from . import convergence as monitor
from .search import SearchParameters, search, search_parameters

CORDIC_GUARD = 4
ORIGIN_BITS = 4
"""At a pilot's centre the phase is a sixteenth of a turn, which the gain makes up for.

At zero, a tiny offset would multiply by almost exactly 1, and rounding would hide the difference.
"""
FORGET = int(Status.NO_SIGNAL | Status.BAD_FRAMING | Status.GUARDED)
"""After any of these the offsets are not worth tracking, and the antenna's next frame searches."""
_NOT_CONVERGED, _SATURATED = int(Status.NOT_CONVERGED), int(Status.SATURATED)
_NO_SIGNAL, _GUARDED = int(Status.NO_SIGNAL), int(Status.GUARDED)

LINK = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("energy", "centre", "log_energy", "log_spread"),
            *("offset", "gain_re", "gain_im", "reference_re", "reference_im"),
        )
    ]
)
"""What is measured of each link's pilot, and then the link's estimate."""


class Plan(NamedTuple):
    """A configuration as run-time values, so that one compiled model serves them all."""

    expanded: bool
    search_sweeps: int
    max_sweeps: int
    tracking_sweeps: int
    sample: Rule
    pilot: Rule
    offset_width: int
    phase_bits: int
    circle: np.ndarray
    canceller: canceller.CancellerParameters
    correlator: correlator.CorrelatorParameters
    search: SearchParameters
    newton: newton.NewtonParameters
    monitor: monitor.ConvergenceParameters
    gain: Division
    slope_boost: int
    centre_shift: int
    centre_mask: int
    program: np.ndarray
    angle_bits: int
    channel: Rule
    channel_shift: int
    energy_shift: int


def cordic_size(config: Config) -> tuple[int, int]:
    """Iterations and angle bits for the turn of the gain to the first sample."""
    # The gain is about a quarter of full scale, which makes up for the last iteration left out.
    iterations = max(config.formats["channel"].fraction - 1, 4)
    return iterations, iterations + 5


def make_plan(config: Config) -> Plan:
    f, span = config.formats, time_bits(config.length)
    iterations, angle_bits = cordic_size(config)
    return Plan(
        expanded=config.expanded,
        search_sweeps=config.search_sweeps,
        max_sweeps=config.max_sweeps,
        tracking_sweeps=config.tracking_sweeps,
        sample=make_rule(SAMPLE_PORT.fraction, f["sample"], point_index("sample")),
        pilot=make_rule(PILOT_PORT.fraction, f["pilot"], point_index("pilot")),
        offset_width=f["offset"].width,
        phase_bits=f["phase"].width,
        circle=packed_circle(f["phase"].width, f["phasor"]),
        canceller=canceller.canceller_parameters(config),
        correlator=correlator.correlator_parameters(config),
        search=search_parameters(config),
        newton=newton.newton_parameters(config),
        monitor=monitor.convergence_parameters(config),
        gain=make_division(0, f["gain"], point_index("gain")),
        slope_boost=slope_boost(config.method),
        centre_shift=span + 1 - f["gain"].fraction,
        centre_mask=(1 << span) - 1,
        program=cordic_program(iterations, angle_bits),
        angle_bits=angle_bits,
        channel=make_rule(f["gain"].fraction + CORDIC_GUARD, f["channel"], point_index("channel")),
        channel_shift=GAIN_FRACTION - f["channel"].fraction,
        energy_shift=RESIDUAL_FRACTION - 2 * f["error"].fraction,
    )


class State(NamedTuple):
    """A lane's memories. Vectors are ``[2, samples]``, and one of each for every link."""

    links: np.ndarray
    pilots: np.ndarray
    phasors: np.ndarray
    replicas: np.ndarray
    x: np.ndarray
    product: np.ndarray
    spectra: np.ndarray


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
        spectra=_aligned_zeros(2, 2, search_size(config.length)),
    )


@inline
def unpack(
    words: np.ndarray, row: int, out: np.ndarray, rule: Rule, watch: np.ndarray | None
) -> int:
    """Quantise a padded row of port words. Non-zero if one overflowed or lay on the port's rail."""
    clipped = count_from(0, 0)
    for n in range(0, out.shape[1], GROUP):
        for part in range(2):
            half = load(words, row, n) << 48 - 16 * part >> 48
            word, over = quantise(half, rule, watch)
            store(out, part, n, word)
            clipped |= over | (half ^ half >> 63) + 1 >> 15
    return or_all(0, clipped)


@inline
def _first_phase(offset: int, centre: int, plan: Plan) -> int:
    return (1 << plan.offset_width - ORIGIN_BITS) - offset * centre


@inline
def _tune(state: State, plan: Plan, index: int, offset: int) -> None:
    """Set a link's offset. The core remakes its phasors on every pass; here they are kept."""
    link = state.links[index]
    link.offset = offset
    start = _first_phase(offset, link.centre, plan)
    oscillate(start, offset, plan.offset_width, plan.phase_bits, plan.circle, state.phasors[index])


@inline
def _demodulate(state: State, plan: Plan, index: int, watch: np.ndarray | None) -> int:
    return correlator.demodulate(
        state.x, state.pilots[index], state.phasors[index], state.product, plan.correlator, watch
    )


@kernel
def measure_pilots(state: State, plan: Plan) -> None:
    """Correlate each pilot with itself, for its energy, its centre in time and its spread."""
    for index in range(len(state.links)):
        link = state.links[index]
        link.centre = 0 if plan.expanded else -1
        oscillate(0, 0, plan.offset_width, plan.phase_bits, plan.circle, state.phasors[index])
        left = plan.canceller.pilot_shift
        canceller.load_residual(state.pilots[index], left, state.x, plan.canceller, None)
        _demodulate(state, plan, index, None)
        sums = correlator.accumulate(state.product, link.centre, plan.correlator, None)
        link.energy = max(sums[0], 1)
        if plan.expanded:
            share = divide(sums[2] >> plan.slope_boost, link.energy, plan.gain, None)[0]
            link.centre = shift(share, plan.centre_shift) + 1 >> 1 & plan.centre_mask
            sums = correlator.accumulate(state.product, link.centre, plan.correlator, None)
        link.log_energy = monitor.log_magnitude(sums[0], 0)
        link.log_spread = monitor.log_magnitude(sums[4], 0) - link.log_energy


@inline
def _update_link(
    state: State, plan: Plan, index: int, sweep: int, tracking: bool, watch: np.ndarray | None
) -> tuple[int, int, int, bool]:
    """One M-step. Returns overflow, the link's energy, how far it moved, and the guard's use."""
    first, searching = sweep == 0, not tracking and sweep < plan.search_sweeps
    # A tracked offset is good already; a step against links not yet cancelled would spoil it.
    holding = plan.expanded and tracking and first and index + 1 < len(state.links)
    link = state.links[index]
    old_re, old_im = link.gain_re, link.gain_im
    overflow = _demodulate(state, plan, index, watch)
    jump = search(state.product, link.offset, plan.search, state.spectra, watch) if searching else 0
    spare = 64 - plan.offset_width
    offset = (link.offset + (jump << plan.search.bin_shift) << spare) >> spare
    # px-sage takes the step and the gain from one pass: about the pilot's centre, the gain does
    # not depend on the offset to first order. The published update divides after the step, and
    # once before it too when there is no gain yet for this offset.
    stepping_pass = 0 if plan.expanded or not (first or jump) else 1
    step, guarded, retune = 0, False, jump != 0
    for number in range(stepping_pass + (1 if plan.expanded else 2)):
        if retune:
            _tune(state, plan, index, offset)
            overflow |= _demodulate(state, plan, index, watch)
        sums = correlator.accumulate(state.product, link.centre, plan.correlator, watch)
        moments = newton.normalise(sums, plan.newton, watch)
        if plan.expanded or number != stepping_pass:
            link.reference_re, link.reference_im = moments[0], moments[1]
            link.gain_re, over_re = divide(sums[0], link.energy, plan.gain, watch)
            link.gain_im, over_im = divide(sums[1], link.energy, plan.gain, watch)
            overflow |= over_re | over_im
        retune = number == stepping_pass and not holding
        if retune:
            floor = monitor.floor_shift(link.log_spread)
            step, guarded = newton.newton_step(
                moments, link.reference_re, link.reference_im, floor, plan.newton, watch
            )
            offset = newton.advance(offset, step, plan.newton, watch)
    if offset != link.offset:
        _tune(state, plan, index, offset)
    strength, moved = monitor.link_energies(
        link.gain_re, link.gain_im, link.gain_re - old_re, link.gain_im - old_im, step,
        link.log_energy, link.log_spread, plan.monitor,
    )  # fmt: skip
    return overflow, strength, monitor.MOVED if jump else moved, guarded


@inline
def _sweep_until_settled(
    state: State, plan: Plan, tracking: bool, watch: np.ndarray | None
) -> tuple[int, int, int]:
    """Returns the sweeps made, the status and the residual energy."""
    count = len(state.links)
    x, replicas = state.x, state.replicas
    limit = plan.tracking_sweeps if tracking else plan.max_sweeps
    sweeps = overflow = energy = 0
    before = monitor.MOVED
    while True:
        weakest, most, guarded = monitor.MOVED, monitor.STILL, False
        for index in range(count):
            over, strength, moved, floored = _update_link(
                state, plan, index, sweeps, tracking, watch
            )
            weakest, most, guarded = min(weakest, strength), max(most, moved), guarded or floored
            link = state.links[index]
            overflow |= over | canceller.replicate(
                link.gain_re, link.gain_im, state.pilots[index], state.phasors[index],
                state.replicas[index], plan.canceller, watch,
            )  # fmt: skip
            following = index + 1 if index + 1 < count else 0
            if following == 0:
                energy = canceller.error_energy(x, replicas[index], plan.canceller, watch)
            overflow |= canceller.exchange(
                x, replicas[index], replicas[following], plan.canceller, watch
            )
        sweeps += 1
        settled, close, lost = monitor.verdict(energy, weakest, most, before, plan.monitor)
        if settled or sweeps == limit:
            status = _NOT_CONVERGED * (not close) | _NO_SIGNAL * lost | _GUARDED * guarded
            return sweeps, status | _SATURATED * (overflow != 0), energy
        before = most


@kernel
def run_frames(
    words: np.ndarray,
    antennas: np.ndarray,
    tracks: np.ndarray,
    flags: int,
    remembered: np.ndarray,
    state: State,
    plan: Plan,
    results: np.ndarray,
    watch: np.ndarray | None,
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
        overflow = unpack(words, frame, state.product, plan.sample, watch)
        left = plan.canceller.sample_shift
        overflow |= canceller.load_residual(state.product, left, state.x, plan.canceller, watch)
        for n in range(len(replicas)):
            replicas[n] = 0
        for index in range(count):
            state.links[index].gain_re = state.links[index].gain_im = 0
            _tune(state, plan, index, remembered[antenna, index] if tracking else 0)
        sweeps, status, energy = _sweep_until_settled(state, plan, tracking, watch)
        for index in range(count):
            link, result = state.links[index], results[frame, index]
            phase = _first_phase(link.offset, link.centre, plan)
            angle = shift(phase, plan.angle_bits - plan.offset_width)
            re, im = link.gain_re << CORDIC_GUARD, link.gain_im << CORDIC_GUARD
            re, im, _ = rotate(re, im, angle, plan.angle_bits, plan.program, False)
            re, over_re = quantise(re, plan.channel, watch)
            im, over_im = quantise(im, plan.channel, watch)
            overflow |= over_re | over_im
            result.offset = link.offset << OFFSET_FRACTION - plan.offset_width
            result.gain_re, result.gain_im = re << plan.channel_shift, im << plan.channel_shift
            result.sweeps, result.link, result.residual = sweeps, index, energy << plan.energy_shift
        status |= flags | _SATURATED * (overflow != 0)
        for index in range(count):
            results[frame, index].status = status
            if known:
                remembered[antenna, index] = state.links[index].offset
        if known:
            remembered[antenna, count] = (status & FORGET) == 0
