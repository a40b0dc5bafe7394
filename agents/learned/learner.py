"""The learner: PPO decides what to buy, and supervision teaches what to pick.

A rollout is one whole episode of each environment. At its end the environment tells what each
solution truly cost. That reaches the loss, and never an observation.
"""

from typing import Any

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import VecEnv
from torch import Tensor, nn
from torch.nn import functional

from osar_env.env.tally.layout import LARGE, STEPS, EpisodeRow, SolutionRow, SourceRow
from osar_env.env.tally.vector import Hindsight

from .network import KNOBS, LAYERS, Outputs, as_action, forward

CONTROLS = KNOBS + LARGE.sources
EXPLORATION = 0.5
"""The standard deviation of each control."""
MOST_COST = 15.0
"""In units. A few dreadful picks would otherwise swamp a batch."""
TRUE_SHARE = 0.15
"""Of the return. The rest is the network's own estimate of that cost, which is far quieter."""
_SIZES = 5, 12, 28, LARGE.solutions
"""Observations are grouped by their number of solutions, so that little padding is computed."""
_IS_OPEN, _IS_LAST = SourceRow._fields.index("is_open"), EpisodeRow._fields.index("is_last")
_IS_UNTRIED = SolutionRow._fields.index("is_untried")


class RowsPolicy(BasePolicy):
    """The network as a Stable-Baselines3 policy.

    Its action is the controls, which are sampled, and then its log chances and its pick.
    """

    def __init__(self, observation_space: Any, action_space: Any, schedule: Any, **_: Any) -> None:
        super().__init__(observation_space, action_space)
        self.layers = nn.ModuleDict({name: nn.Linear(*sizes) for name, sizes in LAYERS.items()})
        for name, parameter in self.layers.named_parameters():
            if "_out" in name:  # It starts by spending evenly, and with no favourite.
                parameter.data *= 0.1
        self.optimizer = torch.optim.Adam(
            self.parameters(), schedule(1), betas=(0.9, 0.99), fused=True
        )

    # The network's backend.
    silu, constant = staticmethod(functional.silu), staticmethod(Tensor.detach)

    def layer(self, name: str, values: Tensor) -> Any:
        return self.layers[name](values)

    def softmax(self, logits: Tensor) -> Tensor:
        return logits.softmax(1)

    def log_softmax(self, logits: Tensor) -> Tensor:
        return logits.log_softmax(1)

    def joined(self, *parts: Tensor) -> Tensor:
        return torch.cat(parts, -1)

    def outputs(self, observations: Tensor) -> Outputs:
        rows = LARGE.rows(observations)
        groups = torch.bucketize(rows["solutions"][..., 0].sum(1), torch.tensor(_SIZES))
        parts, places = [], []
        for group, size in enumerate(_SIZES):
            if len(own := (groups == group).nonzero()[:, 0]):
                solutions = rows["solutions"][:, :size][own]
                found = forward(self, solutions, rows["sources"][own], rows["episode"][own])
                padded = (
                    functional.pad(x, (0, LARGE.solutions - size), value=-1e4) for x in found[1:4]
                )
                parts.append((found.controls, *padded, found.log_value))
                places.append(own)
        order = torch.cat(places).argsort()
        return Outputs._make(torch.cat(part)[order] for part in zip(*parts, strict=True))

    def log_density(self, observations: Tensor, means: Tensor, controls: Tensor) -> Tensor:
        """Of the controls that matter, up to a constant."""
        rows = LARGE.rows(observations)
        is_open = rows["sources"][..., _IS_OPEN]
        knobs = torch.ones(len(means), KNOBS)
        matters = torch.cat([knobs, is_open * (is_open.sum(1, keepdim=True) > 1)], 1)
        matters = matters * (1 - rows["episode"][:, _IS_LAST, None])
        density: Tensor = -0.5 * (matters * ((controls - means) / EXPLORATION) ** 2).sum(1)
        return density

    def forward(self, observations: Tensor, deterministic: bool = False) -> tuple[Tensor, ...]:
        found = self.outputs(observations)
        controls = found.controls + (not deterministic) * EXPLORATION * torch.randn_like(
            found.controls
        )
        actions = torch.cat([controls, found.log_chances, found.pick_logits.argmax(1, True)], 1)
        return (
            actions,
            found.log_value.exp(),
            self.log_density(observations, found.controls, controls),
        )

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.forward(observation, deterministic)[0]

    def predict_values(self, observations: Tensor) -> Tensor:
        return torch.zeros(len(observations))  # Asked only after an episode's end.


class Episodes(VecEnv):
    """Environments that start and end together, as `RowsPolicy` acts on them."""

    def __init__(self, envs: Any) -> None:
        """`envs` is a Gymnasium vector environment that does not reset by itself."""
        self.envs = envs
        actions = gym.spaces.Box(-1e5, 1e5, (CONTROLS + LARGE.solutions + 1,), np.float32)
        super().__init__(envs.num_envs, envs.single_observation_space, actions)
        self.truth: Hindsight
        """Of the last whole episodes. Its `rows` have a first axis for the steps."""

    def _hindsight(self) -> Hindsight:
        if hasattr(self.envs, "hindsight"):
            return Hindsight._make(self.envs.hindsight())
        return Hindsight._make(map(np.array, zip(*self.envs.call("hindsight"), strict=True)))

    def reset(self) -> Any:
        self._observations, _ = self.envs.reset(seed=self._seeds[0])
        self._reset_seeds()
        self._rows: list[Any] = []
        return self._observations

    def step_async(self, actions: Any) -> None:
        controls, log_chances, picks = np.split(actions, [CONTROLS, -1], axis=1)
        self._actions = as_action(
            LARGE, LARGE.rows(self._observations), controls, log_chances, picks[:, 0]
        )

    def step_wait(self) -> Any:
        self._rows.append(self._hindsight().rows)
        self._observations, rewards, ended, _, self.outcomes = self.envs.step(self._actions)
        if ended.all():
            self.truth = self._hindsight()._replace(rows=np.array(self._rows))
            self.reset()
        return self._observations, rewards, ended, [{}] * self.num_envs

    def close(self) -> None:
        self.envs.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.envs, attr_name)] * self.num_envs

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self.envs, attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: Any = None, **options: Any
    ) -> list[Any]:
        return [getattr(self.envs, method_name)(*arguments, **options)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False] * self.num_envs


def _deviance(log_estimates: Tensor, costs: Tensor) -> Tensor:
    """Tweedie's, of power 1.5. It is least at the mean, and suits costs of many sizes, or of 0."""
    halves = log_estimates.clamp(-12, 6) / 2
    return 2 * halves.exp() + 2 * costs * (-halves).exp()


class Learner(PPO):
    """Give it `RowsPolicy`, `Episodes`, and n_steps = STEPS + 1."""

    def _advantages(self, final_costs: Tensor) -> tuple[Tensor, Tensor]:
        """(steps, environments) each: the costs to predict, and how far each step lowered them."""
        values = torch.as_tensor(self.rollout_buffer.values).clamp(max=MOST_COST)
        targets = final_costs.expand_as(values).clone()
        later = TRUE_SHARE * final_costs + (1 - TRUE_SHARE) * values[STEPS]
        for step in reversed(range(STEPS)):  # The λ-return.
            targets[step] = later
            later = self.gae_lambda * later + (1 - self.gae_lambda) * values[step]
        # Hard problems count for more, but not in full, which would be noisier.
        advantages = (values - targets) / (values + 0.02).sqrt()
        advantages[STEPS] = 0.0
        return targets, (advantages / (advantages.std() + 1e-9)).clamp(-6, 6)

    def train(self) -> None:
        policy: Any = self.policy
        envs: Any = self.env
        self._update_learning_rate(policy.optimizer)
        buffer, rows = self.rollout_buffer, torch.as_tensor(envs.truth.rows)
        # By row, as the observations had them. The end's truth holds for every step.
        costs, preference = (
            torch.as_tensor(x).float().expand_as(rows).gather(2, rows.clamp(min=0)) * (rows >= 0)
            for x in (envs.truth.costs.clip(0, MOST_COST), envs.truth.preference)
        )
        actions = torch.as_tensor(buffer.actions)
        targets, advantages = self._advantages(
            costs[-1].gather(1, actions[-1, :, -1:].long())[:, 0]
        )
        parts = (
            buffer.observations,
            actions,
            buffer.log_probs,
            targets,
            advantages,
            costs,
            preference,
        )
        samples = [torch.as_tensor(part).flatten(0, 1) for part in parts]
        for _ in range(self.n_epochs):
            for batch in torch.split(torch.randperm(len(samples[0])), self.batch_size):
                loss = self._loss(policy, *(part[batch] for part in samples))
                policy.optimizer.zero_grad()
                loss.backward()  # type: ignore[no-untyped-call]
                if nn.utils.clip_grad_norm_(policy.parameters(), self.max_grad_norm).isfinite():
                    policy.optimizer.step()

    def _loss(self, policy: RowsPolicy, *batch: Tensor) -> Tensor:
        observations, actions, old_densities, targets, advantages, costs, preference = batch
        found, rows = policy.outputs(observations), LARGE.rows(observations)
        densities = policy.log_density(observations, found.controls, actions[:, :CONTROLS])
        ratios, reach = (densities - old_densities).exp(), self.clip_range(1.0)  # type: ignore[operator]
        buying = -torch.min(ratios * advantages, ratios.clamp(1 - reach, 1 + reach) * advantages)
        buying = buying + 2e-4 * (found.controls**2).sum(1)  # Or a control could run away.

        picks, present = found.pick_logits.softmax(1), rows["solutions"][..., 0]
        focus = 0.9 * found.log_chances.detach().exp() + 0.1 * present / present.sum(
            1, keepdim=True
        )
        picking = -(preference * found.log_chances).sum(1)
        picking = (
            picking
            + (picks * costs).sum(1)
            + 0.5 * (focus * _deviance(found.log_costs, costs)).sum(1)
        )
        # The last pick is the one that counts, and before any run there is nothing to go by.
        has_runs = (present - rows["solutions"][..., _IS_UNTRIED]).sum(1) > 0
        importance = (0.05 + 0.95 * has_runs) * (1 + 3 * rows["episode"][:, _IS_LAST])
        value = _deviance(found.log_value, targets)
        return torch.mean(importance * picking + self.vf_coef * value + buying)
