"""The basis core's streams, and its packets and results as their beats."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arith.logarithm import LOG_FRACTION
from ..axis import Stream, Word, records
from ..iq import OFFSET_FRACTION, SAMPLE_PORT
from ..sage.ports import PILOT_PORT, RESIDUAL_FRACTION
from .config import BasisConfig
from .ports import DROPPED, GAIN, GAIN_FRACTION, RECORD, Received, Results

_RECORD_FIELDS = {
    "offset": (OFFSET_FRACTION, "carrier offset, in cycles per sample"),
    "arrival": (0, "the delay; in a receiver, plus the number of the frame's first sample"),
    "delay": (0, "whole samples from the frame's start to the link's tap 0"),
    "snr": (LOG_FRACTION, "the base-2 logarithm of signal over residual, within 0.25"),
    "sweeps": (0, "sweeps that the frame took"),
    "status": (0, "0 when this link is sound, else flags"),
    "link": (0, "the transmitter, from 0"),
    "antenna": (0, "s_axis_tid; 0 in a receiver"),
    "residual": (RESIDUAL_FRACTION, "energy left in this link's window with all links cancelled"),
    "signal": (RESIDUAL_FRACTION, "this link's energy"),
}
_GAIN_FIELDS = {"re": (GAIN_FRACTION, "real part"), "im": (GAIN_FRACTION, "imaginary part")}
_DROPPED_FIELDS = {
    "start": (0, "the number of the sample at which its frame would have begun"),
    "count": (0, "the bursts dropped in this stream so far, this one included"),
}


def frame_stream() -> Stream:
    """The estimator's input, which a receiver drives from inside."""
    return Stream.of(
        "s_axis",
        Word.of_iq("sample", SAMPLE_PORT.fraction),
        data="one sample",
        last="the frame's last sample",
        user="1: start from this antenna's previous offsets and delays, and skip the search",
        id="the antenna, whose offsets and delays are remembered for tracking",
    )


class BasisStreams:
    """The streams of one configuration. Only a receiver has ``corrected`` and ``dropped``."""

    def __init__(self, config: BasisConfig) -> None:
        self.config, sample = config, Word.of_iq("sample", SAMPLE_PORT.fraction)
        self.samples = frame_stream()
        self.pilots = Stream.of(
            "s_pilot",
            Word.of_iq("pilot", PILOT_PORT.fraction),
            data="one word of `basis_packet`: each link's waveforms in turn, and then its guide",
            last="the packet's last word",
        )
        results = Stream.of(
            "m_packet" if config.detects else "m_axis",
            Word.of_record("result", RECORD, _RECORD_FIELDS),
            data="one link's record",
            last="the frame's last record",
        )
        fixed_bits = {"link": 0xFF, "antenna": 0xFF}
        self.results = replace(results, fixed_bits=fixed_bits, fixed_count=not config.detects)
        gains = Stream.of(
            "m_gain",
            Word.of_record("gain", GAIN, _GAIN_FIELDS),
            data="one waveform's gain; a link's gains begin just after its record is offered",
            last="the frame's last gain",
        )
        self.gains = replace(gains, fixed_count=not config.detects)
        self.corrected = Stream.of(
            "m_axis",
            sample,
            data="the same samples with DC removed and the chosen link's offset taken out",
            last="the stream's last sample",
            user="1 on the first sample of a reported burst's frame, where the correction is 1",
        )
        dropped = Stream.of(
            "m_dropped",
            Word.of_record("dropped", DROPPED, _DROPPED_FIELDS),
            data="a burst that came while the estimator was busy",
        )
        self.dropped = replace(dropped, fixed_count=False)
        others = ()
        if config.detects:
            self.samples = Stream.of(
                "s_axis",
                sample,
                data="one sample",
                last="the stream's last sample; tie it to 0 for an endless stream",
                id="on a frame's first sample, the link whose offset is taken out of the stream",
            )
            others = (self.corrected, self.dropped)
        self.streams = (self.samples, self.pilots, self.results, self.gains, *others)

    def frames(
        self, words: np.ndarray, antenna: ArrayLike = 0, track: ArrayLike = False
    ) -> np.ndarray:
        """The beats of equally long frames, ``[frames, samples]``."""
        count, length = words.shape
        return self.samples.beats(
            words,
            last=np.tile(np.arange(length) == length - 1, count),
            user=np.repeat(np.full(count, track, bool), length),
            id=np.repeat(np.full(count, antenna, np.int64), length),
        )

    def stream_beats(
        self, words: np.ndarray, link: ArrayLike = 0, *, last: bool = True
    ) -> np.ndarray:
        """The beats of a part of a receiver's stream."""
        beats = self.samples.beats(words, id=link)
        beats["last"][-1:] = last
        return beats

    def result_beats(self, results: Results) -> dict[str, np.ndarray]:
        """The beats on both of the estimator's outputs."""
        beats = {}
        for stream, values in zip((self.results, self.gains), results, strict=True):
            each = int(np.prod(values.shape[1:]))
            beats[stream.name] = stream.beats(
                values, last=np.arange(values.size) % each == each - 1
            )
        return beats

    def received_beats(self, received: Received) -> dict[str, np.ndarray]:
        """The beats on all outputs of a receiver, for a whole stream."""
        return self.result_beats(received.results) | {
            self.corrected.name: self.corrected.beats(received.words, user=received.marks),
            self.dropped.name: self.dropped.beats(received.dropped),
        }

    def results_of(self, beats: Mapping[str, np.ndarray]) -> Results:
        """What the beats of whole frames say."""
        links, count = self.config.transmitters, self.config.basis.count
        return Results(
            records(beats[self.results.name], RECORD).reshape(-1, links),
            records(beats[self.gains.name], GAIN).reshape(-1, links, count),
        )

    def received_of(self, beats: Mapping[str, np.ndarray]) -> Received:
        corrected, dropped = beats[self.corrected.name], records(beats[self.dropped.name], DROPPED)
        return Received(
            self.results_of(beats), dropped, corrected["data"][:, 0], corrected["user"] != 0
        )
