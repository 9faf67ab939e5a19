"""Time and peak memory of whole processes, as a user would meet them."""

import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

EEGTWIN = (sys.executable, "-m", "eegtwin")


@dataclass(frozen=True)
class Cost:
    """``megabytes`` is the peak of the largest process."""

    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def measure(command: Sequence[object], repeats: int = 3) -> Cost:
    """The median cost of a command, which runs in an empty folder each time."""
    costs = [_once([str(part) for part in command]) for _ in range(repeats)]
    return Cost(
        statistics.median(cost.seconds for cost in costs),
        statistics.median(cost.megabytes for cost in costs),
    )


def script(name: str, *arguments: object) -> tuple[object, ...]:
    """The command that runs a script of this folder."""
    return (sys.executable, Path(__file__).with_name(name).resolve(), *arguments)


def machine() -> str:
    return f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"


def _once(command: list[str]) -> Cost:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(f"{' '.join(command)} failed:\n{log.read()}")
    return Cost(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
