"""Why a lane of the main core finishes: passes are few, and each waits on units of fixed time."""

from typing import Any

from amaranth import Cat, Mux, Signal

from ...hdl.sage.canceller import Source
from ...hdl.sage.channel_divide import ChannelDivide, ChannelTurn
from ...hdl.sage.controller import MEASURING_PASSES, Controller
from ...hdl.sage.newton import Newton
from ...hdl.sage.search import Search
from ...model import Config, preset
from ...model.pilots import hadamard_pilots
from .parts import Part
from .properties import PropertySet, implies
from .timetable import at_rest, on_time

# A pass gives its sums after no fewer cycles than the first, and ends within the second.
_SHORTEST_PASS, _LONGEST_PASS = 4, 6
_SMALL = Config(
    pilots=hadamard_pilots(1, 8),
    cfo_range=0.01,
    overrides={"gain": {"width": 6}, "channel": {"width": 6}, "offset": {"width": 10}},
)


def controller(sheet: PropertySet) -> None:
    """Both methods, whatever the search and the stop rule say."""
    _controller(sheet, preset("paper-2x1"), witness=False)
    shape = {"pilots": hadamard_pilots(3, 8), "method": "sage-ecm"}
    _controller(sheet, Config(**shape, max_sweeps=200), witness=False)
    _controller(sheet, Config(pilots=hadamard_pilots(2, 8), max_sweeps=1), witness=True)


def _controller(sheet: PropertySet, config: Config, *, witness: bool) -> None:
    c = Controller(config)
    part, links = sheet.open(c), config.transmitters
    sheet.free(c.measure, c.start, c.tracking, c.summed, c.ready, c.settled, c.jump, c.release)
    busy = part.in_state("pass", "update", "measure")
    since = sheet.count(_LONGEST_PASS, clear=c.launch, step=busy, start=1)
    sheet.assume(
        implies(c.start | c.measure, c.idle, ~(c.start & c.measure)),
        implies(c.summed, since >= _SHORTEST_PASS),
        implies(part.in_state("pass") & (since >= _LONGEST_PASS - 1), c.summed),
        implies(busy & (since == _LONGEST_PASS), c.ready),
    )

    # Each link takes one pass for a jump, and then one for its update or three for the published.
    needs_gain, stepped = part["needs_gain"], part["stepped"]
    if config.expanded:
        each_link, stage = 2, ~c.searching
    else:
        each_link, stage = 4, Mux(c.searching, 0, Mux(stepped, 3, 2 - needs_gain))
    measuring = c.source == Source.PILOT
    limit = Mux(part["tracking"], config.tracking_sweeps, config.max_sweeps)
    passes_before = Mux(
        measuring,
        c.link * MEASURING_PASSES + c.measuring_pass,
        (c.sweeps * links + c.link) * each_link + Mux(c.sweeps == limit, 0, stage),
    )
    most_sweeps = max(config.max_sweeps, config.tracking_sweeps)
    most_passes = links * max(most_sweeps * each_link, MEASURING_PASSES) + 1
    passes = sheet.count(most_passes + 1, clear=~busy, step=c.launch, start=1)
    sheet.lemma(
        part.in_state(),
        implies(busy, since > 0, c.link < links, passes <= passes_before + 1),
        implies(busy, c.sweeps <= limit, c.measuring_pass < MEASURING_PASSES),
        implies(busy & measuring, ~c.cancel, ~part.in_state("update")),
        implies(busy & ~measuring, ~part.in_state("measure")),
        implies(busy & c.searching, ~stepped),
        implies(busy & (c.sweeps == limit), c.link == 0, c.cancel, part.in_state("pass")),
        implies(part.in_state("update", "measure"), since > _SHORTEST_PASS),
        implies(part.in_state("pass"), since < _LONGEST_PASS),
    )
    sheet.claim("bounded passes", implies(busy, passes <= most_passes))
    held = c.finished & (c.sweeps == sheet.past(c.sweeps))
    sheet.claim("results held", implies(sheet.past(c.finished & ~c.release), held))
    if witness:
        sheet.cover("the longest frame", c.finished & (passes == links * each_link + 1))
        sheet.fault("bounded passes", part, c.searching, 1, c.commit & c.jump)
        sheet.fault("results held", part, c.sweeps, 0, c.finished)


def units(sheet: PropertySet) -> None:
    """The Newton update, the channel divide and the output turn, at small widths."""
    divide, turn, newton = ChannelDivide(_SMALL), ChannelTurn(_SMALL), Newton(_SMALL)
    for unit, latency in (
        (divide, divide.latency),
        (turn, turn.latency + 1),
        (newton, newton.latency),
    ):
        part = sheet.open(unit)
        sheet.free(unit.start)
        age = sheet.age(unit.start, latency)
        busy = (age != 0) & (age < latency)
        sheet.assume(~(unit.start & busy))
        sheet.lemma(implies(~busy, at_rest(part, but=[newton.guarded])))
        sheet.claim("fixed latency", unit.busy == busy)
        if unit is newton:
            sheet.cover("a second update", unit.start & (age == latency))
            sheet.fault("fixed latency", part, part["waiting"], 1, part["waiting"])


def _search_control(part: Part) -> Any:
    remaining = Mux(part.in_state("scan"), part["remaining"], 0)
    return Cat(part.state, part["count"], Mux(part.in_state("turn"), part["span"], 0), remaining)


def search(sheet: PropertySet) -> None:
    """The search of eight samples, which may be abandoned in any cycle."""
    unit = Search(_SMALL)
    part = sheet.open(unit)
    sheet.free(unit.valid, unit.abort)
    age = Signal(range(unit.latency))
    ends = unit.abort | (age == unit.latency - 1)
    sheet.m.d.sync += age.eq(Mux(ends, 0, age + (unit.valid | (age != 0))))
    sheet.lemma(age < unit.latency, implies(age == 0, part.in_state("load"), part["count"] == 0))
    sheet.lemma(on_time(part, Search(_SMALL), "valid", _search_control, age))
    sheet.claim("fixed latency", unit.busy == (age != 0))
    sheet.cover("a whole search", age == unit.latency - 1)
    sheet.guide(Cat(unit.valid, unit.abort), 1)
    sheet.fault("fixed latency", part, part["count"], 0, part.in_state("settle"))
