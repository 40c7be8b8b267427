"""The main core's directed cases. Each puts its most telling frames first, in case it gets few."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import cycle, islice

import numpy as np
from numpy.random import Generator

from ...model.iq import pack_iq
from ...model.sage.ports import PILOT_PORT, PilotPacket, pilot_packet
from ...model.sage.streams import SageStreams
from ...model.status import Status
from ..adapter import Case
from ..sequence import StreamSequence
from .signals import LOUD, ORDINARY, QUIET, Maker, Signals

_BISECTIONS = 24
"""Enough that the two frames of a short pilot differ in one last bit."""


def _then_tracked(frames: int) -> list[tuple[Maker, bool]]:
    """Sound frames, each followed by a tracked one of noise, which will not settle."""
    return [(Signals.sound, False), (Signals.noise, True)] * min(max(frames // 8, 1), 4)


class SageCases(SageStreams):
    """The directed cases of one configuration."""

    @cached_property
    def own_pilots(self) -> np.ndarray:
        return pilot_packet(self.config.pilots).words

    @property
    def cases(self) -> Mapping[str, Case]:
        """The cases by name, in order of importance."""
        return {
            "latency": self.latency,
            "interval": self.interval,
            "tracking": self.tracking,
            "framing": self.framing,
            "pilots": self.new_pilots,
            "full_scale": self.full_scale,
            "silence": lambda sequence, rng, frames: self._each(sequence, rng, frames, QUIET),
            "pilot_framing": self.pilot_framing,
            "random": self.random,
            "unclipped": self.unclipped,
            **({"lanes": self.lanes} if self.config.lanes > 1 else {}),
        }

    def latency(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Each frame meets an idle core. Noise runs into the sweep limit, tracked or not."""
        signals = self._signals(rng)
        makers = islice(cycle((Signals.noise, *ORDINARY, Signals.anything)), frames)
        for maker, track in [*((each, False) for each in makers), *_then_tracked(frames)]:
            self._send(sequence, maker(signals, self.config.lanes), 0, track)
            sequence.drain()
            sequence.idle(self.config.length + 16)

    def interval(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        self._each(sequence, rng, max(frames, 2), (*ORDINARY[:1], Signals.noise, Signals.anything))
        signals = self._signals(rng)
        for maker, track in _then_tracked(frames):
            self._send(sequence, maker(signals, self.config.lanes), 0, track)

    def full_scale(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        self._each(sequence, rng, frames, LOUD)
        if frames >= 8:
            self._each(sequence, rng, min(frames // 8, 8), (Signals.short_of_rails,))

    def random(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        rows = self._signals(rng).anything(frames * self.config.lanes)
        antennas = rng.integers(min(self.config.antennas + 1, 256), size=frames)
        self._send(sequence, rows, antennas, rng.random(frames) < 0.25)

    def lanes(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Lanes that finish at different times, and of which only some can track."""
        signals, makers = self._signals(rng), (*ORDINARY, *ORDINARY, *QUIET, *LOUD)
        picks = rng.integers(len(makers), size=frames * self.config.lanes)
        self._send(sequence, np.concatenate([makers[pick](signals, 1) for pick in picks]), 0, True)

    def tracking(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Antennas take turns while their offsets drift, jump or vanish, and a reset comes."""
        signals, lanes = self._signals(rng), self.config.lanes
        last = self.config.antennas - 1
        beyond = int(rng.integers(min(last + 1, 255), 256))
        opening = [(last, ""), (last, ""), (0, ""), (last, ""), (beyond, ""), (0, "silent")]
        opening += [(0, ""), (last, "reset"), (last, "jump"), (last, "search"), (0, "")]
        events = ["", "", "", "", "silent", "jump", "search"]
        later = zip(rng.integers(last + 1, size=frames), rng.choice(events, frames), strict=True)
        offsets: dict[int, np.ndarray] = {}
        for antenna, event in [*opening, *later][: max(frames, 2)]:
            if event == "reset":
                sequence.drain()
                sequence.reset()
            if event == "jump" or antenna not in offsets:
                offsets[antenna] = signals.offsets(lanes)
            offsets[antenna] += rng.normal(0, 0.02 / self.config.length, offsets[antenna].shape)
            rows = signals.received(offsets[antenna], signals.gains(lanes))
            self._send(sequence, rows * (event != "silent"), antenna, event != "search")

    def framing(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Frames of the wrong length, and good ones between them that must come out whole."""
        signals, n = self._signals(rng), self.config.length
        lengths = [n - 1, n + 1, n, 1, 1, 2 * n, n, 2, 3 * n + 1, n]
        lengths += rng.choice([n, *rng.integers(1, 2 * n, 3)], frames).tolist()
        for length in lengths[: max(frames, 2)]:
            rows = np.tile(signals.sound(self.config.lanes), 4)[:, :length]
            self._send(sequence, rows, 0, rng.random() < 0.5)

    def new_pilots(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Pilots are offered while a frame is coming in, and a frame while pilots are."""
        lanes, signals = self.config.lanes, self._signals(rng)
        self._send(sequence, signals.sound(lanes), early=True)
        for kind in range(max(frames // 4, 1)):
            pilots = signals.other_pilots(kind)
            words = pack_iq(pilots, PILOT_PORT).ravel()
            self._load(sequence, words, early=True)
            other = Signals(pilots, self.config.cfo_range, rng)
            self._send(sequence, other.sound(lanes), 0, True)
            if kind % 4 == 0:
                sequence.drain()
                sequence.reset()
            hostile = (Signals.opposed, Signals.loudest_link, LOUD[rng.integers(len(LOUD))])
            for maker in hostile[: frames - 1]:
                self._send(sequence, maker(other, lanes))
        for _ in range(min(frames // 8, 8)):
            pilots = signals.near_ties(self.config.formats["pilot"].fraction)
            self._load(sequence, pack_iq(pilots, PILOT_PORT).ravel())
            self._send(sequence, Signals(pilots, self.config.cfo_range, rng).sound(lanes))
        self._load(sequence, self.own_pilots)

    def unclipped(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Pilots of any energy, and loud frames that stop short of the rails.

        A clipped input sets the one flag that every overflow inside the core shares.
        """
        signals, n = self._signals(rng), self.config.length
        makers = (Signals.opposed, Signals.anything, Signals.loudest_link, Signals.rails)
        makers += (Signals.phase_step, Signals.clipped, Signals.faint, Signals.sound)
        for number in range(max(frames // 3 - 2, 1)):
            pilots = signals.other_pilots(int(rng.integers(1 << 16)))
            if number % 2:
                density = n ** min(rng.uniform(-1, 1), 0)
                pilots, chosen = pilots * (rng.random(pilots.shape) < density), makers
            else:
                # Opposed links each exceed their sum, and so one point at a time overflows.
                symbols = rng.choice([1, 1 + 1j, -2, -2 - 2j]) * rng.choice([1, -1], n)
                pilots = np.roll(signals.nested(symbols), rng.integers(n), axis=1)
                chosen = (Signals.opposed,) * len(makers)
            self._load(sequence, pack_iq(pilots, PILOT_PORT).ravel())
            other = Signals(pilots, self.config.cfo_range, rng)
            rows = np.concatenate([maker(other, self.config.lanes) for maker in chosen[:frames]])
            limit = np.minimum(rng.uniform(0.5, 1.2, (len(rows), 1)), 0.999)
            self._send(sequence, np.clip(rows.view(float), -limit, limit).view(complex))
        for number in range(frames // 10):
            self._near_overflow(sequence, rng, number, min(frames // 5, 24))
        self._load(sequence, self.own_pilots)

    def _near_overflow(
        self, sequence: StreamSequence, rng: Generator, kind: int, frames: int
    ) -> None:
        """Frames at the level where ``SATURATED`` sets in: each just below it, and just above.

        One word then overflows alone, and often only by the carry of its rounding.
        """
        config, n = self.config, self.config.length
        signs = rng.choice([1, -1], n) + 0j
        if kind % 3 == 2:
            # The last pilot is large and its gain small, so the product overflows first.
            pilots, maker = rng.choice([1, -1], config.pilots.shape) + 0j, Signals.spiked
            pilots[-1] = rng.choice([-2, -2j, 1, 1j], n)
        else:
            symbols = signs * (rng.choice([1 + 1j, -2]) if kind % 6 == 4 else 1)
            pilots = np.roll(self._signals(rng).nested(symbols), rng.integers(n), axis=1)
            maker = Signals.opposed
        words = pack_iq(pilots, PILOT_PORT).ravel()
        # A link that hardly turns overflows in its gain, before its replica can.
        ranges = (config.cfo_range, min(config.cfo_range, 0.1 / n))
        other = Signals(pilots, ranges[kind % 3 > 0], rng)
        parts = np.clip(maker(other, frames * config.lanes).view(float), -1, 1)
        # Unequal parts reach their next word one at a time as the level rises.
        rows = (parts * rng.uniform(0.99, 0.999, parts.shape)).view(complex)
        self._load(sequence, words)
        self._send(sequence, np.concatenate([rows * each for each in self._onset(words, rows)]))

    def _onset(self, pilots: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row, the scales on either side of ``SATURATED``, by bisection on the model."""
        from ...model.fixed import CoreModel

        model = CoreModel(self.config)
        model.process(PilotPacket(pilots))
        below, above = np.zeros((len(rows), 1)), np.ones((len(rows), 1))
        for _ in range(_BISECTIONS):
            middle = (below + above) / 2
            statuses = model.run(self._words(rows * middle))["status"][..., 0].reshape(-1, 1)
            flagged = (statuses & Status.SATURATED) != 0
            below, above = np.where(flagged, below, middle), np.where(flagged, middle, above)
        return below, above

    def pilot_framing(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Loads of the wrong length. A reset clears their flag, and so does a good load."""
        signals, size = self._signals(rng), len(self.own_pilots)
        sizes = [size - 1, size + 1, 1, 2 * size + 1, *rng.integers(1, 2 * size, frames)]
        for number, count in enumerate(sizes[: max(frames // 2, 1)]):
            words = pack_iq(signals.other_pilots(0), PILOT_PORT).ravel()
            self._load(sequence, np.resize(words, count))
            self._send(sequence, signals.sound(self.config.lanes))
            if number % 3 == 1:
                sequence.drain()
                sequence.reset()
                self._send(sequence, signals.sound(self.config.lanes))
        self._load(sequence, self.own_pilots)
        self._send(sequence, signals.sound(self.config.lanes))

    def begin_work(self, sequence: StreamSequence, rng: Generator) -> None:
        # The same pilots again and no tracking, so that no result depends on when the core takes
        # the load, or on how much of it a reset lets through.
        sequence.offer(self.pilots.name, self.pilots.beats(self.own_pilots))
        signals, n = self._signals(rng), self.config.length
        for maker, length in ((Signals.sound, n + 2), (Signals.noise, n // 2), (Signals.sound, n)):
            rows = np.tile(maker(signals, self.config.lanes), 2)[:, :length]
            sequence.offer(self.samples.name, self._beats(rows, 0, False))

    def resume_work(self, sequence: StreamSequence, rng: Generator) -> None:
        self._send(sequence, self._signals(rng).sound(self.config.lanes), 0, True)

    def _signals(self, rng: Generator) -> Signals:
        return Signals(self.config.pilots, self.config.cfo_range, rng)

    def _each(
        self, sequence: StreamSequence, rng: Generator, frames: int, makers: Sequence[Maker]
    ) -> None:
        signals = self._signals(rng)
        rows = [maker(signals, self.config.lanes) for maker in islice(cycle(makers), frames)]
        self._send(sequence, np.concatenate(rows))

    def _words(self, rows: np.ndarray) -> np.ndarray:
        return pack_iq(rows).reshape(-1, self.config.lanes, rows.shape[1]).swapaxes(1, 2)

    def _beats(self, rows: np.ndarray, antenna: object, track: object) -> np.ndarray:
        return self.frames(self._words(rows), np.asarray(antenna), np.asarray(track))

    def _send(
        self,
        sequence: StreamSequence,
        rows: np.ndarray,
        antenna: object = 0,
        track: object = False,
        *,
        early: bool = False,
    ) -> None:
        """Send rows in the lanes of successive frames; ``early`` waits for one beat only."""
        beats = self._beats(rows, antenna, track)
        sequence.send(self.samples.name, beats, pending=len(beats) - 1 if early else 0)

    def _load(self, sequence: StreamSequence, words: np.ndarray, *, early: bool = False) -> None:
        beats = self.pilots.beats(words)
        sequence.send(self.pilots.name, beats, pending=len(beats) - 1 if early else 0)
