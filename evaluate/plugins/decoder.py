"""What a user's model wants of its data, and whether it has been trained before."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from pathlib import Path
from typing import Any, Literal

from eegtwin.core.errors import InputError, unknown_name, whole_number

UNITS = ("V", "uV")
_TYPES = ("float32", "float64")
_TRAININGS = ("new", "frozen", "fine-tune")


@dataclass(frozen=True, eq=False)
class Decoder:
    """A model with the data that it wants. It goes wherever a pipeline does.

    What is not stated is as `generate`'s ``xy`` and `batches` give it: the recorded rate, volts,
    and no filter. Only a network that is trained anew gets microvolts and the paradigm's band
    unasked. The model learns from whole numbers as labels, as in MOABB.

    Parameters
    ----------
    model : object
        A scikit-learn estimator, a PyTorch module, a skorch or Braindecode classifier, or a class
        or function that makes one. That is told ``sfreq``, ``ch_names``, ``ch_types``,
        ``n_chans``, ``n_times`` and ``n_outputs``, if it has parameters of these names.
    sfreq : float, optional
        The rate in Hz that each window is resampled to.
    unit : {"V", "uV"}, optional
        For MEG, "V" gives T and T/m, and "uV" gives fT and fT/cm.
    dtype : {"float32", "float64"}, optional
        By default float32 for a network or a trained model, and otherwise float64.
    band : (float, float) or False, optional
        The edges in Hz of a causal band-pass, of which the lower may be 0.
    channels : sequence of str, optional
        The channels that it takes, in its own order. By default all brain channels.
    training : {"new", "frozen", "fine-tune"}
        Whether it learns from the training data, is scored as it is, or goes on learning from
        where it is. A PyTorch module always starts from the weights that it has.
    classes : sequence of str, optional
        The class of each output of a trained model, unless it has names as ``classes_``.
    weights : path, optional
        A network's weights: a .safetensors file, or a ``state_dict`` that ``torch.save`` wrote.
    epochs : int, optional
        A network's passes over the training data.
    seed : int
        Of a network's first weights, dropout and batches.
    device : str, optional
        PyTorch's name of a device. By default a GPU, if there is one.
    threads : int, optional
        PyTorch's threads. By default all cores, or one in each worker process.

    Examples
    --------
    >>> from sklearn.linear_model import LogisticRegression
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import FunctionTransformer
    >>> model = make_pipeline(FunctionTransformer(lambda X: X.var(axis=2)), LogisticRegression())
    >>> decoder = eegtwin.Decoder(model, unit="uV", band=(8, 32), channels=["C3", "C4"])
    >>> results = eegtwin.run(eegtwin.generate("imagery", subjects=1), pipelines=[decoder])
    """

    model: Any
    _: KW_ONLY
    sfreq: float | None = None
    unit: Literal["V", "uV"] | None = None
    dtype: Literal["float32", "float64"] | None = None
    band: tuple[float, float] | Literal[False] | None = None
    channels: Sequence[str] | None = None
    training: Literal["new", "frozen", "fine-tune"] = "new"
    classes: Sequence[str] | None = None
    weights: str | Path | None = None
    epochs: int | None = None
    seed: int = 0
    device: str | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        if not (hasattr(self.model, "predict") or callable(self.model)):
            raise InputError(
                f"the model is a {type(self.model).__name__}: "
                "give an estimator, a PyTorch module, or a function that makes one"
            )
        for key, choices in (("unit", UNITS), ("dtype", _TYPES), ("training", _TRAININGS)):
            value = getattr(self, key)
            if value not in choices and (value is not None or key == "training"):
                raise unknown_name(key, str(value), choices)
        if self.sfreq is not None and not (
            isinstance(self.sfreq, Real) and 1 <= self.sfreq < math.inf
        ):
            raise InputError(f"sfreq is {self.sfreq!r}: give samples a second")
        if self.band not in (None, False) and not _is_band(self.band):
            raise InputError(f"band is {self.band!r}: give (low, high) in Hz, or False")
        for key in ("channels", "classes"):
            names = getattr(self, key)
            if names is not None and (
                isinstance(names, str) or not 0 < len(set(names)) == len(names)
            ):
                raise InputError(f"{key} is {names!r}: give a list of different names")
        for key, least in (("epochs", 1), ("threads", 1), ("seed", 0)):
            if getattr(self, key) is not None:
                whole_number(key, getattr(self, key), least)
        if self.weights is not None:
            if not (path := Path(self.weights).expanduser().resolve()).is_file():
                raise InputError(f"there is no file of weights {self.weights}: check the path")
            if self.training == "new":
                raise InputError(
                    'weights are for a trained model: add training="frozen" or "fine-tune"'
                )
            object.__setattr__(self, "weights", path)


def _is_band(band: Any) -> bool:
    is_pair = isinstance(band, Sequence) and len(band) == 2
    return is_pair and all(isinstance(edge, Real) for edge in band) and 0 <= band[0] < band[1]
