"""What the field knows of real EEG has to appear on the bench. Scores are means of subjects."""

import pytest

import eegtwin
from eegtwin.evaluate.pipelines.catalogue import PIPELINES
from eegtwin.evaluate.pipelines.entry import Pipeline

pytestmark = pytest.mark.slow

SUBJECTS = 6
CUED = {"protocol": "cued", "trials": 100}
SMALL = {
    "duration": False,
    "classes": ["left", "right"],
    "sensors.eog": ["vEOG", "hEOG"],
    "rhythm.amplitude_uv": 1.5,
    "blinks.rate": 0,
    "recordings.train.runs": 1,
    "recordings.test": {**CUED, "role": "test"},
}


def accuracies(pipelines, changes):
    data = eegtwin.generate("continuous", subjects=SUBJECTS, set={**SMALL, **changes})
    scores = eegtwin.run(data, pipelines=pipelines)["score"].sel(metric="accuracy")
    means = scores.mean("subject").to_numpy()
    print(dict(zip(pipelines, means.round(3).tolist(), strict=True)))
    return means


def test_a_band_of_8_to_30_hz_shrugs_off_blinks_but_not_muscle():
    blinks = {"blinks.rate": 30, "blinks.amplitude_uv": 150, "blinks.applies_to": "test"}
    muscle = {"muscle.rate": 30, "muscle.amplitude_uv": 150, "muscle.applies_to": "test"}
    clean, blinking, tense = (accuracies(["textbook-csp"], each) for each in ({}, blinks, muscle))
    assert clean > 0.7
    assert clean - tense > 0.08
    # Blinks reach into the band a little, and cost up to 6 points, as the people fall.
    assert clean - blinking < (clean - tense) / 2


def test_eog_regression_repairs_a_decoder_of_slow_potentials_on_three_channels():
    """With 59 channels the eyes cost LDA only a few points, as it cancels them by itself."""
    ramp = [[0, 0], [3.5, -1], [4, -1], [5, 0]]
    slow = {
        "sensors.montage": False,
        "sensors.channels": ["C3", "Cz", "C4"],
        "evoked.amplitude_uv": 4,
        "evoked.sources": {
            site: {"dipole": {"site": site}, "waveform": ramp, "response": {hand: 1}}
            for site, hand in (("C3", "right"), ("C4", "left"))
        },
    }
    eyes = {"rate": 30, "amplitude_uv": 300, "horizontal": 1}
    pipelines = ["slow-lda", "eog-regression+slow-lda"]
    clean, _ = accuracies(pipelines, slow)
    disturbed, repaired = accuracies(pipelines, {**slow, "eye_movements": eyes})
    assert clean - disturbed > 0.08
    assert repaired - disturbed > (clean - disturbed) / 2


def test_an_adaptive_classifier_beats_the_same_one_held_fixed_under_drift():
    adaptive = PIPELINES["adaptive-lda"]
    fixed = Pipeline("", lambda: adaptive.build().set_params(rate=0))
    pipelines = {"adaptive": adaptive, "fixed": fixed}
    drift = {"gain_db": 3, "applies_to": "test", "growth_share": 0.5}
    # The brain's own change between recordings would be a drift too.
    same = {"background.change": 0, "rhythm.amplitude_change": 0, "recordings.test.trials": 200}
    steady, drifting = (accuracies(pipelines, same | each) for each in ({}, {"day_change": drift}))
    assert abs(steady[0] - steady[1]) < 0.05
    assert drifting[0] - drifting[1] > 0.05
