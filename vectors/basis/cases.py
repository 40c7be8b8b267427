"""The framed basis core's directed cases. Each puts its most telling frames first."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import cycle, islice

import numpy as np
from numpy.random import Generator

from ...model.basis.streams import BasisStreams
from ...model.basis.tables import basis_packet
from ...model.iq import pack_iq
from ..adapter import Case
from ..sage.signals import LOUD, ORDINARY, QUIET, Maker, Signals
from ..sequence import StreamSequence
from .signals import LinkSignals


class FrameCases:
    """The directed cases of one configuration that takes frames."""

    def __init__(self, ports: BasisStreams) -> None:
        self._ports, self._config = ports, ports.config

    @property
    def cases(self) -> Mapping[str, Case]:
        """The cases by name, in order of importance."""
        return {
            "latency": self.latency,
            "interval": partial(self._each, (Signals.sound, Signals.anything, Signals.noise), 2),
            "tracking": self.tracking,
            "framing": self.framing,
            "pilots": self.new_pilots,
            "full_scale": partial(self._each, LOUD, 1),
            "silence": partial(self._each, QUIET, 1),
            "random": self.random,
            "unclipped": self.unclipped,
        }

    def latency(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Each frame meets an idle core. Noise uses every search, and misleads a track."""
        signals = LinkSignals(self._config, rng)
        makers = cycle((Signals.noise, Signals.sound, Signals.noise, *ORDINARY, Signals.anything))
        for number, maker in enumerate(islice(makers, frames)):
            self._send(sequence, maker(signals, 1), 0, number % 7 == 2)
            sequence.drain()
            sequence.idle(16)

    def random(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        antennas = rng.integers(min(self._config.antennas + 1, 256), size=frames)
        rows = LinkSignals(self._config, rng).anything(frames)
        self._send(sequence, rows, antennas, rng.random(frames) < 0.25)

    def tracking(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Antennas take turns while their links drift, jump or vanish, and a reset comes."""
        config, signals = self._config, LinkSignals(self._config, rng)
        last = config.antennas - 1
        opening = [(last, ""), (last, ""), (0, ""), (last, ""), (min(last + 1, 255), "")]
        opening += [(0, "silent"), (0, ""), (last, "reset"), (last, "jump"), (last, "search")]
        events = rng.choice(["", "", "", "", "silent", "jump", "search"], frames)
        later = zip(rng.integers(last + 1, size=frames), events, strict=True)
        links: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        for antenna, event in [*opening, *later][: max(frames, 2)]:
            if event == "reset":
                sequence.drain()
                sequence.reset()
            if event == "jump" or antenna not in links:
                links[antenna] = (
                    signals.offsets(1),
                    rng.integers(config.delays, size=config.transmitters),
                )
            offsets, signals.delays = links[antenna]
            offsets += rng.normal(0, 0.02 / config.length, offsets.shape)
            signals.delays += rng.integers(-1, 2, config.transmitters)
            rows = signals.received(offsets, signals.gains(1)) * (event != "silent")
            self._send(sequence, rows, antenna, event != "search")

    def framing(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Frames of the wrong length, and good ones between them that must come out whole."""
        signals, n = LinkSignals(self._config, rng), self._config.frame
        lengths = [
            n - 1,
            n + 1,
            n,
            1,
            2 * n,
            n,
            *rng.choice([n, *rng.integers(1, 2 * n, 3)], frames),
        ]
        for length in lengths[: max(frames, 2)]:
            self._send(sequence, np.tile(signals.sound(1), 2)[:, :length], 0, rng.random() < 0.5)

    def new_pilots(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Other waveforms, some in packets of the wrong length, and a reset that keeps them."""
        signals = LinkSignals(self._config, rng)
        for kind in range(max(frames // 3, 1)):
            words = signals.other_packet(kind)
            extra = (0, 0, 0, 0, 0, -1, 1, -len(words) // 2)[kind % 8]
            self._load(sequence, np.resize(words, len(words) + extra))
            self._send(sequence, signals.sound(1), 0, True)
            if kind % 2 == 0:
                sequence.drain()
                sequence.reset()
            self._send(sequence, np.concatenate([signals.sound(1), signals.anything(1)])[:frames])
        self._load(sequence, basis_packet(self._config).words)

    def unclipped(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Loud frames that stop short of the rails, whose flag would hide an overflow inside."""
        signals = LinkSignals(self._config, rng)
        for number, maker in enumerate(islice(cycle((Signals.opposed, *LOUD)), frames)):
            if number % 4 == 3:
                self._load(sequence, signals.other_packet(2 + number // 4 % 2))
            limit = min(10 ** rng.uniform(-1.5 * (number > 2), 0.2), 0.999)
            self._send(
                sequence, np.clip(maker(signals, 1).view(float), -limit, limit).view(complex)
            )
        self._load(sequence, basis_packet(self._config).words)

    def begin_work(self, sequence: StreamSequence, rng: Generator) -> None:
        # The same waveforms again and no tracking, so that no result depends on when the core takes
        # the load, or on how much of it a reset lets through.
        ports, signals, n = self._ports, LinkSignals(self._config, rng), self._config.frame
        sequence.offer(ports.pilots.name, ports.pilots.beats(basis_packet(self._config).words))
        for length in (n + 2, n // 2, n):
            words = pack_iq(np.tile(signals.sound(1), 2)[:, :length])
            sequence.offer(ports.samples.name, ports.frames(words))

    def resume_work(self, sequence: StreamSequence, rng: Generator) -> None:
        self._send(sequence, LinkSignals(self._config, rng).sound(1), 0, True)

    def _each(
        self,
        makers: Sequence[Maker],
        least: int,
        sequence: StreamSequence,
        rng: Generator,
        frames: int,
    ) -> None:
        signals = LinkSignals(self._config, rng)
        rows = [maker(signals, 1) for maker in islice(cycle(makers), max(frames, least))]
        self._send(sequence, np.concatenate(rows))

    def _send(
        self, sequence: StreamSequence, rows: np.ndarray, antenna: object = 0, track: object = False
    ) -> None:
        beats = self._ports.frames(pack_iq(rows), np.asarray(antenna), np.asarray(track))
        sequence.send(self._ports.samples.name, beats)

    def _load(self, sequence: StreamSequence, words: np.ndarray) -> None:
        sequence.send(self._ports.pilots.name, self._ports.pilots.beats(words))
