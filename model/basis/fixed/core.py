"""The estimator as its streams show it: packets in, records and gains out."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...iq import OFFSET_FRACTION, SAMPLE_PORT
from ...sage.fixed.core import unpack_words
from ...sage.fixed.datapath import Points
from ...sage.ports import PILOT_PORT, RESIDUAL_FRACTION, PilotPacket, SamplePacket
from ...status import Status
from ..config import BasisConfig
from ..ports import GAIN, GAIN_FRACTION, RECORD, Results
from ..schedule import DOUBTFUL, Passes, Place, estimate_frame
from ..tables import Guide, basis_packet
from .passes import PlainPasses

FORGET = int(DOUBTFUL | Status.BAD_FRAMING)
"""After any of these on any link, the antenna's next frame searches."""


class EstimatorModel(ABC):
    """The handling of packets and of tracking that the plain and the fast model share."""

    def __init__(self, config: BasisConfig) -> None:
        self.config = config
        self.guides: list[Guide] = []
        self.is_burst = False
        """Whether a receiver would report the last frame."""
        self._words = basis_packet(config).words
        self._load(PilotPacket(self._words))

    def reset(self) -> None:
        """What ``rst`` does: forget the links and framing faults, and keep the waveforms."""
        self._remembered: dict[int, list[Place] | None] = {}
        self._flags = 0

    def process(self, packet: SamplePacket | PilotPacket) -> Results:
        """The results that one packet of any length causes; none for waveforms."""
        if not len(packet.words):
            raise InputError("a packet has at least one beat")
        length = self.config.frame
        if isinstance(packet, PilotPacket):
            self._load(packet)
            return self.run(np.zeros((0, length)))
        words = np.ravel(packet.words)
        frame = np.pad(words[:length], (0, max(length - len(words), 0)))
        flags = Status.BAD_FRAMING * (len(words) != length)
        return self.run(frame[None], packet.antenna, packet.track, flags)

    def run(
        self, words: ArrayLike, antenna: ArrayLike = 0, track: ArrayLike = False, flags: int = 0
    ) -> Results:
        """The results of whole frames ``[frames, frame]``, with ``flags`` added to each status."""
        config, frames = self.config, np.ascontiguousarray(words, "<u4")
        if frames.shape[1:] != (config.frame,):
            raise InputError(f"words of shape {frames.shape} are not frames of {config.frame}")
        shape = len(frames), config.transmitters
        results = Results(np.zeros(shape, RECORD), np.zeros((*shape, config.basis.count), GAIN))
        antennas, tracks = np.full(shape[0], antenna, np.int64), np.full(shape[0], track, bool)
        for k, frame in enumerate(frames):
            one = Results(results.records[k], results.gains[k])
            self._run_frame(frame, int(antennas[k]), bool(tracks[k]), int(flags), one)
        return results

    def _run_frame(
        self, words: np.ndarray, antenna: int, track: bool, flags: int, out: Results
    ) -> None:
        config, f = self.config, self.config.formats
        tracked = self._remembered.get(antenna) if track else None
        links, sweeps, self.is_burst = estimate_frame(
            self._begin(words), config, self.guides, tracked
        )
        # A sample on the port's rail was probably clipped by the converter.
        parts = words.view("<i2")
        clipped = parts.min() == SAMPLE_PORT.lowest or parts.max() == SAMPLE_PORT.highest
        flags |= self._flags | (Status.SATURATED * bool(clipped or self._saturated()))
        places = [link.place for link in links if link.place]
        if antenna < config.antennas:
            doubtful = any((link.status | flags) & FORGET for link in links)
            self._remembered[antenna] = None if doubtful else places
        signal_shift = RESIDUAL_FRACTION + config.energy_bits - 2 * f["gain"].fraction
        for number, (link, (delay, offset)) in enumerate(zip(links, places, strict=True)):
            out.records[number] = (
                *(offset << (OFFSET_FRACTION - f["offset"].width), delay, delay, link.snr),
                *(sweeps, link.status | flags, number, antenna),
                link.residual << (RESIDUAL_FRACTION - 2 * f["error"].fraction),
                link.signal << signal_shift,
            )
            gains = np.array([list(gain) for gain in link.gains], np.int64)
            out.gains[number] = (
                (gains << (GAIN_FRACTION - f["gain"].fraction)).astype("<i4").view(GAIN)[:, 0]
            )

    def _load(self, packet: PilotPacket) -> None:
        # A short packet leaves the later words as they were, and a long one is cut.
        kept = packet.words[: len(self._words)]
        self._words[: len(kept)] = kept
        rows = self._words.reshape(self.config.transmitters, -1, self.config.basis.window)
        self.guides = [Guide.of_row(each) for each in rows[:, -1]]
        self._store(rows[:, :-1])
        self.reset()
        self._flags = Status.BAD_FRAMING * (len(packet.words) != len(self._words))

    @abstractmethod
    def _store(self, waveforms: np.ndarray) -> None:
        """Quantise the port words ``[links, waveforms, window]``."""

    @abstractmethod
    def _begin(self, words: np.ndarray) -> Passes:
        """The passes over a new frame."""

    @abstractmethod
    def _saturated(self) -> bool:
        """Whether a flagged point has overflowed in that frame."""


class PlainBasisModel(EstimatorModel):
    """The bit-accurate model in plain Python, for reading and stepping through."""

    def __init__(self, config: BasisConfig) -> None:
        self._path = Points(config.formats)
        super().__init__(config)

    def _store(self, waveforms: np.ndarray) -> None:
        self._waveforms = [
            [
                [self._path.quantise("pilot", b, PILOT_PORT.fraction) for b in unpack_words(row)]
                for row in link
            ]
            for link in waveforms
        ]

    def _begin(self, words: np.ndarray) -> Passes:
        self._path.saturated = False
        samples = unpack_words(words)
        return PlainPasses(self.config, self._waveforms, self.guides, samples, self._path)

    def _saturated(self) -> bool:
        return self._path.saturated
