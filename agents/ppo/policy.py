"""`ppo`'s network as plain arrays, and its file. See docs/formats.md."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from osar_env import Action
from osar_env.env.tally.layout import NEWEST, Layout, Setting

from ..learned.policy import as_batch
from ..rl.archive import write_archive
from ..rl.backend import Arrays, require_layers
from .network import forward, layers_for, mean_action

LAYOUT = "rows-1"


@dataclass(frozen=True)
class PpoPolicy:
    """Call it with an observation of any size, or a batch of them, to get the action."""

    weights: dict[str, Action]
    origin: dict[str, Any]
    """How it was made: the command, seed and steps."""
    raw: bool
    setting: Setting = NEWEST
    agent: ClassVar[str] = "ppo"
    """The agent that plays it."""

    def __call__(self, observations: Any) -> Action:
        rows, lead = as_batch(observations, self.raw)
        found = forward(Arrays(self.weights), rows["solutions"], rows["sources"], rows["episode"])
        return mean_action(Layout.of(rows), found).reshape(*lead, -1)

    def save(self, path: Path) -> None:
        header = {"layout": LAYOUT, "origin": self.origin, "raw": self.raw}
        write_archive(path, header | {"setting": self.setting._asdict()}, self.weights)

    @classmethod
    def of(cls, header: dict[str, Any], arrays: dict[str, Action]) -> "PpoPolicy":
        require_layers(arrays, layers_for(Layout.chosen(small=False, raw=header["raw"])))
        return cls(arrays, header["origin"], header["raw"], Setting(**header["setting"]))
