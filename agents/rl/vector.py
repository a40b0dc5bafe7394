"""The native vector environment as Stable-Baselines3 wants it."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv

from osar_env import InputError
from osar_env.env.rewards import INFO_KEYS
from osar_env.env.vector import ViewedVectorEnv


class NativeVecEnv(VecEnv):
    """Takes `gym.make_vec(id, n, autoreset_mode="SameStep")`. It reports episodes as `Monitor`."""

    def __init__(self, envs: Any) -> None:
        if not isinstance(envs, ViewedVectorEnv) or envs.autoreset_mode != AutoresetMode.SAME_STEP:
            raise InputError(
                "NativeVecEnv needs gym.make_vec(id, n, autoreset_mode='SameStep'), with a compact "
                "or plain id of Random or Operations."
            )
        self.envs = envs
        self._returns, self._lengths = np.zeros(envs.num_envs), np.zeros(envs.num_envs, dtype=int)
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> Any:
        observations, _ = self.envs.reset(seed=self._seeds)
        self._reset_seeds()
        self._returns[:] = self._lengths[:] = 0
        return observations

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, _, found = self.envs.step(self._actions)
        self._returns += rewards
        self._lengths += 1
        infos: list[dict[str, Any]] = [{"spent": spent} for spent in found["spent"].tolist()]
        for n in np.flatnonzero(terminated).tolist():
            infos[n] = {key: float(found["final_info"][key][n]) for key in INFO_KEYS} | {
                "terminal_observation": found["final_obs"][n],
                "episode": {"r": float(self._returns[n]), "l": int(self._lengths[n])},
            }
            self._returns[n] = self._lengths[n] = 0
        return observations, rewards.astype(np.float32), terminated, infos

    def close(self) -> None:
        self.envs.close()

    def _chosen(self, values: Any, indices: Any) -> list[Any]:
        return [values[n] for n in self._get_indices(indices)]

    def has_attr(self, attr_name: str) -> bool:
        return attr_name == "action_masks" or super().has_attr(attr_name)

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        if attr_name == "render_mode":  # Asked at the start, before the workers are needed.
            return self._chosen([self.envs.render_mode] * self.num_envs, indices)
        return self._chosen(self.envs.get_attr(attr_name), indices)

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        self._require_all(indices)
        self.envs.set_attr(attr_name, [value] * self.num_envs)

    def env_method(
        self, method_name: str, *arguments: Any, indices: Any = None, **options: Any
    ) -> list[Any]:
        self._require_all(indices)
        return list(self.envs.call(method_name, *arguments, **options))

    def _require_all(self, indices: Any) -> None:
        if list(self._get_indices(indices)) != list(range(self.num_envs)):
            raise InputError("NativeVecEnv acts on all its environments at once.")

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: Any = None
    ) -> list[bool]:
        return self._chosen([wrapper_class.__name__ == "Monitor"] * self.num_envs, indices)

    def get_images(self) -> Any:
        return self.envs.render()
