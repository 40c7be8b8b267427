"""A block's vectors: operands from runs of the estimator and from corner cases, with results."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.arith.multiplier import ComplexWord
from ...model.blocks.functions import FUNCTIONS
from ...model.blocks.ports import BlockPorts, Operand
from ...model.iq import pack_iq
from ...model.sage.fixed.core import PlainModel
from ...model.sage.fixed.datapath import TraceRecord
from ...model.sage.ports import SamplePacket
from ...model.util.settings import check_integer, check_number
from ..sage.signals import Signals
from ..sage.trial import as_aligned, at_port
from .corners import CORNERS, Operands
from .words import Words

# The traced name with which each block's operation is complete.
_LAST_RESULT = {
    "correlator": "s2",
    "newton": "step",
    "divider": "gain",
    "nco": "phasor",
    "canceller": "replica",
    "search": "jump",
}
CORNER_FRAMES = 6
_CORNER_CYCLES = 1000
"""The length of one corner frame: a case gets the operations that fit in it."""
_FRAME_CYCLES = 600
"""Of an estimator's frame, the operations are kept that fit in this, evenly spread."""


@dataclass(frozen=True, eq=False)
class BlockVectors:
    """The operations of one block, each with the words that go in and those that must come out."""

    inputs: Mapping[str, np.ndarray]
    """By port, integers ``[vectors, beats]``."""
    expected: Mapping[str, np.ndarray]
    cases: Sequence[str]
    """The case that each vector belongs to."""

    def __len__(self) -> int:
        return len(self.cases)


def default_frames(ports: BlockPorts) -> int:
    """The frames of the scenario: 16, or fewer of long pilots, on which the plain model is slow."""
    return int(np.clip(4096 // ports.config.pilots.size, 1, 16))


def draw_vectors(
    ports: BlockPorts,
    *,
    frames: int | None = None,
    snr_db: float = 20.0,
    corner_frames: int = CORNER_FRAMES,
    seed: int = 0,
) -> BlockVectors:
    """The block's operations in ``frames`` of the scenario, and then the corner cases."""
    frames = check_integer("frames", default_frames(ports) if frames is None else frames, 1, 10**6)
    check_integer("corner frames", corner_frames, 0, 100_000)
    check_integer("the seed", seed, 0, (1 << 63) - 1)
    check_number("the SNR", snr_db, -50, 150)
    config = ports.config
    runs = {"scenario": at_port(as_aligned(config).draw(frames, snr_db, seed).samples)[0][..., 0]}
    if corner_frames:
        signals = Signals(config.pilots, config.cfo_range, np.random.default_rng([seed, 1]))
        runs["any_level"] = pack_iq(signals.anything(min(corner_frames, frames)))
    drawn = [(case, each) for case, words in runs.items() for each in _from_runs(ports, words)]
    count = -(-corner_frames * _CORNER_CYCLES // ports.cycles)
    for case in CORNERS[ports.name].cases:
        make = getattr(CORNERS[ports.name](ports, Words(f"{seed} {case}")), case)
        drawn += [(case, make()) for _ in range(count)]

    first, *others = ports.results

    def results(operands: Operands) -> Mapping[str, Any]:
        found = FUNCTIONS[ports.name](config, **operands)
        return found._asdict() if others else {first.name: found}

    cases, given = zip(*drawn, strict=True)
    inputs = _columns(ports.operands, given, ports.beats_in)
    return BlockVectors(
        inputs, _columns(ports.results, [*map(results, given)], ports.beats_out), cases
    )


def _columns(
    operands: Sequence[Operand], rows: Sequence[Mapping[str, Any]], beats: int
) -> dict[str, np.ndarray]:
    columns = {}
    for operand in operands:
        values = [row[operand.name] if operand.per_sample else [row[operand.name]] for row in rows]
        if operand.kind == "complex":
            values = [[tuple(word) for word in row] for row in values]
        words = np.array(values, np.int64).reshape(len(rows), -1, len(operand.ports))
        for k, port in enumerate(operand.ports):
            columns[port.name] = np.broadcast_to(words[..., k], (len(rows), beats))
    return columns


def _from_runs(ports: BlockPorts, frames: np.ndarray) -> Iterator[Operands]:
    config = ports.config
    model = PlainModel(config, trace=True)
    loading, keep = model.trace.copy(), -(-_FRAME_CYCLES // ports.cycles)
    for number, words in enumerate(frames):
        model.trace.clear()
        # A frame is one antenna's, so further lanes only repeat it.
        model.process(SamplePacket(np.repeat(words[:, None], config.lanes, axis=1)))
        found = list(operations(ports, loading + [r for r in model.trace if r.lane == 0]))
        stride = max(-(-len(found) // keep), 1)
        yield from (operands for operands, _ in found[number % stride :: stride])


def operations(
    ports: BlockPorts, trace: Sequence[TraceRecord]
) -> Iterator[tuple[Operands, Mapping[str, Any]]]:
    """The operands of each of the block's operations on a frame, and the latest of every name."""
    latest: dict[str, Any] = {}
    pilots: dict[int | None, list[ComplexWord]] = {}
    for record in trace:
        value = ComplexWord(*record.words) if len(record.words) == 2 else record.words[0]
        if record.sample:
            latest[record.name].append(value)
        else:
            latest[record.name] = value if record.sample is None else [value]
        if record.name == "peak_sum":
            latest["s0"] = value
        if record.name == "pilot":
            pilots[record.link] = latest["pilot"]
        complete = record.sample in (None, ports.config.length - 1)
        if record.name == _LAST_RESULT[ports.name] and complete and record.frame is not None:
            known = latest | {"pilot": pilots[record.link], "offset": latest["frequency"]}
            yield {each.name: known[each.name] for each in ports.operands}, dict(latest)
