"""Independent pieces of work on several cores, with the same results as on one."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from threadpoolctl import threadpool_limits

from eegtwin.core.errors import InputError

Progress = Callable[[str, int, int], None]
"""Called with what is being done, how many pieces are finished, and how many there are."""

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_jobs(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    *,
    jobs: int = 1,
    threads: bool = False,
    progress: Progress | None = None,
    what: str = "",
) -> list[Result]:
    """``function`` of each item, in order, from ``jobs`` processes or threads (-1: one a core)."""
    check_jobs(jobs)
    report = progress or (lambda *_: None)
    report(what, 0, len(items))
    results = []
    for result, caught in _outcomes(function, items, jobs, threads):
        for warning in caught:
            warnings.warn(warning, stacklevel=2)
        results.append(result)
        report(what, len(results), len(items))
    return results


def has_spare_cores(jobs: int, n_items: int) -> bool:
    """Whether each item can have two cores or more."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return ((cores or 1) if jobs == -1 else jobs) >= 2 * n_items


def check_jobs(jobs: int) -> None:
    if jobs < 1 and jobs != -1:
        raise InputError(f"jobs is {jobs}: give 1 or more, or -1 for all cores")


def _outcomes(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int, threads: bool
) -> Iterable[tuple[Result, list[Warning | str]]]:
    if jobs == 1 or len(items) < 2:
        return (call_alone(function, item) for item in items)
    from joblib import Parallel, delayed, effective_n_jobs, parallel_config

    count = min(effective_n_jobs(jobs), len(items))
    if threads:
        with threadpool_limits(1):
            results = Parallel(count, backend="threading")(map(delayed(function), items))
        return [(result, []) for result in results]
    with parallel_config("loky", inner_max_num_threads=1):
        pool = Parallel(count, return_as="generator")
        return pool(delayed(call_alone)(function, item) for item in items)


def call_alone(
    function: Callable[[Item], Result], item: Item
) -> tuple[Result, list[Warning | str]]:
    """The result, and the warnings that a worker process would otherwise keep to itself."""
    # A threaded BLAS rounds differently for each number of threads.
    with threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        return function(item), [warning.message for warning in caught]
