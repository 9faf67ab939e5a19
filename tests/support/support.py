"""Short ways into the bench for tests in any folder."""

from eegtwin.core.dataset import Dataset
from eegtwin.core.trials import all_trials
from eegtwin.evaluate.fold_data import fold_of, read_sources
from eegtwin.evaluate.methods import resolve_pipelines
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.evaluate.runner import evaluate
from eegtwin.evaluate.splitters import BLOCKS, SPLITTERS
from eegtwin.formats.memory import usual_window
from eegtwin.formats.recorded import FileSource

COMPARED_PIPELINES = PARADIGMS["motor-imagery"].compared


def evaluated(pipelines, train, tests=None, task="trials", window=(0, 2), **options):
    """The runner's result on signals. Without tests, blocks of the training trials are."""
    fold = fold_of(train, tests or train, 0 if tests else BLOCKS)
    dataset = Dataset("test data", (), task, window)
    return evaluate(dataset, [fold], resolve_pipelines(pipelines), **options)


def decode_trials(pipeline, train, test=None):
    """The pipeline's answers to trials that are cut already."""
    result = evaluated(
        {"": pipeline}, [train], test and [test], window=usual_window(train), strict=True
    )
    return result.answers[""]


def folds_of(dataset, index=0):
    return SPLITTERS["predefined"].folds(dataset, dataset.subjects[index])


def paths_of(sources):
    return tuple(source.path for source in sources)


def sources_of(paths, classes=None):
    return [FileSource(name=str(path), path=path, classes=classes or {}) for path in paths]


def read_trials(sources, dataset):
    return all_trials(read_sources(sources, dataset, kept={}), dataset.window)
