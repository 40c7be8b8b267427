"""The three places where chunks run: this process, a pool of processes, a Dask cluster."""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Collection
from concurrent import futures
from functools import cached_property
from typing import Any

from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from ...model.errors import InputError, MissingToolError, SagesyncError
from .jobs import Chunk, Job, Sums, code_digest, run_chunk

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 120
# Threaded BLAS would fight the other workers for cores, and could add in another order.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerLost(Exception):
    """A worker died; its chunk is sound and can be submitted again."""


def _run_on_one_thread(job: Job, chunk: Chunk, controller: ThreadpoolController) -> Sums:
    with controller.limit(limits=1):
        return run_chunk(job, chunk)


class Workers:
    """Runs chunks in this process. Its subclasses run them elsewhere, with their own handles."""

    @cached_property
    def _controller(self) -> ThreadpoolController:
        return ThreadpoolController()

    def capacity(self) -> int:
        """How many chunks to keep submitted."""
        return 1

    def submit(self, job: Job, chunk: Chunk) -> Any:
        return job, chunk

    def finished(self, handles: Collection[Any]) -> Collection[Any]:
        """Wait for at least one of the handles that ``submit`` gave."""
        return list(handles)

    def result(self, handle: Any) -> Sums:
        return _run_on_one_thread(handle[0], handle[1], self._controller)

    def close(self) -> None:
        pass


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C and progress bars to the parent, and do not outlive it if it is killed."""

    def exit_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stderr.isatty = lambda: False
    # tqdm's own lock is a named semaphore, which a killed worker would leave behind.
    tqdm.set_lock(threading.RLock())
    threading.Thread(target=exit_with_parent, daemon=True).start()


class ProcessPool(Workers):
    """Fresh interpreters, which do not run the user's script again as ``multiprocessing`` would."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = self._start()

    def _start(self) -> Any:
        from loky import ProcessPoolExecutor

        return ProcessPoolExecutor(
            self._count, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
        )

    def capacity(self) -> int:
        return 2 * self._count

    def submit(self, job: Job, chunk: Chunk) -> Any:
        try:
            return self._pool.submit(run_chunk, job, chunk)
        except futures.BrokenExecutor:
            self.close()
            self._pool = self._start()
            return self._pool.submit(run_chunk, job, chunk)

    def finished(self, handles: Collection[Any]) -> Collection[Any]:
        return futures.wait(handles, return_when=futures.FIRST_COMPLETED).done

    def result(self, handle: Any) -> Sums:
        try:
            return handle.result()
        except futures.BrokenExecutor as error:
            raise WorkerLost(str(error)) from error

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)


def _run_remotely(work: bytes, code: str) -> Sums:
    if code_digest() != code:
        raise InputError("a Dask worker has another version of sagesync: install the same on all")
    job, chunk = pickle.loads(work)
    return _run_on_one_thread(job, chunk, ThreadpoolController())


class Cluster(Workers):
    """A Dask cluster that is already running. It is left running."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
            from distributed.comm.addressing import get_address_host_port
        except ImportError as error:
            raise MissingToolError(
                "a scheduler needs Dask: pip install 'sagesync[cluster]'"
            ) from error
        self._address = address
        try:
            # A client that fails on the form of its address cannot be closed, and hangs at exit.
            get_address_host_port(address)
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address!r} ({error}): start one with "
                "`dask scheduler`, and give its address as tcp://HOST:PORT"
            ) from error

    def capacity(self) -> int:
        return 4 * max(sum(self._client.nthreads().values()), 1)

    def submit(self, job: Job, chunk: Chunk) -> Any:
        import cloudpickle

        # As bytes, so that Dask does not take the job apart in search of futures.
        work = cloudpickle.dumps((job, chunk))
        self._check_connection()
        return self._client.submit(_run_remotely, work, code_digest(), pure=False)

    def finished(self, handles: Collection[Any]) -> Collection[Any]:
        last_worker_seen = time.monotonic()
        # Polled, so that a cluster without workers gives an error and not an endless wait.
        while not (done := [handle for handle in handles if handle.done()]):
            time.sleep(0.005)
            self._check_connection()
            if time.monotonic() - last_worker_seen > _WORKER_SECONDS:
                if not self._client.nthreads():
                    raise InputError(
                        f"the cluster at {self._address} has no workers: start some with "
                        "`dask worker ADDRESS`, and run the study again to resume it"
                    )
                last_worker_seen = time.monotonic()
        return done

    def result(self, handle: Any) -> Sums:
        from distributed import KilledWorker

        try:
            return handle.result()
        except (KilledWorker, futures.CancelledError) as error:
            raise WorkerLost(str(error)) from error
        except ModuleNotFoundError as error:
            raise MissingToolError(f"on a Dask worker: {error}; install it there") from error

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise SagesyncError(
                f"lost the scheduler at {self._address}; run the study again to resume it"
            )

    def close(self) -> None:
        self._client.close()
