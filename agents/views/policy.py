"""A view's policy as plain arrays, from its file. See docs/formats.md."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from osar_env.support.numeric import Action

from .base import ACTIONS
from .layouts import LAYOUTS

_FUNCTIONS: dict[str, Any] = {
    "tanh": np.tanh,
    "relu": lambda values: np.maximum(values, 0),
    "clip": lambda values: values.clip(-1, 1),
    "none": lambda values: values,
}


@dataclass(frozen=True)
class Policy:
    """A network from a view's observation to its action."""

    layers: list[tuple[Action, Action]]
    """Each layer's weights, (outputs, inputs), and biases."""
    activations: list[str]
    """One for each layer."""
    origin: dict[str, Any]
    """How it was made: the command, seed and steps."""
    layout: str = "compact-1"
    actions: str = "continuous"
    shared: bool = False
    """Whether one network scores each option, or a perceptron all at once."""

    @property
    def slots(self) -> int | None:
        """None if it serves any number."""
        return None if self.shared else len(self.layers[-1][1])

    def __call__(self, features: Action) -> Any:
        scores = self._scores(features)
        return int(scores.argmax()) if self.actions == "discrete" else scores

    def probabilities_as_action(self, features: Action) -> Action:
        """The continuous action that buys what a discrete policy buys on average."""
        scores = self._scores(features)
        return np.asarray(2 * np.exp(scores - scores.max()) - 1)

    def _scores(self, features: Action) -> Any:
        view = LAYOUTS[self.layout]
        slots = features[: -view.global_features].reshape(-1, view.slot_features)
        present, values = slots[:, 0] > 0, features
        if self.shared:
            episode = np.tile(features[-view.global_features :], (len(slots), 1))
            values = np.hstack([slots, episode])
        for n, ((weights, biases), name) in enumerate(
            zip(self.layers, self.activations, strict=True)
        ):
            if self.shared and n == 1:
                values = np.hstack([values, np.tile(values[present].mean(axis=0), (len(slots), 1))])
            values = _FUNCTIONS[name]((weights @ values.T).T + biases)
        scores = values.ravel()
        return np.where(present, scores, -np.inf) if self.actions == "discrete" else scores

    @classmethod
    def of(cls, header: dict[str, Any], arrays: dict[str, Action]) -> "Policy":
        size = len(header["activations"])
        policy = cls(
            [(arrays[f"weights_{n}"], arrays[f"biases_{n}"]) for n in range(size)],
            header["activations"],
            header["origin"],
            header["layout"],
            header.get("actions", "continuous"),
            bool(header.get("shared")),
        )
        policy._check()
        return policy

    def _check(self) -> None:
        view = LAYOUTS[self.layout]
        size = view.observation_size(self.slots or 1)
        for n, ((weights, biases), name) in enumerate(
            zip(self.layers, self.activations, strict=True)
        ):
            size *= 2 if self.shared and n == 1 else 1
            if weights.shape != (*biases.shape, size) or biases.ndim != 1 or name not in _FUNCTIONS:
                raise ValueError("its layers do not fit together")
            size = len(biases)
        if self.actions not in ACTIONS or not (size == 1 if self.shared else view.allows(size)):
            raise ValueError(f"its {size} {self.actions} outputs do not fit its layout")
