"""The commands fit and compare, on small generated recordings that stand for real ones."""

import json
import shutil

import pandas as pd
import pytest
import xarray as xr

import eegtwin as api

PIPELINES = ["constant", "mu-lda", "mdm"]
QUICK = f"--pipelines {','.join(PIPELINES)} --jobs 1 --tests 2"
CHANNELS = ["C3", "Cz", "C4"]
EASY = {"sensors.channels": CHANNELS, "rhythm.amplitude_uv": 5, "rhythm.erd": 0.9}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """A generated folder with one subject's cued training and test run."""
    folder = tmp_path_factory.mktemp("runs") / "data"
    changes = EASY | {
        "duration": 200,
        "recordings.test": {"protocol": "cued", "role": "test", "trials": 25},
    }
    api.generate("continuous", folder, set=changes)
    return folder


@pytest.fixture
def study(runs, tmp_path):
    """A function that writes a study file of one subject beside a copy of the runs."""
    shutil.copytree(runs, tmp_path / "data")

    def write(files="train = 'data/a_train_raw.fif'\ntest = 'data/a_test_raw.fif'", name="Ann"):
        path = tmp_path / "study.toml"
        path.write_text(f"window = [0.5, 4]\n[[subject]]\nname = '{name}'\n{files}\n")
        return path

    return write


@pytest.mark.slow
def test_fit_opens_no_test_recording_and_its_twin_generates(eegtwin, study, tmp_path):
    study(name="../<b>")
    (tmp_path / "data/a_test_raw.fif").write_text("damaged")
    assert eegtwin("fit data --out first --jobs 1")[0] == 0
    status, output, _ = eegtwin("fit study.toml --out out/twins --jobs 1")
    counts, files = output.split("\n\n")[:2]
    assert counts == "Subject ../<b>: 25 cues found, 25 used"
    assert (status, files.split()[:3]) == (0, ["../<b>", "twin", "out/twins/_.__b_.nc"])
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["twins"]
    report = (tmp_path / "out/twins/report.html").read_text()
    assert "Subject ../&lt;b&gt;" in report
    assert 'alt="ERD time course, twin"' in report
    assert "partial" not in report

    twin = api.generate(tmp_path / "first/a.nc").recording()
    assert (list(twin.channels.names), twin.n_samples) == (CHANNELS, 20_000)


def test_fit_refuses_a_changed_training_file(eegtwin, study, tmp_path):
    (tmp_path / "data/a_train_raw.fif").write_text("damaged")
    status, _, error = eegtwin("fit data --out twins")
    assert status == 2
    assert "checksum" in error


@pytest.mark.slow
def test_a_rest_recording_gives_a_background_for_any_preset(runs, tmp_path):
    fitted = api.fit(runs / "a_train_raw.fif", tmp_path / "out", rest=True)
    assert not fitted.twins
    changes = {"background.source": fitted.backgrounds["a_train_raw"], "duration": 10}
    assert api.generate("continuous", set=changes).recording().data.std() > 1e-6


def test_compare_writes_one_story_in_every_file(eegtwin, study, tmp_path):
    path = study("recordings = ['data/a_train_raw.fif', 'data/a_test_raw.fif']")
    status, output, _ = eegtwin(f"compare study.toml --out out {QUICK}")
    assert status == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text(), parse_constant=pytest.fail)
    scores = pd.read_csv(tmp_path / "out/scores.csv").query("metric == 'accuracy'")
    means = scores.pivot_table("score", "pipeline", "origin")
    assert summary["pearson"] == pytest.approx(means["real"].corr(means["twin"]))
    assert summary["spearman"] == pytest.approx(means["real"].corr(means["twin"], "spearman"))
    assert summary["bias"] == pytest.approx((means["twin"] - means["real"]).mean())
    assert 0 < summary["ceiling"] <= 1
    assert summary["rival"]["pearson"] > 0.5
    assert means.loc["mu-lda", "twin"] > 0.7
    assert f"{summary['pearson']:.3f}" in output
    assert f"{summary['pearson']:.2f}" in (tmp_path / "out/report.html").read_text()

    results = xr.load_dataset(tmp_path / "out/results.nc")
    plain = api.run(path, pipelines=PIPELINES)["score"]
    xr.testing.assert_allclose(results["score"].sel(origin="real", drop=True), plain)


@pytest.mark.slow
def test_the_twins_scores_do_not_depend_on_the_test_recording(study, tmp_path):
    def scores(**options):
        found = api.compare(study(), pipelines=PIPELINES, tests=1, rival=False, **options)
        return found.results["score"]

    before = scores()
    test = api.read(tmp_path / "data/a_test_raw.fif").to_mne()
    test.apply_function(lambda samples: samples[::-1], verbose="error")
    test.save(tmp_path / "data/a_test_raw.fif", overwrite=True, verbose="error")
    after = scores()
    assert after.sel(origin="twin").equals(before.sel(origin="twin"))
    assert not after.sel(origin="real").equals(before.sel(origin="real"))
    # On so easy a subject every seed scores 100 %, so the seed is tried without an effect.
    first, second = (scores(seed=seed, set={"rhythm.erd": 0}) for seed in (0, 1))
    assert not first.equals(second)


@pytest.mark.slow
def test_a_lone_recording_is_left_out_in_blocks_and_set_reaches_the_twins(study):
    path = study("train = 'data/a_train_raw.fif'")
    changes = {"rhythm.erd": 0}
    summary = api.compare(path, pipelines=PIPELINES, set=changes, tests=2, rival=False).summary
    assert (summary["n_splits"], summary["n_trials"]) == (5, 25)
    assert summary["pipelines"]["mu-lda"]["real"] > 0.75
    assert summary["pipelines"]["mu-lda"]["twin"] < 0.68


@pytest.mark.parametrize("against", [pytest.param(None, marks=pytest.mark.slow), "berlin"])
def test_the_continuous_task_is_compared_by_its_squared_error(small, tmp_path, against):
    changes = small | EASY | {"subjects": 1, "recordings.train.trials": 40}
    api.generate("berlin", tmp_path / "data", set=changes)
    options = {"set": changes | {"seed": 1}} if against else {"tests": 1}
    summary = api.compare(
        tmp_path / "data", pipelines=PIPELINES, against=against, **options
    ).summary
    assert summary["metric"] == "mse"
    for side in ("real", "twin", "rival"):
        assert summary["pipelines"]["mu-lda"][side] < summary["pipelines"]["constant"][side]


def test_berlin_files_without_their_labels_cannot_be_compared(eegtwin, small, tmp_path):
    api.generate("berlin", tmp_path / "data", set=small | {"subjects": 1})
    shutil.rmtree(tmp_path / "data/truth")
    status, _, error = eegtwin(f"compare data --out out {QUICK}")
    assert status == 2
    assert "true labels" in error
    assert not (tmp_path / "out").exists()
