"""Tianshou's DQN, with discrete actions. Needs `pip install tianshou`."""

import gymnasium as gym
import torch
from tianshou.algorithm.modelfree.dqn import DQN, DiscreteQLearningPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OffPolicyTrainerParams
from tianshou.utils.net.common import Net


def make_env():
    return gym.make("osar_env:OSAR/ProceduralSmall-v1", actions="discrete")


torch.manual_seed(0)
observations, actions = make_env().observation_space, make_env().action_space
network = Net(state_shape=observations.shape, action_shape=int(actions.n), hidden_sizes=[64, 64])
before = torch.nn.utils.parameters_to_vector(network.parameters()).clone()
policy = DiscreteQLearningPolicy(model=network, action_space=actions, eps_training=0.2)
dqn = DQN(policy=policy, optim=AdamOptimizerFactory(lr=1e-3), target_update_freq=100)
envs = DummyVectorEnv([make_env] * 4)
collector = Collector(dqn, envs, VectorReplayBuffer(10_000, 4), exploration_noise=True)
result = dqn.run_training(
    OffPolicyTrainerParams(
        training_collector=collector,
        max_epochs=1,
        epoch_num_steps=2000,
        collection_step_num_env_steps=200,
        update_step_num_gradient_steps_per_sample=0.1,
        show_progress=False,
    )
)
moved = torch.nn.utils.parameters_to_vector(network.parameters()).dist(before)
print(f"{result.train_step} steps; the weights moved by {moved:.3f}")
