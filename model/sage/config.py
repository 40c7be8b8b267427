"""The configuration from which both the bit-accurate model and the core are made."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np

from ..arrays import as_pilots
from ..config import ROUND_PILOTS, CoreConfig, check_version, sample_rate_of
from ..errors import InputError
from ..formats import Format, FormatOverrides, override_tables
from ..likelihood.search import default_search_sweeps
from ..util.hertz import as_cfo_range
from ..util.settings import (
    check_choice,
    check_integer,
    check_keys,
    check_number,
    digest_of,
    from_pairs,
    to_pairs,
)
from . import schedule
from .methods import CORE_METHODS, DEFAULT_METHOD, METHOD_TABLE
from .pilot_format import is_forced_to_signs, overrides_for
from .points import POINTS, check_formats, derive_formats
from .scenario import Frames, Scenario

CONFIG_VERSION = 1
MAX_TRANSMITTERS = 8
MIN_LENGTH, MAX_LENGTH = 8, 16384
_MAX_SWEEPS = 255


def default_max_sweeps(expanded: bool) -> int:
    """A limit that hardly any frame reaches, whatever its pilots."""
    return 64 if expanded else 200


@dataclass(frozen=True, kw_only=True, eq=False)
class Config(CoreConfig):
    """Everything that decides what the main core computes and how it is built.

    A setting left at 0 is derived from the others when the object is made.
    """

    pilots: np.ndarray = field(repr=False)
    """``[transmitters, samples]``, preloaded into the core."""
    name: str = "custom"
    cfo_range: float = 0.5
    """The search covers this many cycles per sample on each side of zero."""
    method: str = DEFAULT_METHOD
    """The Newton update that is built: ``px-sage``, or the published ``sage-ecm``."""
    search_sweeps: int = 0
    """How many sweeps begin each link with a search."""
    max_sweeps: int = 0
    """The limit on all sweeps of a frame, which bounds the latency."""
    tracking_sweeps: int = 0
    """That limit for a frame that starts from remembered offsets."""
    search: str = ""
    """What finds the peak: an ``fft``, or for a narrow range a ``bank`` of correlators."""
    search_block: int = 0
    """How many products are summed into each of the search's inputs."""
    overlap: bool = False
    """In sweeps without a search, begin each link's pass before the last link's update is known."""
    tolerance: float = 0.0
    """Stop when no link's signal moved by more energy than this share of the noise variance."""
    correlator: int = 0
    """Block length of the float ``sage-ecm`` initialiser; it stays 0 to be chosen per call."""
    antennas: int = 4
    """How many values of ``s_axis_tid`` have their offsets remembered for tracking."""
    lanes: int = 1
    """Receive antennas that share each input beat and are estimated side by side."""
    clock_mhz: float = 100.0
    logic_multiplier_bits: int = 0
    """A product with an operand this narrow is built from logic, not from a DSP block."""
    scenario: Scenario = field(default_factory=Scenario)

    def __post_init__(self) -> None:
        super().__post_init__()

        def settle(key: str, value: object) -> None:
            object.__setattr__(self, key, value)

        def count(key: str, low: int, high: int, default: int = 0) -> None:
            given = getattr(self, key)
            settle(key, check_integer(key, default if given == 0 else given, low, high))

        settle("pilots", np.array(as_pilots(self.pilots), order="C"))
        self.pilots.setflags(write=False)
        _check_shape(self.transmitters, self.length)
        if not isinstance(self.name, str):
            raise InputError(f"name must be text, not {self.name!r}")
        check_choice("method", self.method, CORE_METHODS)
        settle("cfo_range", as_cfo_range(self.cfo_range, self.sample_rate))
        settle("clock_mhz", check_number("clock_mhz", self.clock_mhz, 1, 1000))
        count("max_sweeps", 1, _MAX_SWEEPS, default_max_sweeps(self.expanded))
        searches = min(default_search_sweeps(self.transmitters), self.max_sweeps)
        count("search_sweeps", 1, self.max_sweeps, searches)
        count("tracking_sweeps", 1, _MAX_SWEEPS, self.max_sweeps)
        tolerance = self.tolerance or (2**-6 if self.expanded else 2**-10)
        settle("tolerance", check_number("tolerance", tolerance, 1e-6, 1))
        count("correlator", 0, self.length // 2)
        count("lanes", 1, 8)
        count("antennas", 1, 256 // self.lanes)
        length, cfo_range, expanded = self.length, self.cfo_range, self.expanded
        settle("search", self.search or schedule.default_search(length, cfo_range, expanded))
        check_choice("search", self.search, schedule.SEARCHES)
        count("search_block", 1, MAX_LENGTH, schedule.default_block(length, cfo_range, self.search))
        schedule.check_search(length, cfo_range, self.search, self.search_block, expanded)
        settle("overrides", override_tables(self.overrides, POINTS))
        check_formats(self.formats, length)
        schedule.check_search_formats(
            self.formats, length, self.grid, self.search, self.search_block
        )
        if not isinstance(self.overlap, bool):
            raise InputError(f"overlap must be true or false, not {self.overlap!r}")
        if self.overlap:
            schedule.check_overlap(self.formats, self.transmitters, length, expanded)
        # Wide pilots take sixteen DSP blocks; the FFT then gives up its four.
        narrow = 3 if self.formats["pilot"].width <= 3 else min(self.formats["twiddle"].width, 8)
        count("logic_multiplier_bits", 1, 18, narrow)
        self.scenario.check(self.transmitters)

    @property
    def transmitters(self) -> int:
        return self.pilots.shape[0]

    @property
    def length(self) -> int:
        return self.pilots.shape[1]

    @property
    def expanded(self) -> bool:
        """Whether the Newton update is the parameter-expanded one, not the published one."""
        return METHOD_TABLE[self.method].expanded

    @property
    def has_bank(self) -> bool:
        return self.search == "bank"

    @property
    def grid(self) -> schedule.Grid:
        """The offsets that the search tries."""
        return schedule.search_grid(self.length, self.cfo_range, self.search, self.search_block)

    def _derived_formats(self) -> Mapping[str, Format]:
        return derive_formats(self.pilots, self.method, self.search)

    @cached_property
    def hardware_digest(self) -> str:
        """A hash of the settings that decide the core's results and its preloaded pilots."""
        outside = ("name", "scenario", "correlator", "clock_mhz", "logic_multiplier_bits")
        return digest_of({k: v for k, v in self._hardware_settings().items() if k not in outside})

    def draw(
        self, frames: int, snr_db: float, seed: int | list[int] = 0, *, antennas: int = 1
    ) -> Frames:
        """Simulated frames of this configuration's scenario."""
        return self.scenario.draw(
            self.pilots,
            self.cfo_range,
            frames=frames,
            snr_db=snr_db,
            rng=np.random.default_rng(seed),
            antennas=antennas,
        )

    def to_dict(self) -> dict[str, Any]:
        """Every setting and format spelt out, so that no later default can change its meaning."""
        # Settings that version 1 began without are left out while they say what it did then.
        plain = schedule.PLAIN_SCHEDULE if self.length <= schedule.PLAIN_LENGTH else {}
        keys = [key for key in _PLAIN_KEYS if key not in plain or getattr(self, key) != plain[key]]
        return {
            "version": CONFIG_VERSION,
            "core": "sage",
            **self._plain_settings(keys),
            **({ROUND_PILOTS: True} if is_forced_to_signs(self.pilots, self.formats) else {}),
            "pilots": to_pairs(self.pilots),
            "scenario": self.scenario.to_dict(),
            "formats": {point: each.to_dict() for point, each in self.formats.items()},
        }

    @classmethod
    def from_dict(cls, table: Mapping[str, Any], *, base: "Config | None" = None) -> Self:
        """A configuration from a TOML-like table; what it leaves out comes from ``base``.

        ``pilots`` is ``"hadamard"``, ``"designed"``, nested lists or an array.
        """
        check_keys(table, _TABLE_KEYS, "the configuration")
        check_version(table, CONFIG_VERSION)
        check_choice("core", table.get("core", "sage"), ("sage",))
        settings = {key: table[key] for key in _PLAIN_KEYS if key in table}
        cfo_range = table.get("cfo_range", base.cfo_range if base else 0.5)
        pilots = pilots_of(table, base, as_cfo_range(cfo_range, sample_rate_of(table, base)))
        inherited = base._inherited_by(pilots, settings) if base else {}
        overrides = override_tables(base._overrides_for(pilots) if base else {}, POINTS)
        overrides |= override_tables(table.get("formats", {}), POINTS)
        if "scenario" in table:
            settings["scenario"] = Scenario.from_dict(table["scenario"])
        config = cls(pilots=pilots, overrides=overrides, **inherited | settings)
        is_stored = overrides.get("pilot") == config.formats["pilot"].to_dict()
        if is_stored and "pilot" in table.get("formats", {}) and not table.get(ROUND_PILOTS):
            config._refuse_signs()
        return config

    def replace(self, **changes: Any) -> Self:
        """A copy with other settings. Formats that were not overridden are derived again.

        So is the pilots' format, if new ``pilots`` do not fit it.
        """
        if "pilots" in changes and "overrides" not in changes:
            changes["overrides"] = self._overrides_for(as_pilots(changes["pilots"]))
        return super().replace(**changes)

    def _overrides_for(self, pilots: np.ndarray) -> FormatOverrides:
        own = self.formats["pilot"]
        return overrides_for(pilots, self.pilots, self.method, self.overrides, own)

    def _refuse_signs(self) -> None:
        if is_forced_to_signs(self.pilots, self.formats):
            raise InputError(
                "formats.pilot holds only 0 and ±1, and these pilots have other values: remove "
                "the formats, so that they are derived from these pilots, or set "
                f"{ROUND_PILOTS} = true if the pilots are to be rounded"
            )

    def _inherited_by(self, pilots: np.ndarray, settings: Mapping[str, Any]) -> dict[str, Any]:
        """This configuration's settings, less those tuned to a shape or method that changes."""
        kept = {key: getattr(self, key) for key in (*_PLAIN_KEYS, "scenario")}
        tuned = ["logic_multiplier_bits"]
        changed = {key for key, value in settings.items() if value != kept[key]}
        if changed & {"cfo_range", "search"}:
            tuned += ["search_block"]
        if len(pilots) != self.transmitters:
            tuned += ["scenario", "search_sweeps"]
        if pilots.shape != self.pilots.shape:
            tuned += ["correlator", "max_sweeps", "tracking_sweeps", *schedule.PLAIN_SCHEDULE]
        if "method" in changed:
            tuned += ["max_sweeps", "tracking_sweeps", "tolerance", "search", "overlap"]
        return {key: value for key, value in kept.items() if key not in tuned}


_PLAIN_KEYS = tuple(
    each.name for each in fields(Config) if each.name not in ("pilots", "scenario", "overrides")
)
_TABLE_KEYS = (
    *("version", "core", "transmitters", "length", "pilots", "scenario", "formats"),
    ROUND_PILOTS,
    *_PLAIN_KEYS,
)


def _check_shape(transmitters: object, length: object) -> tuple[int, int]:
    try:
        return (
            check_integer("transmitters", transmitters, 1, MAX_TRANSMITTERS),
            check_integer("length", length, MIN_LENGTH, MAX_LENGTH),
        )
    except InputError as error:
        raise InputError(f"for the core and its bit-accurate model, {error}") from None


class HasPilots(Protocol):
    """A configuration that can lend its pilots to another."""

    @property
    def pilots(self) -> np.ndarray: ...
    @property
    def scenario(self) -> Scenario: ...


def pilots_of(table: Mapping[str, Any], base: HasPilots | None, cfo_range: float) -> np.ndarray:
    """The pilots that a table gives or describes, or else those of its base."""
    shape = dict(zip(("transmitters", "length"), base.pilots.shape, strict=True)) if base else {}
    stated = {key: table[key] for key in ("transmitters", "length") if key in table}
    if base and "pilots" not in table and (shape | stated) == shape:
        return base.pilots
    given = table.get("pilots", "designed")
    if isinstance(given, str):
        check_choice("pilots", given, ("hadamard", "designed"))
        shape |= stated
        if len(shape) < 2:
            raise InputError(f"{given} pilots need both transmitters and length")
        transmitters, length = _check_shape(shape["transmitters"], shape["length"])
        scenario = base.scenario if base else Scenario()
        scenario = Scenario.from_dict(table["scenario"]) if "scenario" in table else scenario
        return scenario.generated_pilots(given, transmitters, length, cfo_range)
    pilots = as_pilots(given if isinstance(given, np.ndarray) else from_pairs("pilots", given, 2))
    for key, actual in zip(("transmitters", "length"), pilots.shape, strict=True):
        if stated.get(key, actual) != actual:
            raise InputError(f"{key} is {stated[key]!r} but the pilots have {actual}")
    return pilots
