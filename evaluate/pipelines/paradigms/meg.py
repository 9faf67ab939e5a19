"""Methods for the directions of wrist movements in MEG."""

from eegtwin.evaluate.pipelines.entry import Pipeline

PIPELINES: dict[str, Pipeline] = {}
