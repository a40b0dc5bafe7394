"""Train in a folder, in rounds that each end with an evaluation and a checkpoint."""

import io
import json
import shlex
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from copy import deepcopy
from dataclasses import asdict, dataclass, replace
from functools import partial
from importlib.util import find_spec
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numpy as np

from osar_env import CompactEnv, InputError, PlainEnv
from osar_env.benchmark.evaluation.metrics import Mean
from osar_env.env.design import Wishes
from osar_env.env.vector import ViewedVectorEnv
from osar_env.env.viewed import AdvisedWideEnv, ViewedEnv, WideEnv
from osar_env.loading.lookup import find_problem
from osar_env.problems import ProblemSource, changed
from osar_env.problems.drawn import DrawnProblems
from osar_env.problems.operations import Operations
from osar_env.problems.procedural import Procedural
from osar_env.problems.regimes import Regimes
from osar_env.support.files import exclusive, read_json, write_atomically
from osar_env.support.numeric import Action
from osar_env.support.progress import progress_bar
from osar_env.support.style import COLOURS, new_figure
from osar_env.support.workers import one_blas_thread

from .imitation import imitate
from .models import algorithm_class, export
from .zoo import (
    ENVIRONMENTS,
    SETTINGS,
    SHARED_HALVING_STEPS,
    SHARED_SETTINGS,
    WIDE_HALVING_STEPS,
    WIDE_SETTINGS,
)

FORMAT, VERSION = "osar-training", 3
VALIDATION_SEED = 2**40
"""Far from the seeds that training starts from."""
VIEWS: dict[str, type[ViewedEnv]] = {
    "compact": CompactEnv,
    "plain": PlainEnv,
    "wide": WideEnv,
    "wide-advised": AdvisedWideEnv,
}
_MIXED_REGIMES: list[ProblemSource] = [*[Regimes("all")] * 6, Regimes("mixed"), Operations()]
_MIXED_SHAPES = [
    *[DrawnProblems()] * 7,
    *[DrawnProblems(budget=3000)] * 2,
    DrawnProblems(known_variance=False),
    DrawnProblems(n_sources=1, n_solutions=3),
    DrawnProblems(n_sources=1, n_solutions=2),
    DrawnProblems(n_sources=3, n_solutions=3),
    DrawnProblems(n_sources=5, n_solutions=4),
    DrawnProblems(n_solutions=12),
    DrawnProblems(n_solutions=3, continuous=True),
]


@dataclass(frozen=True)
class Settings:
    """What must stay the same for a run to be resumed."""

    algorithm: str
    problems: list[str]
    reward: str | None
    seed: int
    imitate: int
    view: str = "compact"
    actions: str = "continuous"
    shared: bool = False
    start: str | None = None

    def command(self, steps: int, evaluate_every: int) -> str:
        words = ["osar", "train", "--algorithm", self.algorithm, "--seed", str(self.seed)]
        words += ["--steps", str(steps), "--evaluate-every", str(evaluate_every)]
        words += ["--imitate", str(self.imitate)] if self.imitate else []
        words += ["--reward", self.reward] if self.reward else []
        words += ["--view", self.view] if self.view != "compact" else []
        words += ["--actions", self.actions] if self.actions != "continuous" else []
        words += ["--shared"] if self.shared else []
        words += ["--start", self.start] if self.start else []
        return shlex.join(words + [word for name in self.problems for word in ("--problem", name)])

    def environments(self) -> list[Callable[[], ViewedEnv]]:
        """Drawn problems always come from the training split, whatever their name stands for."""
        is_wide = VIEWS[self.view].view_type.fits_any_shape
        problems: list[Any] = [find_problem(name) for name in self.problems]
        wishes = Wishes(None if self.view == "compact" else "posterior", skips_initial_runs=is_wide)
        problems = problems or (_MIXED_REGIMES if is_wide else _MIXED_SHAPES)
        problems = [_for_training(problem, wishes) for problem in problems]
        options: dict[str, Any] = {"reward": self.reward, "actions": self.actions}
        if is_wide:
            options |= {"step_budget": 1000, "reward": self.reward or _wide_reward(problems)}
        return [partial(VIEWS[self.view], problem, **options) for problem in problems]


def _wide_reward(problems: list[ProblemSource]) -> str | None:
    """The wide views' default, unless some problem cannot give it."""
    firsts = [p(np.random.default_rng(0)) if callable(p) else p for p in problems]
    if all(first.follows_posterior and first.true_means is not None for first in firsts):
        return "log-cost"
    warnings.warn(
        "The view's default reward, log-cost, needs a problem's `mean` and the posterior design. "
        "So the reward is 'preference', or 'confidence' with no known best. --reward sets it.",
        stacklevel=2,
    )
    return None


def _for_training(problem: ProblemSource, wishes: Wishes) -> ProblemSource:
    """On the design that the policy will wish for, or that the problem's id has."""
    if isinstance(problem, Operations):
        wishes = wishes._replace(design="posterior")
    problem = in_training_split(problem)
    return changed(problem, wishes.granted) if wishes.design else problem


def in_training_split(problem: ProblemSource) -> ProblemSource:
    if isinstance(problem, Procedural):  # It refuses an unseen simulator.
        return Procedural("train", problem.simulators, **problem.ranges._asdict())
    is_drawn = isinstance(problem, DrawnProblems | Operations | Regimes)
    return replace(problem, split="train") if is_drawn else problem  # type: ignore[type-var]


def rounds_of(model: Any, steps: int, length: int, progress: bool) -> Iterator[Any]:
    """Train up to `steps`, and yield the progress bar after every `length` of them."""
    with progress_bar(progress, total=steps, initial=model.num_timesteps) as bar:

        def advance(*_: Any) -> bool:
            bar.update(min(model.num_timesteps, steps) - bar.n)
            return True

        while model.num_timesteps < steps:
            wanted = min(length, steps - model.num_timesteps)
            model.learn(wanted, callback=advance, reset_num_timesteps=False)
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
    if Settings(**record["settings"]) != settings:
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


def mean_return(policy: Callable[[Action], Any], envs: list[ViewedEnv], episodes: int) -> Mean:
    """On fixed seeds, so that the points of a learning curve use common random numbers."""
    returns = Mean()
    for episode in range(episodes):
        env = envs[episode % len(envs)]
        features, _ = env.reset(seed=VALIDATION_SEED + episode)
        total, terminated = 0.0, False
        while not terminated:
            features, reward, terminated, _, _ = env.step(policy(features))
            total += reward
        returns.add(total)
    return returns


class Training:
    """`training.json` names the checkpoint that is complete, so a kill costs at most one round."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        usual = settings.actions == "continuous" and not settings.shared
        if settings.algorithm != "ppo" and not usual:
            raise InputError("--actions discrete and --shared need PPO.")
        if settings.start:
            raise InputError("--start needs --view tally.")
        if settings.imitate and not (
            usual and settings.algorithm == "ppo" and settings.view == "compact"
        ):
            raise InputError(
                "Only PPO with its default view, actions and network can start from imitation."
            )
        self._algorithm = algorithm_class(settings.algorithm)
        self.folder, self.settings = folder, settings
        self._makers = settings.environments()
        self._validation_envs = [make() for make in self._makers]
        self._record_path = folder / "training.json"
        self.curve: list[dict[str, Any]] = []

    def run(
        self,
        steps: int,
        evaluate_every: int,
        episodes: int,
        progress: bool = False,
        jobs: int | None = None,
    ) -> None:
        import torch

        torch.set_num_threads(1)  # The networks are too small to gain from more.
        self.folder.mkdir(parents=True, exist_ok=True)
        with (
            exclusive(self._record_path, wait=0),
            one_blas_thread(),
            closing(self._vector(jobs)) as vector,
        ):
            self.model = self._open_model(vector)
            command = self.settings.command(steps, evaluate_every)
            if not self.curve:
                self._checkpoint(command, episodes)
            self._slow_down()
            for bar in rounds_of(self.model, steps, evaluate_every, progress):
                self._checkpoint(command, episodes)
                bar.set_postfix(mean_return=self.curve[-1]["return"])
                self._slow_down()

    def _slow_down(self) -> None:
        if self.settings.shared:
            settings, halving_steps = self._shared_settings()
            slowing = 1 + self.model.num_timesteps / halving_steps
            self.model.learning_rate = settings["learning_rate"] / slowing
            self.model._setup_lr_schedule()

    def _shared_settings(self) -> tuple[dict[str, Any], float]:
        if VIEWS[self.settings.view].view_type.fits_any_shape:
            return SHARED_SETTINGS | WIDE_SETTINGS, WIDE_HALVING_STEPS
        return SHARED_SETTINGS, SHARED_HALVING_STEPS

    def _vector(self, jobs: int | None) -> Any:
        from .vector import NativeVecEnv

        count = max(ENVIRONMENTS * (4 if self.settings.shared else 1), len(self._makers))
        makers = list(islice(cycle(self._makers), count))
        return NativeVecEnv(ViewedVectorEnv(makers, "SameStep", jobs))

    def _files(self, steps: int) -> tuple[Path, Path]:
        return self.folder / f"model-{steps}.zip", self.folder / f"replay-{steps}.pkl"

    def _open_model(self, vector: Any) -> Any:
        settings = self.settings
        logs = str(self.folder / "tensorboard") if find_spec("tensorboard") else None
        common = {"device": "cpu", "tensorboard_log": logs}
        self.curve = read_curve(self.folder, settings)
        if not self.curve:
            # Each environment takes the next seed, so seeds are spaced to keep runs apart.
            options = {
                "seed": 1000 * settings.seed % 2**32,
                **deepcopy(SETTINGS[settings.algorithm]),  # SAC writes into its policy_kwargs.
                **common,
            }
            if settings.shared:
                from .shared import SharedPolicy

                return self._algorithm(SharedPolicy, vector, **options | self._shared_settings()[0])
            model = self._algorithm("MlpPolicy", vector, **options)
            if settings.imitate:
                imitate(model, self._validation_envs, settings.imitate, settings.seed)
            return model
        model_file, replay_file = self._files(self.curve[-1]["steps"])
        try:
            model = self._algorithm.load(model_file, env=vector, **common)
            if replay_file.exists():
                model.load_replay_buffer(replay_file)
        except Exception as error:
            raise InputError(f"The checkpoint {model_file} is damaged: {error!r}") from None
        # Fresh problems, not the first ones over again.
        model.set_random_seed((1000 * settings.seed + 1000 * model.num_timesteps + 500) % 2**32)
        return model

    def _checkpoint(self, command: str, episodes: int) -> None:
        model, steps = self.model, self.model.num_timesteps
        policy = export(model, {"command": command, "seed": self.settings.seed, "steps": steps})
        returns = mean_return(policy, self._validation_envs, episodes)
        if steps:  # A model has no logger until it has begun to learn.
            model.logger.record("eval/mean_return", returns.mean)
            model.logger.dump(steps)
        stale = self._files(self.curve[-1]["steps"]) if self.curve else ()
        self.curve.append({"steps": steps, "return": returns.mean, "interval": returns.interval})
        savers = [model.save, getattr(model, "save_replay_buffer", None)]
        for save, path in zip(savers, self._files(steps), strict=True):
            if save is not None:
                content = io.BytesIO()
                save(content)
                write_atomically(path, content.getvalue())
        policy.save(self.folder / "policy.npz")
        write_curve(self.folder, self.settings, self.curve)
        for path in stale:
            path.unlink(missing_ok=True)
