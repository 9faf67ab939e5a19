"""The winner of the Graz data set of 2003."""

from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.models.accumulation import AccumulatedEvidence

PIPELINES: dict[str, Pipeline] = {
    "morlet-evidence": Pipeline(
        "Causal Morlet amplitudes at C3 and C4, into Gaussians whose evidence is summed over time",
        AccumulatedEvidence,
    ),
}
