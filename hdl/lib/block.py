"""The base class of the hardware blocks, and helpers for named registers, wires and memories."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from amaranth import Array, C, Module, Signal, Value, signed
from amaranth.lib import data, memory, wiring


class Block(wiring.Component):
    """A component whose ports are passed to ``__init__`` and listed in its docstring."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


def drive(m: Module, block: Block, **inputs: object) -> None:
    """Connect values to the block's input ports of these names."""
    m.d.comb += [getattr(block, port).eq(value) for port, value in inputs.items()]


def iq(width: int) -> data.StructLayout:
    """A complex word: ``re`` in the low bits, ``im`` above it."""
    return data.StructLayout({"re": signed(width), "im": signed(width)})


def parts(value: Any) -> tuple[Any, Any]:
    return value.re, value.im


def named_parts(name: str, values: Iterable[Any]) -> list[tuple[str, Any]]:
    return list(zip((f"{name}_re", f"{name}_im"), values, strict=True))


def assign_parts(target: Any, values: Iterable[Any]) -> list[Any]:
    return [part.eq(value) for part, value in zip(parts(target), values, strict=True)]


def signals(names: str, shape: Any = 1, **options: Any) -> list[Any]:
    """One signal for each of the ``names``. Amaranth cannot infer names in a tuple assignment."""
    return [Signal(shape, name=name, **options) for name in names.split()]


def hold(shape: Any, name: str | None = None) -> Any:
    """A datapath register. It has no reset: control never reads it before writing it."""
    return Signal(shape, name=name, reset_less=True, src_loc_at=1)


def holds(names: str, shape: Any = 1) -> list[Any]:
    return signals(names, shape, reset_less=True)


def wire(m: Module, name: str, value: Any, shape: Any = None) -> Any:
    """A name for ``value`` in the waves. With ``shape`` it is cut or extended to that."""
    signal = Signal(value.shape() if shape is None else shape, name=name)
    m.d.comb += signal.eq(value)
    return signal


def register(m: Module, name: str, value: Any, *, reset: bool = False) -> Any:
    """A pipeline register that holds ``value`` a cycle later. Give ``reset`` to strobes only.

    Call it outside ``m.If``, which would otherwise become the register's enable.
    """
    signal = Signal(value.shape(), name=name, reset_less=not reset)
    m.d.sync += signal.eq(value)
    return signal


def keep(m: Module, name: str, value: Any, enable: Any) -> Any:
    """A register that takes ``value`` in the cycles in which ``enable`` is high."""
    signal = hold(value.shape(), name)
    with m.If(enable):
        m.d.sync += signal.eq(value)
    return signal


def register_parts(m: Module, name: str, values: Iterable[Any]) -> list[Any]:
    return [register(m, *each) for each in named_parts(name, values)]


def taps(m: Module, value: Any, cycles: int, name: str = "", *, reset: bool = False) -> list[Any]:
    """A shift register: ``value``, then ``name_d1``, ``name_d2`` and so on.

    A signal lends its own name, and ``x_d2`` is followed by ``x_d3``. An expression needs ``name``.
    """
    if not name and not isinstance(Value.cast(value), Signal):
        raise ValueError(f"the registers that delay {value!r} need a name")
    stem, *stage = re.split(r"_d(\d+)$", name or getattr(Value.cast(value), "name", ""))
    first, line = int(stage[0]) + 1 if stage else 1, [value]
    for k in range(first, first + cycles):
        line.append(register(m, f"{stem}_d{k}", line[-1], reset=reset))
    return line


def delay(m: Module, value: Any, cycles: int = 1, name: str = "", *, reset: bool = False) -> Any:
    """``value`` as it was ``cycles`` ago: the last of its :func:`taps`."""
    return taps(m, value, cycles, name, reset=reset)[-1]


def tree(
    m: Module, name: str, values: Sequence[Any], join: Callable[..., Any], fan: int, level: int = 1
) -> Any:
    """A pipelined ``join`` of all values, ``fan`` at a time, which takes ``tree_depth`` cycles."""
    joined = [join(values[k : k + fan]) for k in range(0, len(values), fan)]
    if len(joined) == 1:
        return register(m, name, joined[0])
    nodes = [register(m, f"{name}_level{level}_{k}", each) for k, each in enumerate(joined)]
    return tree(m, name, nodes, join, fan, level + 1)


def total(values: Sequence[Any]) -> Any:
    """A balanced sum, so that it is no wider than it has to be."""
    half = len(values) // 2
    return total(values[:half]) + total(values[half:]) if half else values[0]


def lookup(table: Sequence[int], index: Any) -> Any:
    """``table[index]`` in logic, and 0 beyond the table's end."""
    shape = range(min(*table, 0), max(*table, 1) + 1)
    padded = [*table, *[0] * 2 ** len(index)][: 2 ** len(index)]
    return Value.cast(Array(C(int(each), shape) for each in padded)[index])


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


def peek(m: Module, store: memory.Memory, address: Any, domain: str = "comb") -> Any:
    """The word at ``address``: at once, for a small memory, or a cycle later in ``sync``."""
    port = store.read_port(domain=domain)
    m.d.comb += port.addr.eq(address)
    return port.data


def read(m: Module, name: str, store: memory.Memory, address: Any) -> Any:
    """The word at ``address``, two cycles later: block RAM is slow without a register behind it."""
    return register(m, name, peek(m, store, address, "sync"))


def write(m: Module, store: memory.Memory, address: Any, word: Any, enable: Any) -> None:
    port = store.write_port()
    m.d.comb += [port.addr.eq(address), port.data.eq(word), port.en.eq(enable)]
