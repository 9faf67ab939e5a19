import numpy as np
import pytest

import eegtwin


@pytest.fixture
def cued(small):
    changes = {key: value for key, value in small.items() if "recordings.test" not in key}
    test = {"protocol": "cued", "role": "test", "trials": 200}
    return changes | {"recordings.test": False, "recordings.later": test, "format": "fif"}


@pytest.mark.slow
def test_the_baseline_gets_each_subjects_target_on_data_that_was_not_solved_on(tmp_path, cued):
    changes = {**cued, "recordings.train.trials": 200, "target_score": {"a": 0.65, "b": 0.85}}
    data = eegtwin.generate("berlin-paper", tmp_path, set=changes)
    assert data.scenario.target_score is None
    scores = eegtwin.run(tmp_path, pipelines=["csp-lda"]).score.sel(metric="accuracy")
    # Pilot and test each have a standard error of up to 0.034.
    assert scores.values.ravel() == pytest.approx([0.65, 0.85], abs=0.1)


@pytest.mark.slow
def test_a_target_error_is_met_in_the_continuous_task(tmp_path):
    eegtwin.generate("berlin-paper", tmp_path, subjects=2, set={"target_score": 0.43})
    assert np.mean(eegtwin.run(tmp_path, pipelines=["csp-lda"]).score) == pytest.approx(
        0.43, abs=0.03
    )


def test_a_target_out_of_reach_is_refused_and_nothing_is_written(tmp_path, cued):
    with pytest.raises(eegtwin.InputError, match=r"cannot get the target_score 0\.99.*rhythm\.erd"):
        eegtwin.generate(
            "berlin", tmp_path / "out", set={**cued, "rhythm.erd": 0, "target_score": 0.99}
        )
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("preset", "cause"),
    [
        ("auditory", "beeps"),
        ("meg-wrist", "MEG"),
        ("ecog-fingers", "traces"),
        ("graz-2003", "bits"),
    ],
)
def test_a_score_that_is_not_the_baselines_is_refused(preset, cause):
    with pytest.raises(eegtwin.InputError, match=f"target_score .*{cause}"):
        eegtwin.generate(preset, set={"target_score": 0.7})
