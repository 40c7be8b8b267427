"""Finished chunks on disk, so that an interrupted study goes on where it stopped."""

import json
import sqlite3
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ...model.errors import InputError, SagesyncWarning
from ...model.util.files import PathLike, make_folder
from .jobs import Sums

# The name carries the format's version: another version starts a file of its own.
FILE_NAME = "chunks-v1.sqlite"


class Checkpoint:
    """Sums by key. Each is stored in one transaction, so a kill leaves it whole or absent."""

    def __init__(self, folder: PathLike) -> None:
        self._path: Path = make_folder(folder) / FILE_NAME
        try:
            self._database = self._open()
        except sqlite3.OperationalError as error:
            raise InputError(f"cannot open {self._path}: {error}") from error
        except sqlite3.DatabaseError:
            warnings.warn(f"{self._path} is damaged; starting anew", SagesyncWarning, stacklevel=2)
            self._path.unlink()
            self._database = self._open()

    def _open(self) -> sqlite3.Connection:
        database = sqlite3.connect(self._path, timeout=60, isolation_level=None)
        try:
            # Enough against a killed process; what a power cut damages is found by the check.
            database.execute("PRAGMA synchronous = OFF")
            if database.execute("PRAGMA quick_check").fetchone() != ("ok",):
                raise sqlite3.DatabaseError("failed its check")
            database.execute("CREATE TABLE IF NOT EXISTS chunks (key TEXT PRIMARY KEY, sums TEXT)")
        except sqlite3.Error:
            database.close()
            raise
        return database

    def _execute(self, statement: str, *values: str) -> Any:
        try:
            return self._database.execute(statement, values).fetchone()
        except sqlite3.Error as error:
            raise InputError(f"cannot keep finished chunks in {self._path}: {error}") from error

    def load(self, key: str) -> Sums | None:
        row = self._execute("SELECT sums FROM chunks WHERE key = ?", key)
        if row is None:
            return None
        return {name: np.array(value, dtype=float) for name, value in json.loads(row[0]).items()}

    def save(self, key: str, sums: Sums) -> None:
        # JSON gives every float back exactly, so a resumed study adds the very same numbers.
        text = json.dumps({name: value.tolist() for name, value in sums.items()})
        self._execute("INSERT OR REPLACE INTO chunks VALUES (?, ?)", key, text)

    def close(self) -> None:
        self._database.close()
