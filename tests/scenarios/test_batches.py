import multiprocessing
import pickle
import sys
import tracemalloc
from abc import ABC
from collections import deque
from concurrent.futures import ProcessPoolExecutor
from itertools import islice, pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import welch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import eegtwin
from eegtwin import InputError
from eegtwin.core.trials import cut_trials
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.on_demand.balancing import balanced_trials, from_the_whole


@pytest.fixture
def make(small):
    def make(batch_size=6, set=None, **options):
        return eegtwin.batches("berlin", batch_size, set={**small, **(set or {})}, **options)

    return make


def take(batches, count):
    return tuple(map(np.concatenate, zip(*islice(batches, count), strict=True)))


def assert_all_differ(*parts):
    """Not even in their noise: shared noise under another class would still correlate."""
    trials = np.diff(np.concatenate(parts))
    trials /= trials.std(axis=2, keepdims=True)
    alike = np.corrcoef(trials.reshape(len(trials), -1)) - np.eye(len(trials))
    assert np.abs(alike).max() < 0.6


def test_batches_are_balanced_and_ready_for_a_network(make):
    batches = make(5, {"sensors.eog": ["vEOG"]})
    assert batches.classes == ("left", "foot")
    assert "vEOG" not in batches.channel_names
    labels = []
    for X, y in islice(batches, 10):
        assert X.shape == batches.shape == (5, 9, 350)
        assert (X.dtype, y.dtype) == (np.float32, np.int64)
        assert sorted(np.bincount(y)) == [2, 3]
        labels.append(y)
    assert np.bincount(np.concatenate(labels)).tolist() == [25, 25]
    assert len(np.unique(labels, axis=0)) > 2


@pytest.mark.parametrize("window", [(0.5, 4), (-1.5, 0.1), (-2, 20)])
def test_trials_are_those_that_the_whole_recording_gives(small, window):
    scenario = load_scenario("berlin", {**small, "recordings.train.lead_out": 30})
    simulation = assemble(scenario, 0, "train")
    stream, random = simulation.stream(), np.random.default_rng(0)
    expected = cut_trials(stream.load(), window)
    found = list(balanced_trials([simulation], stream.classes, window, random, from_the_whole))
    np.testing.assert_array_equal([trial for trial, _ in found], expected.data)
    assert [name for _, name in found] == expected.labels.tolist()


def test_what_is_learnt_from_batches_holds_on_the_subject_s_own_trials(make, small):
    def power(X):
        return np.log((np.abs(np.fft.rfft(X)[..., 28:50]) ** 2).sum(axis=2))

    strong = {"rhythm.amplitude_uv": 10, "rhythm.erd": 0.9, "rhythm.missed": 0}
    batches = make(20, strong, subject="b")
    X, y = take(batches, 4)
    model = LinearDiscriminantAnalysis().fit(power(X), np.array(batches.classes)[y])
    X_own, names = eegtwin.generate("berlin", set={**small, **strong}).xy("b", "train")
    assert model.score(power(X_own), names) >= 0.85


def test_no_trial_comes_twice_or_is_in_the_scenario_s_recordings(make, small):
    batches, data = make(), eegtwin.generate("berlin", set=small)
    loops = [take(batches, 8)[0], take(batches, 2)[0], next(batches)[0], next(batches)[0]]
    shards = [next(batches.shard(*key))[0] for key in [(0,), (1,), (0, 1)]]
    assert_all_differ(*loops, *shards, data.xy("a", "train")[0], data.xy("a", "test")[0])


def test_the_seed_decides_everything(make):
    first, again, other = (take(make(seed=seed, fresh_subject_every=1), 2) for seed in (1, 1, 2))
    np.testing.assert_equal(first, again)
    assert_all_differ(first[0], other[0])
    batches = make()
    np.testing.assert_equal(next(pickle.loads(pickle.dumps(batches))), next(batches))
    np.testing.assert_equal(next(batches.shard(np.int64(3))), next(make().shard(3)))


def test_fresh_subjects_come_when_due_and_share_one_list_of_classes(make):
    # Without a background, the size of the rhythm tells people apart.
    plain = dict.fromkeys(["background", "slow_drift", "blinks", "eye_movements"], False)
    batches = make(4, {**plain, "rhythm.amplitude_uv": [1, 500]}, fresh_subject_every=2)
    assert batches.classes == ("left", "foot", "right")
    drawn = list(islice(batches, 16))
    pairs = [{batches.classes[label] for label in y} for _, y in drawn]
    assert pairs[::2] == pairs[1::2]
    assert set(map(frozenset, pairs)) == {frozenset({"left", each}) for each in ("foot", "right")}
    levels = np.log([X.std() for X, _ in drawn]).reshape(-1, 2)
    assert levels.mean(axis=1).std() > 3 * levels.std(axis=1).mean()


def test_a_fresh_subject_comes_on_request(make):
    batches = make(subject="b")
    people = [batches, batches.fresh_subject(), batches.fresh_subject()]
    assert {person.classes for person in people} == {("left", "right")}
    traits = [assemble(each.scenario, 1, "train").parameters["rhythm"]["erd"] for each in people]
    assert len(set(traits)) == 3


def test_the_speller_gives_flashes():
    changes = {"sensors.channels": ["Cz", "Pz"], "p300.amplitude_uv": 50}
    batches = eegtwin.batches("p300-speller", 60, set=changes)
    X, y = next(batches)
    at_peak = X[:, 1, round(0.34 * batches.sfreq)] - X[:, 1, round(0.15 * batches.sfreq)]
    assert batches.classes == ("nontarget", "target")
    assert at_peak[y == 1].mean() > at_peak[y == 0].mean() + at_peak[y == 0].std()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.slow
def test_forked_workers_and_their_successors_never_replay(make):
    context = multiprocessing.get_context("fork")

    def epochs():
        batches, results = make(), context.SimpleQueue()
        found = [next(batches)[0]]
        for _ in range(3):
            worker = context.Process(target=lambda: results.put(next(batches)[0]))
            worker.start()
            found.append(results.get())
            worker.join()
        return [*found, next(batches)[0]]

    first = epochs()
    assert_all_differ(*first)
    np.testing.assert_equal(epochs(), first)


@pytest.mark.slow
def test_spawned_workers_never_replay(make):
    batches, twin = make(), make()
    own = next(batches)[0]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        first, second, again = (X for X, _ in pool.map(next, [batches, batches, twin]))
    assert_all_differ(own, first, second)
    np.testing.assert_array_equal(again, first)


def test_torch_s_workers_and_ranks_are_told_apart(make, monkeypatch):
    class IterableDataset(ABC):  # noqa: B024
        pass

    found = []
    for rank, worker in ["00", "01", "10"]:
        info = SimpleNamespace(id=int(worker))
        torch_data = SimpleNamespace(
            IterableDataset=IterableDataset, get_worker_info=lambda info=info: info
        )
        monkeypatch.setitem(sys.modules, "torch.utils.data", torch_data)
        monkeypatch.setenv("RANK", rank)
        found.append(next(batches := make())[0])
        assert isinstance(batches, IterableDataset)
    assert_all_differ(*found)


def test_memory_does_not_grow_with_the_recordings_that_are_used_up(make):
    loop, held = iter(make(2, {"recordings.train.trials": 2, "day_change": {}})), []
    tracemalloc.start()
    for count in (2, 4):
        deque(islice(loop, count), maxlen=0)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] < 1.2 * held[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"batch_size": 0}, "batch_size is 0"),
        ({"batch_size": 2.5}, "whole number"),
        ({"batch_size": 10**7}, "GB: lower batch_size"),
        ({"fresh_subject_every": 0}, "fresh_subject_every is 0"),
        ({"subject": "z"}, "unknown subject"),
        ({"recording": "tset"}, "unknown recording"),
        ({"set": {"duration": 5}}, "lacks a trial of each class"),
        ({"set": {"window": [500, 4000]}}, "lacks a trial of each class"),
        ({"set": {"target_score": 0.4}, "fresh_subject_every": 1}, "own subjects only"),
    ],
)
def test_bad_requests_are_refused(make, options, message):
    with pytest.raises(InputError, match=message):
        next(make(**options))


@pytest.mark.parametrize("preset", ["berlin", "graz-2a"])
def test_trials_made_alone_have_the_spectrum_and_erd_of_whole_recordings(preset):
    changes = {"sensors.channels": ["Fz", "C3", "Cz", "C4", "Pz"], "classes": ["left", "right"]}
    changes |= {"background.change": 0, "rhythm.amplitude_change": 0, "rhythm.erd_change": 0}
    changes |= {"rhythm.erd_source_change": 0, "population.skill": 0.95, "subjects": 1}
    changes |= {"day_change.gain_db": 0, "cap_shift.distance_mm": 0}
    batches = eegtwin.batches(preset, 100, set=changes)
    X, y = take(batches, 8)
    whole, names = eegtwin.generate(preset, trials=800, set=changes).xy(picks="eeg")

    def in_bands(trials):
        frequencies, power = welch(trials - trials[:, 2:3], batches.sfreq, nperseg=200, axis=2)
        edges = pairwise([1, 4, 8, 14, 20, 30, 45])
        bands = [power[..., (frequencies >= low) & (frequencies < high)] for low, high in edges]
        return 10 * np.log10(np.stack([each.mean(axis=2) for each in bands], 2)[:, [0, 1, 3, 4]])

    def erd(powers, is_left):
        return powers[is_left].mean(axis=0) - powers[~is_left].mean(axis=0)

    alone, cut = in_bands(X), in_bands(whole)
    np.testing.assert_allclose(alone.mean(axis=0), cut.mean(axis=0), atol=0.7)
    np.testing.assert_allclose(alone.std(axis=0), cut.std(axis=0), rtol=0.2)
    np.testing.assert_allclose(erd(alone, y == 0), erd(cut, names == "left"), atol=0.7)
    assert np.abs(erd(cut, names == "left")).max() > 2
    assert X.std() == pytest.approx(whole.std(), rel=0.2)


def test_batches_give_people_tensors_pairs_and_masks(make):
    import torch

    loop = iter(make(4, fresh_subject_every=2, people=True, tensors=True))
    drawn = list(islice(loop, 4))
    assert all(isinstance(each, torch.Tensor) for each in drawn[0])
    first, same, other, _ = (set(people.tolist()) for *_, people in drawn)
    assert first == same != other

    quiet = dict.fromkeys(["fast_drift", "slow_drift", "eye_movements", "amplifier"], False)
    batches = make(20, quiet, clean=True, masks=True)
    noisy, clean, masks = next(batches)
    blinking = masks[:, batches.components.index("blinks")]
    assert 0 < blinking.mean() < 0.5
    assert np.abs(noisy - clean).max(axis=1)[~blinking].max() < 1e-9
    assert np.abs(noisy - clean).max() > 30e-6
