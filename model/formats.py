"""Fixed-point number formats."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, fields, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .util.settings import check_choice, check_integer, check_keys

if TYPE_CHECKING:
    from fxpmath.objects import Fxp

ROUNDINGS = ("floor", "trunc", "half-up", "half-even")
OVERFLOWS = ("saturate", "wrap")
MAX_WIDTH = 48


@dataclass(frozen=True, kw_only=True)
class Format:
    """A two's complement word of ``width`` bits that stands for ``word / 2**fraction``.

    ``rounding`` is ``floor`` (drop bits), ``trunc`` (toward zero), ``half-up`` (ties toward plus
    infinity) or ``half-even``. ``overflow`` is ``saturate`` or ``wrap``, applied after rounding.
    """

    width: int
    fraction: int
    rounding: str = "half-even"
    overflow: str = "saturate"

    def __post_init__(self) -> None:
        object.__setattr__(self, "width", check_integer("width", self.width, 2, MAX_WIDTH))
        fraction = check_integer("fraction", self.fraction, -MAX_WIDTH, MAX_WIDTH)
        object.__setattr__(self, "fraction", fraction)
        check_choice("rounding", self.rounding, ROUNDINGS)
        check_choice("overflow", self.overflow, OVERFLOWS)

    @property
    def integer(self) -> int:
        """Bits above the binary point, the sign included."""
        return self.width - self.fraction

    @property
    def lowest(self) -> int:
        return -(1 << (self.width - 1))

    @property
    def highest(self) -> int:
        return (1 << (self.width - 1)) - 1

    def with_width(self, width: int) -> "Format":
        """The same range in ``width`` bits."""
        return replace(self, width=width, fraction=width - self.integer)

    def from_float(self, values: ArrayLike) -> np.ndarray:
        """The words for real values, by this format's rules."""
        scaled = np.ldexp(np.asarray(values, dtype=float), self.fraction)
        if self.rounding == "half-up":
            words = np.floor(scaled + 0.5)
        else:
            words = {"floor": np.floor, "trunc": np.trunc, "half-even": np.rint}[self.rounding](
                scaled
            )
        if self.overflow == "wrap":
            words = (words - self.lowest) % 2.0**self.width + self.lowest
        return np.clip(words, self.lowest, self.highest).astype(np.int64)

    def fxp(self, values: Any) -> "Fxp":
        """Real values as fxpmath's type, with this format and its rules; ``.val`` are the words."""
        from fxpmath.objects import Fxp

        rounding = {"half-up": "nearest_posinf", "half-even": "around"}
        return Fxp(
            values() if isinstance(values, Fxp) else values,
            signed=True,
            n_word=self.width,
            n_frac=self.fraction,
            rounding=rounding.get(self.rounding, self.rounding),
            overflow=self.overflow,
        )

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


FormatOverrides = Mapping[str, Format | Mapping[str, Any]]


def override_tables(overrides: object, points: Collection[str]) -> dict[str, dict[str, Any]]:
    """Overrides as plain tables, refused if they name an unknown point or key."""
    keys = [field.name for field in fields(Format)]
    return {
        point: given.to_dict()
        if isinstance(given, Format)
        else dict(check_keys(given, keys, f"formats.{point}"))
        for point, given in check_keys(overrides, points, "formats").items()
    }


def apply_overrides(
    derived: Mapping[str, Format], overrides: FormatOverrides
) -> Mapping[str, Format]:
    """Derived formats with the user's changes. A width or a fraction alone keeps the range."""
    formats = dict(derived)
    for point, table in override_tables(overrides, derived).items():
        base = derived[point]
        try:
            if "width" in table and "fraction" not in table:
                base = base.with_width(check_integer("width", table["width"], 2, MAX_WIDTH))
            elif "fraction" in table and "width" not in table:
                low, high = 2 - base.integer, MAX_WIDTH - base.integer
                fraction = check_integer("fraction", table["fraction"], low, high)
                base = base.with_width(fraction + base.integer)
            formats[point] = replace(base, **table)
        except InputError as error:
            raise InputError(f"formats.{point}.{error}") from None
    return MappingProxyType(formats)
