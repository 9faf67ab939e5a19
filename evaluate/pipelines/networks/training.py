"""A PyTorch module as a scikit-learn classifier of arrays."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy.special import softmax

from eegtwin.core.errors import InputError
from eegtwin.core.workers import spare_threads
from eegtwin.evaluate.pipelines.models.classifiers import Classifier

_BATCH = 64
_RATE, _TUNING_RATE, _WEIGHT_DECAY = 4e-3, 5e-4, 0.05
_EPOCHS, _LEAST_STEPS, _MOST_STEPS, _TUNING_STEPS = 20, 150, 3000, 30
_PREDICTED_AT_ONCE = 256


def require_torch() -> None:
    if find_spec("torch") is None:
        raise InputError(
            'a network needs PyTorch: run pip install ".[torch]" in the folder of eegtwin'
        )


def is_module(thing: object) -> bool:
    """Whether it is a PyTorch module or its class. Whoever holds one has imported PyTorch."""
    torch = sys.modules.get("torch")
    kind = thing if isinstance(thing, type) else type(thing)
    return torch is not None and issubclass(kind, torch.nn.Module)


@contextmanager
def torch_session(seed: int, threads: int | None) -> Iterator[None]:
    """With that seed and so many threads, and the caller's own restored afterwards."""
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(threads or spare_threads())
    try:
        with torch.random.fork_rng():
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(before)


def best_device() -> str:
    import torch

    return "cuda" if torch.cuda.is_available() else "mps" if torch.mps.is_available() else "cpu"


def load_weights(module: Any, path: Path) -> None:
    """From a file of tensors alone. One that would run code is refused."""
    import torch

    if path.suffix.lower() == ".safetensors":
        from safetensors.torch import load_file

        module.load_state_dict(load_file(path))
        return
    try:
        state = torch.load(path, map_location="cpu", weights_only=True)
    except Exception:
        raise InputError(
            f"{path} holds more than tensors, or is damaged, and opening it could run code: "
            "save the module's state_dict() alone, with torch.save or as .safetensors"
        ) from None
    module.load_state_dict(state)


class NetworkClassifier(Classifier):
    """Trains by AdamW with a cosine schedule, on a loss in which all classes count alike.

    ``make(n_chans, n_times, n_outputs)`` gives a module from (batch, channels, samples) to logits.
    Without ``epochs`` there are 20, but 150 steps at least and 3000 at most.
    """

    def __init__(
        self,
        make: Callable[[int, int, int], Any],
        epochs: int | None = None,
        seed: int = 0,
        device: str | None = None,
        threads: int | None = None,
    ) -> None:
        self.make = make
        self.epochs = epochs
        self.seed = seed
        self.device = device
        self.threads = threads

    def start(self, shape: tuple[int, ...], classes: np.ndarray) -> Self:
        """Ready to answer trials of that (channels, samples) shape, with the weights as made."""
        self.classes_ = classes
        with torch_session(self.seed, self.threads):
            made = self.make(shape[0], shape[1], len(classes))
        self.module_ = deepcopy(made).to(self.device or best_device())
        return self

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.start(X.shape[1:], np.unique(y))
        usual = np.clip(_EPOCHS * -(-len(X) // _BATCH), _LEAST_STEPS, _MOST_STEPS)
        return self._train(X, y, int(usual), _RATE, is_tuning=False)

    def fine_tune(self, X: np.ndarray, y: np.ndarray) -> Self:
        """Goes on from the present weights, slowly, and keeps what normalisation has learnt."""
        return self._train(X, y, _TUNING_STEPS * -(-len(X) // _BATCH), _TUNING_RATE, is_tuning=True)

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        import torch

        self.module_.eval()
        with torch_session(self.seed, self.threads), torch.no_grad():
            starts = range(0, len(X), _PREDICTED_AT_ONCE)
            logits = torch.cat([self._logits(X[at : at + _PREDICTED_AT_ONCE]) for at in starts])
        return softmax(logits.cpu().double().numpy(), axis=1)

    def _train(
        self, X: np.ndarray, y: np.ndarray, steps: int, rate: float, is_tuning: bool
    ) -> Self:
        import torch

        n_batches = -(-len(X) // _BATCH)
        steps = self.epochs * n_batches if self.epochs else steps
        device = self.device or best_device()
        targets = torch.as_tensor((y[:, None] == self.classes_).argmax(axis=1), device=device)
        weights = 1 / torch.bincount(targets, minlength=len(self.classes_)).clamp(min=1)
        self.module_.train()
        for layer in self.module_.modules():
            if is_tuning and isinstance(layer, torch.nn.modules.batchnorm._BatchNorm):
                layer.eval()
        random = np.random.default_rng(self.seed)
        with torch_session(self.seed, self.threads):
            optimiser = torch.optim.AdamW(
                self.module_.parameters(), rate, weight_decay=_WEIGHT_DECAY
            )
            schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps)
            for step in range(steps):
                if step % n_batches == 0:
                    batches = np.array_split(random.permutation(len(X)), n_batches)
                rows = batches[step % n_batches]
                logits = self._logits(X[rows])
                loss = torch.nn.functional.cross_entropy(logits, targets[rows], weights.to(logits))
                optimiser.zero_grad()
                loss.backward()  # type: ignore[no-untyped-call, unused-ignore]
                optimiser.step()
                schedule.step()
        return self

    def _logits(self, X: np.ndarray) -> Any:
        import torch

        advice = "give its class, or a function that takes n_chans, n_times and n_outputs"
        try:
            logits = self.module_(torch.as_tensor(X, device=self.device or best_device()))
        except RuntimeError as error:
            cause = str(error).partition("\n")[0]
            raise InputError(
                f"the network failed on the shape {X.shape} ({cause}): {advice}"
            ) from error
        # A network that answers at several moments gets their mean.
        logits = logits.reshape(len(X), logits.shape[1] if logits.ndim > 1 else 1, -1).mean(dim=2)
        if logits.shape[1] == 1:
            logits = torch.cat([torch.zeros_like(logits), logits], dim=1)
        if logits.shape[1] != len(self.classes_):
            raise InputError(
                f"the network has {logits.shape[1]} outputs for {len(self.classes_)} classes: "
                f"{advice}"
            )
        return logits
