"""`SharedRowsPolicy`, for Stable-Baselines3's PPO and A2C on any procedural id."""

from functools import partial
from typing import Any

import gymnasium as gym
import torch
from stable_baselines3.common.policies import BasePolicy
from torch import Tensor, nn
from torch.distributions import Bernoulli, Categorical, Normal

from osar_env import InputError
from osar_env.env.tally.layout import Layout

from ..rl.torch_backend import Tensors, in_groups
from .network import Outputs, forward, layers_for, mean_action


class _Choices:
    """The distribution of an action: a normal share, a coin for each row, and one pick.

    An empty row's coin always shows tails, so it adds no noise to the policy's gradient.
    """

    def __init__(self, found: Outputs, log_std: Tensor) -> None:
        self._share: Any = Normal(found.data_share, log_std.exp(), validate_args=False)
        logits = torch.cat([found.source_logits, found.run_logits], 1)
        self._coins: Any = Bernoulli(logits=logits, validate_args=False)
        self._pick: Any = Categorical(logits=found.pick_logits, validate_args=False)
        self._k = found.pick_logits.shape[1]

    def sample(self) -> Tensor:
        picks = nn.functional.one_hot(self._pick.sample(), self._k)
        flags = torch.cat([self._coins.sample(), picks], 1)
        return torch.cat([self._share.sample()[:, None], 2 * flags - 1], 1)

    def log_prob(self, actions: Tensor) -> Any:
        share = self._share.log_prob(actions[:, 0])
        coins = self._coins.log_prob((actions[:, 1 : -self._k] + 1) / 2).sum(1)
        return share + coins + self._pick.log_prob(actions[:, -self._k :].argmax(1))

    def entropy(self) -> Any:
        return self._share.entropy() + self._coins.entropy().sum(1) + self._pick.entropy()


class SharedRowsPolicy(BasePolicy):
    """An actor and a critic whose rows share their weights: `PPO(SharedRowsPolicy, env)`."""

    def __init__(
        self,
        observation_space: gym.Space[Any],
        action_space: gym.Space[Any],
        lr_schedule: Any,
        use_sde: bool = False,
        **options: Any,
    ) -> None:
        if use_sde:
            raise InputError("SharedRowsPolicy has its own noise, and takes no use_sde.")
        super().__init__(observation_space, action_space, **options)
        self.layout, _ = Layout.of_space(observation_space)
        if (observation_space, action_space) != self.layout.spaces("continuous", flat=True):
            raise InputError(
                "SharedRowsPolicy needs the flat observations and the continuous actions of a "
                "procedural id, or of a TallyEnv."
            )
        self.layers = Tensors(layers_for(self.layout))
        self.log_std = nn.Parameter(torch.tensor(-0.5))
        """Of the share for data."""
        self.optimizer = self.optimizer_class(
            self.parameters(), **{"lr": lr_schedule(1), **self.optimizer_kwargs}
        )

    def _outputs(self, observations: Any) -> Outputs:
        rows = self.layout.rows(observations)
        return in_groups(partial(forward, self.layers), rows, ("run_logits", "pick_logits"))

    def forward(self, observations: Tensor, deterministic: bool = False) -> tuple[Tensor, ...]:
        """The actions, the values and the log probabilities."""
        found = self._outputs(observations)
        choices = _Choices(found, self.log_std)
        if deterministic:
            arrays = Outputs._make(part.detach().cpu().numpy() for part in found)
            actions = torch.as_tensor(mean_action(self.layout, arrays), device=self.device)
        else:
            actions = choices.sample()
        return actions, found.value[:, None], choices.log_prob(actions)

    def evaluate_actions(self, observations: Tensor, actions: Tensor) -> tuple[Tensor, ...]:
        """The values, the log probabilities and the entropies."""
        found = self._outputs(observations)
        choices = _Choices(found, self.log_std)
        return found.value[:, None], choices.log_prob(actions), choices.entropy()

    def predict_values(self, observations: Tensor) -> Any:
        return self._outputs(observations).value[:, None]

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.forward(observation, deterministic)[0]
