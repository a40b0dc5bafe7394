"""`osar train`: train in rounds that each end with a validation and a checkpoint."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from osar_env import InputError
from osar_env.benchmark.evaluation.metrics import Mean
from osar_env.env.tally.layout import STEPS
from osar_env.support.files import exclusive, write_atomically
from osar_env.support.workers import one_blas_thread

from .files import SHIPPED, portable
from .folder import VALIDATION_SEED, Settings, read_curve, rounds_of, write_curve
from .models import algorithm_class
from .problems import TrainingProblems

TUNING_RATE = 5e-4
"""The peak of the learning rate, for a run with a `--start`."""


def _learning_rate(peak: float, share_done: float) -> float:
    """It rises for 3% of the steps, and then falls to nearly 0."""
    warmth = min(0.1 + 30 * share_done, 1)
    return peak * max(warmth * (1 - share_done), 0.01)


def _starting_weights(settings: Settings) -> dict[str, Any]:
    """Empty for a run from nothing."""
    if settings.start is None:
        return {}
    policy = portable(SHIPPED.get(settings.start, settings.start))
    view = "raw" if getattr(policy, "raw", False) else "tally"
    if not hasattr(policy, "setting") or (policy.agent, view) != (settings.agent, settings.view):
        raise InputError(
            f"--start is `learned`, `ppo` or a policy from `osar train`, with this run's agent "
            f"({settings.agent}) and view ({settings.view})."
        )
    return dict(policy.weights)


class Training:
    """`training.json` names the checkpoint that is complete, so a kill costs at most one round."""

    def __init__(self, folder: Path, settings: Settings, threads: int = 1) -> None:
        algorithm_class("ppo")  # It says what to install.
        from .methods import METHODS

        self.folder = folder
        self.settings = settings
        self.curve: list[dict[str, Any]] = []
        self._method = METHODS[settings.agent]
        self._problems = TrainingProblems(settings.problems, settings.view == "raw", threads)
        self._start = _starting_weights(settings)

    def run(
        self, steps: int, evaluate_every: int, episodes: int | None, progress: bool = False
    ) -> None:
        import torch

        torch.set_num_threads(1)  # The network is too small to gain from more.
        self.folder.mkdir(parents=True, exist_ok=True)
        command = self.settings.command(steps, evaluate_every)
        episodes = episodes or (2000 if self._problems.is_native else 200)
        with exclusive(self.folder / "training.json", wait=0), one_blas_thread():
            self._validation = self._problems.environments(
                episodes, "validation", AutoresetMode.DISABLED
            )
            model = self._open_model(steps)
            if not self.curve:
                self._checkpoint(model, command)
            for bar in rounds_of(model, steps, evaluate_every, progress):
                self._checkpoint(model, command)
                bar.set_postfix(pcs=self.curve[-1]["return"], cost=self.curve[-1]["cost"])

    def _file(self, steps: int) -> Path:
        return self.folder / f"model-{steps}.pt"

    def _open_model(self, steps: int) -> Any:
        import torch
        from stable_baselines3.common.logger import Logger

        self.curve = read_curve(self.folder, self.settings)
        done = self.curve[-1]["steps"] if self.curve else 0
        # A run that is resumed gets fresh problems.
        seed = (1000 * self.settings.seed + 1_000_003 * done) % 2**32
        model = self._method.model(self._problems, seed)
        model.num_timesteps = done
        model.set_logger(Logger(folder=None, output_formats=[]))
        peak = TUNING_RATE if self._start else self._method.learning_rate
        model.lr_schedule = lambda _: _learning_rate(peak, min(model.num_timesteps / steps, 1))
        if self.curve:
            self._restore(model.policy, self._file(done))
        elif self._start:
            weights = {name: torch.tensor(values) for name, values in self._start.items()}
            model.policy.layers.load_state_dict(weights)
        return model

    @staticmethod
    def _restore(policy: Any, path: Path) -> None:
        import torch

        try:
            saved = torch.load(path, weights_only=True)
            policy.layers.load_state_dict(saved["layers"])
            policy.load_state_dict(saved.get("others", {}), strict=False)
            policy.optimizer.load_state_dict(saved["optimizer"])
        except Exception as error:
            raise InputError(f"The checkpoint {path} is damaged: {error!r}") from None

    def _validate(self, policy: Any) -> dict[str, Any]:
        """On fixed seeds. The root of the cost is the quietest sign of a better policy."""
        observations, _ = self._validation.reset(seed=VALIDATION_SEED)
        for _ in range(STEPS + 1):
            observations, *_, outcomes = self._validation.step(policy(observations))
        preference = Mean()
        roots = Mean()
        for chance, cost in zip(outcomes["preference"], outcomes["opportunity_cost"], strict=True):
            preference.add(float(chance))
            roots.add(float(cost) ** 0.5)
        return {
            "return": preference.mean,
            "interval": preference.interval,
            "cost": float(np.mean(outcomes["opportunity_cost"])),
            **roots.named("root_cost"),
        }

    def _checkpoint(self, model: Any, command: str) -> None:
        import torch

        steps = model.num_timesteps
        origin = {"command": command, "seed": self.settings.seed, "steps": steps}
        policy = self._method.policy(model, origin)
        stale = [self._file(point["steps"]) for point in self.curve[-1:]]
        logged = model.logger.name_to_value.items()
        losses = {name.removeprefix("train/"): float(x) for name, x in logged if "_loss" in name}
        model.logger.dump()
        self.curve.append({"steps": steps, **self._validate(policy), "losses": losses})

        saved = {
            "layers": model.policy.layers.state_dict(),
            "others": dict(model.policy.named_parameters(recurse=False)),
            "optimizer": model.policy.optimizer.state_dict(),
        }
        content = io.BytesIO()
        torch.save(saved, content)
        write_atomically(self._file(steps), content.getvalue())
        # The latest is kept, unless it is clearly worse on validation than the best so far.
        if self.curve[-1]["root_cost_interval"][0] <= min(x["root_cost"] for x in self.curve):
            policy.save(self.folder / "policy.npz")
        write_curve(self.folder, self.settings, self.curve)
        for path in stale:
            path.unlink(missing_ok=True)
