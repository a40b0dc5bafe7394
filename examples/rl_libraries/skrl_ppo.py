"""skrl's PPO on the native vector environment. Needs `pip install skrl`."""

import gymnasium as gym
import torch
from skrl.agents.torch.ppo import PPO
from skrl.envs.wrappers.torch import wrap_env
from skrl.memories.torch import RandomMemory
from skrl.trainers.torch import SequentialTrainer
from skrl.utils.model_instantiators.torch import deterministic_model, gaussian_model

ENVIRONMENTS, STEPS = 8, 256

torch.manual_seed(0)
envs = gym.make_vec("osar_env:OSAR/ProceduralSmall-v1", ENVIRONMENTS, autoreset_mode="SameStep")
env = wrap_env(envs, "gymnasium")
spaces = {"observation_space": env.observation_space, "action_space": env.action_space}
network = [{"name": "net", "input": "OBSERVATIONS", "layers": [64], "activations": "tanh"}]
models = {
    "policy": gaussian_model(**spaces, network=network, output="ACTIONS"),
    "value": deterministic_model(**spaces, network=network, output="ONE"),
}
for role, model in models.items():
    model.init_state_dict(role=role)
before = torch.nn.utils.parameters_to_vector(models["policy"].parameters()).clone()
settings = {"rollouts": 64, "experiment": {"write_interval": 0, "checkpoint_interval": 0}}
memory = RandomMemory(memory_size=64, num_envs=ENVIRONMENTS)
agent = PPO(models=models, memory=memory, cfg=settings, **spaces)
SequentialTrainer(env=env, agents=agent, cfg={"timesteps": STEPS, "headless": True}).train()
moved = torch.nn.utils.parameters_to_vector(models["policy"].parameters()).dist(before)
print(f"{ENVIRONMENTS * STEPS} steps; the weights moved by {moved:.3f}")
