"""What every hardware block is written with."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from amaranth import Module, Signal, signed
from amaranth.lib import data, memory, wiring


class Block(wiring.Component):
    """A component whose ports are passed to ``__init__`` and listed in its docstring."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


def iq(width: int) -> data.StructLayout:
    """A complex word: ``re`` in the low bits, ``im`` above it."""
    return data.StructLayout({"re": signed(width), "im": signed(width)})


def parts(value: Any) -> tuple[Any, Any]:
    return value.re, value.im


def assign_parts(target: Any, values: Iterable[Any]) -> list[Any]:
    return [part.eq(value) for part, value in zip(parts(target), values, strict=True)]


def hold(shape: Any, name: str | None = None) -> Any:
    """A datapath register. It has no reset: control never reads it before writing it."""
    return Signal(shape, name=name, reset_less=True, src_loc_at=1)


def delay(m: Module, value: Any, cycles: int = 1, *, reset: bool = False) -> Any:
    """``value`` as it was ``cycles`` ago. Give ``reset`` to strobes, and not to data.

    Call it outside ``m.If``, which would otherwise become the registers' enable.
    """
    for _ in range(cycles):
        later = Signal(value.shape(), reset_less=not reset, src_loc_at=1)
        m.d.sync += later.eq(value)
        value = later
    return value


def add_memory(
    m: Module, name: str, shape: Any, depth: int, init: Iterable[Any] = (), *, block: bool = False
) -> memory.Memory:
    """A memory that is never read at an address in the cycle in which that address is written.

    Saying so spares synthesis the logic that would define the result of such a collision.
    ``block`` asks for block RAM even if the memory is small enough to be made from LUTs.
    """
    attrs = {"no_rw_check": 1, **({"ram_style": "block"} if block else {})}
    store = memory.Memory(shape=shape, depth=max(depth, 2), init=init, attrs=attrs)
    m.submodules[name] = store
    return store


def read(m: Module, store: memory.Memory, address: Any) -> Any:
    """The word at ``address``, two cycles later: block RAM is slow without a register behind it."""
    port = store.read_port()
    m.d.comb += port.addr.eq(address)
    return delay(m, port.data)


def peek(m: Module, store: memory.Memory, address: Any) -> Any:
    """The word at ``address`` in the same cycle, for small memories."""
    port = store.read_port(domain="comb")
    m.d.comb += port.addr.eq(address)
    return port.data


def write(m: Module, store: memory.Memory, address: Any, word: Any, enable: Any) -> None:
    port = store.write_port()
    m.d.comb += [port.addr.eq(address), port.data.eq(word), port.en.eq(enable)]


def shift(word: Any, left: int) -> Any:
    """``word * 2**left``, floored when ``left`` is negative."""
    return word.shift_left(left)
