"""Write a tiny synthetic example of everything that eegtwin stores: python tests/stored/write.py

Later releases must still open them, so run this only for a version that is not released yet.
"""

import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import eegtwin

FOLDER = Path(__file__).resolve().parent / "v1"
PIPELINES = ["constant", "mu-lda", "mdm"]
CUED = {"protocol": "cued", "trials": 16, "lead_in": 1, "lead_out": 1}
SMALL = {
    "sfreq": 100,
    "duration": False,
    "format": "edf",
    "sensors.channels": ["C3", "Cz", "C4"],
    "rhythm.amplitude_uv": 8,
    "rhythm.erd": 0.9,
    "recordings.train": CUED | {"role": "train", "runs": 1},
    "recordings.test": CUED | {"role": "test"},
}
STUDY = """\
format_version = 1
window = [0.5, 4.0]

[[subject]]
name = "a"
train = "data/a_train.edf"
test = "data/a_test.edf"
"""


def write_examples(stored: Path) -> None:
    """Works in the current folder, and names files from there, so that no path is stored."""
    Path("scenario.toml").write_bytes(eegtwin.show("continuous", set=SMALL).encode())
    Path("study.toml").write_bytes(STUDY.encode())
    eegtwin.generate("scenario.toml", "data")
    brief = {"duration": 4, "recordings.test": False}
    eegtwin.generate("scenario.toml", "brief", set=brief, truth=True)
    eegtwin.run("data", "run", pipelines=PIPELINES)
    eegtwin.stress("scenario.toml", "stress", vary={"rhythm.erd": [0.9, 0]}, pipelines=["mu-lda"])
    eegtwin.compare("study.toml", "compare", pipelines=PIPELINES, tests=1, rival=False)
    sources = {
        "twin.nc": eegtwin.fit("study.toml", "twins").twins["a"],
        "background.nc": eegtwin.fit("data/a_train.edf", "rest", rest=True).backgrounds["a_train"],
        "truth.nc": "brief/truth/a_train_truth.nc",
        "submission.txt": "run/submissions/mu-lda/Result_a.txt",
        "compare.json": "compare/summary.json",
        **{name: name for name in ("scenario.toml", "study.toml")},
        **{f"{verb}.nc": f"{verb}/results.nc" for verb in ("run", "stress", "compare")},
    }
    shutil.rmtree(stored, ignore_errors=True)
    shutil.copytree("data", stored / "data", ignore=shutil.ignore_patterns(".eegtwin-*"))
    for name, source in sources.items():
        shutil.copyfile(source, stored / name)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch, chdir(scratch):
        write_examples(FOLDER)
