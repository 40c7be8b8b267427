"""Requests and replies over a serial port that may drop, change or invent bytes."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import serial

from ...hdl.board.protocol import (
    BAUD,
    END,
    IDENTITY_BYTES,
    VERSION,
    Command,
    State,
    decode_frame,
    encode_frame,
)
from ...model.errors import CheckError, InputError

_HEADER_BYTES = 4 + IDENTITY_BYTES
_LONGEST_FRAME = 1024
_POLL_SECONDS = 0.02
_TIMEOUTS_TO_GIVE_UP = 20


class Reply(NamedTuple):
    state: State
    taken: int
    identity: bytes
    data: bytes


class Channel:
    """One request at a time, repeated until its reply arrives whole."""

    def __init__(self, port: str, timeout: float) -> None:
        self.retries = 0
        self._timeout, self._sequence, self._unfinished = timeout, 0, b""
        self._serial = serial.Serial(
            baudrate=BAUD, timeout=_POLL_SECONDS, write_timeout=4 * timeout, exclusive=True
        )
        # On a ULX3S these two lines reset the ESP32.
        self._serial.port, self._serial.dtr, self._serial.rts = port, False, False
        try:
            self._serial.open()
        except (OSError, ValueError) as error:
            code = getattr(error, "errno", None)
            raise InputError(
                f"cannot open the serial port {port}: {os.strerror(code) if code else error}. "
                "`python -m serial.tools.list_ports` lists the ports; yours must be free, and "
                "open to your user"
            ) from None
        # An FTDI bridge holds a short reply for 16 ms, and for 1 ms in this mode. Only Linux has
        # it, and not every driver there; the link is merely slower without it.
        with suppress(AttributeError, NotImplementedError, OSError, ValueError):
            self._serial.set_low_latency_mode(True)

    def close(self) -> None:
        self._serial.close()

    def request(self, command: Command, data: bytes = b"") -> Reply | None:
        """The board's reply, or None if it gave none in all the time allowed."""
        self._sequence = (self._sequence + 1) & 0xFF
        frame = encode_frame(bytes([self._sequence, command]) + data)
        give_up = time.monotonic() + _TIMEOUTS_TO_GIVE_UP * self._timeout
        try:
            while time.monotonic() < give_up:
                self._serial.write(frame)
                for body in self._frames():
                    # A line that echoes gives the request back, with a good checksum.
                    if encode_frame(body) != frame and (reply := self._parse(body)):
                        return reply
                self.retries += 1
        except OSError as error:
            raise CheckError(f"lost the serial port {self._serial.port}: {error}") from None
        return None

    def _frames(self) -> Iterator[bytes]:
        """Sound frames, until time runs out or the line falls still after a damaged one."""
        deadline, damaged = time.monotonic() + self._timeout, False
        while time.monotonic() < deadline:
            arrived = self._serial.read(max(self._serial.in_waiting, 1))
            if damaged and not arrived:
                return
            *whole, rest = (self._unfinished + arrived).split(bytes([END]))
            self._unfinished = rest[-_LONGEST_FRAME:]
            for body in map(decode_frame, filter(None, whole)):
                if body is None:
                    damaged = True
                else:
                    yield body

    def _parse(self, body: bytes) -> Reply | None:
        if len(body) < _HEADER_BYTES or body[1] != self._sequence:
            return None
        if body[0] != VERSION:
            raise InputError(
                f"the board speaks version {body[0]} of the link and this sagesync version "
                f"{VERSION}: build the bitstream again"
            )
        return Reply(State(body[2]), body[3], body[4:_HEADER_BYTES], body[_HEADER_BYTES:])
