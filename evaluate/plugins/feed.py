"""From the bench's windows to the plain array that a user's model wants."""

import warnings
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np
from scipy.signal import resample_poly

from eegtwin.core.channels import pick
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Channels
from eegtwin.evaluate.pipelines.filtering import Band
from eegtwin.evaluate.pipelines.inputs import GAINS, TERMS
from eegtwin.evaluate.pipelines.windows import Windows
from eegtwin.evaluate.plugins.decoder import Decoder

_SMALL_UNITS = {"mag": 1e15, "grad": 1e13, "csd": 1e3}  # as MNE shows them; volts become µV


@dataclass(frozen=True, eq=False)
class Feed:
    """Without a ``unit``, the windows are given as the built-in pipelines see them."""

    channels: Channels
    sfreq: float
    unit: str | None = None
    dtype: str = "float64"
    band: Band | None = None

    @classmethod
    def of(cls, decoder: Decoder | None, X: Windows, is_network: bool) -> Self:
        if decoder is None:
            return cls(X.channels, X.sfreq)
        is_new_network = is_network and decoder.training == "new"
        band = TERMS.get().band if is_new_network and decoder.band is None else decoder.band
        if band and band[0] >= min(X.sfreq, decoder.sfreq or np.inf) / 2:
            raise InputError(f"the band {band} lies above half the rate: give a lower one")
        names = decoder.channels or X.channels.names
        if missing := [name for name in names if name not in X.channels.names]:
            raise InputError(f"the model takes the channel {missing[0]}, which these data lack")
        return cls(
            pick(X.channels, [X.channels.names.index(name) for name in names]),
            decoder.sfreq or X.sfreq,
            decoder.unit or ("uV" if is_new_network else "V"),
            decoder.dtype or ("float32" if is_network or decoder.training != "new" else "float64"),
            Band(*band) if band else None,
        )

    def shape(self, X: Windows) -> tuple[int, int]:
        """The channels and the samples of each window that `array` gives."""
        return len(self.channels), max(round(X.length * self.sfreq / X.sfreq), 1)

    def array(self, X: Windows) -> np.ndarray:
        if self.unit is None:
            _say_the_gains(X.channels)
            return np.asarray(X, float)
        rows = [X.channels.names.index(name) for name in self.channels.names]
        data = np.asarray(X.band_pass(self.band) if self.band else X)[:, rows]
        if self.sfreq != X.sfreq:
            up, down = Fraction(self.sfreq / X.sfreq).limit_denominator(1000).as_integer_ratio()
            data = resample_poly(data, up, down, axis=2, padtype="line")[..., : self.shape(X)[1]]
        kinds = self.channels.kinds
        units = np.array(
            [_SMALL_UNITS.get(kind, 1e6) if self.unit == "uV" else 1 for kind in kinds]
        )
        factors = units / [GAINS[kind] for kind in kinds]
        return data.astype(self.dtype, copy=False) * factors.astype(self.dtype)[:, None]


def _say_the_gains(channels: Channels) -> None:
    for kind in dict.fromkeys(channels.kinds):
        if GAINS.get(kind, 1) != 1:
            warnings.warn(
                f"{kind} channels reach your method multiplied by {GAINS[kind]:g}, to be about as "
                'large as EEG in volts: for their own unit, give eegtwin.Decoder(model, unit="V")',
                InputWarning,
                stacklevel=2,
            )
