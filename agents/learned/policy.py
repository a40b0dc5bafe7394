"""A trained network as plain arrays, and its file. See docs/formats.md."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from osar_env import Action
from osar_env.env.tally.layout import Layout

from ..rl.archive import write_archive
from .network import LAYERS, Arrays, Outputs, as_action, forward

LAYOUT = "tally-1"


@dataclass(frozen=True)
class TallyPolicy:
    """Call it with a flat observation of either id, or a batch of them, to get the action."""

    weights: dict[str, Action]
    origin: dict[str, Any]
    """How it was made: the command, seed and steps."""
    agent: ClassVar[str] = "learned"
    """The agent that plays it."""

    def _outputs(self, observations: Action) -> tuple[Action, Outputs]:
        layout = Layout.of(observations)
        rows = layout.rows(observations.reshape(-1, layout.size))
        found = forward(Arrays(self.weights), rows["solutions"], rows["sources"], rows["episode"])
        picks = found.pick_logits.argmax(axis=1)
        return as_action(layout, rows, found.knobs, found.log_chances, picks), found

    def __call__(self, observations: Action) -> Action:
        return self._outputs(observations)[0].reshape(*observations.shape[:-1], -1)

    def confidence(self, observations: Action) -> Any:
        """The chance that its pick is the best, for one observation or each of a batch."""
        found = self._outputs(observations)[1]
        picks = found.pick_logits.argmax(axis=1)
        chances = np.exp(found.log_chances[np.arange(len(picks)), picks])
        return chances.reshape(observations.shape[:-1])[()]

    def save(self, path: Path) -> None:
        write_archive(path, {"layout": LAYOUT, "origin": self.origin}, self.weights)

    @classmethod
    def of(cls, header: dict[str, Any], arrays: dict[str, Action]) -> "TallyPolicy":
        shapes: dict[str, Any] = {
            f"{name}.weight": (outputs, inputs) for name, (inputs, outputs) in LAYERS.items()
        }
        shapes |= {f"{name}.bias": (outputs,) for name, (_, outputs) in LAYERS.items()}
        if {name: values.shape for name, values in arrays.items()} != shapes:
            raise ValueError("its layers do not fit together")
        return cls(arrays, header["origin"])
