"""The main core's three streams, and its packets as their beats."""

import numpy as np
from numpy.typing import ArrayLike

from ..axis import Stream, iq_fields, record_fields
from ..errors import InputError
from ..iq import OFFSET_FRACTION, SAMPLE_PORT
from ..status import Status
from .config import Config
from .ports import GAIN_FRACTION, PILOT_PORT, RESIDUAL_FRACTION, RESULT, PilotPacket, SamplePacket

_FRACTIONS = {
    "offset": OFFSET_FRACTION,
    "gain_re": GAIN_FRACTION,
    "gain_im": GAIN_FRACTION,
    "residual": RESIDUAL_FRACTION,
}


class SageStreams:
    """The streams of one configuration."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.samples = Stream(
            "s_axis",
            True,
            {"data": 32 * config.lanes, "last": 1, "user": 1, "id": 8},
            iq_fields(config.lanes, SAMPLE_PORT.fraction),
        )
        self.pilots = Stream(
            "s_pilot", True, {"data": 32, "last": 1}, iq_fields(1, PILOT_PORT.fraction)
        )
        self.results = Stream(
            "m_axis",
            False,
            {"data": 8 * RESULT.itemsize, "last": 1},
            record_fields(RESULT, _FRACTIONS),
            fixed_bits={"link": 0xFF, "antenna": 0xFF, "status": int(Status.BAD_FRAMING)},
        )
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

    def packet(self, packet: SamplePacket | PilotPacket) -> tuple[str, np.ndarray]:
        """The stream that a packet goes to, and its beats."""
        if not len(packet.words):
            raise InputError("a packet has at least one beat")
        if isinstance(packet, PilotPacket):
            return self.pilots.name, self.pilots.beats(packet.words)
        words = np.asarray(packet.words)[None]
        return self.samples.name, self.frames(words, packet.antenna, packet.track)
