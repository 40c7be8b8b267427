"""In which cycle of which pass the core holds each word of the plain model's trace."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...hdl.sage.canceller import Canceller
from ...hdl.sage.controller import MEASURING_PASSES
from ...hdl.sage.correlator import Correlator
from ...model.arith.timing import NCO_LATENCY, NCO_PHASE_LATENCY
from ...model.sage.config import Config
from ...model.sage.fixed.datapath import TraceRecord
from ...model.sage.schedule import block_count
from ...model.sage.timing import (
    BUTTERFLY,
    NEWTON_SETUP,
    PRODUCT_TIME,
    SEARCH_READ,
    VERDICT_LAG,
    turn_latency,
)
from ...vectors.trace.signals import Pass, butterfly_of, passes

_CORRELATOR = PRODUCT_TIME - Correlator.product_time
_OWN_PILOT = _CORRELATOR + Correlator.pilot_time
# From a pass's first cycle to sample 0. The NCO's count from its own start.
_STREAMED = {
    "sample": Canceller.source_time,
    "weighted": Canceller.phasor_time,
    "replica": Canceller.source_time + 1,
    "residual": Canceller.latency,
    "error": Canceller.latency,
    "pilot": _OWN_PILOT,
    "rotated": _CORRELATOR + Correlator.x_time,
    "product": PRODUCT_TIME,
    "centre": PRODUCT_TIME,
    "ramp": PRODUCT_TIME + 2,
}
_IN_NCO = {
    "frequency": 1,
    "first_phase": NCO_PHASE_LATENCY,
    "phase": NCO_PHASE_LATENCY + 1,
    "phasor": NCO_LATENCY,
}
# From the cycle in which S0 is complete.
_SUMMED = {
    **dict.fromkeys(("s0", "s1", "s2", "pilot_energy", "floor_shift"), VERDICT_LAG),
    **dict.fromkeys(("error_energy", "settled", "converged", "lost"), VERDICT_LAG),
    "exponent": 2,
    "moment": NEWTON_SETUP - 6,
    "reference": NEWTON_SETUP - 5,
    "power": NEWTON_SETUP - 3,
    "slope": NEWTON_SETUP - 2,
    "curvature": NEWTON_SETUP - 1,
    "denominator": NEWTON_SETUP,
}
# From the next pass's first cycle.
_COMMITTED = {
    **dict.fromkeys(("gain", "centroid", "step", "guarded", "offset"), 0),
    **dict.fromkeys(("jump", "peak_offset", "peak_sum"), -1),
}


class Expectation(NamedTuple):
    """``signal`` holds ``record``, ``cycle`` cycles after pass ``number`` begins."""

    record: TraceRecord
    signal: str
    number: int
    cycle: int

    @property
    def swapped(self) -> bool:
        """Whether its parts are exchanged, as S1's are on the way to the multipliers."""
        return (self.record.name, self.record.sample) == ("moment", 1)


def while_measuring(config: Config, loading: Sequence[TraceRecord]) -> list[Expectation]:
    """Of the passes that follow a load of pilots. A pilot's first only clears its centre."""
    return [
        expectation
        for each in passes(loading)
        if (first := each[0]).link is not None
        for expectation in _timed(
            config, each, MEASURING_PASSES * first.link + 1 + (first.pass_number or 0)
        )
    ]


def in_frame(
    config: Config, loading: Sequence[TraceRecord], frame: Sequence[TraceRecord]
) -> list[Expectation]:
    """Of the passes of one frame in one lane, in the order in which the model works."""
    pilots = {each[0].link: each for each in passes(loading) if each.has("pilot")}
    number, turned, found = 0, {}, []
    for each in passes(frame):
        first = each[0]
        if each.has("peak_sum") and (first.sweep, first.link) == (0, 0):
            # A bank makes its first search while the frame comes in, so it needs no pass.
            found += _timed(config, Pass(r for r in each if r.name in _COMMITTED), -1)
            continue
        if each.has("rotated"):
            stored = [r._replace(sweep=first.sweep) for r in pilots[first.link]]
            found += _timed(config, Pass(stored), number)
        if each.has("sample"):
            # The core takes the first link's residual straight from the samples.
            each = Pass(record for record in each if record.name == "sample")
        if each.has("replica"):
            turned[first.link] = number
        if not config.expanded and each.has("gain") and each.has("step"):
            # The published update spends a pass on that first gain, and repeats it for the step.
            split = 1 + [record.name for record in each].index("gain")
            found += _timed(config, Pass(each[:split]), number)
            found += _timed(config, Pass(each[split:]), number := number + 1)
        else:
            found += _timed(config, each, turned[first.link] if each.has("channel") else number)
        number += each.has("rotated") or each.has("peak_sum")
    return found


def _timed(config: Config, records: Pass, number: int) -> Iterator[Expectation]:
    for record, signal in records.signals(config):
        name, n = record.name, record.sample or 0
        if name in _COMMITTED:
            yield Expectation(record, signal, number + 1, _COMMITTED[name])
            continue
        if name in _STREAMED:
            cycle = _STREAMED[name] + n
        elif name in _IN_NCO:
            cycle = _IN_NCO[name] + n + (_OWN_PILOT - NCO_LATENCY) * signal.startswith("own")
        elif name in _SUMMED:
            cycle = PRODUCT_TIME + config.length + _SUMMED[name] + n
        elif name == "search" and not config.has_bank:
            cycle = PRODUCT_TIME + _fft_cycle(config, n)
        elif name == "channel":
            cycle = NCO_PHASE_LATENCY + turn_latency(config)
        else:
            # The logarithms share registers, as do a bank's words, and the status is an output.
            continue
        yield Expectation(record, signal, number, cycle)


def _fft_cycle(config: Config, sample: int) -> int:
    """The cycles from the first product until that traced word of the FFT is in its register."""
    register, count = butterfly_of(sample, config)
    blocks, summing = block_count(config.length, config.search_block), config.search_block > 1
    if register == "search_input":
        return config.length - (blocks - 1 - count) * config.search_block + summing
    return config.length - blocks + summing + count + SEARCH_READ + BUTTERFLY
