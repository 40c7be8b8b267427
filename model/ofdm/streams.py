"""The OFDM core's four streams, and its words as their beats."""

from collections.abc import Mapping

import numpy as np

from ..axis import Field, Stream, iq_fields, record_fields, records
from ..iq import OFFSET_FRACTION, SAMPLE_PORT
from . import OfdmConfig
from .ports import PACKET, WEIGHT_BITS, CoreOutput
from .timing import timeout


class OfdmStreams:
    """The streams of one configuration."""

    def __init__(self, config: OfdmConfig) -> None:
        self.config, antennas = config, config.antennas
        signals = {"data": 32 * antennas, "last": 1, "user": 1}
        halves = iq_fields(antennas, SAMPLE_PORT.fraction)
        self.samples = Stream("s_axis", True, signals, halves)
        self.corrected = Stream("m_axis", False, signals, halves)
        self.weights = Stream(
            "s_weight",
            True,
            {"data": WEIGHT_BITS * antennas},
            tuple(Field(f"weight{k}", WEIGHT_BITS * k, WEIGHT_BITS) for k in range(antennas)),
        )
        self.results = Stream(
            "m_packet",
            False,
            {"data": 8 * PACKET.itemsize},
            record_fields(PACKET, {"offset": OFFSET_FRACTION}),
            fixed_count=config.detector is None,
        )
        self.streams = (self.samples, self.weights, self.corrected, self.results)

    @property
    def patience(self) -> int:
        return timeout(self.config)

    def sample_beats(
        self, words: np.ndarray, marks: np.ndarray | None = None, *, last: bool = True
    ) -> np.ndarray:
        """The beats of ``[samples, antennas]``, for ``s_axis`` or ``m_axis``."""
        beats = self.samples.beats(words, user=0 if marks is None else marks)
        beats["last"][-1:] = last
        return beats

    def weight_beat(self, words: np.ndarray) -> np.ndarray:
        return self.weights.beats(np.pad(np.uint8(words), (0, -len(words) % 4)).view("<u4"))

    def output(self, beats: Mapping[str, np.ndarray]) -> CoreOutput:
        """What the beats of the two outputs say."""
        corrected = beats[self.corrected.name]
        packets = records(beats[self.results.name], PACKET)
        return CoreOutput(packets, corrected["data"], corrected["user"] != 0)
