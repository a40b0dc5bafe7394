"""TorchRL's PPO on the native vector environment. Needs `pip install torchrl`."""

import gymnasium as gym
import torch
from tensordict.nn import NormalParamExtractor, TensorDictModule
from torchrl.envs import GymWrapper
from torchrl.modules import MLP, ProbabilisticActor, TanhNormal, ValueOperator
from torchrl.objectives import ClipPPOLoss

torch.manual_seed(0)
env = GymWrapper(gym.make_vec("osar_env:OSAR/ProceduralSmall-v1", 8, autoreset_mode="SameStep"))
features, actions = env.observation_spec["observation"].shape[-1], env.action_spec.shape[-1]
network = torch.nn.Sequential(MLP(features, 2 * actions, num_cells=[64]), NormalParamExtractor())
before = torch.nn.utils.parameters_to_vector(network.parameters()).clone()
actor = ProbabilisticActor(
    TensorDictModule(network, ["observation"], ["loc", "scale"]),
    ["loc", "scale"],
    distribution_class=TanhNormal,
    return_log_prob=True,
)
loss = ClipPPOLoss(actor, ValueOperator(MLP(features, 1, num_cells=[64])))
optimiser, steps = torch.optim.Adam(loss.parameters(), 3e-4), 0
for _ in range(3):
    with torch.no_grad():
        batch = env.rollout(100, actor, break_when_any_done=False)
    terms, steps = loss(batch), steps + batch.numel()
    optimiser.zero_grad()
    (terms["loss_objective"] + terms["loss_critic"]).backward()
    optimiser.step()
env.close()
moved = torch.nn.utils.parameters_to_vector(network.parameters()).dist(before)
print(f"{steps} steps; the weights moved by {moved:.3f}")
