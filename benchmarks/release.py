"""Time and memory of each command, beside those of an earlier release in the same run.

    python benchmarks/release.py /path/to/release/.venv/bin/python

EEGTWIN_DATA names the folder with physionet.toml.
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import EEGTWIN, machine, measure

FEW = "--pipelines bandpower-lda,csp-lda,fbcsp,tangent-lr"
COMMANDS = {
    "generate": "generate berlin-paper --subjects 2 --out out",
    "inspect": "inspect {study}",
    "run, trials": "run {study} --out out",
    "run, continuous": "run {data} --out out",
    "score": "score {data} {entries}",
    "fit": "fit {data} --out out",
    "stress, preset": "stress berlin-paper --subjects 2 --vary blinks.rate=0,30 --out out",
    "stress, study": "stress {study} --subjects 2 --vary blinks.rate=0,30 --out out",
    "compare": f"compare {{study}} --subjects 2 {FEW} --out out",
    "audit": "audit berlin-paper --pipelines csp-lda",
    "cursor": "cursor berlin-paper --subjects 2 --targets 5 --pipelines csp-lda",
}


def main(release: str, names: list[str]) -> None:
    with TemporaryDirectory() as folder:
        data, results = Path(folder, "data"), Path(folder, "results")
        for line in (
            f"generate berlin-paper --subjects 2 --out {data}",
            f"run {data} --pipelines constant,mu-lda --out {results}",
        ):
            subprocess.run([*EEGTWIN, *line.split()], check=True, capture_output=True)
        study = Path(os.environ["EEGTWIN_DATA"], "physionet.toml")
        print(f"{machine()}\n\n| Command | Now | The release | Ratio of times |\n|---|---|---|---|")
        for name in names or COMMANDS:
            words = COMMANDS[name].format(data=data, study=study, entries=results / "submissions")
            now, before = (
                measure((python, "-m", "eegtwin", *words.split()), repeats=1)
                for python in (sys.executable, release)
            )
            print(f"| {name} | {now} | {before} | {now.seconds / before.seconds:.2f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
