"""A network that learns from virtual people alone, is scored on real ones, and is stressed.

python own_network.py [STUDY.toml]

The study needs left and right hand imagery on the channels below, as PhysioNet's has. Without one,
other virtual people stand in for it. This needs the extra 'torch'.
"""

import sys
from itertools import islice

import torch
from scipy.signal import butter, sosfiltfilt

import eegtwin

CHANNELS = ["FC3", "FC4", "C5", "C3", "C1", "C2", "C4", "C6", "CP3", "CP4"]
BAND, SFREQ, STEPS = (8, 32), 160, 120
GOOD_PERFORMERS = {"sensors.channels": CHANNELS, "population.skill": [0.7, 1]}


class LogPowerNet(torch.nn.Module):
    """Spatial filters, their log powers less the mean one, and a linear layer."""

    def __init__(self):
        super().__init__()
        self.filters = torch.nn.Conv1d(len(CHANNELS), 16, 1, bias=False)
        self.classifier = torch.nn.Linear(16, 2)

    def forward(self, X):
        power = self.filters(X - X.mean(1, keepdim=True)).var(2).log()
        return self.classifier(power - power.mean(1, keepdim=True))


def trained():
    torch.manual_seed(0)
    network = LogPowerNet()
    optimiser = torch.optim.Adam(network.parameters(), 0.02)
    batches = eegtwin.batches("imagery", 32, fresh_subject_every=2, set=GOOD_PERFORMERS)
    band_pass = butter(3, BAND, "bandpass", fs=SFREQ, output="sos")
    for X, y in islice(batches, STEPS):
        microvolts = torch.tensor(1e6 * sosfiltfilt(band_pass, X), dtype=torch.float32)
        optimiser.zero_grad()
        torch.nn.functional.cross_entropy(network(microvolts), torch.from_numpy(y)).backward()
        optimiser.step()
    terms = {"sfreq": SFREQ, "unit": "uV", "band": BAND, "channels": CHANNELS}
    return eegtwin.Decoder(network, training="frozen", classes=batches.classes, **terms)


if __name__ == "__main__":
    pipelines = {"frozen": trained()}
    stand_ins = eegtwin.generate("imagery", subjects=4, seed=1, set=GOOD_PERFORMERS)
    data = sys.argv[1] if len(sys.argv) > 1 else stand_ins
    accuracy = eegtwin.run(data, pipelines=pipelines).score.sel(metric="accuracy")
    print(f"Without any calibration: {accuracy.mean().item():.0%}")

    clenches = {"muscle.shape": "clench", "muscle.rate": 15, "muscle.applies_to": "test"}
    vary = {"muscle.amplitude_uv": [0, 650]}
    sweep = eegtwin.stress(data, vary=vary, set=clenches, pipelines=pipelines, subjects=2)
    print(sweep.score.sel(metric="accuracy").mean("subject").to_pandas())
