"""The signal of the exported Verilog that holds each traced value."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from ...model.blocks.ports import main_core_only
from ...model.errors import InputError
from ...model.sage.config import Config
from ...model.sage.fixed.datapath import TraceRecord
from ...model.sage.fixed.search import fft_size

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
    **{name: f"newton.{name}" for name in ("exponent", "moment", "reference", "floor_shift")},
    "power": "newton.curvature",
    "slope": "newton.slope",
    "curvature": "newton.curvature",
    "denominator": "newton.floored_curvature",
    "pilot_energy": "meter.link_energy",
    "centroid": "gain",
    **{name: name for name in ("gain", "step", "guarded", "offset", "status")},
    "log_energy": "meter.link_log_energy",
    "log_spread": "meter.link_log_spread",
    "strength": "convergence.log_link_energy",
    **{name: f"convergence.{name}" for name in ("moved", "settled", "converged", "lost")},
    "channel": "turn.channel",
}
_IN_BANK = {
    "twiddle": "search.bank.twiddle",
    "search": "search.bank.search",
    "peak_offset": "search.peak_offset",
    "peak_sum": "search.s0",
}
NO_OVERLAP = "the trace follows one pass at a time, so it needs overlap = false"


def traceable(config: object) -> Config:
    """``config``, if its core can be traced."""
    config = main_core_only(config, "a trace")
    if config.overlap:
        raise InputError(NO_OVERLAP)
    return config


def all_signals(config: Config) -> list[str]:
    """Every path below a lane that holds a traced value."""
    fft = [f"search.{n}" for n in ("search_input", "search_sum", "search_difference", "jump")]
    ncos = [f"{nco}.{signal}" for nco in ("own_nco", "taken_nco") for signal in _IN_NCO.values()]
    return [
        *dict.fromkeys(_IN_LANE.values()),
        *ncos,
        *(_IN_BANK.values() if config.has_bank else fft),
    ]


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
            elif config.has_bank and record.name in _IN_BANK:
                yield record, _IN_BANK[record.name]
            elif record.name == "jump":
                yield record, "search.jump"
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
    size = fft_size(config)
    stage, place = divmod(sample, size)
    if stage == 0:
        return "search_input", place
    transform, output = divmod(place, 2 << stage)
    lower_half, butterfly = divmod(output, 1 << stage)
    order = int(f"{transform:0{size.bit_length() - 2 - stage}b}"[::-1], 2)
    count = stage * size // 2 + (order << stage) + butterfly
    return "search_difference" if lower_half else "search_sum", count
