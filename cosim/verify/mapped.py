"""The stimulus and the trials of an estimator that a port map describes."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.random import Generator

from ...model.axis import Stream, Trace
from ...model.errors import InputError
from ...model.iq import component_peak
from ...model.sage.config import Config
from ...vectors.adapter import Case, Deadline, Errors
from ...vectors.sage.adapter import SageStimulus
from ...vectors.sage.trial import SageTrial
from ...vectors.sequence import StreamSequence
from ..ports.layout import Layout, Strobe

REST_CYCLES = 16
"""After a reset or a result, a design with no way to say that it is ready is given so long."""
_CASE_SNR_DB = 20.0


class MappedStimulus:
    """The ``Stimulus`` of a mapped design: frames of the scenario, and nothing else."""

    def __init__(self, config: Config, layout: Layout) -> None:
        self.config, self.layout, self.core = config, layout, SageStimulus(config)
        self.samples, self.results = layout.samples, layout.results
        self.streams: tuple[Stream, ...] = (self.samples, self.results)
        self.cover_points: Mapping[str, str] = {}
        given, results = layout.interface.samples, layout.interface.results
        if len(given.i) != config.lanes:
            raise InputError(
                f"samples.i names {len(given.i)} ports, and the configuration has lanes = "
                f"{config.lanes}"
            )
        links = config.lanes * config.transmitters
        self.result_beats, extra = divmod(links, results.side_by_side)
        if extra:
            raise InputError(
                f"the results name {results.side_by_side} ports each, and a frame of this "
                f"configuration has {links} link{'s' * (links > 1)}"
            )
        # A start strobe ahead of the first sample is not held back by ready.
        paced = given.frame_idle is not None or (given.ready and not given.start_lead)
        self.overlaps = bool(paced and results.valid)
        """Whether a frame may be sent before the results of the last have come."""
        self._streaming = self.overlaps and bool(given.ready or not results.ready)
        self._strobes, self._sample_at = self._frame_pattern()
        self.frame_beats = len(self._strobes)
        self.beats_after_last = int(np.argmax(self._strobes[::-1] & Strobe.LAST.value))
        self.frame_cycles = max(self.core.frame_cycles, 2 * self.frame_beats)
        self.timeout = self.core.timeout

    def _frame_pattern(self) -> tuple[np.ndarray, np.ndarray]:
        """The strobes in each cycle of a frame, and the number of the sample that is shown then."""
        given, latency = self.layout.interface.samples, self.layout.interface.results.latency
        length, step = self.config.length, given.idle + 1
        times = given.start_lead + step * np.arange(length)
        captures = [] if latency is None else times[-1] + latency + np.arange(self.result_beats)
        cycles = max([times[-1] + step + (given.frame_idle or 0), *np.add(captures, 1)])
        strobes = np.zeros(cycles, np.uint32)
        marks = {Strobe.VALID: times, Strobe.START: 0, Strobe.LAST: times[-1]}
        for strobe, where in (marks | {Strobe.CAPTURE: captures}).items():
            strobes[where] |= strobe.value
        return strobes, np.clip((np.arange(cycles) - given.start_lead) // step, 0, length - 1)

    def frames(self, samples: np.ndarray) -> np.ndarray:
        """Samples ``[frames, lanes, length]``, of full scale 1, as ``[frames, beats]``."""
        half = 1 << (self.layout.sample_width - 1)
        parts = np.ascontiguousarray(samples.swapaxes(1, 2)).view(float)
        words = np.clip(np.rint(parts * half), -half, half - 1).astype(np.int64)
        words += 0 if self.layout.interface.samples.signed else half
        data = np.empty((len(words), self.frame_beats, 1 + words.shape[2]), np.uint32)
        data[..., 0], data[..., 1:] = self._strobes, words[:, self._sample_at] & 0xFFFF_FFFF
        return self.samples.beats(data).reshape(len(words), -1)

    def send(self, sequence: StreamSequence, frames: np.ndarray) -> None:
        """Send frames as closely as the design can take them under back-pressure."""
        if self._streaming:
            sequence.send(self.samples.name, frames.ravel())
        else:
            self._one_by_one(sequence, frames)

    def _one_by_one(self, sequence: StreamSequence, frames: np.ndarray) -> None:
        for frame in frames:
            sequence.offer(self.samples.name, frame)
            sequence.drain()
            sequence.idle(REST_CYCLES)

    def _drawn(self, frames: int, rng: Generator) -> np.ndarray:
        return self.trial(frames, _CASE_SNR_DB, rng).beats

    @property
    def cases(self) -> Mapping[str, Case]:
        def latency(sequence: StreamSequence, rng: Generator, frames: int) -> None:
            self._one_by_one(sequence, self._drawn(frames, rng))

        def interval(sequence: StreamSequence, rng: Generator, frames: int) -> None:
            sequence.send(self.samples.name, self._drawn(max(frames, 2), rng).ravel())

        return {"latency": latency, "interval": interval}

    def predictor(self, *, cover: bool = False) -> "_Framing":
        return _Framing(self)

    def trial(self, frames: int, snr_db: float, rng: Generator) -> "MappedTrial":
        return MappedTrial(self, frames, snr_db, rng)

    def begin_work(self, sequence: StreamSequence, rng: Generator) -> None:
        sequence.offer(self.samples.name, self._drawn(4 if self._streaming else 1, rng).ravel())

    def resume_work(self, sequence: StreamSequence, rng: Generator) -> None:
        self.send(sequence, self._drawn(1, rng))

    def timing(self, case: str, trace: Trace) -> Mapping[str, int]:
        beats, cycles = trace[self.samples.name]
        taken = cycles[(beats["data"][:, 0] & Strobe.LAST.value) != 0]
        given = trace[self.results.name].cycles[self.result_beats - 1 :: self.result_beats]
        if case == "latency":
            return {"latency_cycles": int((given - taken).max())}
        return {"interval_cycles": int(np.diff(given).max())} if case == "interval" else {}

    def deadlines(self, case: str, trace: Trace) -> Iterator[Deadline]:
        return iter(())


class _Framing:
    """The ``Predictor`` of a mapped design. It knows only how many beats answer a frame."""

    def __init__(self, stimulus: MappedStimulus) -> None:
        self.hits: Counter[str] = Counter()
        self._stream, self._count = stimulus.results, stimulus.result_beats

    def feed(self, stream: str, beats: np.ndarray) -> Mapping[str, np.ndarray]:
        frames = np.count_nonzero(beats["data"][:, 0] & Strobe.LAST.value)
        expected = np.zeros(frames * self._count, self._stream.dtype)
        expected["data"][self._count - 1 :: self._count, 0] = 1
        return {self._stream.name: expected}

    def reset(self) -> None:
        pass


class MappedTrial(SageTrial):
    """Frames of the scenario in the design's own words, and the errors that it made on them."""

    def __init__(
        self, stimulus: MappedStimulus, frames: int, snr_db: float, rng: Generator
    ) -> None:
        super().__init__(stimulus.core, frames, snr_db, rng)
        self._stimulus, layout = stimulus, stimulus.layout
        given = layout.interface.samples
        level = self._gain[..., None] * 10 ** (given.level_db / 20)
        self.beats = stimulus.frames(self._drawn.samples * level)
        full_scale = given.lsb * 2.0 ** (layout.sample_width - 1) if given.lsb else 1.0
        self._unit_gain = level * full_scale * component_peak(stimulus.config.pilots)

    def send(self, sequence: StreamSequence) -> None:
        self._stimulus.send(sequence, self.beats)

    def errors(self, trace: Trace) -> Errors:
        found, drawn = self._found(trace), self._drawn
        errors = self._errors(found.get("offset", drawn.cfo), found.get("gain", drawn.channel))
        return {quantity: errors[quantity] for quantity in found}

    def core_errors(self) -> Errors:
        """The errors of sagesync's core on the same frames, by its bit-accurate model."""
        core = self._stimulus.core
        sequence = StreamSequence(core.streams, core.predictor())
        super().send(sequence)
        return super().errors(sequence.expected())

    def advice(self, trace: Trace) -> Iterator[str]:
        """A line for each result that is a steady multiple of the truth, as by a wrong scale."""
        truth = {"offset": self._drawn.cfo, "gain": self._drawn.channel}
        for quantity, found in self._found(trace).items():
            known = (truth[quantity] != 0) & np.isfinite(found)
            ratios = found[known] / truth[quantity][known]
            factor = np.median(np.real(ratios)) if len(ratios) else 1.0
            if np.median(np.abs([*(ratios - factor), 0])) < 0.1 * min(abs(factor), abs(factor - 1)):
                yield (
                    f"each {quantity} is about {factor:.3g} times the truth: check the sign and "
                    f"the scaling of results.{quantity} in the port map"
                )

    def _found(self, trace: Trace) -> dict[str, np.ndarray]:
        """What the design offers of ``offset`` and ``gain``, in the scenario's units."""
        stream, given = self._stimulus.results, self._stimulus.layout.interface.results
        data = stream.to_integers(trace[stream.name].beats)["data"]
        frames = len(self.beats)

        def words(name: str) -> np.ndarray:
            fields = [each for each in stream.fields if each.name.rstrip("0123456789") == name]
            table = [[each.of(beat) for each in fields] for beat in data]
            return np.array(table, float).reshape(frames, -1)

        values = {name: words(name) * number.lsb for name, number in given.numbers.items()}
        if given.link:
            # A frame that does not number each link once has given no result.
            links = words("link")
            whole = (np.sort(links) == np.arange(links.shape[1])).all(axis=1, keepdims=True)
            for name, each in values.items():
                values[name] = np.where(whole, np.take_along_axis(each, links.argsort(), 1), np.nan)
        shape = self._drawn.cfo.shape
        found: dict[str, np.ndarray] = {name: each.reshape(shape) for name, each in values.items()}
        if "gain_re" in found:
            turned = np.exp(-2j * np.pi * given.gain_at * found.get("offset", 0.0))
            gain = found.pop("gain_re") + 1j * found.pop("gain_im")
            found["gain"] = gain * turned / self._unit_gain
        return found
