"""The search for packets at any offset and rate, with an engine that knows only one narrow range.

A recording at the preamble's own rate first goes through the engine as it is, and each packet that
the waveform confirms stands. The survey then looks at the rest of the band. What it finds is tuned
to, and goes through the engine as a stream of excerpts, to be confirmed in the same way.
"""

from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.lib.recfunctions import require_fields

from ...arrays import wrap_cycles
from ...status import Status
from ..chain import FOUND
from ..estimators import correlate
from ..reference import FloatChain, ResponseFitter
from ..source import SampleSource, as_source, blocks, cut, finite
from .engine import Engine, Sink, input_faults
from .matcher import Matcher
from .survey import Survey, distance_to
from .tuner import Tuner

LOCATED = np.dtype([*FOUND.descr, ("frame", "i8"), ("power", "f8")])
"""A ``FOUND`` record in the recording's own samples, with its frame and, if tuned to, its power."""
DOUBTS = int(Status.MISFIT | Status.RIVAL)
"""The flags of an offset that the waveform does not confirm."""
_LEAST_GUARD = 20
_IMAGE_POWER, _IMAGE_SAMPLES = 10**-3.5, 48
"""A packet this far below one that begins with it is that one's image, from a mixer or filter."""


class Search:
    """One recording, read as having ``ratio`` samples for each of the preamble's."""

    def __init__(
        self, source: SampleSource, engine: Engine, ratio: Fraction, marked: np.ndarray
    ) -> None:
        self.engine, self.ratio = engine, float(ratio)
        self._source, self._config, self._marked = source, engine.config, marked
        self._tuner = Tuner(engine.config, ratio)
        self._retuned = ratio != 1

    @cached_property
    def _matcher(self) -> Matcher:
        return Matcher(self._config)

    def stream(self, corrected: Sink | None = None, *, check: bool = False) -> np.ndarray:
        """The engine's :data:`LOCATED` packets on the recording as it is."""
        found = [np.zeros(0, LOCATED)]
        for frame, packets in self.engine.run(self._source, self._marked, corrected):
            if check:
                self._confirm(self._source, frame, packets)
                if not self._config.detector and not self._config.dc_window:
                    packets["status"] |= self._pulled_by_dc(frame, packets) * Status.MISFIT
            found.append(_in_frame(packets, frame))
        return np.concatenate(found)

    def find(self) -> np.ndarray:
        """The :data:`LOCATED` packets of the whole band, in order."""
        source, found = self._source, []
        direct = self.stream(check=True) if self.ratio == 1 else np.zeros(0, LOCATED)
        survey, listening = Survey(self._config, self._matcher, self.ratio), self.engine.weights > 0
        bounds = np.searchsorted(direct["frame"], np.arange(1, source.frames))
        for frame, packets in enumerate(np.split(direct, bounds)):
            known = packets["start"][packets["status"] & DOUBTS == 0]
            marked = None if self._config.detector else np.setdiff1d(self._marked, known)
            sightings = survey(source, frame, listening, known=known, marked=marked)
            batches = range(0, len(sightings), self._tuner.batch)
            tuned = [self._tuned(frame, sightings[k:][: self._tuner.batch]) for k in batches]
            found.append(self._merged(packets, np.concatenate([packets[:0], *tuned])))
        return np.concatenate(found)

    def correct(self, found: np.ndarray, corrected: Sink) -> None:
        """Give out the corrected recording: from the core, if its own offsets are final."""
        if self.engine.core and not self._retuned:
            self.stream(corrected)
            return
        for frame in range(self._source.frames):
            chain = FloatChain(self._config, self.engine.weights, correct=True)
            chain.expect(require_fields(found[found["frame"] == frame], FOUND))
            for _, block, last in blocks(self._source, frame):
                if (samples := chain.correct(finite(block), last)).size:
                    corrected(samples)

    def fit_responses(self, found: np.ndarray, fitter: ResponseFitter) -> tuple[np.ndarray, int]:
        """Each packet's taps, and their first delay. The fits' offsets replace those ``found``."""
        source, tuner, length = self._source, self._tuner, self._config.preamble.length
        responses = np.zeros((len(found), source.antennas, fitter.taps), complex)
        for packet, response in zip(found, responses, strict=True):
            frame, start = int(packet["frame"]), np.array([packet["start"]])
            shift = np.array([0.0 if self.ratio == 1 else packet["cfo"]])
            if self.ratio == 1:
                preamble = finite(cut(source, frame, start, length)[0])
            else:
                preamble = tuner(source, frame, start, shift, shift)[0, :, tuner.lead :][:, :length]
            left = (packet["cfo"] - shift[0]) * self.ratio
            left, response[:], status = fitter(preamble, left, self.engine.weights)
            packet["cfo"] = wrap_cycles(shift[0] + left / self.ratio)
            packet["status"] |= status
        if self.ratio == 1:
            return responses, fitter.first_tap
        converter, first_tap = tuner.response_converter(fitter)
        return responses @ converter, first_tap

    def _confirm(self, source: SampleSource, frame: int, packets: np.ndarray) -> None:
        """Flag the packets that the waveform does not confirm. This overrules a core's check."""
        matcher, detector = self._matcher, self._config.detector
        samples = finite(cut(source, frame, packets["start"] + matcher.first, matcher.size))
        matches = matcher(samples[:, self.engine.weights > 0], packets["cfo"])
        elsewhere = np.abs(wrap_cycles(matches["cfo"] - packets["cfo"])) > 1e-9
        if detector and len(detector.template):
            # Two paths within a guard interval may each pass for the strongest.
            guard = max(self._config.preamble.fields[-1].period // 4, _LEAST_GUARD)
            elsewhere |= np.abs(matches["late"]) > guard
            # At the edge of its range the detector mistimes packets, so they are tuned to.
            elsewhere |= np.abs(packets["cfo"]) > 0.97 * self._config.preamble.cfo_range
        doubts = matcher.doubts(matches)
        doubts[(doubts == 0) & elsewhere] = Status.MISFIT
        packets["status"] = (packets["status"] & ~DOUBTS) | doubts

    def _pulled_by_dc(self, frame: int, packets: np.ndarray) -> np.ndarray:
        """Whether the last field holds DC that an engine without a DC filter takes for signal."""
        window = self._config.windows[-1]
        samples = finite(cut(self._source, frame, packets["start"] + window.start, window.length))
        samples = samples[:, self.engine.weights > 0]
        turn = correlate(samples - samples.mean(axis=-1, keepdims=True), window.period)
        early, late = samples[..., : window.pairs], samples[..., window.period :]
        left = late - early * np.exp(1j * np.angle(turn))[..., None]
        return (window.pairs * np.abs(left.mean(axis=-1)) ** 2 > 16 * left.var(axis=-1)).any(axis=1)

    def _tuned(self, frame: int, sightings: np.ndarray) -> np.ndarray:
        """The engine's packets at these sightings."""
        source, tuner, config, ratio = self._source, self._tuner, self._config, self.ratio
        # A channel at the centre stays there, so that the engine's own filter meets the DC.
        central = np.abs(sightings["cfo"]) * ratio < 0.25 * config.preamble.cfo_range
        shift = np.where(central, 0, sightings["cfo"])
        excerpts = tuner(source, frame, sightings["start"], sightings["cfo"], shift)
        sizes, window = np.abs(excerpts[:, self.engine.weights > 0]), config.windows[-1]
        power = np.mean(sizes[..., tuner.lead :][..., window.start : window.end] ** 2, axis=(1, 2))
        if self.engine.full_scale is None:
            peaks = sizes.max(axis=(1, 2), keepdims=True)
            excerpts /= np.where(peaks > 0, peaks, 1)
        stream = as_source(np.concatenate(list(excerpts), axis=1))
        expected = tuner.lead + tuner.length * np.arange(len(sightings))
        found = [np.zeros(0, FOUND)]
        for _, packets in self.engine.run(stream, expected[:0] if config.detector else expected):
            self._confirm(stream, 0, packets)
            found.append(packets)
        packets = _in_frame(np.concatenate(found), frame)
        if config.detector:
            sighted = distance_to(expected, packets["start"]) <= config.hold / 2
            packets = packets[sighted & (packets["status"] & Status.MISFIT == 0)]
        which = np.round((packets["start"] - tuner.lead) / tuner.length).astype(np.int64)
        # The survey's timing is finer than a sample of the engine's.
        packets["start"], packets["power"] = sightings["start"][which], power[which]
        packets["cfo"] = wrap_cycles(shift[which] + packets["cfo"] / ratio)
        packets["status"] |= tuner.beyond_the_edge(excerpts, shift)[which] * Status.RIVAL
        first, end = (
            round(each * ratio) for each in (config.windows[0].start, config.windows[-1].end)
        )
        for packet in packets:
            read = cut(source, frame, np.array([packet["start"] + first]), end - first)[0]
            packet["status"] |= input_faults(read, source.full_scale)
        packets["status"] |= (packets["start"] + end > source.samples) * Status.BAD_FRAMING
        return packets

    def _merged(self, direct: np.ndarray, tuned: np.ndarray) -> np.ndarray:
        """The packets of both kinds, without the doubtful ones that a better one accounts for."""
        if not len(tuned):
            return direct
        slack, powers = _IMAGE_SAMPLES * self.ratio, tuned["power"]
        spans = np.searchsorted(tuned["start"], np.add.outer(tuned["start"], [-slack, slack]))
        strongest = np.array([powers[low:high].max() for low, high in spans])
        every = np.concatenate([direct, tuned[powers >= _IMAGE_POWER * strongest]])
        sound, is_direct = every["status"] & DOUBTS == 0, np.arange(len(every)) < len(direct)
        near = 0.75 * self._config.preamble.length * self.ratio
        if not self._config.detector:
            near = 0
        kept = sound | (distance_to(np.sort(every["start"][sound]), every["start"]) > near)
        kept &= sound | is_direct | (distance_to(direct["start"], every["start"]) > near)
        self._retuned |= not np.array_equal(kept, is_direct)
        return np.sort(every[kept], order=["start", "cfo"])


def _in_frame(packets: np.ndarray, frame: int) -> np.ndarray:
    located = require_fields(packets, LOCATED)
    located["frame"] = frame
    return located
