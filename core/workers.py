"""A process that does pieces of work, and is replaced when a method hangs in it or kills it.

The work marks each method with `attempting`. If the process is lost during one, the piece is done
again by a new process, in which that method fails at once, so that the others keep their results.
"""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import lru_cache
from queue import Empty, SimpleQueue
from typing import IO, Any

from threadpoolctl import ThreadpoolController, threadpool_limits

from eegtwin.core.errors import InputError

Outcome = tuple[Any, list[Warning | str]]
"""A result, and the warnings that a worker process would otherwise keep to itself."""

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_START = "import sys; sys.path[:] = sys.argv[1:]; from eegtwin.core.workers import serve; serve()"
_DIED = "its worker process died, as happens after a crash or for lack of memory"


class MethodLostError(InputError):
    """A method took its process down, or ran out of time."""


class WorkerDiedError(OSError):
    """A process died outside any method."""


class _RemoteTraceback(Exception):  # noqa: N818
    """The frames of an error in a worker, which do not survive pickling."""


def call_alone(call: Callable[[], Any]) -> Outcome:
    # A threaded BLAS rounds differently for each number of threads.
    with threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        return call(), [warning.message for warning in caught]


def one_thread() -> AbstractContextManager[object]:
    """BLAS rounds alike within. Its libraries are looked for anew only after an import."""
    return _pools(len(sys.modules)).limit(limits=1, user_api="blas")


@lru_cache(maxsize=1)
def _pools(n_modules: int) -> ThreadpoolController:
    return ThreadpoolController()


def spare_threads() -> int:
    """For a library that gains from them: every core, unless this is one of several workers."""
    from joblib import cpu_count

    is_worker = _to_parent is not None or multiprocessing.parent_process() is not None
    return 1 if is_worker else cpu_count(only_physical_cores=True)


def pack(value: object) -> bytes:
    import cloudpickle

    return cloudpickle.dumps(value)


class Worker:
    """The process starts with the first piece of work, in the folder ``home`` if that exists."""

    def __init__(self, home: str | None = None) -> None:
        self._home = home if home and os.path.isdir(home) else None  # noqa: PTH112
        self._process: subprocess.Popen[bytes] | None = None
        self._messages: SimpleQueue[bytes | None] = SimpleQueue()
        self._lock, self._is_closed = threading.Lock(), False

    def run(self, call: bytes, timeout: float | None) -> Outcome:
        """The outcome of a packed function. Each method in it may take ``timeout`` seconds."""
        lost: dict[str, str] = {}
        while True:
            method, cause = None, _DIED
            with suppress(OSError):  # The end of the messages will tell.
                _send(self._started(), (call, lost))
            try:
                while message := self._messages.get(timeout=None if method is None else timeout):
                    kind, content = pickle.loads(message)
                    if kind == "done":
                        return content
                    if kind == "failed":
                        raise content[0] from _RemoteTraceback(content[1])
                    method = content
            except Empty:
                cause = f"it took longer than the timeout of {timeout:g} s"
            self._stop()
            if method is None:
                raise WorkerDiedError(
                    "a worker process died, as happens for lack of memory: try fewer --jobs"
                )
            lost[method] = cause

    def close(self) -> None:
        self._is_closed = True
        self._stop()

    def _started(self) -> IO[bytes]:
        with self._lock:
            if self._is_closed:
                raise WorkerDiedError("the work was called off") from None
            if self._process is None:
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _START, *sys.path],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | _ONE_THREAD,
                    cwd=self._home,
                )
                assert self._process.stdout is not None
                self._messages = _listen(self._process.stdout, lambda: None)
            assert self._process.stdin is not None
            return self._process.stdin

    def _stop(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process is not None and process.stdin is not None:
            process.kill()
            process.wait()
            with suppress(OSError):
                process.stdin.close()
        self._messages.put(None)


_kept: dict[tuple[str, int], Worker] = {}


def run_on_kept(call: bytes, token: str, code: str, home: str, timeout: float | None) -> Outcome:
    """On a Dask worker, whose every thread keeps a process for the command that ``token`` names."""
    from eegtwin.core.hashing import code_digest

    if code != code_digest():
        raise InputError(
            "a worker has another version of eegtwin or of its libraries: "
            "install the same everywhere, and restart Python and any Dask workers"
        )
    return _kept.setdefault((token, threading.get_ident()), Worker(home)).run(call, timeout)


def close_kept(token: str) -> None:
    for key in [key for key in _kept if key[0] == token]:
        _kept.pop(key).close()


_to_parent: IO[bytes] | None = None
_lost: dict[str, str] = {}


@contextmanager
def attempting(method: str) -> Iterator[None]:
    """The work of one method. Raises `MethodLostError` if an earlier attempt lost its process."""
    if method in _lost:
        raise MethodLostError(_lost[method])
    if _to_parent is None:
        yield
        return
    _send(_to_parent, ("attempting", method))
    try:
        yield
    finally:
        _send(_to_parent, ("attempting", None))


def serve() -> None:
    """The worker process. It leaves Ctrl-C to its parent, and ends with it."""
    global _to_parent, _lost
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # What a method prints or reads must not touch the messages.
    from_parent, _to_parent = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    requests = _listen(from_parent, lambda: os._exit(1))
    while request := requests.get():
        call, _lost = pickle.loads(request)
        try:
            _send(_to_parent, ("done", call_alone(pickle.loads(call))))
        except Exception as error:
            _send(_to_parent, ("failed", (_portable(error), traceback.format_exc())))


def _portable(error: Exception) -> Exception:
    try:
        return pickle.loads(pack(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")


def _send(pipe: IO[bytes], message: object) -> None:
    packed = pack(message)
    pipe.write(len(packed).to_bytes(8))
    pipe.write(packed)
    pipe.flush()


def _listen(pipe: IO[bytes], at_end: Callable[[], None]) -> SimpleQueue[bytes | None]:
    """The pipe's messages as they come, and None after the last."""
    messages: SimpleQueue[bytes | None] = SimpleQueue()

    def read() -> None:
        with pipe:
            while (size := int.from_bytes(pipe.read(8))) and len(body := pipe.read(size)) == size:
                messages.put(body)
        messages.put(None)
        at_end()

    threading.Thread(target=read, daemon=True).start()
    return messages
