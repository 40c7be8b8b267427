"""Sessions on the serial line: recorded from a simulated board, and replayed to the host."""

import contextlib
import os
import select
import threading

from sagesync.cosim.board import Beat, BoardLink, simulated_board
from sagesync.vectors import load_config

_END = b"\xc0"
_BEATS = {"paper-2x1": 32, "yu-su-4x16": 64}


def talk(port, name):
    """The output beats for one frame or preamble, as JSON holds them."""
    config, count = load_config(name), _BEATS[name]
    # The first word has both of SLIP's special bytes.
    words = [0x0BDB0CC0 + 0x00110007 * (n % 16) for n in range(count)]
    beats = [
        Beat("s_axis", {"data": word, "last": n == count - 1, "user": n == 0})
        for n, word in enumerate(words)
    ]
    with BoardLink(port, config, timeout=2.0) as link:
        received = link.exchange(beats, until=lambda beat: beat.fields.get("last") == 1)
        return [
            " ".join([b.stream, *(f"{k}={v:x}" for k, v in b.fields.items())]) for b in received
        ]


def record_sessions():
    return {name: _record(name) for name in _BEATS}


def _record(name):
    sent, received = bytearray(), bytearray()
    taps = {
        "to_board": lambda data: sent.extend(data) or data,
        "from_board": lambda data: received.extend(data) or data,
    }
    with simulated_board(load_config(name), **taps) as port:
        beats = talk(port, name)
    requests, replies = ([f.hex() for f in each.split(_END) if f] for each in (sent, received))
    return {"requests": requests, "replies": replies, "beats": beats}


@contextlib.contextmanager
def replayed_board(session):
    """The port of a board that knows only a session's requests, and gives its replies."""
    import tty

    replies = dict(zip(session["requests"], session["replies"], strict=True))
    controller, terminal = os.openpty()
    tty.setraw(terminal)
    stop = threading.Event()

    def serve():
        rest = b""
        while not stop.is_set():
            if select.select([controller], [], [], 0.02)[0]:
                *frames, rest = (rest + os.read(controller, 4096)).split(_END)
                for frame in frames:
                    if frame.hex() in replies:
                        os.write(controller, _END + bytes.fromhex(replies[frame.hex()]) + _END)

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield os.ttyname(terminal)
    finally:
        stop.set()
        thread.join()
        os.close(controller)
        os.close(terminal)
