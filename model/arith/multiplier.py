"""Complex words. Their sums and products are exact, so a product is quantised only once."""

from collections.abc import Iterator
from dataclasses import dataclass

from .quantiser import shift


@dataclass(frozen=True, slots=True)
class ComplexWord:
    """A complex number whose parts are integers of any size."""

    re: int = 0
    im: int = 0

    def __iter__(self) -> Iterator[int]:
        return iter((self.re, self.im))

    def __add__(self, other: "ComplexWord") -> "ComplexWord":
        return ComplexWord(self.re + other.re, self.im + other.im)

    def __sub__(self, other: "ComplexWord") -> "ComplexWord":
        return ComplexWord(self.re - other.re, self.im - other.im)

    def __mul__(self, other: "ComplexWord") -> "ComplexWord":
        re = self.re * other.re - self.im * other.im
        im = self.re * other.im + self.im * other.re
        return ComplexWord(re, im)

    def __rmul__(self, factor: int) -> "ComplexWord":
        return ComplexWord(factor * self.re, factor * self.im)

    def conjugate(self) -> "ComplexWord":
        return ComplexWord(self.re, -self.im)

    def shifted(self, left: int) -> "ComplexWord":
        """Both parts times ``2**left``, floored when ``left`` is negative."""
        return ComplexWord(shift(self.re, left), shift(self.im, left))
