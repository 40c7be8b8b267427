"""The settings of a scenario that lie outside the papers' model of aligned links in white noise."""

import math
from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..errors import InputError
from ..pilots import design_pilots, hadamard_pilots
from ..util.settings import check_integer, check_number
from .pulses import Pulse, RootRaisedCosine, Sinc

MAX_DELAY, MAX_ECHO_DELAY, _MOST = 2048, 256, 16

# The limits of each number, and of each element of a list.
_NUMBERS = {
    "rolloff": (0.01, 1),
    "samples_per_symbol": (1, 64),
    "noise_bandwidth": (0.001, 1),
    "noise_floor_db": (-80, 0),
}
_LISTS = {
    "delay": (0, MAX_DELAY),
    "delay_range": (0, MAX_DELAY),
    "echoes": (0.001, 0.999),
    "echo_delay_range": (0.01, MAX_ECHO_DELAY),
    "carrier_db": (-120, 120),
    "carrier_frequency": (-0.5, 0.5),
    "absent_share": (0, 1),
}
# Keys that mean nothing without another.
_NEEDS = {
    "samples_per_symbol": "rolloff",
    "pulse_span": "rolloff",
    "echo_delay_range": "echoes",
    "noise_floor_db": "noise_bandwidth",
    "carrier_frequency": "carrier_db",
}
_PULSE_KEYS = ("rolloff", "samples_per_symbol", "pulse_span")


@dataclass(frozen=True, kw_only=True)
class Air:
    """How real links are sent, how they travel, and what else is heard. By default, nothing."""

    rolloff: float | None = None
    """The pilots are symbols under a root-raised-cosine pulse of this roll-off."""
    samples_per_symbol: float = 2.0
    pulse_span: int = 12
    """The symbols that the pulse is cut to."""
    payload: bool = False
    """Each transmitter sends unknown QPSK before and after its pilot, at the same power."""
    delay: tuple[float, ...] | None = None
    """Each transmitter's delay, in samples."""
    delay_range: tuple[float, ...] | None = None
    """The least and greatest delay, between which each link's is uniform."""
    echoes: tuple[float, ...] | None = None
    """The amplitude of each further path of a link, relative to its first. Phases are uniform."""
    echo_delay_range: tuple[float, ...] = (0.5, 4.0)
    """The least and most samples by which an echo follows the first path."""
    noise_bandwidth: float | None = None
    """The share of the sampled band, centred on zero, that the noise fills."""
    noise_floor_db: float = -30.0
    """The share of that noise's power which is white all the same."""
    carrier_db: tuple[float, ...] | None = None
    """The power of each unmodulated carrier."""
    carrier_frequency: tuple[float, ...] | None = None
    """Their frequencies in cycles per sample; by default uniform over the band."""
    absent_share: tuple[float, ...] | None = None
    """For each transmitter, the share of frames in which it is silent."""

    def __post_init__(self) -> None:
        for key, value in self.air_table().items():
            object.__setattr__(self, key, _checked(key, value))
        check_needs(self.air_table())
        if self.delay and self.delay_range:
            raise InputError("give scenario.delay or scenario.delay_range, not both")
        if self.carrier_frequency and len(self.carrier_frequency) != len(self.carrier_db or ()):
            raise InputError("scenario.carrier_frequency must be as long as scenario.carrier_db")
        if self.absent_share and min(self.absent_share) == 1:
            raise InputError("scenario.absent_share leaves no transmitter that ever sends")

    def air_table(self) -> dict[str, Any]:
        """The settings of this class that have an effect, as TOML holds them."""
        table = {}
        for each in fields(Air):
            value = getattr(self, each.name)
            value = tuple(value) if isinstance(value, list | np.ndarray) else value
            needed = _NEEDS.get(each.name) in table and value is not None
            if needed or value != each.default:
                table[each.name] = list(value) if isinstance(value, tuple) else value
        return table

    @property
    def real_effects(self) -> list[str]:
        """The keys that take the links out of the papers' model. A pulse alone does not."""
        return [key for key in self.air_table() if key not in (*_PULSE_KEYS, *_NEEDS)]

    @property
    def shaping(self) -> RootRaisedCosine | None:
        """The pulse that the pilots' symbols are shaped with, if any."""
        if self.rolloff is None:
            return None
        return RootRaisedCosine(self.rolloff, self.samples_per_symbol, self.pulse_span)

    @property
    def pulse(self) -> Pulse:
        return self.shaping or Sinc()

    def generated_pilots(
        self, kind: str, transmitters: int, length: int, cfo_range: float
    ) -> np.ndarray:
        """``hadamard`` or ``designed`` pilots of ``length`` samples, shaped if there is a pulse."""
        pulse = self.shaping
        count = pulse.capacity(length) if pulse else length
        if kind == "hadamard":
            symbols = hadamard_pilots(transmitters, count)
        else:
            per_symbol = min(cfo_range * self.pulse.samples_per_symbol, 0.5)
            symbols = design_pilots(transmitters, count, cfo_range=per_symbol)
        return pulse.shaped(symbols, length) if pulse else symbols

    @property
    def max_delay(self) -> float | None:
        """The latest that a link's first path arrives; ``None`` if links are aligned."""
        delays = self.delay or self.delay_range
        return max(delays) if delays else None

    @property
    def spread(self) -> int:
        """The samples by which a frame is longer than the pilots, so that it holds every path."""
        return math.ceil((self.max_delay or 0) + self.echo_delay_range[1] * bool(self.echoes))


def check_needs(keys: Collection[str]) -> None:
    """Refuse a key that would have no effect."""
    for key in keys:
        if _NEEDS.get(key, key) not in keys:
            raise InputError(f"scenario.{key} needs scenario.{_NEEDS[key]}")


def _checked(key: str, value: Any) -> object:
    name = f"scenario.{key}"
    if key in _NUMBERS:
        return check_number(name, value, *_NUMBERS[key])
    if key == "pulse_span":
        return check_integer(name, value, 2, 64)
    if key == "payload":
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {value!r}")
        return value
    if not isinstance(value, list) or not 1 <= len(value) <= _MOST:
        raise InputError(f"{name} must be a list of 1 to {_MOST} numbers, not {value!r}")
    values = tuple(check_number(f"each of {name}", each, *_LISTS[key]) for each in value)
    if key.endswith("_range") and (len(values) != 2 or values[0] > values[1]):
        raise InputError(f"{name} must be [least, greatest], not {value!r}")
    return values
