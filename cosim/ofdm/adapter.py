"""The OFDM core in Verilator or on a board, behind the same methods as its bit-accurate model."""

from collections.abc import Iterator

import numpy as np

from ...model.axis import Stream, Trace
from ...model.ofdm import OfdmConfig
from ...model.ofdm.ports import CoreOutput
from ...model.ofdm.streams import OfdmStreams
from ...model.util.files import PathLike
from ..board import Beat, BoardLink
from ..sim.design import Design, own_design
from ..sim.harness import Harness


class OfdmRtlCore:
    """The Verilated core."""

    def __init__(
        self, config: OfdmConfig, *, verilog: str | None = None, waves: PathLike | None = None
    ) -> None:
        self._ports = ports = OfdmStreams(config)
        design = Design(ports.streams, verilog=verilog) if verilog else own_design(config)
        self.harness = Harness(design, patience=ports.patience, waves=waves)
        self.trace: Trace = {}
        """The transfers of the last call."""

    def set_weights(self, words: np.ndarray) -> None:
        self.harness.offer(self._ports.weights.name, self._ports.weight_beat(words))
        self.harness.wait(self._ports.weights.name)

    def process(
        self, words: np.ndarray, marks: np.ndarray | None = None, *, last: bool = False
    ) -> CoreOutput:
        ports = self._ports
        self.harness.offer(ports.samples.name, ports.sample_beats(words, marks, last=last))
        self.harness.expect(ports.corrected.name, len(words))
        self.harness.wait(ports.samples.name)
        if last:
            # A packet comes out before its first corrected sample, so this waits for both.
            self.harness.wait(ports.corrected.name)
        self.trace = self.harness.take()
        return ports.output({name: each.beats for name, each in self.trace.items()})


class OfdmBoardCore:
    """The core behind an open link."""

    def __init__(self, config: OfdmConfig, link: BoardLink) -> None:
        self._ports, self._link = OfdmStreams(config), link

    def set_weights(self, words: np.ndarray) -> None:
        list(self._link.exchange(_beats(self._ports.weights, self._ports.weight_beat(words))))

    def process(
        self, words: np.ndarray, marks: np.ndarray | None = None, *, last: bool = False
    ) -> CoreOutput:
        ports = self._ports
        sent = _beats(ports.samples, ports.sample_beats(words, marks, last=last))
        came = list(self._link.exchange(sent))
        return ports.output(
            {
                each.name: each.from_integers(
                    {s: [b.fields[s] for b in came if b.stream == each.name] for s in each.signals}
                )
                for each in (ports.corrected, ports.results)
            }
        )


def _beats(stream: Stream, beats: np.ndarray) -> Iterator[Beat]:
    values = stream.to_integers(beats)
    for row in zip(*values.values(), strict=True):
        yield Beat(stream.name, dict(zip(values, row, strict=True)))
