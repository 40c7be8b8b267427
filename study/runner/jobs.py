"""Monte Carlo work, cut into seeded chunks that any worker can run in any order."""

import dataclasses
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cache, partial
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...model.errors import InputError
from ...model.util.settings import check_integer, digest_of, to_pairs

Sums = dict[str, np.ndarray]
MAX_FRAMES = 10**12
MAX_SEED = 2**64 - 1


class Chunk(NamedTuple):
    """One piece of a job. Equal chunks draw equal numbers, wherever they run."""

    seed: tuple[int, ...]
    position: int
    frames: int

    def rng(self) -> np.random.Generator:
        # A spawn key, unlike a list of entropy, tells (1,) from (1, 0).
        key = (*self.seed[1:], self.position)
        return np.random.default_rng(np.random.SeedSequence(self.seed[0], spawn_key=key))


@dataclass(frozen=True, eq=False)
class Job:
    """A Monte Carlo run: ``function(chunk, **arguments)`` for each chunk of ``frames`` frames.

    The function returns named numbers or arrays, which are added up over the chunks. It must
    depend on nothing but the chunk and the arguments, since those identify its saved results.
    """

    function: Callable[..., Mapping[str, ArrayLike]]
    arguments: Mapping[str, Any]
    _: KW_ONLY
    frames: int
    chunk_frames: int = 1000
    seed: int | tuple[int, ...] = 0

    def __post_init__(self) -> None:
        check_integer("frames", self.frames, 1, MAX_FRAMES)
        check_integer("chunk_frames", self.chunk_frames, 1, MAX_FRAMES)
        for each in self._seeds or [None]:
            check_integer("seed", each, 0, MAX_SEED)

    @property
    def _seeds(self) -> tuple[int, ...]:
        return self.seed if isinstance(self.seed, tuple) else (self.seed,)

    def chunks(self) -> Iterator[Chunk]:
        seed = tuple(map(int, self._seeds))
        for position, first in enumerate(range(0, self.frames, self.chunk_frames)):
            yield Chunk(seed, position, int(min(self.chunk_frames, self.frames - first)))

    def digest(self) -> str:
        """A hash of everything that decides a chunk's result, except the chunk itself."""
        work = _identity({"function": self.function, "arguments": self.arguments})
        return digest_of({"work": work, "code": code_digest(), "numpy": np.__version__})


def run_chunk(job: Job, chunk: Chunk) -> Sums:
    sums = job.function(chunk, **job.arguments)
    return {name: np.array(value, dtype=float) for name, value in sums.items()}


@cache
def code_digest() -> str:
    """A hash of the source of every engine, so that results of two versions are never added."""
    digest = hashlib.sha256()
    for package in ("model", "hdl", "cosim", "study"):
        for path in sorted(Path(str(files(f"sagesync.{package}"))).rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def _source_of(module: str) -> bytes:
    try:
        return inspect.getsource(sys.modules[module]).encode()
    except (KeyError, OSError, TypeError):
        return b""


def _identity(value: Any) -> Any:
    """``value`` as a JSON document that differs whenever the value does."""
    if isinstance(getattr(value, "digest", None), str):
        return [type(value).__qualname__, value.digest]
    if isinstance(value, np.ndarray | np.generic):
        return _identity(value.tolist())
    if isinstance(value, complex):
        return {"complex": to_pairs((value,))}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {repr(key): _identity(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [_identity(each) for each in value]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        settings = [getattr(value, each.name) for each in dataclasses.fields(value)]
        return [type(value).__qualname__, _identity(settings)]
    if isinstance(value, partial):
        return _identity([value.func, value.args, value.keywords])
    if callable(value) and hasattr(value, "__qualname__"):
        import cloudpickle

        # A function that can be imported is pickled by name, any other with its code and closure.
        pickled = cloudpickle.dumps(value)
        return hashlib.sha256(pickled + _source_of(value.__module__)).hexdigest()
    raise InputError(f"a job's arguments cannot hold a {type(value).__name__}")
