"""Compares a block's results with the model's, and keeps a histogram of the errors."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ...model.arith.quantiser import wrap
from ...model.blocks.ports import BlockPorts, Operand
from ...vectors.blocks.stimulus import BlockVectors
from ..ports.wiring import Bits

EXACT_BINS = 16
"""Smaller errors have a bin each. A larger one counts under the power of two just below it."""
_KEPT = 3


class Word(NamedTuple):
    """One result word. It has no ``actual`` value and no ``error`` if any bit is X or Z."""

    port: Operand
    expected: int
    actual: int | None
    error: int | None


class WrongWord(NamedTuple):
    vector: int
    beat: int
    cycle: int
    word: Word


class BlockScoreboard:
    """Judges each beat of results. Under a ``tolerance`` flags are counted, but not judged."""

    def __init__(
        self, block: BlockPorts, pins: Mapping[str, Bits], vectors: BlockVectors, tolerance: int
    ) -> None:
        self._tolerance, self._cases = tolerance, vectors.cases
        self._ports = [
            (port, pins[port.name], vectors.expected[port.name].tolist())
            for port in block.outputs
            if port.name in pins
        ]

    def words(self, vector: int, beat: int, seen: str) -> Iterator[Word]:
        """The words in ``seen``, which is the bits of all outputs, the highest first."""
        for port, pin, column in self._ports:
            expected, end = column[vector][beat], len(seen) - pin.lsb
            try:
                actual = int(seen[end - pin.width : end].replace("-", "X"), 2)
            except ValueError:
                yield Word(port, expected, None, None)
                continue
            actual = wrap(actual, pin.width) if port.signed else actual
            error = actual - expected
            circular = port.kind in ("angle", "bin")
            yield Word(port, expected, actual, wrap(error, port.width) if circular else error)

    def distance(self, vector: int, beat: int, seen: str) -> int:
        """About how many bits are wrong, by which the likeliest latency is chosen."""
        words = self.words(vector, beat, seen)
        return sum(w.port.width + 1 if w.error is None else w.error.bit_length() for w in words)

    def judge(self, score: "Score", vector: int, beat: int, seen: str, cycle: int) -> None:
        for word in self.words(vector, beat, seen):
            score.errors.setdefault(word.port.name, Counter())[word.error] += 1
            if word.error is None or abs(word.error) > self._tolerance:
                score.wrong.add(vector)
                examples = score.examples.setdefault(self._cases[vector], [])
                examples += [WrongWord(vector, beat, cycle, word)] * (len(examples) < _KEPT)


class Score:
    """What one run of vectors showed."""

    def __init__(self) -> None:
        self.compared: list[int] = []
        self.wrong: set[int] = set()
        self.examples: dict[str, list[WrongWord]] = {}
        """The first wrong words of each case."""
        self.errors: dict[str, Counter[int | None]] = {}
        """By port, how often each error came, in LSBs."""
        self.latencies: set[int] = set()
        self.interval = 0
        """The most cycles between the starts of two operations."""
        self.fault: str | None = None
        """Why the run could not be finished."""

    @property
    def passed(self) -> bool:
        return not self.wrong and not self.fault

    def histogram(self) -> dict[str, dict[str, int]]:
        """By port, the count in each bin of actual less expected, with unknown words under X."""
        histogram = {}
        for port, errors in self.errors.items():
            bins: Counter[str] = Counter()
            for error in sorted(each for each in errors if each is not None):
                low = abs(error) if abs(error) < EXACT_BINS else 1 << (error.bit_length() - 1)
                bins[str(low if error > 0 else -low)] += errors[error]
            histogram[port] = dict(bins + Counter(X=errors[None]))
        return histogram
