"""The configuration from which both the OFDM core and its bit-accurate model are made."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..config import CoreConfig
from ..errors import InputError
from ..formats import Format, override_tables
from ..util.settings import check_choice, check_integer, check_keys, check_number, digest_of
from .detection import DetectorParameters, detector_parameters
from .points import POINTS, check_formats, derive_formats
from .preamble import Field, Preamble
from .scenario import OfdmScenario, Traffic
from .schedule import Term, default_dc_window, estimator_terms, estimator_windows

CONFIG_VERSION = 1
CORE_METHODS = ("yu-su", "moose")
METHODS = (*CORE_METHODS, "em")
MAX_ANTENNAS = 8
_PLAIN_KEYS = ("name", "antennas", "method", "timing", "dc_window", "clock_mhz", "sample_rate")
_DETECTOR_KEYS = {"agc_samples": 0, "fold_check": False}
"""These are stored only where they differ from these values, so that older digests hold."""


@dataclass(frozen=True, kw_only=True, eq=False)
class OfdmConfig(CoreConfig):
    """Everything that decides what the OFDM core computes and how it is built."""

    preamble: Preamble = field(default_factory=Preamble.wifi, repr=False)
    name: str = "custom"
    antennas: int = 1
    """Receive antennas that share each input beat and one offset."""
    method: str = "yu-su"
    timing: str = "detect"
    """``detect`` builds the detector; with ``external``, ``s_axis_tuser`` marks each preamble."""
    dc_window: int = -1
    """The mean of this many samples is subtracted: a power of two, 0 for none, -1 to derive it."""
    agc_samples: int = 0
    """A packet is still found if this many of its first field's samples are lost to the AGC."""
    fold_check: bool = False
    """Flag ``MISFIT`` if the waveform does not match at the offset, as one beyond the range."""
    clock_mhz: float = 100.0
    scenario: OfdmScenario = field(default_factory=OfdmScenario)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.name, str):
            raise InputError(f"name must be text, not {self.name!r}")
        if not isinstance(self.preamble, Preamble):
            raise InputError(f"preamble must be a Preamble, not {self.preamble!r}")
        check_choice("method", self.method, CORE_METHODS)
        check_choice("timing", self.timing, ("detect", "external"))
        window = check_integer("dc_window", self.dc_window, -1, 256)
        if window < 0:
            window = default_dc_window(self.preamble) if self.timing == "detect" else 0
        if window in (1, 2) or window & (window - 1):
            raise InputError(f"dc_window must be 0 or a power of two from 4 to 256, not {window}")
        if not isinstance(self.fold_check, bool):
            raise InputError(f"fold_check must be true or false, not {self.fold_check!r}")
        first = self.preamble.fields[0]
        vars(self).update(
            dc_window=window,
            agc_samples=check_integer("agc_samples", self.agc_samples, 0, first.pairs - 1),
            antennas=check_integer("antennas", self.antennas, 1, MAX_ANTENNAS),
            clock_mhz=check_number("clock_mhz", self.clock_mhz, 1, 1000),
            overrides=override_tables(self.overrides, POINTS),
        )
        # Deriving the detector also refuses a preamble that cannot support these two.
        if (self.agc_samples or self.fold_check) and not self.detector:
            raise InputError('agc_samples and fold_check need timing = "detect"')
        check_formats(self.formats, self.windows, self.antennas)

    @cached_property
    def windows(self) -> tuple[Field, ...]:
        """The part of each field that the estimator reads."""
        detected = self.timing == "detect"
        return estimator_windows(self.preamble, self.dc_window, detected, self.agc_samples)

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        return estimator_terms(self.windows, self.method, self.agc_samples > 0)

    @cached_property
    def detector(self) -> DetectorParameters | None:
        if self.timing != "detect":
            return None
        return detector_parameters(self.preamble, self.dc_window, self.agc_samples, self.fold_check)

    @property
    def anchor(self) -> int:
        """Samples from a packet's first to its detector peak, or to its mark."""
        return self.detector.anchor if self.detector else 0

    @property
    def hold(self) -> int:
        """Samples from there until the packet is taken as found. No other can begin so soon."""
        return self.detector.hold if self.detector else max(self.preamble.length - 1, 15)

    @property
    def least_gap(self) -> int:
        """Samples between two preambles. A lone field must stand out from what is around it."""
        return self.preamble.length if self.detector and not len(self.detector.template) else 0

    @property
    def earliest_peak(self) -> int:
        """The first place at which a peak counts, so that no read precedes the stream."""
        return max(self.anchor - self.windows[0].start, 0)

    def _derived_formats(self) -> Mapping[str, Format]:
        return derive_formats(self.windows, self.antennas)

    @cached_property
    def hardware_digest(self) -> str:
        """A hash of the settings that decide the core's results."""
        return digest_of(
            self._hardware_settings() | dict.fromkeys(("name", "scenario", "clock_mhz"))
        )

    def replace(self, **changes: Any) -> Self:
        """A copy with other settings.

        Another preamble or timing derives ``dc_window`` again, and turns off ``agc_samples`` and
        ``fold_check``, which were chosen for this one.
        """
        derived = {"dc_window": -1} if changes.keys() & {"preamble", "timing"} else {}
        preamble, timing = (changes.get(key, getattr(self, key)) for key in ("preamble", "timing"))
        if timing != self.timing or not self.preamble.is_same(preamble):
            derived |= _DETECTOR_KEYS
        return super().replace(**derived | changes)

    def draw(
        self, packets: int, snr_db: float, seed: int | list[int] | np.random.Generator = 0
    ) -> Traffic:
        """A simulated stream of this configuration's scenario."""
        return self.scenario.draw(
            self.preamble,
            packets=packets,
            snr_db=snr_db,
            rng=np.random.default_rng(seed),
            antennas=self.antennas,
            prefix=self.timing == "external",
        )

    def to_dict(self) -> dict[str, Any]:
        """Every setting and format spelt out, so that no later default can change its meaning."""
        return {
            "version": CONFIG_VERSION,
            "core": "ofdm",
            **self._plain_settings(_PLAIN_KEYS),
            **{key: getattr(self, key) for key in _DETECTOR_KEYS if getattr(self, key)},
            "preamble": self.preamble.to_dict(),
            "scenario": self.scenario.to_dict(),
            "formats": {point: each.to_dict() for point, each in self.formats.items()},
        }

    @classmethod
    def from_dict(cls, table: Mapping[str, Any], *, base: Self | None = None) -> Self:
        """A configuration from a TOML-like table; what it leaves out comes from ``base``."""
        plain = (*_PLAIN_KEYS, *_DETECTOR_KEYS)
        known = ("version", "core", "preamble", "scenario", "formats", *plain)
        check_keys(table, known, "the configuration")
        if table.get("version", CONFIG_VERSION) != CONFIG_VERSION:
            raise InputError(
                f"version must be {CONFIG_VERSION}, not {table['version']!r}: upgrade sagesync"
            )
        check_choice("core", table.get("core", "ofdm"), ("ofdm",))
        base = base or cls()
        changes = {key: table[key] for key in plain if key in table}
        if "preamble" in table:
            changes["preamble"] = Preamble.from_dict(table["preamble"])
        if "scenario" in table:
            changes["scenario"] = OfdmScenario.from_dict(table["scenario"])
        formats = override_tables(table.get("formats", {}), POINTS)
        return base.replace(overrides=dict(base.overrides) | formats, **changes)
