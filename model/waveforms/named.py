"""Waveforms by name: from the text ``name:arguments`` to samples."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_complex, as_pilots
from ..errors import InputError
from ..util.hertz import as_sample_rate, format_rate, low_rate_hint
from .arguments import MAX_TRANSMITTERS, parse_arguments
from .catalogue import Kind, find_kind, forms_near
from .shaping import Signal
from .signals import MAX_VALUES


def waveform(
    name: str, sample_rate: float | str | None = None, *, symbols: ArrayLike | None = None
) -> np.ndarray:
    """The pilots of a named waveform such as ``"lte-sync:301"``, as ``[transmitters, samples]``.

    ``sagesync pilots --list`` shows the names. ``sample_rate`` is in hertz, and is needed by every
    waveform that has a rate in hertz of its own. ``symbols`` gives ``rrc`` its symbols or ``gfsk``
    its bits, in a row for each transmitter.
    """
    return as_pilots(Waveform.parse(name).rows(as_sample_rate(sample_rate), symbols=symbols))


@dataclass(frozen=True)
class Waveform:
    """A name whose arguments have been read. Lists among them give several transmitters."""

    text: str
    kind: Kind
    values: Mapping[str, Sequence[object]]

    @classmethod
    def parse(cls, text: str) -> Self:
        name, _, arguments = text.partition(":")
        if (kind := find_kind(name)) is None:
            raise InputError(f"there is no waveform {name!r}; {forms_near(name)}")
        with _blaming(text, f"; the form is {kind.usage}"):
            values = parse_arguments(arguments, kind.parameters, kind.form.count(":"))
            if all(values.get(key, [None])[0] for key in ("rate", "sps")):
                raise InputError("give either rate or sps")
        return cls(text, kind, values)

    @property
    def file(self) -> Path | None:
        """The file of symbols that it names, which the caller must read."""
        (symbols,) = self.values.get("symbols", [None])
        return symbols if isinstance(symbols, Path) else None

    @property
    def needs_sample_rate(self) -> bool:
        return "rate" not in self.values or self._number("rate") is not None

    @property
    def lacks_symbol_rate(self) -> bool:
        """Whether neither a standard nor an argument says how fast its symbols come."""
        return not self.needs_sample_rate and self._number("sps") is None

    def rows(
        self,
        sample_rate: float | None,
        *,
        symbols: ArrayLike | None = None,
        symbol_rate: float | None = None,
    ) -> list[np.ndarray]:
        """Each transmitter's samples. ``symbol_rate`` serves if the waveform lacks one."""
        with _blaming(self.text):
            values = {k: v for k, v in self.values.items() if k not in ("rate", "sps")}
            if symbols is not None or "symbols" in values:
                values["symbols"] = self._symbols(symbols)
            count = math.prod(map(len, values.values()))
            if count > MAX_TRANSMITTERS:
                raise InputError(f"it names {count} transmitters; the limit is {MAX_TRANSMITTERS}")
            rows = []
            for chosen in itertools.product(*values.values()):
                signal = self.kind.build(**dict(zip(values, chosen, strict=True)))
                step = self._samples_per_symbol(signal, sample_rate, symbol_rate)
                if signal.duration * step * count > MAX_VALUES:
                    raise InputError(
                        f"{count} pilot(s) of {signal.duration * step:,.0f} samples are over the "
                        f"limit of {MAX_VALUES:,} values; check the rates"
                    )
                rows.append(signal.sample(step))
            return rows

    def _number(self, key: str) -> float | None:
        (value,) = self.values.get(key, [None])
        return value if isinstance(value, float) else None

    def _symbols(self, given: ArrayLike | None) -> list[np.ndarray]:
        if "symbols" not in self.values:
            raise InputError("it takes no symbols; rrc and gfsk do")
        (own,) = self.values["symbols"]
        if given is None and self.file:
            raise InputError("pass the file's content as symbols=, or use vectors.load_pilots")
        if given is None and own is None:
            raise InputError(f"its symbols are missing; the form is {self.kind.usage}")
        rows = np.atleast_2d(as_complex(own if given is None else given, "the symbols"))
        if rows.ndim != 2 or not rows.size or not np.isfinite(rows).all():
            raise InputError("the symbols must be finite, in one row for each transmitter")
        return list(rows)

    def _samples_per_symbol(
        self, signal: Signal, sample_rate: float | None, symbol_rate: float | None
    ) -> float:
        rate = signal.symbol_rate or self._number("rate")
        if self.lacks_symbol_rate:
            rate = symbol_rate
        if rate is None:
            step = self._number("sps")
            if step is None and ("symbols" in self.values or signal.bandwidth > 1):
                raise InputError("say how fast the symbols come, as rate=1M or as sps=4")
            if step is not None and step < signal.bandwidth:
                raise InputError(f"sps must be at least {signal.bandwidth:g}, not {step:g}")
            return step or 1.0
        least = format_rate(rate * signal.bandwidth)
        if sample_rate is None:
            raise InputError(
                f"it needs a sample rate, of at least {least}: give --rate, or sample_rate"
            )
        if sample_rate < rate * signal.bandwidth * (1 - 1e-6):
            raise InputError(
                f"it needs a sample rate of at least {least}, and {format_rate(sample_rate)} is "
                f"too low{low_rate_hint(sample_rate)}"
            )
        return sample_rate / rate


@contextmanager
def _blaming(text: str, cure: str = "") -> Iterator[None]:
    """Begin the message of any refusal with the waveform's text."""
    try:
        yield
    except InputError as error:
        shown = text if len(text) <= 80 else f"{text[:77]}..."
        raise InputError(f"{shown}: {error}{cure}") from None
