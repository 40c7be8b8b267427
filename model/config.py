"""What the configurations of all cores have in common."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

from .errors import InputError, SagesyncWarning
from .formats import Format, FormatOverrides, apply_overrides
from .util.hertz import as_sample_rate, format_rate
from .util.settings import digest_of

ROUND_PILOTS = "round_pilots"
"""A stored key which says that pilots are rounded on purpose. It is no setting, and no part of a
digest."""


@dataclass(frozen=True, kw_only=True, eq=False)
class CoreConfig(ABC):
    """Frozen settings, equal to others when they would be stored alike."""

    overrides: FormatOverrides = field(default_factory=dict, repr=False)
    """Changes to the derived formats, by quantisation point."""
    sample_rate: float | None = None
    """In hertz. It gives meaning to settings and figures in hertz, and changes no hardware."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "sample_rate", as_sample_rate(self.sample_rate))

    @abstractmethod
    def _derived_formats(self) -> Mapping[str, Format]: ...

    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...

    @cached_property
    def formats(self) -> Mapping[str, Format]:
        """The format of every quantisation point."""
        return apply_overrides(self._derived_formats(), self.overrides)

    @cached_property
    def digest(self) -> str:
        """A hash of every setting."""
        return digest_of({k: v for k, v in self.to_dict().items() if k != ROUND_PILOTS})

    def _plain_settings(self, keys: Iterable[str]) -> dict[str, Any]:
        """These settings by name. One that is ``None`` is not stored, so old digests hold."""
        return {key: value for key in keys if (value := getattr(self, key)) is not None}

    def _hardware_settings(self) -> dict[str, Any]:
        """:meth:`to_dict` without the keys that change no hardware in any core."""
        outside = ("sample_rate", ROUND_PILOTS)
        return {key: value for key, value in self.to_dict().items() if key not in outside}

    def rate_for(self, recorded: float | None) -> float | None:
        """The rate of samples given to this configuration: their own, if known, or else its."""
        own = self.sample_rate
        if own and recorded and not math.isclose(own, recorded, rel_tol=1e-6):
            warnings.warn(
                f"the configuration is for {format_rate(own)} and the recording is at "
                f"{format_rate(recorded)}; what the configuration states in hertz does not hold",
                SagesyncWarning,
                stacklevel=3,
            )
        return recorded or own

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CoreConfig) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def replace(self, **changes: Any) -> Self:
        """A copy with other settings. Formats that were not overridden are derived again."""
        return replace(self, **changes)

    def with_formats(self, overrides: FormatOverrides) -> Self:
        """A copy with these formats changed, each by a :class:`Format` or by a table of keys."""
        changed = apply_overrides(self.formats, overrides)
        return self.replace(overrides={**self.overrides, **{p: changed[p] for p in overrides}})


def check_version(table: Mapping[str, Any], own: int) -> None:
    """Refuse a TOML-like table that states another version of its format."""
    if (version := table.get("version", own)) != own:
        raise InputError(
            f"version must be {own}, not {version!r}: a newer one needs a newer sagesync"
        )


def sample_rate_of(table: Mapping[str, Any], base: CoreConfig | None) -> float | None:
    """The sample rate that a TOML-like table states, or else that of its base."""
    return as_sample_rate(table.get("sample_rate", base.sample_rate if base else None))
