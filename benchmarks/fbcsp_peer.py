"""The peer: filter-bank CSP from MNE's reader, filters and CSP, on one subject of graz-2a.

python benchmarks/fbcsp_peer.py FOLDER

It takes the short cuts that a practised user would: the rate is halved once for all bands, and
the sliding powers come from running sums. It prints the highest kappa over the trial.
"""

import sys
from functools import partial
from pathlib import Path

import mne
import numpy as np
from mne.decoding import CSP
from scipy.io import loadmat
from scipy.special import softmax
from scipy.stats import norm
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.feature_selection import mutual_info_classif
from sklearn.multiclass import OneVsRestClassifier

BANDS = [(low, low + 4) for low in range(4, 40, 4)]
SFREQ = 125
WINDOW, STEP = 2 * SFREQ, SFREQ // 5
CUE_TO_WINDOW, TRIAL = round(0.5 * SFREQ), round(7.5 * SFREQ)
EOG = ["EOG-left", "EOG-central", "EOG-right"]
TRIAL_START, REJECTED, CUES = 768, 1023, (769, 770, 771, 772, 783)


class SelectedParzen(ClassifierMixin, BaseEstimator):
    """Naive Bayes with Parzen windows, on the four most informative features and their partners."""

    def fit(self, X, y):
        best = np.argsort(-mutual_info_classif(X, y, random_state=0))[:4]
        self.columns_, self.classes_ = np.union1d(best, best ^ 1), np.unique(y)
        self.members_ = [X[y == label][:, self.columns_] for label in self.classes_]
        return self

    def predict_proba(self, X):
        evidence = [np.log(len(each)) + self._log_density(X, each) for each in self.members_]
        return softmax(np.column_stack(evidence), axis=1)

    def _log_density(self, X, members):
        total = 0
        for values, centres in zip(X.T[self.columns_], members.T, strict=True):
            grid = np.linspace(values.min(), values.max(), 256)
            width = centres.std() * (4 / (3 * len(centres))) ** 0.2
            density = norm.pdf(grid[:, None], centres, width).mean(axis=1)
            total += np.interp(values, grid, np.log(density + 1e-4))
        return total


def read(path):
    """EEG at 125 Hz, and the start, the cue and the number of each trial that is not rejected."""
    raw = mne.io.read_raw_gdf(path, exclude=EOG, preload=True)
    events, _ = mne.events_from_annotations(raw, int)
    samples, codes = events[:, 0], events[:, 2]
    starts, cues = samples[codes == TRIAL_START], samples[np.isin(codes, CUES)]
    clean = np.flatnonzero(~np.isin(starts, samples[codes == REJECTED]))
    raw.filter(None, 48, h_trans_bandwidth=25, phase="minimum")
    labels = loadmat(path.parent / "truth" / f"{path.stem}.mat")["classlabel"].ravel()
    return raw.get_data()[:, ::2].copy(), starts[clean] // 2, cues[clean] // 2, labels[clean]


def kappa_course(answers, labels):
    """(times,) of (trials, times) answers."""
    hits = np.mean(answers == labels[:, None], axis=0)
    luck = sum(np.mean(labels == k) * np.mean(answers == k, axis=0) for k in np.unique(labels))
    return (hits - luck) / (1 - luck)


def score(folder):
    train, _, cues, labels = read(folder / "A01T.gdf")
    test, trial_starts, _, test_labels = read(folder / "A01E.gdf")
    ends = np.arange(WINDOW, test.shape[1] + 1, STEP)
    learnt, slid = [], []
    for low, high in BANDS:
        band_pass = partial(
            mne.filter.filter_data,
            sfreq=SFREQ,
            l_freq=low,
            h_freq=high,
            method="iir",
            iir_params={"order": 3, "ftype": "butter", "output": "sos"},
            phase="forward",
        )
        filtered = band_pass(train)
        epochs = np.stack([filtered[:, at : at + WINDOW] for at in cues + CUE_TO_WINDOW])
        csp = CSP(4, component_order="alternate", rank="full")
        filters = np.vstack([csp.fit(epochs, labels == k).filters_[:4] for k in np.unique(labels)])
        learnt.append(np.mean((filters @ epochs) ** 2, axis=2))
        sums = np.cumsum(band_pass(filters @ test) ** 2, axis=1)
        slid.append((sums[:, ends - 1] - sums[:, np.maximum(ends - WINDOW - 1, 0)]).T / WINDOW)
    classifier = OneVsRestClassifier(SelectedParzen()).fit(np.log(np.hstack(learnt)), labels)
    answers = classifier.predict(np.log(np.hstack(slid)))
    newest = np.searchsorted(ends, trial_starts[:, None] + np.arange(TRIAL), "right") - 1
    return kappa_course(answers[newest], test_labels).max()


if __name__ == "__main__":
    mne.set_log_level("error")
    print(score(Path(sys.argv[1])))
