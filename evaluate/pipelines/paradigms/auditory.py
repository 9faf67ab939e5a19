"""Methods for attention to one of two streams of beeps."""

from eegtwin.evaluate.pipelines.entry import Pipeline

PIPELINES: dict[str, Pipeline] = {}
