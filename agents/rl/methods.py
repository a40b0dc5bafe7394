"""The two ways in which `osar train` learns. Importing this needs torch."""

from collections.abc import Callable
from typing import Any, NamedTuple

from gymnasium.vector import AutoresetMode
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv

from osar_env.env.tally.layout import STEPS

from ..learned.learner import KnobsPolicy, Learner
from ..learned.policy import TallyPolicy
from ..learned.twins import Twins
from ..ppo.policy import PpoPolicy
from ..ppo.shared_rows import SharedRowsPolicy
from .problems import TrainingProblems
from .vector import NativeVecEnv

_BATCHES = 4
"""In each of the learner's rollouts."""
PPO_SETTINGS: dict[str, Any] = {
    "n_steps": 2 * (STEPS + 1),
    "n_epochs": 2,
    "gamma": 1.0,
    "gae_lambda": 0.8,
}


class Method(NamedTuple):
    model: Callable[[TrainingProblems, int], Any]
    """From the problems and a seed, to a model whose policy has `layers`."""
    policy: Callable[[Any, dict[str, Any]], Any]
    """From that model and its origin, to the policy that is saved."""
    learning_rate: float
    """At its peak."""


def _learner(problems: TrainingProblems, seed: int) -> Learner:
    envs = Twins(problems.environments(problems.copies, "train", AutoresetMode.DISABLED))
    return Learner(
        KnobsPolicy,  # type: ignore[arg-type]
        envs,
        n_steps=STEPS + 1,
        batch_size=problems.copies * (STEPS + 1) // _BATCHES,
        n_epochs=1,
        max_grad_norm=1.0,
        seed=seed,
        device="cpu",
    )


def _ppo(problems: TrainingProblems, seed: int) -> PPO:
    envs: Any
    if problems.is_native:
        envs = NativeVecEnv(
            problems.environments(problems.copies, "train", AutoresetMode.SAME_STEP)
        )
    else:
        envs = DummyVecEnv(problems.makers(problems.copies))
    batch_size = problems.copies * (STEPS + 1) // 2
    policy: Any = SharedRowsPolicy
    return PPO(policy, envs, batch_size=batch_size, seed=seed, device="cpu", **PPO_SETTINGS)


def _learned_policy(model: Any, origin: dict[str, Any]) -> TallyPolicy:
    return TallyPolicy(model.policy.layers.as_arrays(), origin)


def _ppo_policy(model: Any, origin: dict[str, Any]) -> PpoPolicy:
    return PpoPolicy(model.policy.layers.as_arrays(), origin, model.policy.layout.raw)


METHODS = {
    "learned": Method(_learner, _learned_policy, learning_rate=3e-3),
    "ppo": Method(_ppo, _ppo_policy, learning_rate=2e-3),
}
