"""Networks over rows are written once, and run on NumPy's arrays and on torch's tensors.

So a trained policy plays with no torch. `torch_backend.py` has the other half.
"""

from typing import Any, Protocol

import numpy as np
from scipy.special import expit, log_softmax, softmax

from osar_env import Action

ABSENT = -1e4
"""The logit of an empty row."""
Layers = dict[str, tuple[int, int]]
"""By name, each linear layer's inputs and outputs."""


class Backend(Protocol):
    """The few operations that NumPy and torch spell differently. Softmax is over the rows."""

    def layer(self, name: str, values: Any) -> Any: ...
    def silu(self, values: Any) -> Any: ...
    def softmax(self, logits: Any) -> Any: ...
    def log_softmax(self, logits: Any) -> Any: ...
    def joined(self, *parts: Any) -> Any: ...

    def constant(self, values: Any) -> Any:
        """The same values, through which no gradient flows."""


class Arrays:
    """The backend that needs no torch."""

    def __init__(self, weights: dict[str, Action]) -> None:
        self.weights = weights

    def layer(self, name: str, values: Any) -> Any:
        return values @ self.weights[f"{name}.weight"].T + self.weights[f"{name}.bias"]

    def silu(self, values: Any) -> Any:
        return values * expit(values)

    def softmax(self, logits: Any) -> Any:
        return softmax(logits, axis=1)

    def log_softmax(self, logits: Any) -> Any:
        return log_softmax(logits, axis=1)

    def joined(self, *parts: Any) -> Any:
        return np.concatenate(parts, axis=-1)

    def constant(self, values: Any) -> Any:
        return values


def require_layers(weights: dict[str, Action], layers: Layers) -> None:
    shapes: dict[str, tuple[int, ...]] = {}
    for name, (inputs, outputs) in layers.items():
        shapes[f"{name}.weight"] = outputs, inputs
        shapes[f"{name}.bias"] = (outputs,)
    for name in sorted(shapes.keys() | weights.keys()):
        found = weights[name].shape if name in weights else None
        if found != shapes.get(name):
            raise ValueError(
                f"its layers do not fit: {name} has the shape {found}, but this osar-env's "
                f"features and network need {shapes.get(name)}"
            )
