"""The main core's three streams, and its packets as their beats."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..axis import Stream, Word
from ..errors import InputError
from ..iq import OFFSET_FRACTION, SAMPLE_PORT
from ..status import Status
from .config import Config
from .ports import GAIN_FRACTION, PILOT_PORT, RESIDUAL_FRACTION, RESULT, PilotPacket, SamplePacket

_RESULT_FIELDS = {
    "offset": (OFFSET_FRACTION, "carrier offset, in cycles per sample"),
    "gain_re": (GAIN_FRACTION, "channel gain at the first sample, real part"),
    "gain_im": (GAIN_FRACTION, "channel gain at the first sample, imaginary part"),
    "sweeps": (0, "sweeps that the frame took"),
    "status": (0, "0 when sound, else flags"),
    "link": (0, "the transmitter, from 0"),
    "antenna": (0, "s_axis_tid times the number of lanes, plus the lane"),
    "residual": (RESIDUAL_FRACTION, "energy left in the frame with all links cancelled"),
}


class SageStreams:
    """The streams of one configuration."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.samples = Stream.of(
            "s_axis",
            Word.of_iq("sample", SAMPLE_PORT.fraction, "For each lane."),
            config.lanes,
            data="one sample for each lane, lane 0 lowest",
            last="the frame's last sample",
            user="1: start from this antenna's previous offsets and skip the search",
            id="the antenna, whose offsets are remembered for tracking",
        )
        self.pilots = Stream.of(
            "s_pilot",
            Word.of_iq("pilot", PILOT_PORT.fraction),
            data="one pilot sample; all of transmitter 0 come first",
            last="the last sample of the last pilot",
        )
        results = Stream.of(
            "m_axis",
            Word.of_record("result", RESULT, _RESULT_FIELDS),
            data="one link's result; all links of lane 0 come first",
            last="the frame's last result",
        )
        fixed_bits = {"link": 0xFF, "antenna": 0xFF, "status": int(Status.BAD_FRAMING)}
        self.results = replace(results, fixed_bits=fixed_bits)
        self.streams = (self.samples, self.pilots, self.results)
        self.result_beats = config.lanes * config.transmitters
        """How many beats answer a frame."""

    def frames(
        self, words: ArrayLike, antenna: ArrayLike = 0, track: ArrayLike = False
    ) -> np.ndarray:
        """The beats of equally long frames, ``[frames, samples, lanes]``."""
        words = np.asarray(words)
        words = words[..., None] if words.ndim == 2 else words
        if words.shape[2:] != (self.config.lanes,) or not words.shape[1]:
            raise InputError(
                f"words of shape {words.shape} are not [frames, samples, {self.config.lanes}]"
            )
        count, length, _ = words.shape
        return self.samples.beats(
            words,
            last=np.tile(np.arange(length) == length - 1, count),
            user=np.repeat(np.full(count, track, bool), length),
            id=np.repeat(np.full(count, antenna, np.int64), length),
        )

    def result_packets(self, results: np.ndarray) -> np.ndarray:
        """The beats of whole frames' ``RESULT`` records."""
        last = np.arange(results.size) % self.result_beats == self.result_beats - 1
        return self.results.beats(results, last=last)

    def packet(self, packet: SamplePacket | PilotPacket) -> tuple[Stream, np.ndarray]:
        """The stream that a packet goes to, and its beats."""
        if not len(packet.words):
            raise InputError("a packet has at least one beat")
        if isinstance(packet, PilotPacket):
            return self.pilots, self.pilots.beats(packet.words)
        words = np.asarray(packet.words)[None]
        return self.samples, self.frames(words, packet.antenna, packet.track)
