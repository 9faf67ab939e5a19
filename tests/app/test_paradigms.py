"""Each preset of the other paradigms, from its competition's files to a stress test."""

import pytest

import eegtwin


def sized(train, test, **keys):
    changes = {f"recordings.{r}.{key}": keys[key] for r in ("train", "test") for key in keys}
    return changes | {"recordings.train.trials": train, "recordings.test.trials": test}


CURSOR = {
    **{f"recordings.session{number}.runs": 1 for number in (1, 7)},
    **{f"recordings.session{number}": False for number in (2, 3, 4, 5, 6, 8, 9, 10)},
}
CONTACTS = {"sensors.channels": ["G19", "G27", "G28", "G29", "G37", "G38"]}
# The changes that shrink it, a quick pipeline, and its effect's key with a strong level.
PRESETS = {
    "graz-2003": (sized(40, 40), "morlet-evidence", "rhythm.erd", 0.9),
    "wadsworth-cursor": (CURSOR, "two-band-csp", "rhythm.erd", 0.9),
    "slow-potentials": (sized(40, 40), "scp-lda", "shift.contrast", 3),
    "slow-potentials-ib": (sized(40, 40), "scp-scalogram", "shift.contrast", 3),
    "self-paced": (sized(60, 40), "lowpass-rlda", "evoked.contrast", 5),
    "self-paced-2001": (sized(60, 40), "lowpass-rlda", "evoked.contrast", 5),
    "p300-speller": (sized(6, 6, runs=1, repetitions=5), "p300-xdawn", "p300.amplitude_uv", 15),
    "auditory": (sized(30, 30, runs=1), "beeps-svm", "beeps.contrast", 10),
    "meg-wrist": (sized(60, 40), "lowpass-rlda", "evoked.contrast", 3),
    "ecog-fingers": (sized(20, 10) | CONTACTS, "band-wiener", "flexion.coupling", 2),
}


@pytest.mark.slow
@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_is_generated_run_scored_and_stressed(tmp_path, preset):
    changes, pipeline, key, strong = PRESETS[preset]
    data, out = tmp_path / "data", tmp_path / "run"
    eegtwin.generate(preset, data, subjects=1, set=changes)
    scores = eegtwin.run(data, out, pipelines=[pipeline]).score.squeeze(["subject", "pipeline"])
    assert pipeline in (out / "report.html").read_text(encoding="utf-8")

    scored = eegtwin.score(data, out / "submissions" / pipeline)
    again = {each.metric: each.score for each in (scored, *scored.other_metrics.values())}
    assert again == pytest.approx(scores.to_series().drop("roc_auc", errors="ignore").to_dict())

    sweep = eegtwin.stress(
        preset, vary={key: [0, strong]}, pipelines=[pipeline], subjects=1, set=changes
    )
    without, with_effect = sweep.score.sel(pipeline=pipeline, metric=scored.metric).values.ravel()
    assert with_effect > without + 0.1


@pytest.mark.slow
def test_files_without_cues_can_be_disturbed(tmp_path):
    changes = sized(15, 5) | CONTACTS
    eegtwin.generate("ecog-fingers", tmp_path, subjects=1, set=changes)
    vary = {"noisy_channels.amplitude_uv": [0, 500]}
    sweep = eegtwin.stress(tmp_path, vary=vary, pipelines=["band-wiener"])
    clean, noisy = sweep.score.values.ravel()
    assert clean == pytest.approx(eegtwin.run(tmp_path, pipelines=["band-wiener"]).score.item())
    assert noisy != pytest.approx(clean)
