"""Methods for the potentials before a key press."""

from eegtwin.evaluate.pipelines.entry import Pipeline

PIPELINES: dict[str, Pipeline] = {}
