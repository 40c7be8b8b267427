"""What the configurations of both cores have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

from .formats import Format, FormatOverrides, apply_overrides
from .util.settings import digest_of


@dataclass(frozen=True, kw_only=True, eq=False)
class CoreConfig(ABC):
    """Frozen settings, equal to others when they would be stored alike."""

    overrides: FormatOverrides = field(default_factory=dict, repr=False)
    """Changes to the derived formats, by quantisation point."""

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
        return digest_of(self.to_dict())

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
