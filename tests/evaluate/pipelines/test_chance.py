"""No skill where there is no effect, and skill on real recordings."""

import numpy as np
import pytest
from scipy.stats import binom
from support import COMPARED_PIPELINES, decode_trials

import eegtwin
from eegtwin.core.trials import cut_trials
from eegtwin.evaluate.pipelines.catalogue import (
    DEFAULT_PIPELINES,
    find_pipeline,
)
from eegtwin.evaluate.tasks.decoders.continuous import Calibration
from eegtwin.formats.competitions.targets import targets_from_cues

pytestmark = pytest.mark.slow

CHANNELS = ["FC3", "FCz", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "CP3", "CP4"]
LEARNERS = [name for name in DEFAULT_PIPELINES if name != "constant"]
RISK = 0.001
RISKY_Z = 3.09  # a standard normal variable exceeds it with that probability


def subjects_with(erd):
    changes = {"rhythm.erd": erd, "sensors.channels": CHANNELS, "recordings.test.runs": 2}
    data = eegtwin.generate("berlin", subjects=3, set=changes)
    return [(data.recording(name, "train"), data.recording(name, "test")) for name in data.subjects]


@pytest.fixture(scope="module", params=[0, 0.8], ids=["no effect", "control"])
def case(request):
    """Three subjects, and whether they have an effect, which shows that the bounds can be met."""
    return subjects_with(request.param), request.param > 0


@pytest.mark.parametrize("pipeline", DEFAULT_PIPELINES)
def test_trials_beat_chance_only_with_an_effect(case, pipeline):
    """Guessing gets more of the 360 trials right than the bound (58 %) once in 1000 times."""
    subjects, has_effect = case
    right = []
    for recordings in subjects:
        train, test = (cut_trials(recording, (0.5, 2.5)) for recording in recordings)
        right.extend(decode_trials(pipeline, train, test) == test.labels)
    beats_chance = sum(right) > binom.isf(RISK, len(right), 0.5)
    assert beats_chance == (has_effect and pipeline in LEARNERS)


@pytest.mark.parametrize("pipeline", DEFAULT_PIPELINES)
def test_outputs_beat_chance_only_with_an_effect(case, pipeline):
    """An output y lowers the error of a constant 0 only by agreeing with the target t.

    Without an effect, each cue's sum of y·t has either sign, so their total is more than 3.09
    times its standard error once in 1000 times.
    """
    subjects, has_effect = case
    agreements = []
    for train, test in subjects:
        calibration = Calibration([train])
        outputs = calibration.fit(find_pipeline(pipeline).build()).outputs(
            calibration.prepare(test)
        )
        products = outputs * np.nan_to_num(targets_from_cues(test).at_rate(test.sfreq))
        onsets = [round(cue.onset * test.sfreq) for cue in test.cues]
        agreements.extend(np.add.reduceat(products, onsets))
    beats_chance = sum(agreements) > RISKY_Z * np.linalg.norm(agreements)
    assert beats_chance == (has_effect and pipeline in LEARNERS)


@pytest.mark.parametrize("pipeline", [name for name in COMPARED_PIPELINES if name not in LEARNERS])
def test_the_other_pipelines_stay_near_a_constant_output_without_an_effect(
    pipeline, make_recording
):
    calibration = Calibration([make_recording(1, left=1)])
    decoder = calibration.fit(find_pipeline(pipeline).build())
    outputs = decoder.outputs(calibration.prepare(make_recording(2, left=1)))
    assert np.mean(outputs**2) < 0.05  # a tenth of what a perfect output has


def test_csp_is_clearly_above_chance_on_physionet(real_data):
    """Guessing gets more of the 540 trials right than the bound (60 %) once in a million times."""
    results = eegtwin.run(real_data / "physionet.toml", pipelines=["csp-lda"])
    accuracies = results["score"].sel(pipeline="csp-lda", metric="accuracy")
    n_trials = int(results["n_trials"].sum())
    assert (len(accuracies), n_trials) == (12, 540)
    assert accuracies.mean() > binom.isf(1e-6, n_trials, 0.5) / n_trials
