"""Access to the signals of an elaborated design, so that the design needs no hooks for proofs."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.hdl import Fragment

from ...hdl.lib.block import Block


class Scope:
    """One instance in a design. ``scope["name"]`` is a register as the waves name it, or a port."""

    def __init__(self, design: Block | Fragment) -> None:
        self.fragment: Any = Fragment.get(design, None)

    @property
    def block(self) -> Any:
        """The component, for its ports."""
        return next(each for each in self.fragment.origins if isinstance(each, Block))

    def __getitem__(self, name: str) -> Any:
        registers = {each.name: each for each in self._driven("sync")}
        return registers[name] if name in registers else getattr(self.block, name)

    def inner(self, name: str) -> "Scope":
        return Scope(self.fragment.subfragments[self._place(name)][0])

    @property
    def state(self) -> Signal:
        (machine,) = self.fragment.generated.values()
        return machine.state

    def in_state(self, *names: str) -> Any:
        """Whether the block's state machine is in one of these states, or without any, in some."""
        (machine,) = self.fragment.generated.values()
        return machine.state.matches(*(machine.encoding[n] for n in names or machine.encoding))

    def resettable(self, but: Sequence[Signal] = ()) -> list[Signal]:
        """The registers that have a reset, here and below."""
        own = [each for each in self._driven("sync") if not each.reset_less]
        below = (Scope(inner) for inner, _, _ in self.fragment.subfragments)
        every = own + [each for scope in below for each in scope.resettable()]
        return [each for each in every if not any(each is other for other in but)]

    def at_rest(self, but: Sequence[Signal] = ()) -> Any:
        """Whether those registers have their reset values."""
        return Cat(each == each.init for each in self.resettable(but)).all()

    def remove(self, name: str) -> Any:
        """Take a block out and return it. The proof must then drive its outputs."""
        block = self.inner(name).block
        del self.fragment.subfragments[self._place(name)]
        return block

    def override(self, signal: Any, value: Any, when: Any) -> None:
        """While ``when`` holds, ``signal`` is given ``value`` and not what the design says."""
        (target,) = signal._lhs_signals()
        domain = "sync" if any(each is target for each in self._driven("sync")) else "comb"
        m = Module()
        with m.If(when):
            m.d[domain] += signal.eq(value)
        self.fragment.add_statements(domain, Fragment.get(m, None).statements[domain])

    def _place(self, name: str) -> int:
        return [each for _, each, _ in self.fragment.subfragments].index(name)

    def _driven(self, domain: str) -> list[Signal]:
        body = self.fragment.statements.get(domain)
        return list(body._lhs_signals()) if body else []
