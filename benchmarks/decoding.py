"""The rows of speed.py on decoding. Run it on a machine that does nothing else.

The subject is one of graz-2a at full size: two sessions of 288 trials, 25 channels at 250 Hz.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from measure import EEGTWIN, machine, measure, script

from eegtwin.evaluate.paradigms import PARADIGMS

Row = tuple[str, str, str, str, str]

_RUN = """
import sys, eegtwin
scores = eegtwin.run(sys.argv[1], pipelines=sys.argv[2:]).score
print(*scores.sel(metric="kappa").values.flat)
"""

COMPARED_PIPELINES = PARADIGMS["motor-imagery"].compared


def rows() -> Iterator[Row]:
    """The work, our figure, what it stands beside, that figure, and their ratio."""
    with tempfile.TemporaryDirectory() as folder:
        subject = Path(folder, "data")
        _output((*EEGTWIN, "generate", "graz-2a", "--subjects", 1, "--out", subject))
        yield _beside_mne(subject)
        yield _together_and_alone(subject)


def _beside_mne(subject: Path) -> Row:
    commands = _run(subject, ["fbcsp"]), script("fbcsp_peer.py", subject)
    our_kappa, their_kappa = (float(_output(command)) for command in commands)
    ours, theirs = (measure(command).seconds for command in commands)
    return (
        "`fbcsp`, trained and applied to a `graz-2a` subject",
        f"{ours:.2f} s, kappa {our_kappa:.3f}",
        "the same method from MNE's filters and CSP",
        f"{theirs:.2f} s, kappa {their_kappa:.3f}",
        f"{theirs / ours:.1f} times as fast",
    )


def _together_and_alone(subject: Path) -> Row:
    together = measure(_run(subject, COMPARED_PIPELINES), repeats=1).seconds
    alone = sum(measure(_run(subject, [name]), repeats=1).seconds for name in COMPARED_PIPELINES)
    return (
        f"all {len(COMPARED_PIPELINES)} pipelines on that subject",
        f"{together:.1f} s",
        "the sum of running each alone",
        f"{alone:.1f} s",
        f"{together / alone:.2f} of the time",
    )


def _run(subject: Path, pipelines: Sequence[str]) -> tuple[object, ...]:
    return (sys.executable, "-c", _RUN, subject, *pipelines)


def _output(command: Sequence[object]) -> str:
    return subprocess.check_output([str(part) for part in command], text=True)


if __name__ == "__main__":
    print(f"{machine()}\n\n| Work | Ours | Beside | Theirs | Ratio |\n|---|---|---|---|---|")
    for row in rows():
        print(f"| {' | '.join(row)} |", flush=True)
