import pytest

import eegtwin

SHRUNKEN = {"sfreq": 100, "recordings.train.trials": 60, "recordings.test.trials": 100}


@pytest.mark.parametrize(("contrast", "low", "high"), [(2, 0.6, 1), (0, 0.12, 0.38)])
@pytest.mark.slow
def test_directions_are_decoded_only_if_the_fields_are_tuned(contrast, low, high, tmp_path):
    changes = {**SHRUNKEN, "evoked.contrast": contrast}
    eegtwin.generate("meg-wrist", tmp_path, subjects=1, format="fif", set=changes)
    scores = eegtwin.run(tmp_path, pipelines=["lowpass-rlda"])
    assert low < scores.score.sel(metric="accuracy").item() <= high
