"""How the integer model is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_F = TypeVar("_F", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counts on their arrays would only cost time.
_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": False}


def kernel(function: _F) -> _F:
    """Compile a function of integers and preallocated arrays, and keep the result on disk."""
    return cast(_F, numba.njit(**_OPTIONS)(function))


def inline(function: _F) -> _F:
    """A :func:`kernel` that is merged into its callers, so that their loops can vectorise."""
    return cast(_F, numba.njit(forceinline=True, **_OPTIONS)(function))
