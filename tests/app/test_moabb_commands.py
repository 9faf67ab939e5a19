import importlib.util
import tempfile

import pytest

from eegtwin import compare, fit, generate, run

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("moabb"), reason="needs MOABB")


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    """MOABB writes to MNE's settings."""
    (tmp_path / "home").mkdir()
    for name in ("HOME", "USERPROFILE", "_MNE_FAKE_HOME_DIR", "MNE_DATA"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "home"))


@pytest.fixture
def scenario(small):
    cued = {"protocol": "cued", "role": "test", "trials": 12}
    changes = {key: value for key, value in small.items() if not key.startswith("recordings.test")}
    changes |= {"recordings.test": False, "recordings.later": cued, "classes": ["left", "right"]}
    return generate("berlin", set={**changes, "format": "fif"}).scenario


def test_run_and_score_take_a_moabb_name(eegtwin, tmp_path):
    name = "moabb:FakeDataset:3:fake1,fake2"
    status, output, _ = eegtwin(f"run {name} --out out --pipelines constant --jobs 1")
    assert status == 0
    assert output.startswith("Subject 3: ")
    assert output.splitlines()[3].split() == ["3", "0.500"]
    assert eegtwin(f"score {name} out/submissions/constant")[1].split()[-1] == "0.500"
    assert not list((tmp_path / "home").glob("eegtwin-*"))
    status, _, errors = eegtwin("fit moabb:Nothing --out twins")
    assert (status, errors.count("\n")) == (2, 1)


@pytest.mark.slow
def test_scores_are_the_same_by_way_of_moabb(scenario, tmp_path):
    data = generate(scenario, tmp_path / "data")
    direct, indirect = (run(each, pipelines=["mdm"]) for each in (data.path, data.to_moabb()))
    assert indirect["subject"].values.tolist() == ["1", "2"]
    assert indirect["score"].values.tolist() == direct["score"].values.tolist()


@pytest.mark.slow
def test_a_moabb_data_set_gets_twins_that_go_back_to_moabb(scenario, tmp_path):
    twin = fit(generate(scenario, subjects=1).to_moabb(), tmp_path / "twins").twins["1"]
    dataset = generate(twin).to_moabb()
    assert set(dataset.event_id) == {"left_hand", "right_hand"}
    assert len(dataset.get_data([1])[1]["0train"]["0"].annotations) == 20

    source = generate(scenario).to_moabb()
    comparison = compare(source, pipelines=["mdm", "mu-lda", "car-lda"], subjects=1, rival=False)
    real = comparison.results["score"].sel(origin="real", pipeline="mdm", metric="accuracy")
    assert real.values.tolist() == [run(source, pipelines=["mdm"])["score"][0, 0, 0]]
