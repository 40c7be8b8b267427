"""The pins that a design on a board may connect to."""

from amaranth.lib.wiring import In, Out

from ..lib.block import Block

BOARD_TOP = "sagesync_board"


class BoardPins(Block):
    """A serial line, ``rx`` and ``tx``, and two LEDs, ``passed`` and ``failed``."""

    def __init__(self) -> None:
        line = {"rx": In(1, init=1), "tx": Out(1, init=1)}
        super().__init__(line | {"passed": Out(1), "failed": Out(1)})
