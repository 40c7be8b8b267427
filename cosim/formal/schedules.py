"""Proofs for the short schedules: the bank, its preview of a frame, and overlapped passes."""

from amaranth import Cat, Mux

from ...hdl.sage.bank import Bank
from ...hdl.sage.canceller import PassInput
from ...hdl.sage.controller import Controller
from ...hdl.sage.core import framer_of
from ...model import Config
from ...model.pilots import hadamard_pilots
from ...model.sage.timing import overlapped_pass
from .lane import LONGEST_PASS, SHORTEST_PASS, SMALL
from .properties import PropertySet, implies

_BANK = SMALL.replace(pilots=hadamard_pilots(1, 9), search="bank", search_block=2)


def _overlapping(transmitters: int, **settings: object) -> Config:
    return _BANK.replace(pilots=hadamard_pilots(transmitters, 9), overlap=True, **settings)


def short_controller(props: PropertySet) -> None:
    """Prove the controller with a bank and overlap, whatever the search and the stop rule say."""
    _controller(props, _overlapping(3, search_sweeps=2, max_sweeps=5, tracking_sweeps=3), False)
    _controller(props, _overlapping(2, search_sweeps=1, max_sweeps=1, tracking_sweeps=1), True)


def _controller(props: PropertySet, config: Config, witness: bool) -> None:
    c = Controller(config)
    scope, links = props.open(c), config.transmitters
    props.free(c.start, c.tracking, c.summed, c.ready, c.settled, c.jump, c.release, c.turning)
    busy, outstanding = scope.in_state("pass", "update"), scope["outstanding"]
    since = props.count(LONGEST_PASS, clear=c.launch, step=busy, start=1)
    # The preview's divide keeps a frame that searches waiting for at least so long.
    waited = props.count(3, clear=~c.idle | c.tracking)
    props.assume(
        implies(c.start, c.idle, c.tracking | (waited == 3)),
        implies(c.summed & ~c.overlapping, since >= SHORTEST_PASS),
    )
    limit = Mux(scope["tracked"], config.tracking_sweeps, config.max_sweeps)
    begun, most = c.sweeps * links + c.link, links * max(config.max_sweeps, config.tracking_sweeps)
    commits = props.count(most + 1, clear=c.idle, step=c.commit, start=c.commit)
    passes = props.count(most + 3, clear=~busy, step=c.launch, start=1)
    closing = (c.sweeps == limit) & ~c.overlapping
    searches = ~scope["tracked"] & (c.sweeps < config.search_sweeps)
    age, cycles = scope["pass_age"], overlapped_pass(config)
    props.lemma(
        scope.in_state("idle", "pass", "update", "finished"),
        age < cycles,
        scope["streamed"] == (age == cycles - 1),
        implies(busy, since > 0, c.link < links, c.sweeps <= limit, c.source != PassInput.PILOT),
        implies(busy, commits + outstanding == begun, passes <= begun + 1 + closing),
        implies(busy & (c.sweeps == limit), c.link == 0, scope.in_state("pass")),
        implies(busy & closing, c.cancel),
        implies(busy, c.overlapping == (~searches & ~closing)),
        c.draining == (busy & c.overlapping & (c.sweeps == limit)),
        implies(c.draining, outstanding),
        implies(outstanding, busy, c.overlapping, c.pending == (c.link + links - 1) % links),
        implies(c.overlapping, scope.in_state("pass")),
        implies(scope.in_state("update"), since > SHORTEST_PASS),
    )
    props.claim("bounded passes", implies(busy, passes <= most + 2))
    props.claim(
        "every update is kept, in turn",
        implies(c.go & c.cancel, c.taken == (commits + links - 1) % links),
        implies(c.finished, commits == limit * links),
    )
    props.guide(Cat(c.tracking, c.ready, c.turning, c.settled, c.jump, c.release), 0b11)
    props.guide(Cat(c.start, c.summed), Cat(c.idle & witness, since == SHORTEST_PASS))
    if witness:
        props.cover("an update is kept behind a later pass", c.draining & c.cancel)
        props.fault("bounded passes", scope, c.launch, 1, busy)
        props.fault("every update is kept, in turn", scope, c.commit, 0, busy)


def bank(props: PropertySet) -> None:
    """Prove the latencies of a bank for nine samples that come with any gaps."""
    unit, length = Bank(_BANK), _BANK.length
    scope, (decided, done) = props.open(unit), unit.latencies
    blocks = scope.inner("blocks")
    props.free(unit.valid)
    given = props.count(length, clear=0, step=unit.valid)
    props.assume(implies(unit.valid, given < length))
    age = props.count(done, clear=0, step=(given == length) | (unit.valid & (given == length - 1)))
    summed = given - sum(scope[f"valid_d{k}"] for k in (1, 2, 3))
    props.lemma(
        (age != 0) == (given == length),
        summed >= 0,
        blocks["to_come"] == Mux(summed == length, length - 1, length - 1 - summed),
        blocks["final"] == (blocks["to_come"] == 0),
        implies(age == 0, ~scope["rising"], scope["distance"] == _BANK.grid.reach + 1),
        implies((age == 0) | (age == done), ~scope["scanning"]),
    )
    props.claim("fixed latency", unit.decided == (age >= decided), unit.done == (age == done))
    props.cover("a whole search", unit.done)
    props.guide(unit.valid, given < length)
    props.fault("fixed latency", scope, scope["scanning"], 0, scope["distance"] == 0)


def preview(props: PropertySet) -> None:
    """Prove that a preview reads a frame in order, behind its writes, for packets of any length."""
    framer, length = framer_of(_BANK), _BANK.length
    scope = props.open(framer)
    counter = scope.inner("counter").block
    props.free(framer.i.valid, framer.i.payload, framer.admit, framer.preview, framer.start)
    writing, reading = scope["storing_d1"], scope["reading_d1"]
    props.assume(implies(framer.start, framer.full, ~counter.valid, ~writing, ~framer.preview))
    written = props.count(length, clear=framer.start, step=writing)
    stored = Mux(scope.in_state("dropping", "full"), length, scope["count"])
    read = written - scope["unread"]
    props.lemma(
        scope.in_state(),
        scope["count"] < length,
        (scope["count"] != 0) == scope.in_state("filling", "padding"),
        implies(counter.valid, framer.full),
        counter.n < length,
        implies(~counter.valid, counter.n == 0),
        counter.last == (counter.n == length - 1),
        written + writing == Mux(counter.valid, 0, stored),
    )
    props.claim("behind the writes", read >= 0, framer.place == read, implies(reading, read > 0))
    props.claim("out of the way", implies(counter.valid, framer.place == 0))
    props.cover("a whole frame", framer.place == length)
    props.fault("behind the writes", scope, scope["unread"], 1, framer.empty)
    props.fault("out of the way", scope, framer.place, 1, framer.start)
