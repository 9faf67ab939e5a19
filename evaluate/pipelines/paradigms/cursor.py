"""The winner of the Wadsworth cursor data set."""

from eegtwin.evaluate.pipelines.entry import Pipeline

PIPELINES: dict[str, Pipeline] = {}
