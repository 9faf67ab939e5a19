"""The peer: EEG from mne.simulation, with two dipoles, noise and blinks, saved as FIF.

python benchmarks/mne_peer.py SECONDS SFREQ [CHANNELS]
"""

import sys

import mne
import numpy as np


def simulate(seconds: float, sfreq: float, n_channels: int = 59) -> mne.io.BaseRaw:
    montage = mne.channels.make_standard_montage("biosemi64" if n_channels <= 64 else "biosemi256")
    info = mne.create_info(montage.ch_names[:n_channels], sfreq, "eeg").set_montage(montage)
    sphere = mne.make_sphere_model("auto", "auto", info)
    places = np.array([[-0.04, 0, 0.045], [0.04, 0, 0.045]])
    dipoles = {"rr": places + sphere["r0"], "nn": places / np.linalg.norm(places[0])}
    space = mne.setup_volume_source_space(pos=dipoles)
    forward = mne.make_forward_solution(info, None, space, sphere)

    times = np.arange(round(seconds * sfreq)) / sfreq
    courses = 2e-8 * np.sin(2 * np.pi * np.outer([10, 11], times))
    sources = mne.VolSourceEstimate(courses, [space[0]["vertno"]], 0, 1 / sfreq)
    raw = mne.simulation.simulate_raw(info, sources, forward=forward)
    mne.simulation.add_noise(raw, mne.make_ad_hoc_cov(info), iir_filter=[0.2, -0.2, 0.04])
    mne.simulation.add_eog(raw)
    return raw


if __name__ == "__main__":
    mne.set_log_level("error")
    simulate(*map(int, sys.argv[1:])).save("peer_raw.fif")
