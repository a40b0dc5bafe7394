"""`learned`'s network as plain arrays, and its file. See docs/formats.md."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from osar_env import Action, InputError
from osar_env.env.tally.layout import NEWEST, Layout, Setting

from ..rl.archive import write_archive
from ..rl.backend import Arrays, require_layers
from .network import LAYERS, Outputs, as_action, forward

LAYOUT = "tally-1"


def as_batch(observations: Any, raw: bool) -> tuple[dict[str, Action], tuple[int, ...]]:
    """Observations, flat or as a dict, as rows with one leading axis; and their own such axes."""
    layout = Layout.of(observations)
    if layout.raw != raw:
        kinds = ("raw ids", "a tally") if raw else ("a tally", "raw ids")
        raise InputError("This policy was trained on {}, and cannot play on {}.".format(*kinds))
    rows = observations if isinstance(observations, dict) else layout.rows(observations)
    lead = rows["episode"].shape[:-1]
    return {name: x.reshape(-1, *x.shape[len(lead) :]) for name, x in rows.items()}, lead


@dataclass(frozen=True)
class TallyPolicy:
    """Call it with a tally of any size, or a batch of them, to get the action."""

    weights: dict[str, Action]
    origin: dict[str, Any]
    """How it was made: the command, seed and steps."""
    setting: Setting = NEWEST
    agent: ClassVar[str] = "learned"
    """The agent that plays it."""

    def _outputs(self, rows: dict[str, Action]) -> Outputs:
        return forward(Arrays(self.weights), rows["solutions"], rows["sources"], rows["episode"])

    def __call__(self, observations: Any) -> Action:
        rows, lead = as_batch(observations, raw=False)
        found = self._outputs(rows)
        picks = found.pick_logits.argmax(axis=1)
        return as_action(rows, found.knobs, found.log_chances, picks).reshape(*lead, -1)

    def confidence(self, observations: Any) -> Any:
        """The chance that its pick is the best, for one observation or each of a batch."""
        rows, lead = as_batch(observations, raw=False)
        found = self._outputs(rows)
        picks = found.pick_logits.argmax(axis=1)
        chances = np.exp(found.log_chances[np.arange(len(picks)), picks])
        return chances.reshape(lead)[()]

    def save(self, path: Path) -> None:
        header = {"layout": LAYOUT, "origin": self.origin, "setting": self.setting._asdict()}
        write_archive(path, header, self.weights)

    @classmethod
    def of(cls, header: dict[str, Any], arrays: dict[str, Action]) -> "TallyPolicy":
        require_layers(arrays, LAYERS)
        return cls(arrays, header["origin"], Setting(**header.get("setting", {})))
