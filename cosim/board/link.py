"""A core on a board, driven beat by beat."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from typing import Self

from amaranth.hdl import Fragment

from ...hdl.adapter import hardware_of
from ...hdl.board.protocol import MOST_DATA, QUIET_CYCLES, BeatCodec, Command, State, identity
from ...model.axis import Beat
from ...model.cores import AnyConfig
from ...model.errors import CheckError, InputError
from ...model.util.settings import check_number
from .channel import Channel, Reply
from .simulation import simulated_board

SIMULATED = "simulated"


class BoardLink:
    """A session with the board on the serial ``port``; ``"simulated"`` starts a Verilated one.

    Opening it resets the core, and refuses a board that was built from another configuration or
    that failed its self-test. A request is repeated after ``timeout`` seconds without a reply, and
    given up after twenty times as long. Use it as a context manager.
    """

    def __init__(self, port: str, config: AnyConfig, *, timeout: float = 0.25) -> None:
        check_number("timeout", timeout, 1e-3, 3600)
        hardware = hardware_of(config)
        core = hardware.core()
        Fragment.get(core, None)  # Amaranth warns of a component that is never elaborated
        self._codec, self._config, self._port = BeatCodec.of(core), config, port
        self._quiet_replies = 1 + hardware.timeout() // QUIET_CYCLES
        self._received = bytearray()
        with ExitStack() as stack:
            if port == SIMULATED:
                port, timeout = stack.enter_context(simulated_board(config)), max(timeout, 5.0)
            self._channel = Channel(port, timeout)
            stack.callback(self._channel.close)
            # The first answer might be a late one to whoever had the port before.
            self.reset()
            self.reset()
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    @property
    def retries(self) -> int:
        """How many requests had to be sent again."""
        return self._channel.retries

    def reset(self) -> None:
        """Pulse the core's ``rst``."""
        reply = self._channel.request(Command.HELLO)
        if reply is None:
            raise InputError(
                f"no sagesync board answers on {self._port}: check the port, and load a bitstream "
                "with `sagesync build CONFIG --board BOARD --out DIR --program`"
            )
        self._check(reply)
        self._received.clear()

    def exchange(
        self, beats: Iterable[Beat], until: Callable[[Beat], object] | None = None
    ) -> Iterator[Beat]:
        """Send ``beats`` in order, and yield the core's output beats as they arrive.

        It ends when all are sent and ``until`` has been true of an output beat. Without ``until``
        it ends when the core has gone quiet. A core that stops too early raises ``CheckError``.
        """
        waiting, unsent = map(self._codec.encode, beats), bytearray()
        quiet, seen = 0, False
        while True:
            while len(unsent) < MOST_DATA and (encoded := next(waiting, None)):
                unsent += encoded
            if seen and not unsent:
                return
            if quiet >= self._quiet_replies:
                if unsent or until:
                    raise CheckError(f"the core on {self._port} has stopped with work left to do")
                return
            reply = self._send(bytes(unsent[:MOST_DATA]))
            del unsent[: reply.taken]
            self._received += reply.data
            quiet = 0 if reply.taken or reply.data else quiet + 1
            for beat in self._codec.take_outputs(self._received):
                seen |= until is not None and bool(until(beat))
                yield beat

    def _send(self, data: bytes) -> Reply:
        reply = self._channel.request(Command.DATA, data)
        if reply is None:
            raise CheckError(f"the board on {self._port} has stopped answering: check its cable")
        self._check(reply)
        return reply

    def _check(self, reply: Reply) -> None:
        if reply.identity != (wanted := identity(self._config)):
            raise InputError(
                f"the bitstream on {self._port} was built from another configuration (identity "
                f"{reply.identity.hex()}, but {self._config.name!r} has {wanted.hex()}): give the "
                "--config that it was built from, or build and load this one"
            )
        if State.SELF_TEST_PASSED not in reply.state:
            raise CheckError(
                f"the board on {self._port} failed its power-on self-test: load the bitstream "
                "again, or build it with a lower --clock"
            )
        if State.IN_SESSION not in reply.state:
            raise CheckError(f"the board on {self._port} restarted during the run: run it again")
