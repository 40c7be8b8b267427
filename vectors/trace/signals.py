"""The signal of the exported Verilog that holds each traced value."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from ...model.likelihood.search import search_size
from ...model.sage.config import Config
from ...model.sage.fixed.datapath import TraceRecord

_IN_NCO = {
    "first_phase": "accumulator",
    "frequency": "increment",
    "phase": "table.phase",
    "phasor": "table.phasor",
}
_IN_LANE = {
    "sample": "canceller.sample",
    "pilot": "correlator.pilot",
    "weighted": "canceller.weigh.weighted",
    "replica": "canceller.turn.replica",
    "residual": "canceller.residual",
    "error": "canceller.error",
    "error_energy": "canceller.error_energy",
    "rotated": "correlator.rotate.rotated",
    "product": "correlator.demodulate.product",
    **{name: f"correlator.{name}" for name in ("centre", "ramp", "s0", "s1", "s2")},
    "jump": "search.jump",
    **{name: f"newton.{name}" for name in ("exponent", "moment", "reference", "floor_shift")},
    "power": "newton.curvature",
    "slope": "newton.slope",
    "curvature": "newton.curvature",
    "denominator": "newton.floored_curvature",
    "pilot_energy": "divide.energy",
    "centroid": "gain",
    **{name: name for name in ("gain", "step", "guarded", "offset", "status")},
    "log_energy": "meter.link_log_energy",
    "log_spread": "meter.link_log_spread",
    "strength": "convergence.log_link_energy",
    **{name: f"convergence.{name}" for name in ("moved", "settled", "converged", "lost")},
    "channel": "turn.channel",
}
SIGNALS = (
    *dict.fromkeys(_IN_LANE.values()),
    *(f"{nco}.{signal}" for nco in ("own_nco", "taken_nco") for signal in _IN_NCO.values()),
    *(f"search.search_{word}" for word in ("input", "sum", "difference")),
)
"""Every path below a lane that holds a traced value."""


class Pass(list[TraceRecord]):
    """The records that share a position: one pass of a link's update, or what lies between."""

    def has(self, name: str) -> bool:
        return any(record.name == name for record in self)

    def signals(self, config: Config) -> Iterator[tuple[TraceRecord, str]]:
        """Each record, with its signal's path below the lane."""
        nco = "taken_nco" if self.has("replica") else "own_nco"
        for record in self:
            if record.name in _IN_NCO:
                yield record, f"{nco}.{_IN_NCO[record.name]}"
            elif record.name == "search":
                yield record, f"search.{butterfly_of(record.sample or 0, config)[0]}"
            else:
                yield record, _IN_LANE[record.name]


def passes(trace: Iterable[TraceRecord]) -> list[Pass]:
    return [Pass(records) for _, records in groupby(trace, lambda record: record[:5])]


def butterfly_of(sample: int, config: Config) -> tuple[str, int]:
    """The register that holds a traced word of the FFT, and how many words it held before.

    The hardware works in place, so it takes a stage's transforms in bit-reversed order.
    """
    size = search_size(config.length)
    stage, place = divmod(sample, size)
    if stage == 0:
        return "search_input", place
    transform, output = divmod(place, 2 << stage)
    lower_half, butterfly = divmod(output, 1 << stage)
    order = int(f"{transform:0{size.bit_length() - 2 - stage}b}"[::-1], 2)
    count = stage * size // 2 + (order << stage) + butterfly
    return "search_difference" if lower_half else "search_sum", count
