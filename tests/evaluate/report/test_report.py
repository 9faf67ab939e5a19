import base64
import io
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from PIL import Image

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError
from eegtwin.core.executor import Executor
from eegtwin.core.recording import Event, Recording
from eegtwin.core.trials import cut_trials
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.report import run as run_report
from eegtwin.evaluate.report.figures import rhythms as measures
from eegtwin.evaluate.report.figures.channels import count_channels
from eegtwin.evaluate.report.figures.outputs import draw_outputs, draw_spread
from eegtwin.evaluate.report.figures.recording import plot_recording
from eegtwin.evaluate.report.figures.rhythm_maps import draw_courses, draw_maps
from eegtwin.evaluate.report.figures.rhythms import measure_rhythms, wide_trials
from eegtwin.evaluate.report.figures.scalp import flatten
from eegtwin.evaluate.report.figures.scores import (
    METRIC_NOTES,
    baseline_scores,
    metric_note,
    score_table,
)
from eegtwin.evaluate.report.figures.style import (
    SHADE,
    add_axes,
    add_legend,
    colours_for,
    new_figure,
)
from eegtwin.evaluate.report.figures.traces import draw_traces, excerpt, trace_spacing
from eegtwin.evaluate.report.page import NotDrawableError
from eegtwin.formats.channels import channels_from_labels
from eegtwin.formats.recorded import FileSource
from eegtwin.forward.sensors.sites import locate

SFREQ = 100.0
WINDOW = (0.5, 3.5)
SITES = ("Fz", "FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz", "Oz")
AWKWARD = ("<script>$\\nope{$", "_a&b 手")


def make_recording(classes=("left", "right"), names=SITES, erd=0.6):
    """10 µV of mu at rows 3 and 5. The first class lowers it at row 5, the second at row 3."""
    cues = tuple(Event(3.0 + 9 * trial, 4.0, classes[trial % 2]) for trial in range(12))
    times = np.arange(round(112 * SFREQ)) / SFREQ
    gain = np.zeros((len(names), len(times)))
    gain[[3, 5]] = 10
    for cue in cues:
        gain[5 if cue.name == classes[0] else 3, (times >= cue.onset) & (times < cue.end)] *= (
            1 - erd
        )
    data = gain * np.sin(2 * np.pi * 10.3 * times) + np.random.default_rng(0).normal(
        size=gain.shape
    )
    return Recording(
        data=(1e-6 * data).astype(np.float32),
        channels=channels_from_labels(names),
        sfreq=SFREQ,
        events=cues,
        classes=classes,
    )


def rhythms_of(signal, window=WINDOW):
    return measure_rhythms(wide_trials([signal], window), window)


def continuous_results(subjects=("a",), pipelines=("still", "good"), labelled=True):
    target = np.tile(np.repeat([0, -1, 0, 1, np.nan], 40), 3)
    outputs = np.array([0 * np.nan_to_num(target), 0.5 * np.nan_to_num(target)])
    target = target if labelled else np.nan * target
    scores = [[0.5], [0.125]] if labelled else [[np.nan]] * 2
    one = xr.Dataset(
        {
            "score": (("pipeline", "metric"), scores),
            "output": (("pipeline", "time"), outputs),
            "target": ("time", target),
        },
        {"pipeline": list(pipelines), "metric": ["mse"], "time": np.arange(len(target)) / 10},
    )
    return one.expand_dims(subject=list(subjects))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.images, self.text = set(), [], {}, ""
        self.bytes = path.read_bytes()
        self.feed(self.bytes.decode())

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tags.add(tag)
        self.links += [attrs[key] for key in ("src", "href") if key in attrs]
        if tag == "img":
            png = base64.b64decode(attrs["src"].partition(",")[2])
            self.images[attrs["alt"]] = Image.open(io.BytesIO(png))

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def report(tmp_path):
    def write(recording, results):
        path = tmp_path / "train_raw.fif"
        recording.to_mne().save(path, overwrite=True, verbose="error")
        names = results["subject"].values.tolist()
        sources = tuple(FileSource(name=str(path), subject=name, path=path) for name in names)
        dataset = Dataset("study.toml", sources, "continuous", WINDOW)
        results = results.assign(failure=results["score"].isel(metric=0).astype(str).str[:0])
        flags = np.zeros(results.sizes["pipeline"], bool)
        results = results.assign_coords(uses_unlabelled_test=("pipeline", flags))
        results.attrs |= {"split": "predefined", "split_in_words": "The test from the training"}
        results.attrs["metric"] = str(results["metric"].data[0])
        pipelines = {name: Pipeline("", object) for name in results["pipeline"].values}
        run_report.write_run_report(
            tmp_path / "report.html", dataset, results, pipelines, Executor()
        )
        return Page(tmp_path / "report.html")

    return write


def test_band_power_of_a_sine_is_half_its_squared_amplitude():
    sine = 4 * np.sin(2 * np.pi * 10.3 * np.arange(1000) / SFREQ)
    frequencies, spectra = measures.power_spectra(sine[None], SFREQ)
    assert measures.band_power(frequencies, spectra) == pytest.approx(8, rel=0.01)


@pytest.mark.parametrize("erd", [0.0, 0.3, 0.6])
def test_course_recovers_the_depth_side_and_time_of_the_erd(erd):
    rhythms = rhythms_of(make_recording(erd=erd))
    times, changes = rhythms.courses.times, rhythms.courses.changes
    during, after = (times > 0.5) & (times < 3.5), times > 4.5
    assert rhythms.shown == ("C3", "C4")
    assert changes["left"][0][:, during].mean(axis=1) == pytest.approx([0, -erd], abs=0.02)
    assert changes["right"][0][:, during].mean(axis=1) == pytest.approx([-erd, 0], abs=0.02)
    assert changes["left"][0][1, after] == pytest.approx(0, abs=0.06)
    assert np.interp(0, times, changes["left"][0][1]) == pytest.approx(-erd / 2, abs=0.05)


def test_spectra_and_maps_recover_level_and_side():
    rhythms = rhythms_of(make_recording(erd=0.5))
    spectra = rhythms.spectra
    peak = spectra.at_rest[1].argmax()
    assert spectra.frequencies[peak] == 10
    drop = spectra.levels["left"][:, peak] - spectra.at_rest[:, peak]
    assert drop == pytest.approx([0, -6], abs=0.4)
    assert rhythms.level[[3, 5]] == pytest.approx(10 * np.log10(50), abs=0.2)
    assert rhythms.contrasts["left"][[3, 5]] == pytest.approx([6, -6], abs=0.4)


def test_map_has_the_nose_up_and_the_right_hemisphere_on_the_right():
    places = flatten(locate(["Cz", "T8", "Fpz"]))
    assert places == pytest.approx(np.array([[0, 0], [1, 0], [0, 1]]), abs=0.15)
    figure, _ = draw_maps(rhythms_of(make_recording()))
    contrast = figure.axes[1].images[0].get_array()
    assert np.unravel_index(contrast.argmin(), contrast.shape)[1] > contrast.shape[1] / 2


def test_without_positions_the_telling_channels_are_shown_and_no_map():
    rhythms = rhythms_of(make_recording(names=[f"ch{row}" for row in range(10)]))
    assert rhythms.shown == ("ch3", "ch5")
    with pytest.raises(NotDrawableError, match="known positions"):
        draw_maps(rhythms)


def test_a_flat_channel_gives_way_to_its_neighbour():
    recording = make_recording(names=[*SITES, "C1"])
    recording.data[3] = 0
    assert rhythms_of(recording).shown[0] in ("C1", "FC3", "CP3")


@pytest.mark.parametrize("n_classes", [2, 9])
def test_legend_stays_within_the_figure_and_above_the_axes(n_classes):
    figure = new_figure()
    (axes,) = add_axes(figure)
    add_legend(figure, colours_for(f"imagined movement {index}" for index in range(n_classes)))
    box = figure.legends[0].get_window_extent()
    assert box.x0 >= 0
    assert box.y0 >= axes.get_window_extent().y1


def test_short_epochs_have_spectra_but_no_course():
    rhythms = rhythms_of(cut_trials(make_recording(), (0.5, 1.0)), (0.5, 1.0))
    assert not rhythms.has_rest
    assert rhythms.contrasts["left"][[3, 5]] == pytest.approx([8, -8], abs=0.7)
    with pytest.raises(NotDrawableError, match="too short"):
        draw_courses(rhythms, {})


def test_table_marks_the_lowest_error_beside_that_of_a_constant():
    results = continuous_results()
    scores, baseline = results["score"].sel(metric="mse"), baseline_scores(results, "mse")
    (row,) = score_table(scores, baseline, METRIC_NOTES["mse"]).rows
    assert [cell.text for cell in row.cells] == ["0.500", "0.125", "0.500"]
    assert [cell.is_best for cell in row.cells] == [False, True, False]


def test_zero_output_has_the_exact_error_of_a_pipeline_that_stays_at_zero():
    results = continuous_results().copy(deep=True)
    results["score"].loc[{"pipeline": "still"}] = 0.503
    assert baseline_scores(results, "mse") == pytest.approx([0.503])
    assert baseline_scores(results.sel(pipeline=["good"]), "mse") == pytest.approx([0.5])


@pytest.mark.parametrize(
    ("task", "title"), [("trials", "Cohen's kappa"), ("course", "Maximum of kappa")]
)
def test_a_score_is_named_after_its_task(task, title):
    assert metric_note(xr.Dataset(attrs={"task": task}), "kappa").title == title


def test_channels_are_counted_by_kind():
    channels = channels_from_labels(["C3", "C4", "vEOG", "Cz"])
    assert count_channels(channels) == "3 EEG and 1 EOG channels"
    channels = replace(channels, kinds=("mag", "grad", "misc", "mag"))
    assert count_channels(channels) == "3 MEG and 1 other channels"


def test_a_large_eog_is_divided_by_what_its_label_says():
    recording = make_recording(names=[*SITES[:-1], "vEOG"])
    recording.data[-1, 500:520] = 400e-6
    piece, start = excerpt(recording)
    (axes,) = draw_traces(piece, start, colours_for(piece.classes)).axes
    *others, label = (text.get_text() for text in axes.get_yticklabels())
    assert set(others) <= set(SITES)
    drawn = [line for line in axes.lines if len(line.get_ydata()) == piece.n_samples][-1]
    height = np.ptp(drawn.get_ydata())
    assert 0.3 < height < 1.1
    divisor = float(label.removeprefix("vEOG ÷"))
    assert height * divisor * trace_spacing(piece) == pytest.approx(400, rel=0.02)


@pytest.mark.parametrize("draw", [draw_outputs, draw_spread])
def test_the_first_class_is_drawn_at_minus_one(draw):
    results = continuous_results().sel(subject="a")
    figure, _ = draw(results, ("left", "foot"), {"left": "#ff0000", "foot": "#0000ff"})
    axes = figure.axes[0]
    if draw is draw_outputs:
        red = next(each for each in axes.collections if each.get_facecolor()[0, 0] == 1)
        assert red.get_paths()[0].vertices[:, 1].min() == -1
    else:
        red = next(each for each in axes.patches if each.get_edgecolor()[0] == 1)
        shares, edges, _ = red.get_data()
        assert edges[shares.argmax()] == pytest.approx(-0.5, abs=0.1)


def test_an_embedded_figure_keeps_its_flat_colours_exactly(report):
    image = report(make_recording(), continuous_results()).images["Spectra"].convert("RGB")
    found = {"#{:02x}{:02x}{:02x}".format(*colour) for _, colour in image.getcolors()}
    assert {"#ffffff", SHADE, *colours_for(["left", "right"]).values()} <= found


def test_page_is_whole_repeatable_and_keeps_names_as_text(report):
    names = [*SITES[:-1], "<b>$\\x$"]
    arguments = make_recording(AWKWARD, names), continuous_results(AWKWARD[:1], AWKWARD)
    page = report(*arguments)
    assert len(page.images) == 7
    assert all(link.startswith(("data:image/png", "#")) for link in page.links)
    assert "script" not in page.tags
    assert f"Subject {AWKWARD[0]}" in page.text
    assert "Synthetic" not in page.text
    assert report(*arguments).bytes == page.bytes


def test_page_says_what_it_leaves_out_and_that_data_are_synthetic(report, monkeypatch):
    monkeypatch.setattr(run_report, "_MOST_DRAWN", 1)
    recording = replace(make_recording(), description="Synthetic EEG from eegtwin")
    page = report(recording, continuous_results(("a", "b"), labelled=False))
    assert "Synthetic data" in page.text
    assert "Only the first 1 of 2 subjects" in page.text
    assert "Pipelines left out: there are no scores" in page.text
    assert "Output against truth" in page.images
    assert "nan" not in page.text.split()


@pytest.mark.parametrize(
    ("name", "mark"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<?xml")]
)
def test_recording_is_drawn_in_the_format_of_the_ending(tmp_path, name, mark):
    plot_recording(make_recording(AWKWARD), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(mark)


@pytest.mark.filterwarnings("error")
def test_trials_and_a_flat_scrap_without_events_are_drawn(tmp_path):
    recording = make_recording()
    scrap = replace(recording, data=0 * recording.data[:, :3], events=(), classes=())
    for index, signal in enumerate([cut_trials(recording, WINDOW), scrap]):
        plot_recording(signal, tmp_path / f"{index}.png")
        assert np.ptp(Image.open(tmp_path / f"{index}.png").convert("L")) > 200


def test_another_ending_is_refused():
    with pytest.raises(InputError, match=r"\.png, \.pdf or \.svg"):
        plot_recording(make_recording(), Path("a.jpg"))
