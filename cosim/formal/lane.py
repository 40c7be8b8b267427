"""Proofs that a lane finishes: its passes are bounded, and wait on units of fixed latency."""

from typing import Any

from amaranth import Cat, Mux, Signal

from ...hdl.sage.canceller import PassInput
from ...hdl.sage.channel_divide import ChannelDivide, ChannelTurn
from ...hdl.sage.controller import MEASURING_PASSES, Controller
from ...hdl.sage.newton import Newton
from ...hdl.sage.search import Search
from ...model import Config, preset
from ...model.pilots import hadamard_pilots
from .properties import PropertySet, implies, matches_simulation
from .scope import Scope

# A pass gives its sums after no fewer cycles than the first, and ends within the second.
SHORTEST_PASS, LONGEST_PASS = 4, 6
SMALL = Config(
    pilots=hadamard_pilots(1, 8),
    cfo_range=0.01,
    overrides={"gain": {"width": 6}, "channel": {"width": 6}, "offset": {"width": 10}},
)


def controller(props: PropertySet) -> None:
    """Prove the controller of both methods, whatever the search and the stop rule say."""
    _controller(props, preset("paper-2x1"), witness=False)
    shape = {"pilots": hadamard_pilots(3, 8), "method": "sage-ecm"}
    _controller(props, Config(**shape, max_sweeps=200), witness=False)
    _controller(props, Config(pilots=hadamard_pilots(2, 8), max_sweeps=1), witness=True)


def _controller(props: PropertySet, config: Config, *, witness: bool) -> None:
    c = Controller(config)
    scope, links = props.open(c), config.transmitters
    props.free(c.measure, c.start, c.tracking, c.summed, c.ready, c.settled, c.jump, c.release)
    busy = scope.in_state("pass", "update", "measure")
    since = props.count(LONGEST_PASS, clear=c.launch, step=busy, start=1)
    props.assume(
        implies(c.start | c.measure, c.idle, ~(c.start & c.measure)),
        implies(c.summed, since >= SHORTEST_PASS),
        implies(scope.in_state("pass") & (since >= LONGEST_PASS - 1), c.summed),
        implies(busy & (since == LONGEST_PASS), c.ready),
    )

    # Each link takes one pass for a jump, and then one for its update or three for the published.
    needs_gain, stepped = scope["needs_gain"], scope["stepped"]
    if config.expanded:
        each_link, stage = 2, ~c.searching
    else:
        each_link, stage = 4, Mux(c.searching, 0, Mux(stepped, 3, 2 - needs_gain))
    measuring = c.source == PassInput.PILOT
    limit = Mux(scope["tracked"], config.tracking_sweeps, config.max_sweeps)
    passes_before = Mux(
        measuring,
        c.link * MEASURING_PASSES + c.measuring_pass,
        (c.sweeps * links + c.link) * each_link + Mux(c.sweeps == limit, 0, stage),
    )
    most_sweeps = max(config.max_sweeps, config.tracking_sweeps)
    most_passes = links * max(most_sweeps * each_link, MEASURING_PASSES) + 1
    passes = props.count(most_passes + 1, clear=~busy, step=c.launch, start=1)
    props.lemma(
        scope.in_state(),
        implies(busy, since > 0, c.link < links, passes <= passes_before + 1),
        implies(busy, c.sweeps <= limit, c.measuring_pass < MEASURING_PASSES),
        implies(busy & measuring, ~c.cancel, ~scope.in_state("update")),
        implies(busy & ~measuring, ~scope.in_state("measure")),
        implies(busy & c.searching, ~stepped),
        implies(busy & (c.sweeps == limit), c.link == 0, c.cancel, scope.in_state("pass")),
        implies(scope.in_state("update", "measure"), since > SHORTEST_PASS),
        implies(scope.in_state("pass"), since < LONGEST_PASS),
    )
    props.claim("bounded passes", implies(busy, passes <= most_passes))
    held = c.finished & (c.sweeps == props.past(c.sweeps))
    props.claim("results held", implies(props.past(c.finished & ~c.release), held))
    if witness:
        props.cover("the longest frame", c.finished & (passes == links * each_link + 1))
        props.fault("bounded passes", scope, c.searching, 1, c.commit & c.jump)
        props.fault("results held", scope, c.sweeps, 0, c.finished)


def units(props: PropertySet) -> None:
    """Prove the latency of the Newton update, the channel divide and the turn, at small widths."""
    divide, turn, newton = ChannelDivide(SMALL), ChannelTurn(SMALL), Newton(SMALL)
    for unit, latency in (
        (divide, divide.latency),
        (turn, turn.latency + 1),
        (newton, newton.latency),
    ):
        scope = props.open(unit)
        props.free(unit.start)
        age = props.age(unit.start, latency)
        busy = (age != 0) & (age < latency)
        props.assume(~(unit.start & busy))
        props.lemma(implies(~busy, scope.at_rest(but=[newton.guarded])))
        props.claim("fixed latency", unit.busy == busy)
        if unit is newton:
            props.cover("a second update", unit.start & (age == latency))
            props.fault("fixed latency", scope, scope["waiting"], 1, scope["waiting"])


def _search_control(scope: Scope) -> Any:
    remaining = Mux(scope.in_state("scan"), scope["remaining"], 0)
    return Cat(
        scope.state, scope["count"], Mux(scope.in_state("turn"), scope["span"], 0), remaining
    )


def search(props: PropertySet) -> None:
    """Prove the latency of a search of eight samples, which may be abandoned in any cycle."""
    unit = Search(SMALL)
    scope = props.open(unit)
    props.free(unit.valid, unit.abort)
    age = Signal(range(unit.latency))
    ends = unit.abort | (age == unit.latency - 1)
    props.m.d.sync += age.eq(Mux(ends, 0, age + (unit.valid | (age != 0))))
    props.lemma(age < unit.latency, implies(age == 0, scope.in_state("load"), scope["count"] == 0))
    props.lemma(matches_simulation(scope, Search(SMALL), "valid", _search_control, age))
    props.claim("fixed latency", unit.busy == (age != 0))
    props.cover("a whole search", age == unit.latency - 1)
    props.guide(Cat(unit.valid, unit.abort), 1)
    props.fault("fixed latency", scope, scope["count"], 0, scope.in_state("settle"))
