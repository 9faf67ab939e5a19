"""Seeds and numbers of subjects where no scenario checks them, as for real recordings."""

from dataclasses import replace
from numbers import Integral

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError


def whole_number(name: str, value: object, least: int) -> int:
    """A plain integer, also for one of NumPy's."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) < 2**63
    ):
        raise InputError(f"{name} is {value}: give a whole number from {least} up")
    return int(value)


def first_subjects(dataset: Dataset, count: int | None) -> Dataset:
    """All of them for None."""
    if count is not None and count > len(dataset.subjects):
        raise InputError(f"subjects is {count}: {dataset.path} has only {len(dataset.subjects)}")
    return replace(dataset, subjects=dataset.subjects[:count])
