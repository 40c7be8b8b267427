"""Simulated frames with known offsets and gains."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..air.bound import LinkBound
from ..air.paths import Paths
from ..air.settings import Air, check_needs
from ..arrays import complex_normal, energy, rotated_pilots
from ..errors import InputError
from ..formats import Format
from ..iq import input_gain
from ..likelihood.bound import Bound, cramer_rao_bound
from ..util.settings import check_integer, check_keys, check_number, from_pairs, to_pairs


@dataclass(frozen=True, kw_only=True, eq=False)
class Frames:
    """Simulated samples with the true CFOs and gains. Arrays lead with ``[frames, antennas]``."""

    samples: np.ndarray
    cfo: np.ndarray
    channel: np.ndarray
    noise_variance: float
    pilots: np.ndarray
    input_gain: np.ndarray | None = None
    """The factor that takes each frame to the core's input, whose full scale is 1."""
    paths: Paths | None = field(default=None, repr=False)
    """Of real links, every path's ``gain`` and ``delay``. ``channel`` is then the strongest's."""

    @property
    def delay(self) -> np.ndarray:
        """The samples from the frame's start to each link's strongest path."""
        return np.zeros(self.cfo.shape) if self.paths is None else self.paths.delay[..., 0]

    @cached_property
    def bound(self) -> Bound:
        """Each frame's own CRB."""
        if self._link_bound is None:
            return cramer_rao_bound(self.pilots, self.cfo, self.channel, self.noise_variance)
        return Bound(self._link_bound.cfo, self._link_bound.gain[..., 0])

    @property
    def delay_bound(self) -> np.ndarray:
        """The CRB on ``delay``, which is 0 where the links are known to be aligned."""
        bound = self._link_bound
        return np.zeros(self.cfo.shape) if bound is None else bound.delay[..., 0]

    @cached_property
    def _link_bound(self) -> LinkBound | None:
        return None if self.paths is None else self.paths.bound(self.noise_variance)


@dataclass(frozen=True, kw_only=True)
class FrontEnd:
    """The receiver's impairments, in the order in which they act. By default there are none."""

    phase_noise: float = 0.0
    """Each link's phase takes a random walk, of this many radians rms a sample."""
    clip_db: float | None = None
    """An amplifier limits I and Q to this far above the frame's rms magnitude."""
    level_db: float = 0.0
    """The gain control brings each frame to this far above the core's nominal level."""
    adc_bits: int | None = None
    """A converter rounds and saturates I and Q; its full scale is that of the core's input."""

    def __post_init__(self) -> None:
        limits = {"phase_noise": (0, 1), "clip_db": (-40, 100), "level_db": (-120, 60)}
        for key, (low, high) in limits.items():
            if key != "clip_db" or self.clip_db is not None:
                value = check_number(f"scenario.{key}", getattr(self, key), low, high)
                object.__setattr__(self, key, value)
        if self.adc_bits is not None:
            bits = check_integer("scenario.adc_bits", self.adc_bits, 2, 32)
            object.__setattr__(self, "adc_bits", bits)

    def impairments(self) -> dict[str, Any]:
        """The settings that differ from an ideal front end's."""
        given = {each: getattr(self, each.name) for each in fields(FrontEnd)}
        return {each.name: value for each, value in given.items() if value != each.default}

    def wander(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        """Unit phasors that walk along the last axis, from 1 at its first sample."""
        steps = self.phase_noise * rng.standard_normal(shape)
        return np.exp(1j * (np.cumsum(steps, axis=-1) - steps[..., :1]))

    def receive(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Frames as received, in their own units; and the gain of each to the core's input."""
        rows = np.ascontiguousarray(samples, complex).reshape(-1, samples.shape[-1])
        if self.clip_db is not None:
            limit = np.sqrt(energy(rows) / rows.shape[1])[:, None] * 10 ** (self.clip_db / 20)
            rows = np.clip(rows.view(float), -limit, limit).view(complex)
        gain = input_gain(rows, level_db=self.level_db)[:, None]
        if self.adc_bits is not None:
            converter = Format(width=self.adc_bits, fraction=self.adc_bits - 1)
            words = converter.from_float(rows.view(float) * gain)
            rows = (words * 2.0**-converter.fraction / gain).view(complex)
        return rows.reshape(samples.shape), gain.reshape(samples.shape[:-1])


@dataclass(frozen=True, kw_only=True)
class Scenario(Air, FrontEnd):
    """How a simulation's links are drawn, and what the air and the front end do to them."""

    cfo: tuple[float, ...] | None = None
    """Each transmitter's offset; by default uniform over the offset range."""
    channel: tuple[complex, ...] | None = None
    """Each transmitter's gain; by default Rayleigh, of unit variance."""
    power_db: tuple[float, ...] | None = None
    """Each transmitter's power, which scales its gain; by default 0 dB."""

    def __post_init__(self) -> None:
        Air.__post_init__(self)
        FrontEnd.__post_init__(self)

    def aligned(self) -> Self:
        """The same scenario with aligned, flat links in white noise, which the core is made for."""
        return replace(self, **{each.name: each.default for each in fields(Air)})

    def check(self, transmitters: int) -> None:
        """Refuse a scenario that does not fit that many transmitters."""
        for key in ("cfo", "channel", "power_db", "delay", "absent_share"):
            values = getattr(self, key)
            if values is not None and (
                len(values) != transmitters or not np.isfinite(values).all()
            ):
                raise InputError(f"scenario.{key} must hold {transmitters} finite values")
        if self.cfo is not None and np.abs(self.cfo).max() > 0.5:
            raise InputError("scenario.cfo is in cycles per sample and must lie within ±0.5")
        for power in () if self.power_db is None else self.power_db:
            check_number("scenario.power_db", power, -120, 120)

    def draw(
        self,
        pilots: np.ndarray,
        cfo_range: float,
        *,
        frames: int,
        snr_db: float,
        rng: np.random.Generator,
        antennas: int = 1,
    ) -> Frames:
        """Frames whose noise variance is ``10 ** (-snr_db / 10)``.

        With delays or echoes they are longer than the pilots, so that they hold every path.
        """
        transmitters, length = len(pilots), pilots.shape[1] + self.spread
        self.check(transmitters)
        check_number("the SNR in dB", snr_db, -300, np.inf)
        shape = (frames, antennas, transmitters)
        cfo = rng.uniform(-cfo_range, cfo_range, shape) if self.cfo is None else np.array(self.cfo)
        channel = complex_normal(rng, shape) if self.channel is None else np.array(self.channel)
        if self.power_db is not None:
            channel = channel * 10 ** (np.array(self.power_db) / 20)
        variance = 10 ** (-snr_db / 10)
        noise = np.sqrt(variance) * complex_normal(rng, (frames, antennas, length))
        if self.real_effects:
            paths = Paths.draw(self, pilots, np.broadcast_to(cfo, shape), channel, rng)
            links, noise, channel = paths.links(rng), paths.background(noise), paths.gain[..., 0]
        else:
            paths, links = None, channel[..., None] * rotated_pilots(pilots, cfo)
        # Drawn last, so that runs with and without phase noise share all else.
        if self.phase_noise:
            links = links * self.wander(rng, (*shape, length))
        samples, gain = self.receive(links.sum(axis=-2) + noise)
        return Frames(
            samples=samples,
            cfo=np.broadcast_to(cfo, shape),
            channel=np.broadcast_to(channel, shape),
            noise_variance=variance,
            pilots=pilots,
            input_gain=gain,
            paths=paths,
        )

    def to_dict(self) -> dict[str, Any]:
        table: dict[str, Any] = {}
        if self.cfo is not None:
            table["cfo"] = [float(value) for value in self.cfo]
        if self.channel is not None:
            table["channel"] = to_pairs(self.channel)
        if self.power_db is not None:
            table["power_db"] = [float(value) for value in self.power_db]
        return table | self.air_table() | self.impairments()

    @classmethod
    def from_dict(cls, table: Mapping[str, Any]) -> Self:
        given = dict(check_keys(table, [each.name for each in fields(cls)], "scenario"))
        check_needs(given)
        for key in given.keys() & {"cfo", "power_db"}:
            values = from_pairs(f"scenario.{key}", given[key], 1)
            if np.iscomplex(values).any():
                raise InputError(f"scenario.{key} must be a list of real numbers")
            given[key] = tuple(np.real(values).tolist())
        if "channel" in given:
            given["channel"] = tuple(from_pairs("scenario.channel", given["channel"], 1).tolist())
        return cls(**given)
