"""Each command in a process of its own, which runs out of room or is stopped as it writes."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")]

STORED = Path(__file__).parents[1] / "stored" / "v1"
SCORED = ["--pipelines", "constant,mu-lda,mdm"]
COMMANDS = {
    "generate": [STORED / "scenario.toml"],
    "run": [STORED / "data", *SCORED],
    "fit": [STORED / "study.toml"],
    "compare": [STORED / "study.toml", *SCORED, "--tests", "1", "--no-rival"],
    "stress": [STORED / "scenario.toml", *SCORED, "--vary", "rhythm.erd=0,0.9"],
    "inspect": [STORED / "data/a_train.edf"],
}
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000))"
STOP_AT_LAST_FILE = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
def stop(event, details):
    if event == "open" and str(details[0]).endswith(("manifest.json", "report.html", "plot.png")):
        if ".eegtwin-partial" in str(details[0]):
            signal.raise_signal({number})
sys.addaudithook(stop)
"""


def start(command, mishap, folder, *more):
    output = ["--plot", "plot.png"] if command == "inspect" else ["--out", "out", "--jobs", "1"]
    # Matplotlib may have to write its list of fonts first.
    code = f"import sys, matplotlib.font_manager\n{mishap}\nfrom eegtwin.cli import main\nmain()"
    line = [sys.executable, "-B", "-c", code, command, *COMMANDS[command], *output, *more]
    return subprocess.run(line, cwd=folder, capture_output=True, text=True, check=False)


def files(folder, but):
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return [path for path in found if but not in str(path)]


@pytest.mark.parametrize(
    "words", [*COMMANDS, "generate --format netcdf", "generate --truth --set duration=4"]
)
def test_a_full_disk_gets_one_line_and_leaves_nothing(words, tmp_path):
    command, *more = words.split()
    ended = start(command, FULL_DISK, tmp_path, *more)
    assert ended.returncode == 1
    assert ended.stderr.splitlines()[-1].startswith("error: no room for")
    assert "Traceback" not in ended.stderr
    assert not files(tmp_path, but=".eegtwin-cells")


@pytest.mark.parametrize(
    ("command", "name"),
    list(zip(COMMANDS, ["SIGKILL", "SIGINT", "SIGTERM"] * 2, strict=True)),
)
def test_a_stopped_command_leaves_nothing_that_looks_whole(command, name, tmp_path):
    number = int(getattr(signal, name))
    ended = start(command, STOP_AT_LAST_FILE.format(number=number), tmp_path)
    assert ended.returncode == {"SIGKILL": -number, "SIGINT": 130, "SIGTERM": 1}[name]
    assert "Traceback" not in ended.stderr
    assert not files(tmp_path, but=".eegtwin-partial" if name == "SIGKILL" else ".eegtwin-cells")
