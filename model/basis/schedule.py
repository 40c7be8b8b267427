"""The basis core's schedule: SAGE over links that each have an offset, a delay and several gains.

The float reference and both integer models run this one schedule, each with passes of its own.
``hdl/basis/controller.py`` is its state machine.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from ..arith.logarithm import logarithm
from ..arith.quantiser import shift
from ..status import Status
from .config import FIRST_SHIFT, BasisConfig
from .parameters import Parameters, parameters_of
from .tables import Guide

DOUBTFUL = Status.NO_SIGNAL | Status.RIVAL | Status.MISFIT
"""A link with one of these flags is searched for again, with the others cancelled."""


class Place(NamedTuple):
    """Where a link is taken to be. The offset is in units of an ``offset`` word."""

    delay: int
    offset: Any


class Peak(NamedTuple):
    """What a search found."""

    place: Place
    matches: bool
    """The template itself correlates well there. A carrier may fit a basis, but never does that."""


class Projection(NamedTuple):
    """The gains of a link's waveforms at one place, and the energy of the leading ones."""

    place: Place
    gains: Any
    signal: int


class Passes(Protocol):
    """The passes over one frame's residual, which is the input less every link's replica."""

    def restore(self, link: int, delay: int) -> None:
        """Add the link's replica back, which leaves its hidden data."""
        ...

    def search(self, link: int) -> Peak:
        """The delay and bin at which the residual looks most like the link's first waveform."""
        ...

    def project(self, link: int, place: Place) -> Projection: ...

    def step(self, link: int, projection: Projection) -> Any:
        """The offset after one step of Fisher scoring."""
        ...

    def cancel(self, link: int, place: Place, gains: Any) -> tuple[int, int]:
        """Subtract a new replica. Returns the energy left in its window, and that of its change."""
        ...


@dataclass
class Link:
    """One link's estimate during a frame."""

    place: Place | None = None
    gains: Any = None
    signal: int = 0
    residual: int = 0
    snr: int = 0
    """The logarithm of the signal over the residual."""
    status: Status = Status.NO_SIGNAL
    is_still: bool = False
    direction: int = 1
    """The side on which its delay is tried next."""


class Frame(NamedTuple):
    """A frame's links, and the sweeps that they took."""

    links: list[Link]
    sweeps: int
    is_burst: bool
    """Some search matched its template, and some link is present. A receiver reports no other."""


def estimate_frame(
    passes: Passes, config: BasisConfig, guides: Sequence[Guide], tracked: Sequence[Place] | None
) -> Frame:
    """Every link of a frame, by search or from ``tracked`` places."""
    links = [Link(place) for place in tracked or [None] * config.transmitters]
    searches_left = 0 if tracked else config.search_sweeps * config.transmitters
    shifting = range(FIRST_SHIFT, FIRST_SHIFT + config.shift_sweeps)
    parameters = parameters_of(config)
    sweep, matched = 0, False
    for sweep in range(config.max_sweeps):
        for number, link in enumerate(links):
            best = None
            if link.place is not None:
                if sweep:
                    passes.restore(number, link.place.delay)
                best = passes.project(number, link.place)
            searches = bool(searches_left and link.status & DOUBTFUL)
            shifts, searches_left = sweep in shifting and not searches, searches_left - searches
            if searches and config.delays > 1:
                peak = passes.search(number)
                rivals, matched = [peak.place], matched or peak.matches
            else:
                rivals = _rivals(config, link, searches, shifts)
            # Another place must explain more than noise would, or delays would wander.
            margin = shift(link.residual, parameters.margin_shift)
            for place in rivals:
                tried = passes.project(number, place)
                if best is None or tried.signal > best.signal + margin:
                    best = tried
            assert best is not None
            stayed = sweep > 0 and link.place is not None and link.place.delay == best.place.delay
            if shifts and stayed:
                link.direction = -link.direction
            link.place = Place(best.place.delay, passes.step(number, best))
            link.gains, link.signal = best.gains, best.signal
            link.residual, change = passes.cancel(number, link.place, best.gains)
            _evaluate(link, change if stayed else None, guides[number], parameters)
        if sweep + 1 >= shifting.stop and all(link.is_still for link in links):
            break
    is_present = any(link.status != Status.NO_SIGNAL for link in links)
    return Frame(links, sweep + 1, matched and is_present)


def _rivals(config: BasisConfig, link: Link, searches: bool, shifts: bool) -> list[Place]:
    """The places to try against the link's own: every bin if there is no delay, or a neighbour."""
    if searches:
        p = parameters_of(config)
        return [Place(0, p.first_bin + k * p.bin_spacing) for k in range(config.search_bins)]
    if shifts and link.place and 0 <= link.place.delay + link.direction < config.delays:
        return [link.place._replace(delay=link.place.delay + link.direction)]
    return []


def _evaluate(link: Link, change: int | None, guide: Guide, p: Parameters) -> None:
    """Set the link's SNR and flags. ``change`` is ``None`` if it has no earlier replica there."""
    assert link.place is not None
    signal, residual = logarithm(link.signal), logarithm(link.residual)
    link.snr = signal - residual + p.snr_unit
    allowed = max(residual + p.tolerance, signal + p.jitter, p.floor)
    excess = p.unsettled + 1 if change is None else logarithm(change) - allowed
    if link.snr <= guide.presence or signal <= p.faint:
        link.status, link.is_still = Status.NO_SIGNAL, change is not None
        return
    link.is_still = excess <= 0
    link.status = Status(
        Status.NOT_CONVERGED * (excess > p.unsettled)
        + Status.RIVAL * (link.snr <= guide.certainty)
        + Status.MISFIT * (not -p.reach <= link.place.offset <= p.reach)
    )
