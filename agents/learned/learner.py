"""The learner: PPO decides what to buy, and supervision teaches what to pick.

A rollout is one whole episode of each environment. At its end the environment tells what each
solution truly cost. That reaches the loss, and never an observation.

One purchase moves the last cost far less than luck does. So the knobs are disturbed in one way for
most of an episode, a twin plays the same problem with the opposite disturbance, and the advantage
is the difference between the two. A critic would be quieter, but rewards a false confidence.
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

from osar_env.env.tally.layout import LARGE, STEPS, EpisodeRow, SolutionRow
from osar_env.env.tally.vector import Hindsight

from .network import KNOBS, LAYERS, Outputs, as_action, forward

EXPLORATION, PERSISTENCE = 0.8, 0.85
"""The standard deviation of each knob's disturbance, and its correlation from step to step."""
MOST_COST = 15.0
"""In units. A few dreadful picks would otherwise swamp a batch."""
TRUE_SHARE = 0.6
"""Of the return. The rest is the network's own estimate of that cost, which is quieter."""
BUYING_RATE = 0.2
"""The learning rate of the layers that buy, over that of the rest."""
_SIZES = 5, 10, 20, 36, LARGE.solutions
"""Observations are grouped by their number of solutions, so that little padding is computed."""
_IS_LAST = EpisodeRow._fields.index("is_last")
_IS_UNTRIED = SolutionRow._fields.index("is_untried")


def _log_density(means: Tensor, knobs: Tensor) -> Tensor:
    """Up to a constant."""
    return -0.5 * ((knobs - means) / EXPLORATION).square().sum(1)


class RowsPolicy(BasePolicy):
    """The network as a Stable-Baselines3 policy.

    Its action is the knobs, which are sampled, and then its log chances and its pick.
    """

    def __init__(self, observation_space: Any, action_space: Any, schedule: Any, **_: Any) -> None:
        super().__init__(observation_space, action_space)
        self.layers = nn.ModuleDict({name: nn.Linear(*sizes) for name, sizes in LAYERS.items()})
        for name, parameter in self.layers.named_parameters():
            if "_out" in name:  # It starts by spending evenly, and with no favourite.
                parameter.data *= 0.1
        groups = [
            {"params": [x for n, x in self.named_parameters() if ("buying" in n) == buys]}
            for buys in (False, True)
        ]
        self.optimizer = torch.optim.Adam(groups, schedule(1), betas=(0.9, 0.99), foreach=True)
        self._disturbance = torch.zeros(1, KNOBS)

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
                    functional.pad(x, (0, LARGE.solutions - size), value=-1e4) for x in found[1:]
                )
                parts.append((found.knobs, *padded))
                places.append(own)
        order = torch.cat(places).argsort()
        return Outputs._make(torch.cat(part)[order] for part in zip(*parts, strict=True))

    def forward(self, observations: Tensor, deterministic: bool = False) -> tuple[Tensor, ...]:
        """The actions, the picks' estimated costs, and the log densities. Twins are adjacent."""
        found = self.outputs(observations)
        knobs, picks = found.knobs, found.pick_logits.argmax(1, True)
        if not deterministic:
            fresh = (1 - PERSISTENCE**2) ** 0.5 * torch.randn(len(knobs) // 2, KNOBS)
            self._disturbance = one = PERSISTENCE * self._disturbance + fresh
            knobs = knobs + EXPLORATION * torch.stack([one, -one], 1).flatten(0, 1)
        actions = torch.cat([knobs, found.log_chances, picks], 1)
        return actions, found.log_costs.gather(1, picks).exp(), _log_density(found.knobs, knobs)

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.forward(observation, deterministic)[0]

    def predict_values(self, observations: Tensor) -> Tensor:
        return torch.zeros(len(observations))  # Asked only after an episode's end.


class Episodes(VecEnv):
    """Environments that start and end together, in twins with one seed, for `RowsPolicy`."""

    def __init__(self, envs: Any) -> None:
        """`envs` is a Gymnasium vector environment that does not reset by itself."""
        self.envs = envs
        actions = gym.spaces.Box(-1e5, 1e5, (KNOBS + LARGE.solutions + 1,), np.float32)
        super().__init__(envs.num_envs, envs.single_observation_space, actions)
        self.truth: Hindsight
        """Of the last whole episodes. Its `rows` have a first axis for the steps."""

    def _hindsight(self) -> Hindsight:
        if hasattr(self.envs, "hindsight"):
            return Hindsight._make(self.envs.hindsight())
        return Hindsight._make(map(np.array, zip(*self.envs.call("hindsight"), strict=True)))

    def reset(self) -> Any:
        if self._seeds[0] is not None:
            self._rng = np.random.default_rng(self._seeds[0])
            self._reset_seeds()
        seeds = self._rng.integers(2**62, size=self.num_envs // 2).repeat(2)
        self._observations, _ = self.envs.reset(seed=seeds.tolist())
        self._rows: list[Any] = []
        return self._observations

    def step_async(self, actions: Any) -> None:
        knobs, log_chances, picks = np.split(actions, [KNOBS, -1], axis=1)
        self._actions = as_action(
            LARGE, LARGE.rows(self._observations), knobs, log_chances, picks[:, 0]
        )

    def step_wait(self) -> Any:
        self._rows.append(self._hindsight().rows)
        self._observations, rewards, ended, _, _ = self.envs.step(self._actions)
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

    def _advantages(self, log_chances: Tensor, costs: Tensor) -> Tensor:
        """(steps, environments), from the last step's rows: how much less than its twin it lost."""
        estimates = torch.as_tensor(self.rollout_buffer.values[STEPS]).clamp(max=MOST_COST)
        truths = ((3 * log_chances).softmax(1) * costs).sum(1)  # A near tie is shared out.
        twins = (TRUE_SHARE * truths + (1 - TRUE_SHARE) * estimates).view(-1, 2)
        # Hard problems count for more, but not in full, which would be noisier.
        sizes = (estimates.view(-1, 2).mean(1, True) + 0.05).sqrt()
        advantages = 2 * ((twins.flip(1) - twins) / sizes).clamp(-4, 4).flatten()
        return advantages * (torch.arange(STEPS + 1) < STEPS)[:, None]

    def train(self) -> None:
        policy: Any = self.policy
        envs: Any = self.env
        self._update_learning_rate(policy.optimizer)
        policy.optimizer.param_groups[1]["lr"] *= BUYING_RATE
        buffer, rows = self.rollout_buffer, torch.as_tensor(envs.truth.rows)
        # By row, as the observations had them. The end's truth holds for every step.
        costs, preference = (
            torch.as_tensor(x).float().expand_as(rows).gather(2, rows.clamp(min=0)) * (rows >= 0)
            for x in (envs.truth.costs.clip(0, MOST_COST), envs.truth.preference)
        )
        actions = torch.as_tensor(buffer.actions)
        advantages = self._advantages(actions[-1, :, KNOBS:-1], costs[-1])
        parts = buffer.observations, actions, buffer.log_probs, advantages, costs, preference
        samples = [torch.as_tensor(part).flatten(0, 1) for part in parts]
        for _ in range(self.n_epochs):
            for batch in torch.split(torch.randperm(len(samples[0])), self.batch_size):
                loss = self._loss(policy, *(part[batch] for part in samples))
                policy.optimizer.zero_grad()
                loss.backward()  # type: ignore[no-untyped-call]
                if nn.utils.clip_grad_norm_(policy.parameters(), self.max_grad_norm).isfinite():
                    policy.optimizer.step()

    def _loss(self, policy: RowsPolicy, *batch: Tensor) -> Tensor:
        observations, actions, old_densities, advantages, costs, preference = batch
        found, rows = policy.outputs(observations), LARGE.rows(observations)
        densities = _log_density(found.knobs, actions[:, :KNOBS])
        ratios, reach = (densities - old_densities).exp(), self.clip_range(1.0)  # type: ignore[operator]
        buying = -torch.min(ratios * advantages, ratios.clamp(1 - reach, 1 + reach) * advantages)
        buying = buying + 1e-3 * (found.knobs**2).sum(1)  # Or a knob could run away.

        picks, present = found.pick_logits.softmax(1), rows["solutions"][..., 0]
        focus = 0.9 * found.log_chances.detach().exp() + 0.1 * present / present.sum(
            1, keepdim=True
        )
        shares = preference / preference.sum(1, True).clamp(min=1)  # Ties for best share it.
        picking = -(shares * found.log_chances).sum(1)
        picking = (
            picking
            + (picks * costs).sum(1)
            + 0.5 * (focus * _deviance(found.log_costs, costs)).sum(1)
        )
        # The last pick is the one that counts, and before any run there is nothing to go by.
        has_runs = (present - rows["solutions"][..., _IS_UNTRIED]).sum(1) > 0
        importance = (0.05 + 0.95 * has_runs) * (1 + 3 * rows["episode"][:, _IS_LAST])
        return torch.mean(importance * picking + buying)
