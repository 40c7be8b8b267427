"""The board design in Verilator, behind a pseudo-terminal."""

import contextlib
import ctypes
import os
import select
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from ...hdl.adapter import hardware_of
from ...hdl.board.design import BoardDesign
from ...hdl.board.pins import BOARD_TOP
from ...hdl.board.protocol import LEAST_CYCLES_PER_BIT, QUIET_CYCLES, identity
from ...hdl.verilog import to_verilog
from ...model.cores import AnyConfig
from ...model.errors import CheckError, MissingToolError
from ..sim.installation import find_verilator
from ..sim.verilator import build_library

LINE_SOURCE = Path(__file__).with_name("line.cpp")

_SLICE_CYCLES = 2 * QUIET_CYCLES
_IDLE_SECONDS = 0.02

Disturbance = Callable[[bytes], bytes]


class SimulatedBoard:
    """A compiled board design, whose serial line is clocked at ``cycles_per_bit`` from outside."""

    def __init__(self, library: Path, cycles_per_bit: float) -> None:
        self._library = ctypes.CDLL(str(library))
        self._library.board_open.restype = ctypes.c_void_p
        self._library.board_run.restype = self._library.board_backlog.restype = ctypes.c_long
        self._board = ctypes.c_void_p(self._library.board_open(ctypes.c_double(cycles_per_bit)))

    def close(self) -> None:
        self._library.board_close(self._board)

    def run(self, cycles: int, incoming: bytes = b"") -> bytes:
        """Queue ``incoming`` on the line, and return what the board sends in ``cycles``."""
        out = ctypes.create_string_buffer(cycles // LEAST_CYCLES_PER_BIT + 1)
        sizes = ctypes.c_long(len(incoming)), ctypes.c_long(cycles)
        count = self._library.board_run(self._board, incoming, *sizes, out)
        return out.raw[:count]

    def reset(self) -> None:
        self._library.board_reset(self._board)

    @property
    def busy(self) -> bool:
        return self._library.board_backlog(self._board) > 0

    def self_test(self, most_cycles: int = 1 << 31) -> bool:
        """Run until an LED lights. True if it is the one for a pass."""
        for _ in range(0, most_cycles, QUIET_CYCLES):
            if leds := self._library.board_leds(self._board):
                return leds == 1
            self.run(QUIET_CYCLES)
        raise CheckError(f"the self-test lit no LED in {most_cycles} cycles")


def compile_board(design: BoardDesign) -> Path:
    """The library that :class:`SimulatedBoard` loads."""
    return build_library(to_verilog(design, BOARD_TOP), BOARD_TOP, LINE_SOURCE)


@contextlib.contextmanager
def on_terminal(
    board: SimulatedBoard, to_board: Disturbance = bytes, from_board: Disturbance = bytes
) -> Iterator[str]:
    """Run ``board`` in a thread, and yield the path of its serial port."""
    if os.name != "posix":
        raise MissingToolError("a simulated board needs a pseudo-terminal: use Linux or macOS")
    import tty

    controller, terminal = os.openpty()
    tty.setraw(terminal)
    os.set_blocking(controller, False)
    stop = threading.Event()

    def serve() -> None:
        active = False
        while not stop.is_set():
            readable = select.select([controller], [], [], 0 if active else _IDLE_SECONDS)[0]
            incoming = to_board(os.read(controller, 4096)) if readable else b""
            active = bool(incoming) or board.busy
            if outgoing := board.run(_SLICE_CYCLES, incoming):
                active = True
                # Like a real adapter, lose what nobody reads.
                with contextlib.suppress(BlockingIOError):
                    os.write(controller, from_board(outgoing))

    thread = threading.Thread(target=serve, name="simulated board", daemon=True)
    thread.start()
    try:
        yield os.ttyname(terminal)
    finally:
        stop.set()
        thread.join()
        os.close(controller)
        os.close(terminal)


@contextlib.contextmanager
def simulated_board(
    config: AnyConfig, *, to_board: Disturbance = bytes, from_board: Disturbance = bytes
) -> Iterator[str]:
    """The serial port of a Verilated board design for ``config``, past its self-test.

    ``to_board`` and ``from_board`` see the bytes on their way, and may drop or change them.
    """
    find_verilator()  # now, and not after seconds of writing Verilog
    # A pseudo-terminal has no rate, so the line may take as few cycles as the receiver allows.
    design = BoardDesign(hardware_of(config), identity(config), LEAST_CYCLES_PER_BIT)
    board = SimulatedBoard(compile_board(design), LEAST_CYCLES_PER_BIT)
    with contextlib.closing(board):
        board.self_test()
        with on_terminal(board, to_board, from_board) as port:
            yield port
