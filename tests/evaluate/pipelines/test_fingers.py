import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.linear_model import LinearRegression, MultiTaskLasso

from eegtwin.core.errors import InputError
from eegtwin.evaluate.pipelines.filtering import Band, band_pass
from eegtwin.evaluate.pipelines.models.switching import SwitchingLinear, _group_lasso
from eegtwin.evaluate.pipelines.models.wiener import BinnedPower, StepwiseWiener
from eegtwin.evaluate.pipelines.paradigms.ecog import PIPELINES
from eegtwin.evaluate.pipelines.windows import Signal, Windows
from eegtwin.evaluate.tasks.traces import TraceTask
from eegtwin.formats.channels import channels_from_labels
from eegtwin.scenarios.assembly import record
from eegtwin.scenarios.loading import load_scenario


def sliding(data, sfreq, length, step):
    channels = channels_from_labels([f"G{row}" for row in range(len(data))])
    starts = np.arange(0, data.shape[1] - length, step)
    return Windows.sliding(Signal(data[None].astype(np.float32), sfreq), channels, starts, length)


def test_binned_power_is_the_mean_square_of_each_bin():
    data = np.random.default_rng(0).standard_normal((2, 3000)).astype(np.float32)
    windows, band = sliding(data, 500, 110, 33), Band(60, 100)
    powers = BinnedPower([Band(1, 60), band], 0.04).transform(windows)
    expected = band_pass(data, band, 500)[1, 7 * 33 + 10 : 7 * 33 + 110].reshape(5, 20) ** 2
    assert powers.shape == (len(windows), 4, 5)
    np.testing.assert_allclose(powers[7, 3], expected.mean(axis=1), rtol=1e-4)


def test_stepwise_selection_agrees_with_plain_least_squares():
    random = np.random.default_rng(0)
    X = random.standard_normal((600, 8, 3)) + random.standard_normal((600, 1, 3)) + 5
    y = 2 * X[:, 5, 0] - X[:, 2, 2] + 0.5 * X[:, 6, 1] + random.standard_normal(600)

    def fit(features):
        design = X[:, features].reshape(600, -1)
        outputs = LinearRegression().fit(design[:400], y[:400]).predict(design[400:])
        return np.corrcoef(outputs, y[400:])[0, 1]

    chosen = []
    while True:
        best = max(set(range(8)) - set(chosen), key=lambda each: fit([*chosen, each]))
        if chosen and fit([*chosen, best]) <= fit(chosen):
            break
        chosen.append(best)
    model = StepwiseWiener().fit(X * 1e-10, y)
    design = X[:, chosen].reshape(600, -1)
    assert model.chosen_ == [chosen]
    assert chosen[:3] == [5, 2, 6]
    expected = LinearRegression().fit(design, y).predict(design)
    np.testing.assert_allclose(model.predict(X * 1e-10)[:, 0], expected, atol=0.01)


def test_the_group_lasso_on_the_factor_is_that_on_the_rows():
    random = np.random.default_rng(0)
    X = random.standard_normal((300, 6)) + 1
    y = X[:, :2] @ random.standard_normal((2, 3)) + random.standard_normal((300, 3))
    ((weights, intercepts),) = _group_lasso(X, y, np.array([0.2]))
    strongest = np.linalg.norm((X - X.mean(axis=0)).T @ y, axis=1).max() / 300
    expected = MultiTaskLasso(0.2 * strongest).fit(X, y)
    np.testing.assert_allclose(weights, expected.coef_.T, atol=1e-3)
    np.testing.assert_allclose(intercepts, expected.intercept_, atol=1e-3)


def test_the_switch_gives_one_slow_wave_to_the_trace_that_moves():
    random = np.random.default_rng(0)
    states = np.repeat(np.resize([0, -1, 1, -1], 24), 1000)
    wave = 1 + 0.5 * np.sin(np.arange(len(states)) / 30)
    noise = random.standard_normal((2, len(states)))
    moves = states == np.arange(2)[:, None]
    coloured = np.where(moves, noise, lfilter([1], [1, -0.9], noise))
    windows = sliding(np.vstack([coloured, wave + 0.1 * noise[0]]), 250, 100, 10)
    traces = (moves * wave).T[windows.starts + 100]
    outputs = SwitchingLinear().fit(windows[:1600], traces[:1600]).predict(windows[1600:])
    assert np.median(np.abs(outputs - traces[1600:])[traces[1600:] > 0]) < 0.05
    assert np.corrcoef(outputs.ravel(), traces[1600:].ravel())[0, 1] > 0.85


@pytest.mark.parametrize("name", PIPELINES)
def test_flat_channels_and_still_traces_give_a_constant(name):
    windows = sliding(np.zeros((2, 3000)), 100, 50, 4)
    model = PIPELINES[name].build().fit(windows, np.ones((len(windows), 2)))
    np.testing.assert_allclose(model.predict(windows), 1)
    with pytest.raises(InputError, match="too few"):
        PIPELINES[name].build().fit(windows[:20], np.ones((20, 2)))


def scores(coupling):
    changes = {"sensors.grid.rows": 2, "sensors.grid.columns": 4, "flexion.coupling": coupling}
    scenario = load_scenario("ecog-fingers", {**changes, "sfreq": 500, "duration": 160})
    train, test = ([record(scenario, 0, name)] for name in ("train", "test"))
    learner = TraceTask().learner(train, scenario.window)
    truth = TraceTask().truth(train, test, scenario.window)
    models = (learner.fit(pipeline.build()) for pipeline in PIPELINES.values())
    return [truth.scores(learner.answers(m, learner.prepare(test)))["correlation"] for m in models]


@pytest.mark.slow
def test_the_fingers_are_decoded_unless_the_brain_shows_nothing():
    (wiener, switching), off = scores(1.5), scores(0)
    assert wiener > 0.25
    assert switching > 0.1 > np.abs(off).max()
