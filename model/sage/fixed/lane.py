"""The whole estimator for one receive antenna: Algorithm 2 of the paper, in its Table II."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ...arith.cordic import rotate
from ...arith.logarithm import LOG_FRACTION
from ...arith.multiplier import ComplexWord
from ...arith.quantiser import shift, wrap
from ...iq import SAMPLE_PORT
from ...status import Status
from ..config import Config
from ..points import cordic_steps
from . import bank, canceller, convergence, correlator, newton
from .channel_divide import channel_divide
from .convergence import MOVED
from .datapath import Datapath
from .pilot_meter import Pilot
from .search import jumped, search

CORDIC_GUARD = 4
"""Extra fraction bits that the gain has inside the CORDIC."""
ORIGIN_BITS = 4
"""At a pilot's centre the phase is a sixteenth of a turn, which the gain makes up for.

At zero, a tiny offset would multiply by almost exactly 1, and rounding would hide the difference.
"""
FORGET = int(Status.NO_SIGNAL | Status.BAD_FRAMING | Status.GUARDED)
"""After any of these the offsets are not worth tracking, and the antenna's next frame searches."""


@dataclass
class Link:
    """One transmitter's estimate during a frame."""

    pilot: Pilot
    offset: int
    replica: list[ComplexWord]
    gain: ComplexWord = field(default_factory=ComplexWord)
    reference: ComplexWord = field(default_factory=ComplexWord)
    """The normalised S0 from which the gain was divided."""
    from_bank: bool = False
    """Whether the estimate is the bank's, whose gain refers to the middle of the frame."""
    stale: list[ComplexWord] = field(default_factory=list)
    """The replica before the last update."""


class Update(NamedTuple):
    """What an M-step did to the offset."""

    jump: int
    step: int
    guarded: bool


class FrameResult(NamedTuple):
    """A frame's results, as words of ``offset``, ``channel`` and ``error`` squared."""

    offsets: list[int]
    channels: list[ComplexWord]
    error_energy: int
    sweeps: int
    status: Status


def estimate_frame(
    samples: list[ComplexWord], pilots: list[Pilot], tracked: list[int] | None, path: Datapath
) -> FrameResult:
    """Estimate one frame of port words, by search or from the ``tracked`` offsets."""
    config = path.config
    path.locate()
    # A sample on the port's rail was probably clipped by the converter.
    rails = (SAMPLE_PORT.lowest, SAMPLE_PORT.highest)
    path.saturated = any(part in rails for sample in samples for part in sample)
    y = [path.quantise("sample", word, SAMPLE_PORT.fraction, n) for n, word in enumerate(samples)]
    x = canceller.load_residual(y, path.fraction("sample"), path)
    offsets, silence = tracked or [0] * len(pilots), [ComplexWord()] * config.length
    links = [Link(pilot, offset, silence) for pilot, offset in zip(pilots, offsets, strict=True)]

    thresholds, before = convergence.convergence_parameters(config), MOVED
    limit = config.tracking_sweeps if tracked else config.max_sweeps
    sweeps = 0
    while True:
        x, weakest, moved, guarded = sweep_links(x, links, sweeps, bool(tracked), path)
        path.locate(sweeps)
        if config.overlap and sweeps + 1 < limit:
            # The next sweep is under way before this one's verdict, so none is asked for.
            sweeps, before = sweeps + 1, moved
            continue
        if _overlapped_sweeps(config, sweeps + 1, bool(tracked)):
            x = canceller.exchange(x, links[-2].replica, silence, path)
        energy = canceller.error_energy(x, links[-1].replica, path)
        settled, converged, lost = convergence.stop_rule(energy, weakest, moved, before, thresholds)
        for name, flag in (("settled", settled), ("converged", converged), ("lost", lost)):
            path.record(name, flag)
        sweeps, before = sweeps + 1, moved
        if settled or sweeps == limit:
            break
    # The core measures that energy during the next E-step, whose overflows therefore count too.
    path.locate(sweeps, 0, 0)
    canceller.exchange(x, links[-1].replica, links[0].replica, path)

    channels = []
    for index, link in enumerate(links):
        path.locate(link=index)
        channels.append(turn_to_first_sample(link.gain, first_phase(link, config), path))
    flags = {
        Status.NOT_CONVERGED: not converged,
        Status.SATURATED: path.saturated,
        Status.NO_SIGNAL: lost,
        Status.GUARDED: guarded,
    }
    status = Status(sum(flag for flag, raised in flags.items() if raised))
    return FrameResult([link.offset for link in links], channels, energy, sweeps, status)


def sweep_links(
    x: list[ComplexWord], links: list[Link], sweep: int, tracking: bool, path: Datapath
) -> tuple[list[ComplexWord], int, int, bool]:
    """One iteration of Table II: an E-step and an M-step for each link in turn.

    Returns the running residual, and what the stop rule needs: the weakest link's energy, the
    largest movement, and whether any step was guarded.
    """
    config, thresholds = path.config, convergence.convergence_parameters(path.config)
    searching = not tracking and sweep < config.search_sweeps
    strengths, movements, guarded = [], [], False
    for index, link in enumerate(links):
        path.locate(sweep, index, 0)
        overlapped = _overlapped_sweeps(config, sweep, tracking) * len(links) + index
        if config.overlap and not searching and overlapped:
            x, hidden = expect_overlapped(x, links, index, overlapped == 1, path)
        else:
            x = hidden = canceller.exchange(x, links[index - 1].replica, link.replica, path)  # (37)
        old_gain, link.from_bank = link.gain, False
        # A tracked offset is good already; a step against links not yet cancelled would spoil it.
        cancelled = sweep * len(links) + index - 2 * config.overlap
        holding = tracking and cancelled < len(links) - 1
        if searching and config.has_bank:
            update = update_from_bank(hidden, link, sweep == 0, path)
        elif config.expanded:
            update = update_expanded(hidden, link, searching, holding, path)
        else:
            update = update_published(hidden, link, searching, sweep == 0, path)
        path.next_pass()
        link.stale = link.replica
        link.replica = canceller.replicate(link.gain, link.pilot.words, _phasors(link, path), path)

        gain, change, pilot = link.gain, link.gain - old_gain, link.pilot
        strength, moved = convergence.link_energies(
            gain.re, gain.im, change.re, change.im, update.step,
            pilot.log_energy, pilot.log_spread, thresholds,
        )  # fmt: skip
        strengths.append(strength)
        movements.append(MOVED if update.jump else moved)
        guarded |= update.guarded
        path.record("strength", strength, LOG_FRACTION)
        path.record("moved", movements[-1], LOG_FRACTION)
    return x, min(strengths), max(movements), guarded


def _overlapped_sweeps(config: Config, sweeps: int, tracking: bool) -> int:
    """How many of a frame's first ``sweeps`` overlap their passes."""
    return max(sweeps - (0 if tracking else config.search_sweeps), 0) if config.overlap else 0


def expect_overlapped(
    x: list[ComplexWord], links: list[Link], index: int, second: bool, path: Datapath
) -> tuple[list[ComplexWord], list[ComplexWord]]:
    """The E-step of a pass that begins before the last link's update is known.

    The running residual holds both links. It loses the link before those, whose update has just
    come, unless this is only the ``second`` such pass. The hidden data also lacks the last link,
    as that was before its update. Returns the two.
    """
    taken = [ComplexWord()] * len(x) if second else links[index - 2].replica
    both = [new + stale for new, stale in zip(taken, links[index - 1].stale, strict=True)]
    own = links[index].replica
    return canceller.exchange(x, taken, own, path), canceller.exchange(x, both, own, path)


def update_from_bank(x: list[ComplexWord], link: Link, first: bool, path: Datapath) -> Update:
    """The M-step of a search sweep with a bank: the peak, unless the link is there already."""
    peak = bank.search(x, link.pilot.words, path)
    bin_shift = bank.bank_parameters(path.config).bin_shift
    if not first and bank.is_beside(peak.bin, link.offset, bin_shift):
        return update_expanded(x, link, False, False, path)
    link.offset, link.from_bank = peak.offset, True
    link.gain = channel_divide(peak.s0, link.pilot.energy, path)
    return Update(jump=1, step=0, guarded=False)


def update_published(
    x: list[ComplexWord], link: Link, searching: bool, first: bool, path: Datapath
) -> Update:
    """The M-step of ``sage-ecm``: equation (39) at the old gain, then (40) at the new offset."""
    jump, sums = _correlate(x, link, searching, path)
    moments = newton.normalise(sums, path)
    if first or jump:
        # Equation (39) needs a gain that belongs to this offset, and there is none yet.
        link.gain, link.reference = channel_divide(sums.s0, link.pilot.energy, path), moments.s0
    step, guarded = _step_offset(link, moments, path)  # (39)
    path.next_pass()
    _, sums = _correlate(x, link, False, path)
    link.reference = newton.normalise(sums, path).s0
    link.gain = channel_divide(sums.s0, link.pilot.energy, path)  # (40)
    return Update(jump, step, guarded)


def update_expanded(
    x: list[ComplexWord], link: Link, searching: bool, holding: bool, path: Datapath
) -> Update:
    """The M-step of ``px-sage``: equations (40) and (39) from the same sums.

    About the pilot's centre the gain does not depend on the offset to first order, so it need not
    be divided again after the step.
    """
    jump, sums = _correlate(x, link, searching, path)
    moments = newton.normalise(sums, path)
    link.gain, link.reference = channel_divide(sums.s0, link.pilot.energy, path), moments.s0  # (40)
    step, guarded = (0, False) if holding else _step_offset(link, moments, path)  # (39)
    return Update(jump, step, guarded)


def _correlate(
    x: list[ComplexWord], link: Link, searching: bool, path: Datapath
) -> tuple[int, correlator.Sums]:
    """The search's jump, which moves the link's offset, and the sums at that offset."""
    products = correlator.demodulate(x, link.pilot.words, _phasors(link, path), path)
    jump = search(products, link.offset, path) if searching else 0
    if jump:
        link.offset = jumped(link.offset, jump, path.config)
        path.next_pass()
        products = correlator.demodulate(x, link.pilot.words, _phasors(link, path), path)
    return jump, correlator.accumulate(products, link.pilot.centre, path)


def _step_offset(link: Link, moments: correlator.Sums, path: Datapath) -> tuple[int, bool]:
    floor_shift = convergence.floor_shift(link.pilot.log_spread)
    step, guarded = newton.newton_step(moments, link.reference, floor_shift, path)
    link.offset = newton.advance(link.offset, step, path)
    return step, guarded


def _phasors(link: Link, path: Datapath) -> list[ComplexWord]:
    return correlator.run_nco(first_phase(link, path.config), link.offset, path)


def first_phase(link: Link, config: Config) -> int:
    """The NCO's phase at the first sample, as an ``offset`` word."""
    width = config.formats["offset"].width
    centre = bank.bank_parameters(config).centre if link.from_bank else link.pilot.centre
    return wrap((1 << (width - ORIGIN_BITS)) - link.offset * centre, width)


def cordic_size(config: Config) -> tuple[int, int]:
    """Iterations and angle bits for the turn of the gain to the first sample."""
    return cordic_steps(config.formats["channel"])


def turn_to_first_sample(gain: ComplexWord, phase: int, path: Datapath) -> ComplexWord:
    """The channel as it is output: the gain times the phasor of the first sample's ``phase``."""
    iterations, angle_bits = cordic_size(path.config)
    angle, wide = shift(phase, angle_bits - path.fraction("offset")), gain.shifted(CORDIC_GUARD)
    re, im, _ = rotate(wide.re, wide.im, angle, angle_bits, iterations)
    return path.quantise("channel", ComplexWord(re, im), path.fraction("gain") + CORDIC_GUARD)
