"""Any design with our streams, run in bulk by a compiled Verilator harness."""

import ctypes
import os
import weakref
from collections.abc import Mapping
from enum import IntEnum
from functools import cache, lru_cache
from pathlib import Path
from typing import Self

import numpy as np

from ...model.axis import Stream, Trace, Transfers
from ...model.cores import AnyConfig
from ...model.errors import InputError
from ...model.util.files import PathLike
from ...vectors.adapter import stimulus_of
from ...vectors.sequence import RESET_CYCLES, Expect, Idle, Offer, Pace, Reset, Seek, Step, Wait
from ..ports.wiring import WRAPPER
from . import faults
from .design import Design, own_design
from .installation import find_verilator
from .verilator import Build, build

# Python regains control this often, so that Ctrl-C is heard.
_SLICE_CYCLES = 1 << 19


class _Stop(IntEnum):
    """Why the C++ harness handed control back."""

    DONE, RUNNING, HUNG, VALID_DROPPED, PAYLOAD_CHANGED, STOPPED = range(6)


@lru_cache(maxsize=8)
def build_harness(design: Design, waves: bool, /) -> Path:
    """The harness's library for this design, from the cache if it is there."""
    ports = []
    for stream in design.streams:
        ports.append(f"STREAM({stream.name}, {int(stream.is_input)})")
        order = stream.dtype.names or ()
        ports += [f"SIGNAL({stream.port(signal)}, {stream.signals[signal]})" for signal in order]
    ports += [f"PROBE(probe_{index})" for index in range(len(design.states))]
    texts = design.texts(for_harness=True) | {
        "ports.h": "\n".join([*ports, ""]),
        "harness.cpp": Path(__file__).with_suffix(".cpp").read_text(),
    }
    options = ["--timescale", "1ns/1ps", "--x-assign", "unique", *["--trace-vcd"] * waves]
    job = Build(
        top=WRAPPER, texts=texts, sources=design.sources, options=options,
        optimise=design.optimise, review=design.review,
    )  # fmt: skip
    return build(job)


@cache
def _load(path: Path) -> ctypes.CDLL:
    library = ctypes.CDLL(os.fspath(path))
    pointer, whole, real = ctypes.c_void_p, ctypes.c_int64, ctypes.c_double
    for name, (result, *arguments) in {
        "open": (pointer, ctypes.c_char_p, whole, whole),
        "close": (None, pointer),
        "reset": (whole, pointer, whole, pointer),
        "pace": (None, pointer, real, real, whole),
        "queue": (None, pointer, whole, pointer, whole),
        "wait": (whole, pointer, *[whole] * 5),
        "seek": (whole, pointer, *[whole] * 3),
        "take": (None, pointer, whole, pointer, pointer),
        "message": (ctypes.c_char_p, pointer),
        **dict.fromkeys(("cycle", "culprit"), (whole, pointer)),
        **dict.fromkeys(("pending", "passed"), (whole, pointer, whole)),
    }.items():
        function = getattr(library, f"harness_{name}")
        function.restype, function.argtypes = result, arguments
    return library


class Harness:
    """A design just out of its power-on reset, with a source or a sink on every stream.

    Time passes only in :meth:`wait`, :meth:`idle` and :meth:`reset`. They raise ``CheckError``
    when an output breaks the handshake, or nothing awaited passes for ``timeout`` cycles.
    Registers without an initial value start from seeded random bits.
    """

    def __init__(
        self,
        design: Design,
        *,
        timeout: int,
        waves: PathLike | None = None,
        wave_cycles: range = range(1 << 62),
    ) -> None:
        self.design, self.timeout = design, timeout
        self.reset_states: set[tuple[int, int]] = set()
        """Each state in which a reset came: the index into ``design.states``, and the value."""
        self._index = {stream.name: index for index, stream in enumerate(design.streams)}
        self._library = _load(build_harness(design, waves is not None))
        name = os.fsencode(waves or "")
        self._handle = self._library.harness_open(name, wave_cycles.start, wave_cycles.stop)
        self._close = weakref.finalize(self, self._library.harness_close, self._handle)
        self.reset()
        self.reset_states.clear()

    def close(self) -> None:
        """Free the design and finish the file of waves."""
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    @property
    def cycle(self) -> int:
        """Clock edges since power-on."""
        return self._call("cycle")

    def reset(self, cycles: int = RESET_CYCLES) -> None:
        """Hold the reset, and drop whatever is queued or expected."""
        states = np.zeros(len(self.design.states), np.uint32)
        self._check(self._call("reset", cycles, states.ctypes.data))
        self.reset_states.update(enumerate(states.tolist()))

    def pace(self, gaps: float = 0.0, stalls: float = 0.0, seed: int = 0) -> None:
        """Set the chance in each cycle that an input pauses, and that an output is refused."""
        self._call("pace", gaps, stalls, seed)

    def offer(self, stream: str, beats: np.ndarray) -> None:
        """Queue beats on an input."""
        index = self._find(stream, is_input=True)
        beats = np.ascontiguousarray(beats, self.design.streams[index].dtype)
        self._call("queue", index, beats.ctypes.data, len(beats))

    def expect(self, stream: str, count: int) -> None:
        """Expect ``count`` more beats on an output."""
        self._call("queue", self._find(stream, is_input=False), None, count)

    def wait(self, stream: str, pending: int = 0) -> None:
        """Run until the stream has at most ``pending`` beats left to pass."""
        index, stop, resumed = self._index[stream], _Stop.RUNNING, False
        while stop == _Stop.RUNNING:
            stop = self._call("wait", index, pending, _SLICE_CYCLES, self.timeout, resumed)
            resumed = True
        if stop == _Stop.HUNG:
            before, cycle = self._pending(), self.cycle
            self.pace()
            self.idle(faults.GRACE_CYCLES)
            stuck = self.design.streams[index]
            raise faults.hang(stuck, cycle, self.timeout, before, self._pending())
        self._check(stop)

    def idle(self, cycles: int) -> None:
        self._check(self._call("seek", -1, 0, max(cycles, 0)))

    def take(self) -> Trace:
        """What has passed on each stream since the last call."""
        trace = {}
        for index, stream in enumerate(self.design.streams):
            count = self._call("passed", index)
            beats, cycles = np.empty(count, stream.dtype), np.empty(count, np.int64)
            self._call("take", index, beats.ctypes.data, cycles.ctypes.data)
            trace[stream.name] = Transfers(beats, cycles)
        return trace

    def send(
        self, stream: str, beats: np.ndarray, answers: Mapping[str, int] = {}, *, wait: bool = True
    ) -> None:
        """With :meth:`receive`, this makes the harness a ``Transport``."""
        self.offer(stream, beats)
        for output, count in answers.items():
            self.expect(output, count)
        for name in (stream, *(answers if wait else ())):
            self.wait(name)

    def receive(self) -> Mapping[str, np.ndarray]:
        return {name: transfers.beats for name, transfers in self.take().items()}

    def play(self, step: Step) -> None:
        """Do one step of a sequence."""
        match step:
            case Offer():
                self.offer(*step)
            case Expect(stream, beats):
                self.expect(stream, len(beats))
            case Wait():
                self.wait(*step)
            case Idle():
                self.idle(*step)
            case Seek():
                self._check(self._call("seek", *step))
            case Reset():
                self.reset(*step)
            case Pace():
                self.pace(*step)

    def _pending(self) -> dict[Stream, int]:
        return {each: self._call("pending", n) for n, each in enumerate(self.design.streams)}

    def _find(self, stream: str, *, is_input: bool) -> int:
        index = self._index.get(stream)
        if index is None or self.design.streams[index].is_input != is_input:
            raise InputError(f"the design has no {'input' if is_input else 'output'} {stream!r}")
        return index

    def _call(self, name: str, *arguments: object) -> int:
        if not self._close.alive:
            raise InputError("the harness is closed")
        return getattr(self._library, f"harness_{name}")(self._handle, *arguments)

    def _check(self, stop: int) -> None:
        if stop == _Stop.STOPPED:
            message = self._library.harness_message(self._handle).decode(errors="replace")
            raise faults.StreamError(f"the simulation stopped at cycle {self.cycle}: {message}")
        if stop in (_Stop.VALID_DROPPED, _Stop.PAYLOAD_CHANGED):
            dropped = stop == _Stop.VALID_DROPPED
            fault = faults.valid_dropped if dropped else faults.payload_changed
            raise fault(self.design.streams[self._call("culprit")], self.cycle)


def own_harness(config: AnyConfig) -> Harness:
    """sagesync's own core for this configuration, in a harness."""
    find_verilator()  # now, and not after seconds of writing Verilog
    return Harness(own_design(config), timeout=stimulus_of(config).timeout)
