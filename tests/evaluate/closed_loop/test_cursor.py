import json

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from typer.testing import CliRunner

import eegtwin
from eegtwin.cli import cli
from eegtwin.evaluate.workflows.cursor import game

QUICK = {
    "sensors.channels": ["AF3", "FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "O1"],
    "fast_drift": False,
    "slow_drift": False,
}


class Obedient:
    """Does what the user wants, and says so at the end of the step."""

    step = 0.25

    def __call__(self, direction):
        return float(direction)


class Stuck(Obedient):
    def __call__(self, direction):
        return 1.0


@pytest.mark.parametrize("delay", [0, 0.1, 0.25, 1.6])
def test_the_cursor_moves_after_the_delay(delay):
    class Starting(Obedient):
        has_started = False

        def __call__(self, direction):
            self.has_started |= direction != 0
            return float(self.has_started)

    (trial,) = game.play(Starting(), [1.0], delay)
    times = 0.25 * np.arange(12)
    assert trial.path[:12] == pytest.approx(0.3 * np.maximum(times - 0.25 - delay, 0))


def test_a_flawless_control_hits_every_target_for_two_bits_each():
    trials = game.play(Obedient(), game.TARGETS, 0)
    rate, seconds, bits = game.scores(trials, 0.25)
    assert rate == 1
    assert bits == pytest.approx(2 * 60 / (seconds + game.PAUSE))
    assert all(trial.directions[-1] == 0 for trial in trials)


def test_delay_makes_the_user_overshoot_and_correct():
    prompt, late = (game.play(Obedient(), [0.4], delay)[0] for delay in (0, 2))
    assert max(prompt.path) <= 0.6 < max(late.path)
    assert -1 in late.directions
    assert -1 not in prompt.directions


def test_a_stuck_output_hits_nothing():
    rate, seconds, bits = game.scores(game.play(Stuck(), game.TARGETS, 0), 0.25)
    assert rate == bits == 0
    assert np.isnan(seconds)


@pytest.mark.slow
def test_a_good_decoder_beats_chance_and_delay_lowers_its_score():
    changes = QUICK | {"rhythm.amplitude_uv": 3, "rhythm.erd": 0.8}
    results = eegtwin.cursor(
        "continuous", pipelines="csp-lda", subjects=3, targets=12, delay=[0, 1.5], set=changes
    )
    means = results["score"].mean("subject")
    prompt, late = means.sel(pipeline="csp-lda").values
    assert prompt[0] > means.sel(pipeline="random", delay=0, metric="hit_rate") + 0.5
    assert late[0] < prompt[0] - 0.2
    assert late[2] < prompt[2] / 2


@pytest.mark.slow
@pytest.mark.parametrize(("erd", "lowest", "highest"), [(0.9, 0.6, 1), (0, 0, 0.3)])
def test_an_own_pipeline_steers_only_if_the_signal_tells_the_intention(erd, lowest, highest):
    own = make_pipeline(
        eegtwin.BandPass(8, 14),
        FunctionTransformer(lambda X: np.log(X.var(axis=2))),
        LinearDiscriminantAnalysis(),
    )
    changes = QUICK | {"rhythm.amplitude_uv": 8, "rhythm.erd": erd}
    results = eegtwin.cursor("continuous", pipelines={"own": own}, targets=12, set=changes)
    assert lowest <= results["score"].sel(pipeline="own", metric="hit_rate").item() <= highest


@pytest.mark.slow
def test_the_command_prints_json():
    options = "--pipelines constant --targets 1 --delay 0,1 --set duration=120 --json"
    rows = json.loads(CliRunner().invoke(cli, ["cursor", "continuous", *options.split()]).stdout)
    assert len(rows) == 4
    assert rows[0] == {"delay": 0, "pipeline": "constant", "subject": "a"} | dict(
        zip(game.METRICS, (0, None, 0), strict=True)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"targets": 0}, "targets is 0"),
        ({"delay": -1}, "delay is -1"),
        ({"delay": [0, float("nan")]}, "give seconds"),
        ({"delay": "long"}, "give seconds"),
        ({"classes": ["left"]}, "name two"),
        ({"classes": ["left", "right"]}, "class of every subject 'right'"),
        ({"pipelines": {"random": "csp-lda"}}, "names the reference"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(eegtwin.InputError, match=message):
        eegtwin.cursor("berlin", **options)
