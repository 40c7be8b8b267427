"""The configuration from which both the bit-accurate model and the basis core are made."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..arrays import as_pilots
from ..config import CoreConfig, check_version, sample_rate_of
from ..errors import InputError
from ..formats import Format, override_tables
from ..sage.config import MAX_LENGTH, MAX_TRANSMITTERS, MIN_LENGTH, Config, pilots_of
from ..sage.methods import DEFAULT_METHOD
from ..sage.scenario import Frames, Scenario
from ..util.hertz import as_cfo_range
from ..util.settings import (
    check_choice,
    check_integer,
    check_keys,
    check_number,
    digest_of,
    to_pairs,
)
from .points import POINTS, STREAM_POINTS, check_formats, derive_formats, energy_bits
from .scenario import draw_waveforms
from .waveforms import SHORTEST_PASS, Basis

CONFIG_VERSION = 1
MAX_WAVEFORMS, MAX_DELAY, MAX_CORRELATORS = 12, 4096, 128
MAX_SEARCH_CYCLES = 1 << 26
TIMINGS = ("external", "detect")
BANKS = 2
"""How many offsets the delay search tries at once."""
FIRST_SHIFT = 2
"""The first sweep in which delays are shifted: before it, the other links are hardly cancelled."""
OWN_KEYS = ("max_delay", "taps", "waveforms", "timing")
"""Any of these in a table of the main core asks for this core instead."""
_RECEIVER_KEYS = ("cycles_per_sample", "detector_window", "detector_rise")


@dataclass(frozen=True, kw_only=True, eq=False)
class BasisConfig(CoreConfig):
    """Everything that decides what the basis core computes and how it is built.

    A count left at 0, or at -1 where 0 is a choice, is derived when the object is made.
    """

    pilots: np.ndarray = field(repr=False)
    """``[transmitters, samples]``; with ``waveforms``, that many rows for each transmitter."""
    name: str = "custom"
    cfo_range: float = 0.5
    max_delay: int = 0
    """The latest that a pilot begins in its frame; in a receiver, after a burst's first pilot."""
    taps: int = 0
    """Each link is its pilot at this many whole delays. At 0 it is one path between samples."""
    early_taps: int = -1
    """How many of the taps lie before the link's delay."""
    waveforms: int = 0
    """Take this many consecutive rows of ``pilots`` as one link's basis, in place of taps."""
    offset_waveforms: int = 0
    """Estimate the offset from the first so many of those alone. At 0, from all."""
    search_sweeps: int = 0
    """A frame has this many searches for each link. After the first, doubtful links get them."""
    shift_sweeps: int = -1
    """How many sweeps, from the third, try each link one sample earlier or later."""
    max_sweeps: int = 0
    search_bins: int = 0
    """How many offsets the search tries, evenly over the range."""
    correlators: int = 0
    """How many delays the search tries side by side."""
    tolerance: float = 0.5
    """Stop when no link's signal moved by more energy than this many noise variances."""
    antennas: int = 0
    """How many values of ``s_axis_tid`` have their offsets and delays remembered for tracking."""
    timing: str = "external"
    """``external`` takes frames, and ``detect`` finds bursts in an endless stream."""
    cycles_per_sample: int = 10
    """A receiver never stalls a converter whose samples come at least this many cycles apart."""
    detector_window: int = 0
    """The samples whose mean magnitude is compared with that of four times as many before them."""
    detector_rise: float = 1.75
    """The ratio of those means that begins a burst, in eighths."""
    clock_mhz: float = 100.0
    scenario: Scenario = field(default_factory=Scenario)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.name, str):
            raise InputError(f"name must be text, not {self.name!r}")
        self._settle("cfo_range", as_cfo_range(self.cfo_range, self.sample_rate))
        self._settle("clock_mhz", check_number("clock_mhz", self.clock_mhz, 1, 1000))
        self._settle("tolerance", check_number("tolerance", self.tolerance, 1e-3, 1e3))
        check_choice("timing", self.timing, TIMINGS)
        self._settle_shape()
        self._settle_receiver()
        self._settle_schedule()
        self._settle("overrides", override_tables(self.overrides, self._derived_formats()))
        check_formats(self.formats, self.basis)
        self.scenario.check(self.transmitters)
        if self.waveforms and (keys := self.scenario.real_effects):
            raise InputError(f"with waveforms, a scenario has no {', '.join(keys)}")

    def _settle(self, key: str, value: object) -> None:
        object.__setattr__(self, key, value)

    def _count(self, key: str, low: int, high: int, default: int = 0, unset: int = 0) -> None:
        given = getattr(self, key)
        self._settle(key, check_integer(key, default if given == unset else given, low, high))

    def _settle_shape(self) -> None:
        self._settle("pilots", np.array(as_pilots(self.pilots), order="C"))
        self.pilots.setflags(write=False)
        self._settle(
            "max_delay", math.ceil(check_number("max_delay", self.max_delay, 0, MAX_DELAY))
        )
        self._count("taps", 0, MAX_WAVEFORMS)
        self._count("early_taps", 0, max(self.taps - 1, 0), 3 * self.taps // 8, -1)
        self._count("waveforms", 0, MAX_WAVEFORMS)
        self._count("offset_waveforms", 0, self.waveforms)
        if self.waveforms and self.taps:
            raise InputError("give taps or waveforms, not both")
        if len(self.pilots) % (self.waveforms or 1):
            raise InputError(
                f"{len(self.pilots)} pilots are no links of {self.waveforms} waveforms"
            )
        check_integer("for the core, transmitters", self.transmitters, 1, MAX_TRANSMITTERS)
        check_integer("for the core, length", self.length, MIN_LENGTH, MAX_LENGTH)
        if (unknowns := self.transmitters * (self.basis.count + 1)) >= self.frame + self.basis.lead:
            raise InputError(
                f"{self.frame} samples cannot determine {unknowns} gains and offsets: use longer "
                "pilots, or fewer taps or waveforms"
            )

    def _settle_receiver(self) -> None:
        self._count("antennas", 1, 1 if self.detects else 256, 1 if self.detects else 4)
        self._count("cycles_per_sample", 1, 1 << 20)
        self._count("detector_window", 4, 1024, self._usual_window)
        if self.detector_window.bit_count() != 1:
            raise InputError(f"detector_window must be a power of two, not {self.detector_window}")
        rise = check_number("detector_rise", self.detector_rise, 1.125, 8)
        self._settle("detector_rise", round(8 * rise) / 8)

    @property
    def _usual_window(self) -> int:
        return min(max(1 << round(math.log2(len(self.basis.template) / 4)), 16), 256)

    def _settle_schedule(self) -> None:
        searches_delay = self.delays > 1
        self._count("max_sweeps", 2, 255, 24)
        self._count("search_sweeps", 1, self.max_sweeps, min(self.transmitters, 4, self.max_sweeps))
        most = max(self.max_sweeps - FIRST_SHIFT - 1, 0) * searches_delay
        self._count("shift_sweeps", 0, most, min(4, most), -1)
        bins = BANKS * math.ceil(4 * self.cfo_range * self.basis.duration / BANKS)
        self._count("search_bins", BANKS, 1 << 16, bins)
        if self.search_bins % BANKS:
            raise InputError(f"search_bins must be even, not {self.search_bins}")
        usual = math.ceil(self.delays / math.ceil(self.delays / 80))
        self._count("correlators", SHORTEST_PASS, MAX_CORRELATORS, max(usual, SHORTEST_PASS))
        passes = self.search_bins * math.ceil(self.delays / self.correlators)
        cycles = passes * self.basis.window * self.transmitters * self.search_sweeps
        if cycles > MAX_SEARCH_CYCLES * (BANKS if searches_delay else 1):
            raise InputError(
                f"the core's searches would take over {MAX_SEARCH_CYCLES:,} cycles a frame: narrow "
                "the offset range (--cfo-range) or the largest delay"
            )

    @cached_property
    def basis(self) -> Basis:
        if self.waveforms:
            return Basis.of_rows(self.pilots, self.waveforms, self.offset_waveforms)
        return Basis.of_pilots(self.pilots, self.taps, self.early_taps)

    @property
    def transmitters(self) -> int:
        return len(self.pilots) // (self.waveforms or 1)

    @property
    def link_pilots(self) -> np.ndarray:
        """``[transmitters, samples]``: each link's pilot, or the first of its waveforms."""
        return self.pilots[:: self.waveforms or 1]

    @property
    def length(self) -> int:
        """The samples of a pilot."""
        return self.pilots.shape[1]

    @property
    def method(self) -> str:
        return DEFAULT_METHOD

    @property
    def detects(self) -> bool:
        return self.timing == "detect"

    @property
    def delays(self) -> int:
        """How many delays are searched. A receiver adds its detector's uncertainty."""
        return self.max_delay + (self.detector_window or self._usual_window if self.detects else 1)

    @property
    def frame(self) -> int:
        """The samples of a frame, which holds the last tap of the latest link."""
        return self.basis.window - self.basis.lead + self.delays - 1

    @property
    def energy_bits(self) -> int:
        return energy_bits(self.basis)

    @property
    def points(self) -> Mapping[str, str]:
        """The meaning of each quantisation point."""
        return {point: POINTS[point] for point in self.formats}

    def _derived_formats(self) -> Mapping[str, Format]:
        return derive_formats(self.basis, self.detects)

    @cached_property
    def hardware_digest(self) -> str:
        """A hash of the settings that decide the core's results and its preloaded waveforms."""
        outside = ("name", "scenario", "clock_mhz")
        return digest_of({k: v for k, v in self._hardware_settings().items() if k not in outside})

    def draw(self, frames: int, snr_db: float, seed: int | list[int] = 0) -> Frames:
        """Simulated frames of this configuration's scenario."""
        return self.draw_with(np.random.default_rng(seed), frames, snr_db)

    def draw_with(self, rng: np.random.Generator, frames: int, snr_db: float) -> Frames:
        if self.waveforms:
            return draw_waveforms(self.scenario, self.basis, self.cfo_range, frames, snr_db, rng)
        return self.scenario.draw(
            self.pilots, self.cfo_range, frames=frames, snr_db=snr_db, rng=rng
        )

    def to_dict(self) -> dict[str, Any]:
        """Every setting and format spelt out, so that no later default can change its meaning."""
        keys = [key for key in _PLAIN_KEYS if self.detects or key not in _RECEIVER_KEYS]
        return {
            "version": CONFIG_VERSION,
            "core": "basis",
            **self._plain_settings(keys),
            "pilots": to_pairs(self.pilots),
            "scenario": self.scenario.to_dict(),
            "formats": {point: each.to_dict() for point, each in self.formats.items()},
        }

    @classmethod
    def from_dict(
        cls, table: Mapping[str, Any], *, base: "BasisConfig | Config | None" = None
    ) -> Self:
        """A configuration from a TOML-like table; what it leaves out comes from ``base``.

        A ``base`` of the main core lends its pilots, range and scenario.
        """
        check_keys(table, _TABLE_KEYS, "the basis core's configuration")
        check_version(table, CONFIG_VERSION)
        check_choice("core", table.get("core", "basis"), ("basis",))
        check_choice("method", table.get("method", DEFAULT_METHOD), (DEFAULT_METHOD,))
        settings = {key: table[key] for key in _PLAIN_KEYS if key in table}
        cfo_range = table.get("cfo_range", base.cfo_range if base else 0.5)
        settings["pilots"] = pilots_of(
            table, base, as_cfo_range(cfo_range, sample_rate_of(table, base))
        )
        if "scenario" in table:
            settings["scenario"] = Scenario.from_dict(table["scenario"])
        kept = _inherited(base, settings) if base else {}
        overrides = dict(kept.pop("overrides", {})) | override_tables(
            table.get("formats", {}), POINTS
        )
        return cls(overrides=overrides, **kept | settings)

    def framed(self) -> Self:
        """The same estimator without a receiver around it."""
        if not self.detects:
            return self
        overrides = {k: v for k, v in self.overrides.items() if k not in STREAM_POINTS}
        shifts = self.shift_sweeps * bool(self.max_delay)
        return self.replace(
            timing="external", correlators=0, antennas=0, shift_sweeps=shifts, overrides=overrides
        )

    def changed(self, **settings: Any) -> Self:
        """A copy with other settings, in which those that depend on them are derived again."""
        return self.from_dict(settings, base=self)


_PLAIN_KEYS = tuple(
    each.name
    for each in fields(BasisConfig)
    if each.name not in ("pilots", "scenario", "overrides")
)
_TABLE_KEYS = (
    *("version", "core", "method", "transmitters", "length", "pilots", "scenario", "formats"),
    *_PLAIN_KEYS,
)
# For a setting, those that were derived from it or tuned to it.
_DEPENDENTS = {
    "pilots": ("search_bins", "correlators", "detector_window", "overrides"),
    "cfo_range": ("search_bins",),
    "max_delay": ("correlators", "shift_sweeps"),
    "taps": ("early_taps", "overrides"),
    "waveforms": ("offset_waveforms", "taps", "early_taps", "overrides"),
    "timing": ("correlators", "antennas", "shift_sweeps", "overrides"),
    "detector_window": ("correlators",),
    "max_sweeps": ("search_sweeps", "shift_sweeps"),
}


def _inherited(base: BasisConfig | Config, settings: Mapping[str, Any]) -> dict[str, Any]:
    shared = ("name", "cfo_range", "sample_rate", "clock_mhz", "scenario")
    keys = (*_PLAIN_KEYS, "scenario", "overrides") if isinstance(base, BasisConfig) else shared
    changed = [k for k in settings if not np.array_equal(settings[k], getattr(base, k, ()))]
    stale = {each for key in changed for each in _DEPENDENTS.get(key, ())}
    if settings["pilots"].shape != base.pilots.shape or "waveforms" in changed:
        stale |= {"scenario", "search_sweeps", "shift_sweeps", "max_sweeps"}
    return {key: getattr(base, key) for key in keys if key not in stale}
