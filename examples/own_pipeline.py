"""Your own pipeline: MNE's CSP into LDA, beside a built-in one.

python own_pipeline.py
eegtwin run DATA --out results --pipelines own_pipeline.py:make_pipeline,csp-lda
eegtwin audit --pipelines own_pipeline.py:make_pipeline
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import mne
from mne.decoding import CSP
from sklearn import pipeline
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import eegtwin


def make_pipeline():
    """MNE's CSP at 8-30 Hz, into LDA."""
    mne.set_log_level("warning")
    return pipeline.make_pipeline(
        eegtwin.BandPass(8, 30), CSP(4, reg=0.01), LinearDiscriminantAnalysis()
    )


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        data = Path(folder) / "data"
        eegtwin.generate("continuous", data, set={"sfreq": 100, "rhythm.amplitude_uv": 2})
        results = eegtwin.run(data, pipelines={"mine": make_pipeline(), "built-in": "csp-lda"})
    print(results["score"].sel(subject="a").to_pandas())
