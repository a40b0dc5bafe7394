"""A training folder: its settings, its learning curve, and the rounds between checkpoints."""

import json
import shlex
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from osar_env import InputError
from osar_env.support.files import read_json, write_atomically
from osar_env.support.progress import progress_bar
from osar_env.support.style import COLOURS, new_figure

FORMAT, VERSION = "osar-training", 4
VALIDATION_SEED = 2**40
"""Far from the seeds that training starts from."""
VIEWS = "tally", "raw"
AGENTS = "learned", "ppo"


@dataclass(frozen=True)
class Settings:
    """What must stay the same for a run to be resumed."""

    problems: list[str]
    seed: int = 0
    view: str = VIEWS[0]
    start: str | None = None
    agent: str = AGENTS[0]

    def command(self, steps: int, evaluate_every: int) -> str:
        words = ["osar", "train", "--agent", self.agent, "--view", self.view]
        words += ["--seed", str(self.seed)]
        words += ["--steps", str(steps), "--evaluate-every", str(evaluate_every)]
        words += ["--start", self.start] if self.start else []
        return shlex.join(words + [word for name in self.problems for word in ("--problem", name)])


def rounds_of(model: Any, steps: int, length: int, progress: bool) -> Iterator[Any]:
    """Train up to `steps`, and yield the progress bar after every `length` of them."""
    with progress_bar(progress, total=steps, initial=model.num_timesteps) as bar:

        def advance(*_: Any) -> bool:
            bar.update(min(model.num_timesteps, steps) - bar.n)
            return True

        while model.num_timesteps < steps:
            wanted = min(length, steps - model.num_timesteps)
            model.learn(wanted, callback=advance, log_interval=None, reset_num_timesteps=False)
            yield bar


def read_curve(folder: Path, settings: Settings) -> list[dict[str, Any]]:
    """That of the run to resume. For a new one it is empty, and the folder is claimed."""
    if not (folder / "training.json").exists():
        for pattern in ("policy.npz", "curve.png", "model-*"):
            for path in folder.glob(pattern):
                raise InputError(
                    f"{path} would be overwritten, and there is no training.json to resume from. "
                    "Choose another --out."
                )
        _write_record(folder, settings, [])
    record = read_json(folder / "training.json", FORMAT, VERSION)
    # Earlier versions lack these.
    stored = {"view": "compact", "start": None, "agent": AGENTS[0]} | record["settings"]
    if stored["view"] not in VIEWS:
        raise InputError(
            f"{folder} holds a run on the view {stored['view']!r}, which cannot be trained any "
            "more. Its policy still plays. Choose another --out."
        )
    if Settings(**{field.name: stored[field.name] for field in fields(Settings)}) != settings:
        raise InputError(
            f"{folder} holds a run with {record['settings']}. Use the same settings to resume it, "
            "or another folder."
        )
    return list(record["curve"])


def write_curve(folder: Path, settings: Settings, curve: list[dict[str, Any]]) -> None:
    """Its picture, and then the record that makes a checkpoint complete."""
    figure = new_figure(6, 3.6)
    axes, steps = figure.subplots(), [point["steps"] for point in curve]
    low, high = np.array([point["interval"] for point in curve]).T
    axes.fill_between(steps, low, high, color=COLOURS[0], alpha=0.2, linewidth=0)
    axes.plot(steps, [point["return"] for point in curve], "o-", color=COLOURS[0])
    axes.set(xlabel="training steps", ylabel="mean return, with 95% interval")
    figure.savefig(folder / "curve.png")
    _write_record(folder, settings, curve)


def _write_record(folder: Path, settings: Settings, curve: list[dict[str, Any]]) -> None:
    record = {"format": FORMAT, "version": VERSION, "settings": asdict(settings), "curve": curve}
    write_atomically(folder / "training.json", json.dumps(record).encode())
