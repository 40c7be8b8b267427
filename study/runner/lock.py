"""The lock that keeps two studies out of one folder."""

from filelock import BaseFileLock, FileLock, Timeout

from ...model.errors import InputError
from ...model.util.files import PathLike, make_folder

LOCK_FILE = ".study.lock"


def lock_folder(folder: PathLike) -> BaseFileLock:
    """Take the folder's lock, or raise. The system frees it when its holder dies."""
    path = make_folder(folder).resolve() / LOCK_FILE
    # One thread's runners take turns by themselves, so they may share the lock.
    lock = FileLock(path, is_singleton=True)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"another study is running in {folder}: wait for it, or choose another folder"
        ) from None
    except OSError as error:
        raise InputError(f"cannot lock {path}: {error.strerror}") from error
    return lock
