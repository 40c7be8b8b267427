"""The runner, whose results do not depend on its workers, and its checkpoint of finished chunks."""

import json
import sqlite3
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from filelock import BaseFileLock

from ...model.errors import InputError, SagesyncError, SagesyncWarning
from ...model.util.files import PathLike, make_folder
from ...model.util.progress import progress_bar
from ...model.util.settings import check_integer, digest_of
from .jobs import Chunk, Job, Sums
from .lock import lock_folder
from .workers import Cluster, ProcessPool, WorkerLost, Workers

# The name carries the format's version: another version starts a file of its own.
FILE_NAME = "chunks-v1.sqlite"
_ATTEMPTS = 5
# Results are added in order, so those behind a slow chunk wait; this many may, for each submitted.
_BACKLOG = 16


class _Checkpoint:
    """A store of sums by key. Each is one transaction, so a kill leaves it whole or absent."""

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


@dataclass
class _Task:
    number: int
    job: int
    chunk: Chunk
    key: str
    attempts: int = 0


class Runner:
    """Runs a study's jobs on workers, and keeps finished chunks. Use it as a context manager.

    Args:
        workers: How many processes; by default one a core. With 1, none is started.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        checkpoint: A folder for finished chunks. Work that is found there is not done again.
            It is locked until the runner closes, so that no other study can write there meanwhile.
    """

    def __init__(
        self,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        checkpoint: PathLike | None = None,
    ) -> None:
        if workers is not None:
            check_integer("workers", workers, 1, 1024)
            if scheduler is not None:
                raise InputError("give workers or a scheduler, not both: a cluster has its own")
        if scheduler is not None and not scheduler.strip():
            raise InputError("the scheduler's address is empty: give it as tcp://HOST:PORT")
        self._count, self._scheduler, self._folder = workers, scheduler, checkpoint
        self._workers: Workers | None = None
        self._checkpoint: _Checkpoint | None = None
        self._lock: BaseFileLock | None = None
        self.chunks_run = 0
        """Chunks computed so far."""
        self.chunks_resumed = 0
        """Chunks taken from the checkpoint so far."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the processes that were started. A later ``run`` starts new ones."""
        for held in (self._workers, self._checkpoint):
            if held is not None:
                held.close()
        if self._lock is not None:
            self._lock.release()
        self._workers = self._checkpoint = self._lock = None

    def run(self, jobs: Iterable[Job], description: str = "simulating") -> list[Sums]:
        """Each job's sums over all its chunks, added in the chunks' order."""
        jobs = list(jobs)
        totals: list[Sums] = [{} for _ in jobs]
        if self._folder is not None and self._checkpoint is None:
            self._lock = self._lock or lock_folder(self._folder)
            self._checkpoint = _Checkpoint(self._folder)
        with progress_bar(sum(job.frames for job in jobs), description) as bar:
            for task, sums in self._in_order(jobs):
                total = totals[task.job]
                for name, value in sums.items():
                    total[name] = total[name] + value if name in total else value
                bar.update(task.chunk.frames)
        return totals

    def _tasks(self, jobs: Sequence[Job]) -> Iterator[_Task]:
        number = 0
        for index, job in enumerate(jobs):
            work = job.digest() if self._checkpoint else ""
            for chunk in job.chunks():
                yield _Task(number, index, chunk, digest_of({"job": work, "chunk": chunk}))
                number += 1

    def _in_order(self, jobs: Sequence[Job]) -> Iterator[tuple[_Task, Sums]]:
        workers = self._workers = self._workers or self._start()
        tasks = self._tasks(jobs)
        running: dict[Any, _Task] = {}
        ready: dict[int, tuple[_Task, Sums]] = {}
        due, more = 0, True
        while more or running:
            capacity = workers.capacity()
            while more and len(running) < capacity and len(ready) < _BACKLOG * capacity:
                task = next(tasks, None)
                if task is None:
                    more = False
                elif self._checkpoint and (saved := self._checkpoint.load(task.key)) is not None:
                    ready[task.number] = task, saved
                    self.chunks_resumed += 1
                else:
                    running[workers.submit(jobs[task.job], task.chunk)] = task
            for handle in workers.finished(running) if running else ():
                task = running.pop(handle)
                try:
                    ready[task.number] = task, self._keep(task, workers.result(handle))
                except WorkerLost as error:
                    task.attempts += 1
                    if task.attempts == _ATTEMPTS:
                        raise SagesyncError(
                            f"workers died {_ATTEMPTS} times on the same chunk; if memory ran "
                            "out, use fewer workers and run the study again to resume it"
                        ) from error
                    running[workers.submit(jobs[task.job], task.chunk)] = task
            while due in ready:
                yield ready.pop(due)
                due += 1

    def _keep(self, task: _Task, sums: Sums) -> Sums:
        if self._checkpoint:
            self._checkpoint.save(task.key, sums)
        self.chunks_run += 1
        return sums

    def _start(self) -> Workers:
        if self._scheduler is not None:
            return Cluster(self._scheduler)
        from loky import cpu_count

        count = self._count or cpu_count()
        return Workers() if count == 1 else ProcessPool(count)
