"""What goes from a report into a paper: tables, methods, and who has won."""

from html import unescape

import numpy as np
import pytest
import xarray as xr

import eegtwin
from eegtwin.evaluate.report.run import beats_all
from eegtwin.evaluate.report.typesetting import as_latex, as_markdown
from eegtwin.scenarios.key_names import key_in_words

ROWS = [["Subject", "a_b|c"], ["S1 & 2", "\N{MINUS SIGN}0.5"], ["Mean", "50 %"]]


def test_signs_are_escaped():
    assert as_markdown("T", ROWS, 1).splitlines()[2::3] == [
        r"| Subject | a\_b\|c |",
        "| **Mean** | 50 % |",
    ]
    assert "S1 \\& 2 & $-$0.5 \\\\\n\\midrule\nMean & 50 \\% \\\\\n" in as_latex("T", ROWS, 1)


def test_equal_pipelines_seldom_have_a_winner_and_a_better_one_wins():
    random = np.random.default_rng(0)

    def has_winner(count, lead):
        values = 0.7 + 0.05 * random.standard_normal((count, 3)) + [lead, 0, 0]
        scores = xr.DataArray(values, {"subject": range(count), "pipeline": list("abc")})
        return beats_all(scores, scores.mean("subject").idxmax().item())

    assert np.mean([has_winner(8, 0) for _ in range(100)]) <= 0.05
    assert has_winner(8, 0.3)
    assert not has_winner(3, 0.3)


def test_a_run_leaves_its_tables_and_says_what_was_done(tmp_path):
    data = eegtwin.generate("imagery", subjects=1, seed=7, channels=["C3", "Cz", "C4"])
    results = eegtwin.run(data, tmp_path, pipelines=["mu-lda", "aligned-csp-lda"])
    scores = " | ".join(f"{each:.3f}" for each in results.score.sel(metric="accuracy").data[0])
    assert f"| a | {scores} |" in (tmp_path / "tables.md").read_text(encoding="utf-8")
    assert scores.replace("|", "&") in (tmp_path / "tables.tex").read_text(encoding="utf-8")
    page = unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    methods = page.partition("<h2>Methods")[2]
    for said in (
        "seed 7",
        "aligned-csp-lda used the test signal",
        f"eegtwin {eegtwin.__version__}",
    ):
        assert said in methods
    assert "no proven winner" in page


@pytest.mark.parametrize("jobs", [1, 2])
def test_every_picture_of_a_report_is_a_figure_and_a_file(tmp_path, jobs):
    data = eegtwin.generate("imagery", subjects=2, trials=12, channels=["C3", "Cz", "C4"])
    with eegtwin.figures("svg") as drawn:
        eegtwin.run(data, tmp_path, pipelines=["mu-lda"], jobs=jobs)
    pictures = (tmp_path / "report.html").read_text("utf-8").count("<img ")
    assert pictures == len(drawn) == len(list(tmp_path.glob("figures/*.svg"))) > 8
    assert drawn["Subject b: Spectra"].axes[0].get_ylabel() == "Power (dB re 1 µV²/Hz)"

    eegtwin.run(data, tmp_path, pipelines=["mu-lda"], overwrite=True)
    assert not list(tmp_path.glob("figures/*"))


def test_a_sweep_is_drawn_with_its_legend_inside_and_its_axis_in_words(tmp_path):
    small = {"sensors.channels": ["C3", "Cz", "C4"], "recordings.train.runs": 2}
    vary = {"muscle.amplitude_uv": [0, 50]}
    with eegtwin.figures("pdf") as drawn:
        eegtwin.stress("imagery", tmp_path, vary=vary, subjects=1, pipelines=["mdm"], set=small)
    figure = drawn["Muscle amplitude, µV"]
    assert figure.axes[0].get_xlabel() == "Muscle amplitude, µV"
    assert {"mdm", "chance", "oracle"} <= {each.get_text() for each in figure.legends[0].texts}
    assert (tmp_path / "figures/muscle-amplitude-uv.pdf").read_bytes().startswith(b"%PDF")


def test_an_unknown_format_is_refused_before_any_work():
    with pytest.raises(eegtwin.InputError, match="pdf"), eegtwin.figures("pfd"):
        pytest.fail("the work began")


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("blinks.rate", "Blinks rate, per minute"),
        ("rhythm.erd_scatter", "Rhythm ERD scatter"),
        ("subset.trials", "Training trials"),
        ("flat_channels.percent", "Flat channels, %"),
        ("recordings.train.imagery", "Train imagery, s"),
    ],
)
def test_keys_in_words(key, words):
    assert key_in_words(key) == words


def test_the_methods_say_how_a_predefined_split_held_data_out(tmp_path):
    data = eegtwin.generate("imagery", subjects=1, trials=20, channels=["C3", "Cz", "C4"])
    days = [data.recording("a", name) for name in ("train", "test")]
    for given, words in (
        (data, "the test recordings from the training ones"),
        (days, "each recording from the person's others"),
        (days[0], "each of 5 chronological blocks from the others"),
    ):
        eegtwin.run(given, tmp_path, pipelines=["mu-lda"], overwrite=True)
        assert f"We predicted {words}." in unescape((tmp_path / "report.html").read_text("utf-8"))
