"""How the integer models are compiled."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import config

from ..errors import InputError
from ..util.files import cache_folder

_F = TypeVar("_F", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counts on their arrays would only cost time.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


@cache
def _cache_for(package: Path) -> str | None:
    """A cache folder named after the package's source and the shared primitives'.

    numba alone watches only the file of the outermost function, and so would go on running the
    old code of a primitive after an upgrade.
    """
    sources = sorted({*package.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
    try:
        return str(cache_folder(f"model/{digest[:16]}"))
    except InputError:
        return None


def _compile(function: _F, **options: Any) -> _F:
    folder = _cache_for(Path(inspect.getfile(function)).parent)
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
