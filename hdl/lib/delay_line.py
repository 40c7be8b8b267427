"""Delay lines for blocks that advance one sample on each enabled clock edge."""

from typing import Any

from amaranth import Module, Mux, Signal, Value

from .block import add_memory, delay, peek, write

_SHORTEST_MEMORY = 12


class DelayLine:
    """A block's delay lines, which read as zero where they reach back before the stream.

    They share a count of the samples. A reset clears only that: no memory or datapath register.
    """

    def __init__(self, m: Module, valid: Any, span: int, name: str = "samples_seen") -> None:
        """``valid`` rises with the first sample. No latency plus delay may exceed ``span``."""
        self._m, self._flags = m, {0: valid}
        self.count = Signal(span.bit_length(), name=name)
        m.d.sync += self.count.eq(self.count + valid)

    def reached(self, samples: int) -> Any:
        """A flag that is high once that many samples have gone by."""
        if samples not in self._flags:
            self._flags[samples] = flag = Signal(name=f"reached_{samples}")
            last = self.count[: samples.bit_length()] == samples - 1
            self._m.d.sync += flag.eq(flag | (last & self._flags[0]))
        return self._flags[samples]

    def past(self, name: str, value: Any, length: int, latency: int = 0) -> Any:
        """``value``, which lags the block's input by ``latency``, ``length`` samples ago."""
        m, word = self._m, Value.cast(value)
        result = Signal(value.shape(), name=name)
        if not length:
            m.d.comb += result.eq(Mux(self.reached(latency), word, 0))
            return result
        if length < _SHORTEST_MEMORY:
            word = delay(m, word, length - 1, f"{name}_line")
        else:
            bits = (length - 2).bit_length()
            line = add_memory(m, f"{name}_line", word.shape(), 1 << bits)
            write(m, line, self.count[:bits], word, 1)
            word = peek(m, line, self.count - (length - 2), "sync")
        m.d.sync += result.eq(Mux(self.reached(latency + length - 1), word, 0))
        return result
