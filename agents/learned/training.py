"""`osar train`: train in rounds that each end with a validation and a checkpoint."""

import io
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from osar_env import InputError, TallyEnv
from osar_env.benchmark.evaluation.metrics import Mean
from osar_env.env.tally.layout import STEPS
from osar_env.env.tally.vector import ProceduralVectorEnv
from osar_env.loading.lookup import find_problem
from osar_env.problems.procedural import Procedural
from osar_env.support.files import exclusive, write_atomically
from osar_env.support.workers import one_blas_thread

from ..rl.folder import (
    VALIDATION_SEED,
    Settings,
    in_training_split,
    read_curve,
    rounds_of,
    write_curve,
)
from ..rl.models import algorithm_class
from .agent import SHIPPED_POLICY, Learned
from .policy import TallyPolicy

COPIES, OWN_COPIES = 256, 64
"""Of the procedural environment, and of a `TallyEnv`, whose steps are slower."""
LEARNING_RATE, TUNING_RATE = 3e-3, 5e-4
"""From scratch, and from a `--start`. It rises for 3% of the steps, and then falls to 0."""
PPO_SETTINGS = {"n_steps": STEPS + 1, "n_epochs": 1, "max_grad_norm": 1.0}
_BATCHES, _DRAWS = 4, 8
"""In each rollout; and of θ, behind each episode's costs."""


def _native_options(problems: list[Any]) -> dict[str, Any] | None:
    """Those with which one fast environment draws all of these problems, if it can."""
    if not problems:
        return {}
    if not all(isinstance(x, Procedural) and x.ranges == problems[0].ranges for x in problems):
        return None
    simulators = [name for problem in problems for name in problem.simulators]
    return {"simulators": simulators, **problems[0].ranges._asdict()}


class TallyTraining:
    """`training.json` names the checkpoint that is complete, so a kill costs at most one round."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        algorithm_class("ppo")  # It says what to install.
        self.folder, self.settings = folder, settings
        self._problems = [in_training_split(find_problem(name)) for name in settings.problems]
        self._native = _native_options(self._problems)
        self._is_native = self._native is not None
        self._start = None
        if settings.start is not None:
            self._start = Learned(
                SHIPPED_POLICY if settings.start == "learned" else settings.start
            ).policy
            if not isinstance(self._start, TallyPolicy):
                raise InputError("--start is `learned`, or a policy from `osar train`.")
        self.curve: list[dict[str, Any]] = []

    def _environments(self, size: int, split: str) -> Any:
        if self._native is not None:
            return ProceduralVectorEnv(
                size, autoreset_mode="Disabled", split=split, posterior_draws=_DRAWS, **self._native
            )
        makers = [partial(TallyEnv, problem, posterior_draws=_DRAWS) for problem in self._problems]
        chosen = [makers[n // 2 % len(makers)] for n in range(size)]
        return gym.vector.SyncVectorEnv(chosen, autoreset_mode=gym.vector.AutoresetMode.DISABLED)

    def run(
        self, steps: int, evaluate_every: int, episodes: int | None, progress: bool = False
    ) -> None:
        import torch

        torch.set_num_threads(1)  # The network is too small to gain from more.
        self.folder.mkdir(parents=True, exist_ok=True)
        command = self.settings.command(steps, evaluate_every)
        with exclusive(self.folder / "training.json", wait=0), one_blas_thread():
            self._validation = self._environments(
                episodes or (2000 if self._is_native else 200), "validation"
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

        from .learner import Episodes, Learner, RowsPolicy

        self.curve = read_curve(self.folder, self.settings)
        done = self.curve[-1]["steps"] if self.curve else 0
        copies = COPIES if self._is_native else OWN_COPIES
        settings: dict[str, Any] = PPO_SETTINGS | {"batch_size": copies * (STEPS + 1) // _BATCHES}
        # A run that is resumed gets fresh problems.
        seed = (1000 * self.settings.seed + 1_000_003 * done) % 2**32
        envs = Episodes(self._environments(copies, "train"))
        model: Any = Learner(RowsPolicy, envs, seed=seed, device="cpu", **settings)  # type: ignore[arg-type]
        peak = TUNING_RATE if self._start else LEARNING_RATE

        def rate(_: float) -> float:
            share = min(model.num_timesteps / steps, 1)
            return float(peak * max(min(0.1 + 30 * share, 1) * (1 - share), 0.01))

        model.lr_schedule, model.num_timesteps = rate, done
        if self.curve:
            try:
                saved = torch.load(self._file(done), weights_only=True)
                model.policy.layers.load_state_dict(saved["layers"])
                model.policy.optimizer.load_state_dict(saved["optimizer"])
            except Exception as error:
                raise InputError(
                    f"The checkpoint {self._file(done)} is damaged: {error!r}"
                ) from None
        elif self._start is not None:
            weights = {name: torch.tensor(values) for name, values in self._start.weights.items()}
            model.policy.layers.load_state_dict(weights)
        return model

    def _validate(self, policy: TallyPolicy) -> dict[str, Any]:
        """On fixed seeds. The root of the cost is the quietest sign of a better policy."""
        observations, _ = self._validation.reset(seed=VALIDATION_SEED)
        for _ in range(STEPS + 1):
            observations, *_, outcomes = self._validation.step(policy(observations))
        preference, roots = Mean(), Mean()
        for chance, cost in zip(outcomes["preference"], outcomes["opportunity_cost"], strict=True):
            preference.add(float(chance))
            roots.add(float(cost) ** 0.5)
        found = {"return": preference.mean, "interval": preference.interval}
        return found | {
            "cost": float(np.mean(outcomes["opportunity_cost"])),
            **roots.named("root_cost"),
        }

    def _checkpoint(self, model: Any, command: str) -> None:
        import torch

        steps, layers = model.num_timesteps, model.policy.layers.state_dict()
        origin = {"command": command, "seed": self.settings.seed, "steps": steps}
        policy = TallyPolicy({name: x.numpy().copy() for name, x in layers.items()}, origin)
        stale = [self._file(point["steps"]) for point in self.curve[-1:]]
        self.curve.append({"steps": steps, **self._validate(policy)})
        content = io.BytesIO()
        torch.save({"layers": layers, "optimizer": model.policy.optimizer.state_dict()}, content)
        write_atomically(self._file(steps), content.getvalue())
        # The latest is kept, unless it is clearly worse on validation than the best so far.
        if self.curve[-1]["root_cost_interval"][0] <= min(x["root_cost"] for x in self.curve):
            policy.save(self.folder / "policy.npz")
        write_curve(self.folder, self.settings, self.curve)
        for path in stale:
            path.unlink(missing_ok=True)
