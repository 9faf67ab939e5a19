"""Independent pieces of work on several cores or a Dask cluster, with the results of one core."""

import math
import os
import secrets
import warnings
from collections.abc import Callable, Generator, Hashable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.workers import Outcome, Worker, call_alone, close_kept, pack, run_on_kept

Progress = Callable[[str, int, int], None]
"""Called with what is being done, how many pieces are finished, and how many there are."""

Item = TypeVar("Item")
Result = TypeVar("Result")

_PATIENCE = 10.0


@dataclass(frozen=True)
class Executor:
    """Where a command's work is done.

    ``jobs`` is the number of processes here, or -1 for one on each core. ``scheduler`` is the
    address of a Dask cluster that works in their place. ``timeout`` is the seconds that one method
    may take on one piece of work.
    """

    jobs: int = 1
    scheduler: str | None = None
    timeout: float | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.jobs < 1 and self.jobs != -1:
            raise InputError(f"jobs is {self.jobs}: give 1 or more, or -1 for all cores")
        if self.timeout is not None and not (
            isinstance(self.timeout, Real) and 0 < self.timeout < math.inf
        ):
            raise InputError(f"timeout is {self.timeout}: give seconds above 0")

    @property
    def cores(self) -> int:
        from joblib import effective_n_jobs

        return effective_n_jobs(self.jobs)

    @property
    def local(self) -> "Executor":
        """For light work on this machine's files, such as drawing."""
        return Executor(self.jobs, progress=self.progress)

    def checked(self) -> "Executor":
        """Itself, once its cluster has answered, which is best known before any long work."""
        if self.scheduler is not None:
            _connect(self.scheduler).close()
        return self

    def report(self, what: str, done: int, total: int) -> None:
        if self.progress and what:
            self.progress(what, done, total)

    def map(
        self,
        function: Callable[[Item], Result],
        items: Sequence[Item],
        what: str = "",
        *,
        isolated: bool = False,
        threads: bool = False,
    ) -> list[Result]:
        """``function`` of each item, in order. ``what`` names the work in the progress display.

        ``isolated`` is as for `completed`. With ``threads``, local cores are used by threads.
        """
        self.report(what, 0, len(items))
        results: dict[int, Result] = {}
        if threads and not self.scheduler and min(self.cores, len(items)) > 1:
            with threadpool_limits(1), ThreadPoolExecutor(self.cores) as pool:
                results = dict(enumerate(pool.map(function, items)))
            self.report(what, len(items), len(items))
        else:
            for index, result in self.completed(function, items, isolated=isolated):
                results[index] = result
                self.report(what, len(results), len(items))
        return [results[index] for index in range(len(items))]

    def completed(
        self,
        function: Callable[[Item], Result],
        items: Sequence[Item],
        *,
        isolated: bool = False,
        affinity: Callable[[Item], Hashable] = id,
    ) -> Generator[tuple[int, Result], None, None]:
        """Each item's index and result, as it ends. Its warnings are raised here.

        ``isolated`` work is done in new processes, even for one job: they hold no earlier version
        of a user's code, and one that dies is replaced (see `workers.attempting`). Items of the
        same ``affinity`` then go to the same process where they can.
        """
        calls = [partial(function, item) for item in items]
        if self.scheduler is not None:
            outcomes = self._on_cluster(calls)
        elif isolated or self.timeout:
            outcomes = self._isolated(calls, list(map(affinity, items)))
        else:
            outcomes = self._shared(calls)
        for index, (result, caught) in outcomes:
            for warning in caught:
                warnings.warn(warning, stacklevel=2)
            yield index, result

    def require_shared(self, folder: Path) -> None:
        """Refuse a cluster whose workers would write their files where they cannot be found."""
        if self.scheduler is not None:
            with _connect(self.scheduler) as client:
                if not all(client.run(os.path.isdir, str(folder)).values()):
                    raise InputError(
                        "the Dask workers cannot see the output folder: write to a shared disk"
                    )

    def _shared(self, calls: Sequence[Callable[[], Any]]) -> Iterator[tuple[int, Outcome]]:
        """In this process, or in joblib's, which stay ready for the next piece of work."""
        if self.jobs == 1 or len(calls) < 2:
            return enumerate(map(call_alone, calls))
        from joblib import Parallel, delayed, parallel_config

        with parallel_config("loky", inner_max_num_threads=1):
            pool = Parallel(min(self.cores, len(calls)), return_as="generator")
            return enumerate(pool(map(delayed(call_alone), calls)))

    def _isolated(
        self, calls: Sequence[Callable[[], Any]], affinities: Sequence[Hashable]
    ) -> Iterator[tuple[int, Outcome]]:
        workers = [Worker() for _ in range(min(self.cores, len(calls)))]
        idle, waiting = list(workers), list(range(len(calls)))
        last: dict[Worker, Hashable] = {}
        running: dict[Future[Outcome], tuple[Worker, int]] = {}
        threads = ThreadPoolExecutor(max(len(workers), 1))
        try:
            while waiting or running:
                while idle and waiting:
                    worker = idle.pop()
                    own = (at for at in waiting if affinities[at] == last.get(worker))
                    new = (at for at in waiting if affinities[at] not in last.values())
                    waiting.remove(index := next(own, next(new, waiting[0])))
                    last[worker] = affinities[index]
                    future = threads.submit(worker.run, pack(calls[index]), self.timeout)
                    running[future] = worker, index
                # On Windows, Ctrl-C cannot end a wait without a limit.
                for future in wait(running, 1.0, FIRST_COMPLETED).done:
                    worker, index = running.pop(future)
                    idle.append(worker)
                    yield index, future.result()
        finally:
            for worker in workers:
                worker.close()
            threads.shutdown()

    def _on_cluster(self, calls: Sequence[Callable[[], Any]]) -> Iterator[tuple[int, Outcome]]:
        """Each Dask worker keeps a process of ours, so that no method can take the worker down."""
        from eegtwin.core.hashing import code_digest

        with _connect(str(self.scheduler)) as client:
            from distributed import as_completed

            if calls and not client.nthreads():
                message = f"the scheduler at {self.scheduler} has no workers yet: waiting for them"
                warnings.warn(message, InputWarning, stacklevel=2)
            token, watch = secrets.token_hex(8), as_completed
            terms = token, code_digest(), str(Path.cwd()), self.timeout
            futures = {
                client.submit(run_on_kept, pack(call), *terms, pure=False): index
                for index, call in enumerate(calls)
            }
            try:
                for future in watch(futures, loop=client.loop):  # type: ignore[no-untyped-call, unused-ignore]
                    yield futures[future], future.result()
            except CancelledError:
                raise ConnectionError(
                    f"the scheduler at {self.scheduler} has gone: run the same command again"
                ) from None
            finally:
                if client.status == "running":
                    with suppress(OSError):
                        client.cancel(list(futures))
                        client.run(close_kept, token, on_error="ignore")


def has_spare_cores(jobs: int, n_items: int) -> bool:
    """Whether each item can have two cores or more."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return ((cores or 1) if jobs == -1 else jobs) >= 2 * n_items


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: in the clone, pip install '.[dask]'") from None
    connect: Callable[..., Any] = Client
    try:
        return connect(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError):
        raise InputError(
            f"no Dask scheduler answers at '{address}': give the address that "
            "'dask scheduler' prints, such as tcp://127.0.0.1:8786"
        ) from None
