"""Start PPO's actor from descent's rule, which saves millions of steps."""

from typing import Any

import numpy as np

from osar_env import CompactEnv
from osar_env.belief.value import error_slopes
from osar_env.belief.value.slopes import fill
from osar_env.env.views.compact import ACTION_SIZE, SLOTS
from osar_env.support.numeric import Action

_EPOCHS, _BATCH = 60, 256
_WANDERING = 0.2
"""The share of random actions, so that the examples cover a learner's mistakes too."""
_LOG_NOISE = -1.6
_FINE_TUNING_RATE = 1e-4


def teacher_action(env: CompactEnv) -> Action:
    """Descent's split of a step among the options in view."""
    description, view = env.full.description, env.view
    slopes, shown = error_slopes(view.belief), view.targets >= 0
    options = view.targets.copy()
    solutions = (options[SLOTS:] - description.n_sources) // description.cell_shape[1]
    options[SLOTS:] = description.n_sources + solutions
    options = options[shown]
    spending = np.zeros(ACTION_SIZE, dtype=np.float32)
    everything = np.ones(len(options), dtype=bool)
    spending[shown] = fill(
        slopes.values[options], slopes.saturations[options], everything, view.episode.batch
    )
    return np.asarray(2 * spending / spending.max() - 1)


def imitate(model: Any, envs: list[Any], steps: int, seed: int) -> None:
    """Fit the actor to `steps` examples, and set the model up for gentle fine-tuning."""
    import torch

    rng, features, actions = np.random.default_rng(seed), list[Action](), list[Action]()
    while len(features) < steps:
        env = envs[rng.integers(len(envs))]
        (observation, _), terminated = env.reset(seed=int(rng.integers(2**32))), False
        while not terminated:
            features.append(observation)
            actions.append(action := teacher_action(env))
            if rng.random() < _WANDERING:
                action = rng.uniform(-1, 1, ACTION_SIZE).astype(np.float32)
            observation, _, terminated, _, _ = env.step(action)

    inputs, targets = torch.tensor(np.array(features)), torch.tensor(np.array(actions))
    # The environment clips, so aiming past −1 keeps noise from buying what the teacher shuns.
    shunned = targets == -1
    targets[shunned] = -1.2
    actor = torch.nn.Sequential(model.policy.mlp_extractor.policy_net, model.policy.action_net)
    optimiser = torch.optim.Adam(actor.parameters(), 3e-3)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, _EPOCHS)
    for _ in range(_EPOCHS):
        for batch in torch.split(torch.randperm(len(inputs)), _BATCH):
            misses = actor(inputs[batch]) - targets[batch]
            loss: Any = torch.where(shunned[batch], misses.relu(), misses).square().mean()
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
        schedule.step()
    model.policy.log_std.data.fill_(_LOG_NOISE)
    model.learning_rate = _FINE_TUNING_RATE
    model._setup_lr_schedule()
