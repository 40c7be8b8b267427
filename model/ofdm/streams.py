"""The OFDM core's four streams, and its words as their beats."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..axis import BitField, Stream, Word, records
from ..iq import OFFSET_FRACTION, SAMPLE_PORT
from .config import OfdmConfig
from .ports import PACKET, WEIGHT_BITS, CoreOutput

_PACKET_FIELDS = {
    "start": (0, "the number of the preamble's first sample in its stream; it wraps"),
    "offset": (OFFSET_FRACTION, "carrier offset, in cycles per sample"),
    "signal": (0, "the last field's power that repeats, on a scale that varies"),
    "noise": (0, "its power that does not, on the same scale: the SNR is signal / noise"),
    "status": (0, "0 when sound, else flags"),
}


class OfdmStreams:
    """The streams of one configuration."""

    def __init__(self, config: OfdmConfig) -> None:
        self.config = config
        note = "For each antenna; `m_axis_tdata` has the same layout."
        sample = Word.of_iq("sample", SAMPLE_PORT.fraction, note)
        self.samples = Stream.of(
            "s_axis",
            sample,
            config.antennas,
            data="one sample for each antenna, antenna 0 lowest",
            last="the stream's last sample; tie it to 0 for an endless stream",
            user="with external timing, 1 on a preamble's first sample; otherwise unused",
        )
        weight = BitField("value", 0, WEIGHT_BITS, meaning="0 to 255")
        self.weights = Stream.of(
            "s_weight",
            Word("weight", (weight,), "For each antenna."),
            config.antennas,
            data="one weight for each antenna, antenna 0 lowest",
        )
        self.corrected = Stream.of(
            "m_axis",
            sample,
            config.antennas,
            data="the same samples with DC removed and the latest packet's offset taken out",
            last="the stream's last sample",
            user="1 on a packet's first sample, where the correction's phase is zero",
        )
        results = Stream.of(
            "m_packet",
            Word.of_record("packet", PACKET, _PACKET_FIELDS),
            data="one packet; it comes out before the packet's first corrected sample",
        )
        self.results = replace(results, fixed_count=config.detector is None)
        self.streams = (self.samples, self.weights, self.corrected, self.results)

    def sample_beats(
        self, words: np.ndarray, marks: np.ndarray | None = None, *, last: bool = True
    ) -> np.ndarray:
        """The beats of ``[samples, antennas]``, for ``s_axis`` or ``m_axis``."""
        beats = self.samples.beats(words, user=0 if marks is None else marks)
        beats["last"][-1:] = last
        return beats

    def weight_beat(self, words: np.ndarray) -> np.ndarray:
        return self.weights.beats(np.pad(np.uint8(words), (0, -len(words) % 4)).view("<u4"))

    def output_beats(self, outputs: Sequence[CoreOutput]) -> dict[str, np.ndarray]:
        """The beats on both outputs, for what the model gave for each of several whole streams."""
        corrected = [self.sample_beats(each.words, each.marks) for each in outputs]
        packets = np.concatenate([each.packets for each in outputs])
        return {
            self.corrected.name: np.concatenate(corrected),
            self.results.name: self.results.beats(packets),
        }

    def output(self, beats: Mapping[str, np.ndarray]) -> CoreOutput:
        """What the beats of the two outputs say."""
        corrected = beats[self.corrected.name]
        packets = records(beats[self.results.name], PACKET)
        return CoreOutput(packets, corrected["data"], corrected["user"] != 0)
