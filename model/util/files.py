"""Atomic writes and the per-user cache."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path

from ..errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces ``path`` if the block succeeds."""
    target = Path(path)
    scratch = target.parent / f".{secrets.token_hex(6)}{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from error


def write_atomic(path: PathLike, content: str | bytes) -> Path:
    """Write all of ``content`` or nothing. Text is UTF-8 with the line ends it was given."""
    with atomic_path(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(path)


def make_folder(path: PathLike) -> Path:
    """Create an output folder, so that long work fails before it starts and not after."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create the folder {folder}: {error.strerror}") from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write in {folder}: permission denied")
    return folder


def cache_folder(name: str) -> Path:
    """A folder for things that can be rebuilt; ``SAGESYNC_CACHE`` moves it."""
    root = os.environ.get("SAGESYNC_CACHE") or user_cache_path("sagesync")
    return make_folder(Path(root).absolute() / name)
