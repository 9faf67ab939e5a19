"""Two convolutional networks from (batch, channels, samples) to (batch, classes) logits.

In both, the filters in time and in space are linear and follow each other, so they are applied in
the order, or as the one filter, that costs least.
"""

import torch
from torch import nn


class EEGNet(nn.Module):
    """EEGNet-8,2 (Lawhern et al. 2018), without the normalisation between its first two layers."""

    def __init__(self, n_chans: int, n_times: int, n_outputs: int, sfreq: float) -> None:
        super().__init__()
        pool = min(max(round(sfreq / 32), 1), n_times)
        second_pool = min(8, n_times // pool)
        self.spatial = nn.Conv1d(n_chans, 16, 1, bias=False)
        # Each filter in time serves two in space.
        self.temporal = nn.Parameter(torch.randn(8, 1, round(sfreq / 4) * 2 + 1) / sfreq**0.5)
        self.rest = nn.Sequential(
            *(nn.BatchNorm1d(16), nn.ELU(), nn.AvgPool1d(pool), nn.Dropout(0.25)),
            nn.Conv1d(16, 16, 17, padding=8, groups=16, bias=False),
            nn.Conv1d(16, 16, 1, bias=False),
            *(nn.BatchNorm1d(16), nn.ELU(), nn.AvgPool1d(second_pool), nn.Dropout(0.25)),
            nn.Flatten(),
            nn.Linear(16 * (n_times // pool // second_pool), n_outputs),
        )

    def forward(self, X: torch.Tensor) -> torch.Tensor:
        kernels = self.temporal.repeat_interleave(2, dim=0)
        # By FFT, since a processor learns a long kernel several times as fast that way.
        size, delay = X.shape[2] + kernels.shape[2], kernels.shape[2] // 2
        size += -size % 32
        spectra = torch.fft.rfft(self.spatial(X), size) * torch.fft.rfft(kernels[:, 0], size)
        return self.rest(torch.fft.irfft(spectra, size)[..., delay : delay + X.shape[2]])


class ShallowConvNet(nn.Module):
    """The shallow network of Schirrmeister et al. (2017), which learns filters and log power."""

    def __init__(self, n_chans: int, n_times: int, n_outputs: int, sfreq: float) -> None:
        super().__init__()
        taps = min(round(sfreq / 10) + 1, n_times)
        pool = min(round(0.3 * sfreq), n_times - taps + 1)
        stride = max(pool // 5, 1)
        self.temporal = nn.Parameter(torch.randn(40, taps) / taps**0.5)
        self.spatial = nn.Parameter(torch.randn(40, 40, n_chans) / (40 * n_chans) ** 0.5)
        self.norm, self.pool = nn.BatchNorm1d(40), nn.AvgPool1d(pool, stride)
        width = (n_times - taps + 1 - pool) // stride + 1
        self.rest = nn.Sequential(nn.Dropout(0.5), nn.Flatten(), nn.Linear(40 * width, n_outputs))

    def forward(self, X: torch.Tensor) -> torch.Tensor:
        kernels = torch.einsum("ofc,ft->oct", self.spatial, self.temporal)
        powers = self.pool(self.norm(nn.functional.conv1d(X, kernels)).square())
        return self.rest(powers.clamp(min=1e-6).log())
