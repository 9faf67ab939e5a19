"""Methods for finger flexion in ECoG."""

from eegtwin.evaluate.pipelines.entry import Pipeline

PIPELINES: dict[str, Pipeline] = {}
