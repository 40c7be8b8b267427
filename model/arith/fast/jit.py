"""How the integer models are compiled."""

import ast
import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import config
from numba.extending import overload

from ...errors import InputError
from ...util.files import cache_folder

_F = TypeVar("_F", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counts on their arrays would only cost time.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


@cache
def _imported_by(source: Path) -> frozenset[Path]:
    """The files that a module names in its relative imports."""
    stems: list[Path] = []
    for node in ast.parse(source.read_bytes()).body:
        if isinstance(node, ast.ImportFrom) and node.level:
            stem = source.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            stems += [stem, *(stem / each.name for each in node.names)]
    files = (file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py"))
    return frozenset(file for file in files if file.is_file())


@cache
def source_digest(source: Path) -> str:
    """A hash of a module and of all that it imports from this package, however indirectly.

    It names the cache's folder. numba itself looks only at a kernel's own file, and so would go on
    running the old code and constants of the others after an upgrade.
    """
    sources = [source]
    for each in sources:
        sources += sorted(_imported_by(each).difference(sources))
    return hashlib.sha256(b"".join(each.read_bytes() for each in sources)).hexdigest()[:16]


def _compile(function: _F, **options: Any) -> _F:
    try:
        folder = str(cache_folder(f"model/{source_digest(Path(inspect.getfile(function)))}"))
    except InputError:
        folder = None
    settings: Any = config
    usual, settings.CACHE_DIR = settings.CACHE_DIR, folder or ""
    try:
        return cast(_F, numba.njit(cache=folder is not None, **_OPTIONS, **options)(function))
    finally:
        settings.CACHE_DIR = usual


def kernel(function: _F) -> _F:
    """Compile a function of integers and preallocated arrays, and keep the result on disk."""
    return _compile(function)


def inline(function: _F) -> _F:
    """A :func:`kernel` that is merged into its callers."""
    return _compile(function, forceinline=True)


def compile_calls(plain: Callable[..., Any], fast: Callable[..., Any] | None = None) -> None:
    """Let kernels call a function of the plain model, by compiling it or else ``fast`` for it."""
    body = inspect.unwrap(fast or plain)
    options: Any = {"forceinline": True, **_OPTIONS}
    overload(plain, jit_options=options, strict=False)(lambda *_: body)
