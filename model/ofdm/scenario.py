"""Simulated streams of packets with known starts and offsets."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

import numpy as np

from ..arrays import complex_normal
from ..errors import InputError
from ..util.settings import check_integer, check_keys, check_number
from .preamble import Preamble


@dataclass(frozen=True, kw_only=True, eq=False)
class Traffic:
    """A simulated stream, with the true start, CFO and SNR of each packet."""

    samples: np.ndarray
    """``[antennas, samples]``."""
    start: np.ndarray
    """Where each preamble begins, by the channel's first path."""
    cfo: np.ndarray
    snr: np.ndarray
    """``[packets, antennas]``: the last field's power as it was received, over the noise's."""
    noise_variance: np.ndarray
    """``[antennas]``, where the signal's mean power is 1."""


@dataclass(frozen=True, kw_only=True)
class OfdmScenario:
    """How the packets of a simulation are drawn."""

    cfo: float | None = None
    """Every packet's offset; by default uniform over ``cfo_share`` of the preamble's range."""
    cfo_share: float = 0.96
    paths: int = 16
    """Rayleigh paths one sample apart, drawn for each packet and antenna; 0 is a plain wire."""
    spread: float = 1.0
    """Their power falls by a factor e in this many samples."""
    fading: bool = False
    """Let the paths' total power vary; otherwise each channel is scaled to unit power."""
    level_range_db: float = 0.0
    """Each packet and its noise are attenuated by up to this much, at random."""
    noise_db: tuple[float, ...] = ()
    """Extra noise on the first antennas, above what the SNR gives."""
    payload: int = 160
    """Random samples after each preamble."""
    gap: int = 160
    """Noise alone before each preamble."""

    def __post_init__(self) -> None:
        if not isinstance(self.noise_db, list | tuple):
            raise InputError("scenario.noise_db must be a list, with one number an antenna")
        if not isinstance(self.fading, bool):
            raise InputError(f"scenario.fading must be true or false, not {self.fading!r}")
        checked = {
            "cfo": self.cfo if self.cfo is None else check_number("cfo", self.cfo, -0.5, 0.5),
            "cfo_share": check_number("cfo_share", self.cfo_share, 0, 1),
            "paths": check_integer("paths", self.paths, 0, 256),
            "spread": check_number("spread", self.spread, 1e-3, 1e6),
            "level_range_db": check_number("level_range_db", self.level_range_db, 0, 200),
            "noise_db": tuple(check_number("noise_db", x, -100, 100) for x in self.noise_db),
            "payload": check_integer("payload", self.payload, 0, 1 << 20),
            "gap": check_integer("gap", self.gap, 0, 1 << 20),
        }
        for key, value in checked.items():
            object.__setattr__(self, key, value)

    def noise_variance(self, snr_db: float, antennas: int) -> np.ndarray:
        """Each antenna's, where the mean signal power is 1."""
        return 10 ** ((np.array([*self.noise_db, *[0] * antennas])[:antennas] - snr_db) / 10)

    def draw(
        self,
        preamble: Preamble,
        *,
        packets: int,
        snr_db: float,
        rng: np.random.Generator,
        antennas: int = 1,
        prefix: bool = False,
    ) -> Traffic:
        """With ``prefix``, the first field has a cyclic prefix that covers the channel."""
        check_integer("packets", packets, 1, 1 << 24)
        first, last = preamble.fields[0], preamble.fields[-1]
        guard = max(self.paths - 1, 0) if prefix else 0
        training = _training(preamble, packets, rng)
        periods, places = np.divmod(np.arange(-guard, 0), first.period)
        lead = training[:, first.start + places] * (1 - 2 * (periods % 2) * first.inverted)
        sent = np.concatenate(
            [np.zeros((packets, self.gap)), lead, training,
             complex_normal(rng, (packets, self.payload))], axis=1,
        )  # fmt: skip
        length, begin = sent.shape[1], self.gap + guard
        taps = np.ones((packets, antennas, 1))
        if self.paths:
            taps = exponential_channel(rng, taps.shape[:2], paths=self.paths, spread=self.spread)
            if not self.fading:
                taps /= np.linalg.norm(taps, axis=-1, keepdims=True)
        size = length + self.paths
        faded = np.fft.ifft(np.fft.fft(sent, size)[:, None] * np.fft.fft(taps, size))[..., :length]
        limit = self.cfo_share * preamble.cfo_range
        cfo = (
            rng.uniform(-limit, limit, packets) if self.cfo is None else np.full(packets, self.cfo)
        )
        phase = cfo[:, None] * np.arange(length) + rng.random((packets, 1))
        clean = faded * np.exp(2j * np.pi * phase)[:, None]
        variance = self.noise_variance(snr_db, antennas)
        noisy = clean + np.sqrt(variance)[:, None] * complex_normal(rng, clean.shape)
        noisy *= 10 ** (-self.level_range_db * rng.random((packets, 1, 1)) / 20)
        symbol = clean[..., begin + last.end - last.period : begin + last.end]
        return Traffic(
            samples=noisy.transpose(1, 0, 2).reshape(antennas, -1),
            start=begin + length * np.arange(packets),
            cfo=cfo,
            noise_variance=variance,
            snr=np.mean(np.abs(symbol) ** 2, axis=-1) / variance,
        )

    def to_dict(self) -> dict[str, Any]:
        table = asdict(self) | {"noise_db": list(self.noise_db)}
        return {key: value for key, value in table.items() if value is not None}

    @classmethod
    def from_dict(cls, table: Mapping[str, Any]) -> Self:
        return cls(**check_keys(table, [each.name for each in fields(cls)], "scenario"))


def _training(preamble: Preamble, packets: int, rng: np.random.Generator) -> np.ndarray:
    """The waveform at unit power or, without one, fresh QPSK subcarriers for each packet."""
    if preamble.waveform is not None:
        waveform = preamble.waveform / np.sqrt(np.mean(np.abs(preamble.waveform) ** 2))
        return np.broadcast_to(waveform, (packets, preamble.length))
    training = complex_normal(rng, (packets, preamble.length))
    for each in preamble.fields:
        symbol = np.fft.ifft(1j ** rng.integers(4, size=(packets, each.period)), norm="ortho")
        repeated = symbol[:, np.arange(each.length) % each.period]
        training[:, each.start : each.end] = repeated * each.signs
    return training


def exponential_channel(
    rng: np.random.Generator, shape: tuple[int, ...] = (), *, paths: int = 16, spread: float = 1.0
) -> np.ndarray:
    """Rayleigh taps ``[*shape, paths]`` one sample apart, with a mean total power of 1.

    Power falls by a factor e every ``spread`` samples: 1.0 is the paper's 50 ns at 20 MS/s.
    """
    check_integer("paths", paths, 1, 4096)
    profile = np.exp(-np.arange(paths) / check_number("spread", spread, 1e-3, 1e6))
    return complex_normal(rng, (*shape, paths)) * np.sqrt(profile / profile.sum())
