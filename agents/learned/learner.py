"""The learner: PPO decides what to buy, and supervision teaches what to pick.

    loss = policy_loss + importance · (chance_loss + pick_loss + cost_loss / 2)

`policy_loss` is PPO's clipped objective on the knobs (Schulman and others, 2017). The others use
*hindsight*: at an episode's end the environment tells what each solution truly cost. That reaches
the loss, and never an observation. A rollout is one whole episode of each environment.

One purchase moves the last cost far less than luck does. So the knobs are disturbed in one way for
most of an episode, a twin plays the same problem with the opposite disturbance, and the advantage
is the difference between the two. A critic would be quieter, but rewards a false confidence.
"""

from functools import partial
from typing import Any, NamedTuple

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.policies import BasePolicy
from torch import Tensor, nn

from osar_env.env.tally.layout import LARGE, STEPS, EpisodeRow, SolutionRow

from ..rl.torch_backend import Tensors, in_groups
from .network import KNOBS, LAYERS, Outputs, forward

EXPLORATION = 0.8
"""The standard deviation of each knob's disturbance."""
PERSISTENCE = 0.85
"""Its correlation from step to step."""
MOST_COST = 15.0
"""In units. A few dreadful picks would otherwise swamp a batch."""
TRUE_SHARE = 0.6
"""Of the return. The rest is the network's own estimate of that cost, which is quieter."""
BUYING_RATE = 0.2
"""The learning rate of the layers that buy, over that of the rest."""
_KNOB_PENALTY = 1e-3
"""Or a knob that changes little could run away."""
_IS_LAST = EpisodeRow._fields.index("is_last")
_IS_UNTRIED = SolutionRow._fields.index("is_untried")


def _log_density(means: Tensor, knobs: Tensor) -> Tensor:
    """Up to a constant."""
    return -0.5 * ((knobs - means) / EXPLORATION).square().sum(1)


class KnobsPolicy(BasePolicy):
    """The network as a Stable-Baselines3 policy, for `Twins`."""

    def __init__(self, observation_space: Any, action_space: Any, schedule: Any, **_: Any) -> None:
        super().__init__(observation_space, action_space)
        self.layers = Tensors(LAYERS)
        picking = [x for name, x in self.named_parameters() if "buying" not in name]
        buying = [x for name, x in self.named_parameters() if "buying" in name]
        groups = [{"params": picking}, {"params": buying}]
        self.optimizer = torch.optim.Adam(groups, schedule(1), betas=(0.9, 0.99), foreach=True)
        self._disturbance = torch.zeros(1, KNOBS)

    def outputs(self, observations: Tensor) -> Outputs:
        by_solution = "log_chances", "pick_logits", "log_costs"
        return in_groups(partial(forward, self.layers), LARGE.rows(observations), by_solution)

    def forward(self, observations: Tensor, deterministic: bool = False) -> tuple[Tensor, ...]:
        """The actions; in place of values, the picks' estimated costs; and the log densities."""
        found = self.outputs(observations)
        knobs = found.knobs
        picks = found.pick_logits.argmax(1, keepdim=True)
        if not deterministic:
            fresh = (1 - PERSISTENCE**2) ** 0.5 * torch.randn(len(knobs) // 2, KNOBS)
            self._disturbance = PERSISTENCE * self._disturbance + fresh
            mirrored = torch.stack([self._disturbance, -self._disturbance], 1).flatten(0, 1)
            knobs = knobs + EXPLORATION * mirrored
        actions = torch.cat([knobs, found.log_chances, picks], 1)
        return actions, found.log_costs.gather(1, picks).exp(), _log_density(found.knobs, knobs)

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.forward(observation, deterministic)[0]

    def predict_values(self, observations: Tensor) -> Tensor:
        return torch.zeros(len(observations))  # Asked only after an episode's end.


class Samples(NamedTuple):
    """n steps of a rollout."""

    observations: Tensor
    knobs: Tensor
    old_log_densities: Tensor
    advantages: Tensor
    costs: Tensor
    """(n, k): by row, what each solution cost in the end."""
    preference: Tensor
    """(n, k): its chance of being best, likewise."""


class Losses(NamedTuple):
    """Each is a mean over a batch, and is logged under this name."""

    policy_loss: Tensor
    chance_loss: Tensor
    """The cross-entropy of the chances of being best."""
    pick_loss: Tensor
    """The expected cost of a pick that is drawn from the logits."""
    cost_loss: Tensor
    """The deviance of the estimated costs."""

    @property
    def total(self) -> Tensor:
        return self.policy_loss + self.chance_loss + self.pick_loss + self.cost_loss / 2


def _deviance(log_estimates: Tensor, costs: Tensor) -> Tensor:
    """Tweedie's, of power 1.5. It is least at the mean, and suits costs of many sizes, or of 0."""
    halves = log_estimates.clamp(-12, 6) / 2
    return 2 * halves.exp() + 2 * costs * (-halves).exp()


def _by_row(by_solution: Any, rows: Tensor) -> Tensor:
    """(steps, environments, k), from (environments, k). The end's truth holds for every step."""
    values = torch.as_tensor(by_solution).float().expand_as(rows).gather(2, rows.clamp(min=0))
    return torch.where(rows >= 0, values, 0.0)


class Learner(PPO):
    """Give it `KnobsPolicy`, `Twins`, and n_steps = STEPS + 1."""

    def _advantages(self, log_chances: Tensor, costs: Tensor) -> Tensor:
        """(steps, environments), from the last step's rows: how much less than its twin it lost."""
        estimates = torch.as_tensor(self.rollout_buffer.values[STEPS]).clamp(max=MOST_COST)
        truths = ((3 * log_chances).softmax(1) * costs).sum(1)  # A near tie is shared out.
        twins = (TRUE_SHARE * truths + (1 - TRUE_SHARE) * estimates).view(-1, 2)
        # Hard problems count for more, but not in full, which would be noisier.
        sizes = (estimates.view(-1, 2).mean(1, keepdim=True) + 0.05).sqrt()
        advantages = 2 * ((twins.flip(1) - twins) / sizes).clamp(-4, 4).flatten()
        by_step = advantages.repeat(STEPS + 1, 1)
        by_step[STEPS] = 0.0  # The last step buys nothing.
        return by_step

    def _samples(self) -> Samples:
        twins: Any = self.env
        buffer = self.rollout_buffer
        rows = torch.as_tensor(twins.truth.rows)
        actions = torch.as_tensor(buffer.actions)
        costs = _by_row(twins.truth.costs.clip(0, MOST_COST), rows)
        by_step = Samples(
            observations=torch.as_tensor(buffer.observations),
            knobs=actions[..., :KNOBS],
            old_log_densities=torch.as_tensor(buffer.log_probs),
            advantages=self._advantages(actions[-1, :, KNOBS:-1], costs[-1]),
            costs=costs,
            preference=_by_row(twins.truth.preference, rows),
        )
        return Samples._make(part.flatten(0, 1) for part in by_step)

    def train(self) -> None:
        policy: Any = self.policy
        self._update_learning_rate(policy.optimizer)
        policy.optimizer.param_groups[1]["lr"] *= BUYING_RATE
        samples = self._samples()
        for _ in range(self.n_epochs):
            for batch in torch.split(torch.randperm(len(samples.knobs)), self.batch_size):
                losses = self._losses(policy, Samples._make(part[batch] for part in samples))
                policy.optimizer.zero_grad()
                losses.total.backward()  # type: ignore[no-untyped-call]
                if nn.utils.clip_grad_norm_(policy.parameters(), self.max_grad_norm).isfinite():
                    policy.optimizer.step()
                for name, loss in losses._asdict().items():
                    self.logger.record_mean(f"train/{name}", loss.item())

    def _losses(self, policy: KnobsPolicy, batch: Samples) -> Losses:
        found = policy.outputs(batch.observations)
        rows = LARGE.rows(batch.observations)
        present = rows["solutions"][..., 0]

        clip_range = self.clip_range(1.0)  # type: ignore[operator]
        ratios = (_log_density(found.knobs, batch.knobs) - batch.old_log_densities).exp()
        clipped = ratios.clamp(1 - clip_range, 1 + clip_range)
        policy_loss = -torch.min(ratios * batch.advantages, clipped * batch.advantages)
        policy_loss += _KNOB_PENALTY * found.knobs.square().sum(1)

        # Solutions that tie for best share that chance.
        true_chances = batch.preference / batch.preference.sum(1, keepdim=True).clamp(min=1)
        chance_loss = -(true_chances * found.log_chances).sum(1)
        pick_loss = (found.pick_logits.softmax(1) * batch.costs).sum(1)
        # The costs that matter are those of the likely picks.
        evenly = present / present.sum(1, keepdim=True)
        focus = 0.9 * found.log_chances.detach().exp() + 0.1 * evenly
        cost_loss = (focus * _deviance(found.log_costs, batch.costs)).sum(1)

        # The last pick is the one that counts, and before any run there is nothing to go by.
        has_runs = (present - rows["solutions"][..., _IS_UNTRIED]).sum(1) > 0
        importance = torch.where(has_runs, 1.0, 0.05) * (1 + 3 * rows["episode"][:, _IS_LAST])
        return Losses(
            policy_loss=policy_loss.mean(),
            chance_loss=(importance * chance_loss).mean(),
            pick_loss=(importance * pick_loss).mean(),
            cost_loss=(importance * cost_loss).mean(),
        )
