"""A Stable-Baselines3 policy that scores every option of a view with one network."""

from typing import Any

import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import nn

from osar_env.env.views import LAYOUTS

from .models import view_of

_MASKED = -1e4


class _Trunk(nn.Module):
    """Each option's features, seen beside the mean of all options'."""

    def __init__(self, inputs: int, width: int) -> None:
        super().__init__()
        self.first, self.second = nn.Linear(inputs, width), nn.Linear(2 * width, width)

    def forward(
        self, options: torch.Tensor, owners: torch.Tensor, counts: torch.Tensor
    ) -> torch.Tensor:
        hidden = self.first(options).tanh()
        mixed: torch.Tensor = self.second(
            torch.cat([hidden, _means(hidden, owners, counts)[owners]], dim=1)
        )
        return mixed.tanh()


def _means(values: torch.Tensor, owners: torch.Tensor, counts: torch.Tensor) -> torch.Tensor:
    return values.new_zeros(len(counts), values.shape[1]).index_add(0, owners, values) / counts


class Scorer(nn.Module):
    """Stands in for the `MlpExtractor`. Padding is left out, and so costs nothing."""

    def __init__(self, layout: str, slots: int, width: int, discrete: bool) -> None:
        super().__init__()
        self._view, self._padding = LAYOUTS[layout], _MASKED if discrete else -1.0
        self.latent_dim_pi, self.latent_dim_vf = slots, width
        inputs = self._view.observation_size(1)
        self.actor, self.score = _Trunk(inputs, width), nn.Linear(width, 1)
        self.critic = nn.Sequential(nn.Linear(inputs, width), nn.Tanh())
        self.summary = nn.Sequential(nn.Linear(width, width), nn.Tanh())

    def _options(
        self, features: torch.Tensor
    ) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor, torch.Tensor]:
        """The options present, each one's row and slot, and how many each row has."""
        cut = -self._view.global_features
        slots = features[:, :cut].reshape(len(features), -1, self._view.slot_features)
        present = slots[:, :, 0] > 0
        rows, places = present.nonzero(as_tuple=True)
        options = torch.cat([slots[rows, places], features[rows, cut:]], dim=1)
        return options, rows, places, present.sum(dim=1, keepdim=True).clamp(min=1)

    def forward_actor(self, features: torch.Tensor) -> torch.Tensor:
        options, rows, places, counts = self._options(features)
        scores = features.new_full((len(features), self.latent_dim_pi), self._padding)
        return scores.index_put((rows, places), self.score(self.actor(options, rows, counts))[:, 0])

    def forward_critic(self, features: torch.Tensor) -> torch.Tensor:
        options, rows, _, counts = self._options(features)
        summary: torch.Tensor = self.summary(_means(self.critic(options), rows, counts))
        return summary

    def forward(self, features: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(features), self.forward_critic(features)


class SharedPolicy(ActorCriticPolicy):
    """For PPO or A2C, on either view and with either kind of action. It masks by itself.

    Its weights do not depend on the number of sources or solutions. `width` is that of its layers.
    """

    def __init__(self, *arguments: Any, width: int = 32, **options: Any) -> None:
        self._width = width
        super().__init__(*arguments, **options)

    def _build_mlp_extractor(self) -> None:
        layout, actions, slots = view_of(self)
        self.mlp_extractor = Scorer(layout, slots, self._width, actions == "discrete")  # type: ignore[assignment]

    def _build(self, lr_schedule: Any) -> None:
        super()._build(lr_schedule)
        scorer: Any = self.mlp_extractor
        self.init_weights(scorer.score, gain=0.01)
        self.action_net = nn.Identity()  # The scores are the logits, or the means, as they are.
        options = self.optimizer_kwargs | {"lr": lr_schedule(1)}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"width": self._width}
