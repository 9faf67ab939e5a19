"""Time and memory of each command, beside those of an earlier release in the same run.

    python benchmarks/release.py /path/to/release/.venv/bin/python

EEGTWIN_DATA names the folder with physionet.toml.
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import machine, measure

COMMANDS = {
    "generate": "generate berlin-paper --subjects 2 --out out",
    "inspect": "inspect {study}",
    "run, trials": "run {study} --out out",
    "run, continuous": "run {data} --out out",
    "score": "score {data} {entries}",
    "fit": "fit {ten_minutes} --out out",
    "stress, preset": "stress berlin-paper --subjects 2 --vary blinks.rate=0,30 --out out",
    "stress, study": "stress {study} --subjects 2 --vary blinks.rate=0,30 --out out",
    "battery": "stress berlin --subjects 2 --set duration=500 --out out",
    "compare": "compare {study} --subjects 4 --out out",
    "audit": "audit berlin-paper --pipelines csp-lda",
    "cursor": "cursor berlin-paper --subjects 2 --targets 5 --pipelines csp-lda",
}


def main(release: str, names: list[str]) -> None:
    with TemporaryDirectory() as folder:
        data, results = Path(folder, "data"), Path(folder, "results")
        files = {
            "data": data,
            "ten_minutes": Path(folder, "ten"),
            "entries": results / "submissions",
        }
        for line in (
            f"generate continuous --set sensors.montage=biosemi64 --set sfreq=160 "
            f"--out {files['ten_minutes']}",
            f"generate berlin-paper --subjects 2 --out {data}",
            f"run {data} --pipelines constant,mu-lda --out {results}",
        ):
            subprocess.run(
                [release, "-m", "eegtwin", *line.split()], check=True, capture_output=True
            )
        study = Path(os.environ["EEGTWIN_DATA"], "physionet.toml")
        print(f"{machine()}\n\n| Command | Now | The release | Ratio of times |\n|---|---|---|---|")
        for name in names or COMMANDS:
            words = COMMANDS[name].format(study=study, **files)
            now, before = (
                measure((python, "-m", "eegtwin", *words.split()), repeats=1)
                for python in (sys.executable, release)
            )
            print(f"| {name} | {now} | {before} | {now.seconds / before.seconds:.2f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
