"""Delays for blocks that advance one sample on each enabled clock edge."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Array, C, Module, Mux, Signal, Value

from .block import add_memory, delay, write

_SHORTEST_MEMORY = 12


class DelayLine:
    """Counts a block's samples, so that whatever came before the stream can read as zero.

    That is all a reset has to do: no memory or datapath register needs clearing.
    """

    def __init__(self, m: Module, valid: Any, span: int) -> None:
        """``valid`` rises with the first sample. No latency plus delay may exceed ``span``."""
        self._m, self._flags = m, {0: valid}
        self._memories = 0
        self.count = Signal(span.bit_length())
        m.d.sync += self.count.eq(self.count + valid)

    def reached(self, samples: int) -> Any:
        """High once that many samples have gone by."""
        if samples not in self._flags:
            self._flags[samples] = flag = Signal(name=f"reached_{samples}")
            last = self.count[: samples.bit_length()] == samples - 1
            self._m.d.sync += flag.eq(flag | last & self._flags[0])
        return self._flags[samples]

    def past(self, value: Any, length: int, latency: int = 0) -> Any:
        """``value``, which lags the block's input by ``latency``, ``length`` samples ago."""
        m, word = self._m, Value.cast(value)
        result = Signal(value.shape(), src_loc_at=1)
        if not length:
            m.d.comb += result.eq(Mux(self.reached(latency), word, 0))
            return result
        if length < _SHORTEST_MEMORY:
            word = delay(m, word, length - 1)
        else:
            bits = (length - 2).bit_length()
            line = add_memory(m, f"line_{self._memories}", word.shape(), 1 << bits)
            self._memories += 1
            write(m, line, self.count[:bits], word, 1)
            port = line.read_port()
            m.d.comb += port.addr.eq(self.count - (length - 2))
            word = port.data
        m.d.sync += result.eq(Mux(self.reached(latency + length - 1), word, 0))
        return result


def tree(m: Module, values: Sequence[Any], join: Callable[..., Any], fan: int) -> Any:
    """``join`` over all values, ``fan`` at a time, ``tree_depth`` cycles later."""
    level = [delay(m, join(values[k : k + fan])) for k in range(0, len(values), fan)]
    return level[0] if len(level) == 1 else tree(m, level, join, fan)


def total(values: Sequence[Any]) -> Any:
    """A balanced sum, so that it is no wider than it has to be."""
    half = len(values) // 2
    return total(values[:half]) + total(values[half:]) if half else values[0]


def lookup(m: Module, table: Sequence[int], index: Any) -> Signal:
    """Combinational: ``table[index]``, and 0 beyond its end."""
    word = Signal(range(min(*table, 0), max(*table, 1) + 1))
    padded = [*table, *[0] * 2 ** len(index)][: 2 ** len(index)]
    m.d.comb += word.eq(Array(C(int(each), word.shape()) for each in padded)[index])
    return word
