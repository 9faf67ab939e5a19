"""Record each preset's samples and each task's scores, or say where they differ from a record.

    python benchmarks/unchanged.py before.json     # on the old commit: writes the record
    python benchmarks/unchanged.py before.json     # on the new one: compares with it

It uses public names alone, so it runs on any release. Samples are the same to the bit only on one
machine with the same libraries.
"""

import hashlib
import json
import subprocess
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import eegtwin

SHORT = {"subjects": 1}
SCORED = {
    "berlin": ["bandpower-lda", "csp-lda"],
    "continuous": ["bandpower-lda", "csp-lda", "tangent-lr", "adaptive-lda"],
    "graz-2b": ["csp-lda", "adaptive-lda"],
    "graz-2003": ["morlet-evidence", "csp-lda"],
    "self-paced": None,
    "slow-potentials": ["scp-lda", "scp-welch"],
    "meg-wrist": ["lowpass-rlda"],
    "auditory": ["beeps-svm"],
    "p300-speller": ["p300-xdawn"],
    "ecog-fingers": ["band-wiener"],
}


def presets() -> list[str]:
    command = [sys.executable, "-m", "eegtwin", "list", "scenarios", "--json"]
    return [each["name"] for each in json.loads(subprocess.check_output(command))]


def samples(preset: str) -> str:
    recording = eegtwin.generate(preset, set=SHORT).recording()
    return hashlib.sha256(recording.data.tobytes() + repr(recording.events).encode()).hexdigest()


def scores(preset: str) -> dict[str, float]:
    with TemporaryDirectory() as folder:
        data = eegtwin.generate(preset, Path(folder, "data"), set=SHORT)
        table = eegtwin.run(data.path, pipelines=SCORED[preset])["score"].to_series()
    return {f"{preset} {pipeline} {metric}": x for (_, pipeline, metric), x in table.items()}


def main(path: Path) -> int:
    warnings.simplefilter("ignore", eegtwin.InputWarning)
    found = {f"{preset} samples": samples(preset) for preset in presets()}
    for preset in SCORED:
        found |= scores(preset)
    if not path.exists():
        path.write_text(json.dumps(found, indent=1))
        return 0
    before = json.loads(path.read_text())
    changed = [
        name
        for name, old in before.items()
        if old != (new := found.get(name))
        and not (isinstance(new, float) and np.isclose(old, new, 0, 1e-9, equal_nan=True))
    ]
    for name in changed:
        print(f"{name}: {before[name]} -> {found.get(name)}")
    print(f"{len(before) - len(changed)} of {len(before)} are unchanged")
    return bool(changed)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
