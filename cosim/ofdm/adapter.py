"""The OFDM core behind a transport, with the methods of its bit-accurate model."""

import numpy as np

from ...model.ofdm import OfdmConfig
from ...model.ofdm.ports import CoreOutput, WordCore
from ...model.ofdm.streams import OfdmStreams
from ..transport import Transport


class OfdmEngine:
    """The core in Verilator or on a board."""

    def __init__(self, config: OfdmConfig, transport: Transport) -> None:
        self._ports, self._transport = OfdmStreams(config), transport

    @staticmethod
    def model(config: OfdmConfig, *, correct: bool = True) -> WordCore:
        """The ``fixed`` engine, which saves time if it need not ``correct`` the samples."""
        from ...model.ofdm.fixed import OfdmCoreModel

        return OfdmCoreModel(config, correct=correct)

    def set_weights(self, words: np.ndarray) -> None:
        self._transport.send(self._ports.weights.name, self._ports.weight_beat(words))

    def process(
        self, words: np.ndarray, marks: np.ndarray | None = None, *, last: bool = False
    ) -> CoreOutput:
        ports = self._ports
        beats, answers = (
            ports.sample_beats(words, marks, last=last),
            {ports.corrected.name: len(words)},
        )
        # A packet comes out before its first corrected sample, so this waits for both.
        self._transport.send(ports.samples.name, beats, answers, wait=last)
        return ports.output(self._transport.receive())
