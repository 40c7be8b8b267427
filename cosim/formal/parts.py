"""Reaching into an elaborated design, so that the design itself needs no hook for its proofs."""

import sys
from collections import defaultdict
from collections.abc import Mapping, Sequence
from types import FrameType
from typing import Any

from amaranth import Module, Signal
from amaranth.hdl import Fragment

from ...hdl.lib.block import Block


class Part:
    """One block of a design. ``part["name"]`` is a variable in the block's source, or a port."""

    def __init__(self, fragment: Any, variables: Mapping[Block, Mapping[str, Any]]) -> None:
        self.fragment, self._variables = fragment, variables

    @classmethod
    def elaborate(cls, block: Block) -> "Part":
        """Amaranth leaves many signals nameless, so variables are noted as methods end."""
        variables: dict[Block, dict[str, Any]] = defaultdict(dict)

        def note(frame: FrameType, event: str, _result: object) -> None:
            if event == "return" and "m" in frame.f_code.co_varnames + frame.f_code.co_cellvars:
                owner = frame.f_locals.get("self")
                if isinstance(owner, Block):
                    variables[owner] |= frame.f_locals

        before = sys.getprofile()
        sys.setprofile(note)
        try:
            return cls(Fragment.get(block, None), variables)
        finally:
            sys.setprofile(before)

    @property
    def block(self) -> Any:
        """The component, for its ports."""
        return next(each for each in self.fragment.origins if isinstance(each, Block))

    def __getitem__(self, name: str) -> Any:
        variables = self._variables[self.block]
        return variables[name] if name in variables else getattr(self.block, name)

    def inner(self, name: str) -> "Part":
        return Part(self.fragment.subfragments[self._place(name)][0], self._variables)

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
        below = (Part(inner, self._variables) for inner, _, _ in self.fragment.subfragments)
        every = own + [each for part in below for each in part.resettable()]
        return [each for each in every if not any(each is other for other in but)]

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
