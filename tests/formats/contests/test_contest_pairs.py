"""Each competition's layout, on signals and classes drawn from fixed seeds."""

from dataclasses import replace

import numpy as np
import pytest
from support import folds_of, read_trials

from eegtwin.core.trials import cut_trials
from eegtwin.formats.competitions.contests.catalogue import CONTESTS
from eegtwin.formats.competitions.contests.contest import SubjectStreams
from eegtwin.formats.competitions.contests.storage import COUNT
from eegtwin.formats.reading import open_dataset

STEPS = {"meg-wrist": 1e-18, "self-paced": 0.1e-6, "self-paced-text": 0.1e-6}


def drawn(stream, random):
    data = stream.load().data * np.float32(10 ** random.uniform(-0.5, 1))
    cut = random.integers(1, data.shape[1])
    return replace(stream, blocks=lambda: iter([data[:, :cut], data[:, cut:]]))


def by_class(trials):
    """Some layouts store their training trials class by class."""
    return trials.pick(np.argsort(trials.labels, kind="stable"))


@pytest.mark.parametrize("layout", CONTESTS)
@pytest.mark.parametrize("seeds", [[0], pytest.param(range(1, 9), marks=pytest.mark.slow)])
def test_a_drawn_subject_comes_back(layout, seeds, contest_stream, tmp_path):
    for seed in seeds:
        random = np.random.default_rng(seed)
        train, test = (drawn(contest_stream(layout, random.integers(10**6)), random) for _ in "12")
        CONTESTS[layout].write(SubjectStreams("a", 1, [train], [test]), tmp_path / str(seed))
        dataset = open_dataset(tmp_path / str(seed))
        (split,) = folds_of(dataset)
        for paths, stream in ((split.train, train), (split.test, test)):
            if dataset.task == "traces":
                found, wanted = paths[0].load(), stream.load()
                rows = slice(None)  # The layout stores no names.
            else:
                found, wanted = (
                    read_trials(paths, dataset),
                    cut_trials(stream.load(), dataset.window),
                )
                if stream is train:
                    found, wanted = by_class(found), by_class(wanted)
                assert found.labels.tolist() == wanted.labels.tolist(), seed
                rows = [wanted.channels.names.index(name) for name in found.channels.names]
            step = STEPS.get(layout, COUNT)
            np.testing.assert_allclose(found.data, wanted.data[..., rows, :], 1e-6, 0.51 * step)
