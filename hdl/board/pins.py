"""What a design on a board may connect to."""

from amaranth.hdl import Signal
from amaranth.lib.wiring import Component, In, Out


class BoardPins(Component):
    """A serial line, ``rx`` and ``tx``, and two LEDs, ``passed`` and ``failed``."""

    rx: Signal
    tx: Signal
    passed: Signal
    failed: Signal

    def __init__(self) -> None:
        line = {"rx": In(1, init=1), "tx": Out(1, init=1)}
        super().__init__(line | {"passed": Out(1), "failed": Out(1)})
