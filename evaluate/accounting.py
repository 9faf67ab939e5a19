"""For each subject of recorded data: the cues that were found, and what became of them."""

import warnings
from collections import Counter
from collections.abc import Sequence

from eegtwin.core.dataset import Dataset, Role, Source
from eegtwin.core.errors import InputError
from eegtwin.core.executor import Executor
from eegtwin.formats.cues import Tally
from eegtwin.formats.recorded import Recorded


def trial_counts(dataset: Dataset, executor: Executor, *roles: Role) -> str:
    """A line for each subject. Nothing for generated and competition data, which lose no trial."""
    own = [dataset.of(subject, *roles) for subject in dataset.subjects]
    if not any(isinstance(s, Recorded) and s.window for sources in own for s in sources):
        return ""
    is_known = all("tally" in vars(source) for sources in own for source in sources)
    tallies = map(_tally, own) if is_known else executor.map(_tally, own)
    pairs = zip(dataset.subjects, tallies, strict=True)
    return "\n".join(f"Subject {subject}: {tally}" for subject, tally in pairs)


def _tally(sources: Sequence[Source]) -> str:
    with warnings.catch_warnings(action="ignore"):  # The work itself warns.
        try:
            tallies = [each.tally for each in sources if isinstance(each, Recorded)]
        except InputError as error:
            return str(error)
    left_out = sum((each.left_out for each in tallies), Counter[str]())
    return str(Tally(sum(each.used for each in tallies), left_out))
