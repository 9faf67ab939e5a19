"""Worker processes, on this machine or a Dask cluster, any of which may die."""

import operator
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import contextmanager
from typing import Any, Protocol, Self, TypeVar

from joblib import effective_n_jobs
from joblib.externals.loky import ProcessPoolExecutor, process_executor

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.executor import check_jobs

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_PATIENCE = 10.0


class Work(Protocol):
    """Pieces of the same ``kin`` go faster one after another in one process."""

    @property
    def kin(self) -> Hashable: ...

    def __call__(self) -> Any: ...


Piece = TypeVar("Piece", bound=Work)


class Workers(Protocol):
    def results(self, waiting: list[Piece]) -> Iterator[tuple[Piece, Any]]:
        """Each piece as it ends, with None if its worker died. ``waiting`` may grow meanwhile."""


@contextmanager
def open_workers(jobs: int, scheduler: str | None) -> Iterator[Workers]:
    check_jobs(jobs)
    workers = _Local(effective_n_jobs(jobs)) if scheduler is None else _Cluster.at(scheduler)
    try:
        yield workers
    finally:
        workers.close()


class _Local:
    """A pool of its own for each process, so that one death takes no other piece with it."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._pools: dict[int, ProcessPoolExecutor] = {}
        self._last_kin: dict[int, Hashable] = {}

    def results(self, waiting: list[Piece]) -> Iterator[tuple[Piece, Any]]:
        running: dict[Future[Any], tuple[int, Piece]] = {}
        while waiting or running:
            idle = set(range(self._count)) - {lane for lane, _ in running.values()}
            for lane in sorted(idle)[: len(waiting)]:
                piece = waiting.pop(self._next_for(lane, waiting))
                self._last_kin[lane] = piece.kin
                running[self._pool(lane).submit(piece)] = lane, piece
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                lane, piece = running.pop(future)
                died = isinstance(future.exception(), BrokenExecutor | SystemExit)
                if died:
                    self._pools.pop(lane).shutdown(kill_workers=True)
                yield piece, None if died else future.result()

    def close(self) -> None:
        for pool in self._pools.values():
            pool.shutdown(kill_workers=True)

    def _next_for(self, lane: int, waiting: list[Piece]) -> int:
        """More of the lane's last kin, or else a kin that no lane has, or else any."""
        kins, own = [piece.kin for piece in waiting], self._last_kin.get(lane)
        if own in kins:
            return kins.index(own)
        return next((at for at, kin in enumerate(kins) if kin not in self._last_kin.values()), 0)

    def _pool(self, lane: int) -> ProcessPoolExecutor:
        if lane not in self._pools:
            self._pools[lane] = ProcessPoolExecutor(
                1, env=_ONE_THREAD, initializer=_prepare_worker, initargs=(os.getpid(),)
            )
        return self._pools[lane]


def _prepare_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # What a worker keeps for the next level looks like a leak to loky, which would restart it.
    process_executor._MAX_MEMORY_LEAK_SIZE = float("inf")

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address

    @classmethod
    def at(cls, address: str) -> Self:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs Dask: in the clone, pip install '.[dask]'"
            ) from None
        connect: Callable[..., Any] = Client
        try:
            return cls(connect(address, timeout=_PATIENCE, set_as_default=False), address)
        except (OSError, ValueError, RuntimeError, TypeError):
            raise InputError(
                f"no Dask scheduler answers at '{address}': give the address that "
                "'dask scheduler' prints, such as tcp://127.0.0.1:8786"
            ) from None

    def results(self, waiting: list[Piece]) -> Iterator[tuple[Piece, Any]]:
        from distributed import KilledWorker, as_completed

        if waiting and not self._client.nthreads():
            message = f"the scheduler at {self._address} has no workers yet: waiting for them"
            warnings.warn(message, InputWarning, stacklevel=2)
        watch: Callable[..., Any] = as_completed
        ending = watch(loop=self._client.loop)
        running: dict[str, Piece] = {}
        while waiting or running:
            for piece in waiting:
                future = self._client.submit(operator.call, piece, pure=False)
                running[future.key] = piece
                ending.add(future)
            waiting.clear()
            future = next(ending)
            try:
                result = future.result()
            except KilledWorker:
                result = None
            except CancelledError:
                raise ConnectionError(
                    f"the scheduler at {self._address} has gone: run the same command to go on"
                ) from None
            yield running.pop(future.key), result

    def close(self) -> None:
        self._client.close()
