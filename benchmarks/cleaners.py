"""Prints tables of docs/validation.md: what each cleaner gains against each kind of artifact.

Each cell is the SNR gain in dB, as the mean of two virtual people with that artifact alone.
"""

import warnings

import numpy as np

import eegtwin
from eegtwin.core.executor import Executor
from eegtwin.evaluate.cleaners.catalogue import CLEANERS
from eegtwin.evaluate.cleaners.scoring import score_cleaner
from eegtwin.scenarios.battery import STANDARD_BATTERY

CAP = str.split("Fp1 Fp2 F7 F3 Fz F4 F8 FC3 FC4 T7 C3 Cz C4 T8 CP3 CP4 P7 P3 Pz P4 P8 O1 O2")
QUIET = dict.fromkeys(["blinks", "eye_movements", "muscle", "gaze"], False)
SHORT = {"recordings.train.runs": 1, "recordings.test.runs": 1}
TYPICAL = 2
PEOPLE = "ab"


def typical(name):
    stressor = STANDARD_BATTERY[name]
    return stressor.at(stressor.levels[TYPICAL]) | {f"added_{stressor.kind}.applies_to": "both"}


ARTIFACTS = {
    "Blinks": typical("blinks"),
    "Jaw": typical("muscle"),
    "Movement": typical("movement"),
    "Pops": typical("pops"),
    "Noisy channels": {"noisy_channels.amplitude_uv": 150},
    "Mains": {"mains.amplitude_uv": 30},
}


def gains(job):
    changes, subject = job
    noisy, clean = (
        eegtwin.generate("imagery", channels=CAP, set=QUIET | SHORT | each)
        for each in (changes, {})
    )
    train, test = (noisy.recording(subject, name) for name in ("train", "test"))
    signals = [train], test, clean.recording(subject, "test"), (0.5, 3.5)
    with warnings.catch_warnings(action="ignore"):
        return [score_cleaner(each, *signals)["snr_gain_db"] for each in CLEANERS.values()]


if __name__ == "__main__":
    jobs = [(changes, subject) for changes in ARTIFACTS.values() for subject in PEOPLE]
    table = np.reshape(Executor(-1).map(gains, jobs), (len(ARTIFACTS), len(PEOPLE), -1)).mean(1)
    print(f"| Cleaner | {' | '.join(ARTIFACTS)} |\n{'|---' * (len(ARTIFACTS) + 1)}|")
    for name, row in zip(CLEANERS, table.T, strict=True):
        print(f"| `{name}` | {' | '.join(f'{gain:z.1f}' for gain in row)} |")
