"""The native vector environment as Stable-Baselines3 wants it."""

import time
from operator import methodcaller
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv

from osar_env import InputError
from osar_env.env.tally.vector import ProceduralVectorEnv
from osar_env.env.vector import ViewedVectorEnv


class NativeVecEnv(VecEnv):
    """Takes `gym.make_vec(id, n, autoreset_mode="SameStep")`. It reports episodes as `Monitor`."""

    def __init__(self, envs: Any) -> None:
        if (
            not isinstance(envs, ViewedVectorEnv | ProceduralVectorEnv)
            or envs.autoreset_mode != AutoresetMode.SAME_STEP
        ):
            raise InputError(
                "NativeVecEnv needs gym.make_vec(id, n, autoreset_mode='SameStep'), with a "
                "procedural id, or a view of Random, Operations or Regimes. For wrappers, use "
                "make_vec_env."
            )
        self.envs: Any = envs
        self._started, self._is_one_object = time.time(), isinstance(envs, ProceduralVectorEnv)
        self._returns, self._lengths = np.zeros(envs.num_envs), np.zeros(envs.num_envs, dtype=int)
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> Any:
        if any(options != self._options[0] for options in self._options):
            raise InputError("All the environments need the same reset options.")
        observations, found = self.envs.reset(seed=self._seeds, options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        self.reset_infos = _split(found)
        self._returns[:] = self._lengths[:] = 0
        return observations

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, _, found = self.envs.step(self._actions)
        self._returns += rewards
        self._lengths += 1
        infos = _split(found)
        finals = _split(found["final_info"]) if terminated.any() else []
        for n in np.flatnonzero(terminated).tolist():
            episode = {
                "r": round(float(self._returns[n]), 6),
                "l": int(self._lengths[n]),
                "t": round(time.time() - self._started, 6),
            }
            self.reset_infos[n] = infos[n]
            infos[n] = finals[n] | {
                "terminal_observation": found["final_obs"][n],
                "episode": episode,
            }
            self._returns[n] = self._lengths[n] = 0
        for info in infos:
            info["TimeLimit.truncated"] = False
        return observations, rewards.astype(np.float32), terminated, infos

    def close(self) -> None:
        self.envs.close()

    def _indices(self, indices: Any) -> list[int]:
        return [range(self.num_envs)[n] for n in self._get_indices(indices)]

    def _copies(self, indices: Any) -> list[int]:
        if self._is_one_object:
            raise InputError(
                "The copies of a procedural id are no objects of their own. To change their "
                "problems, use set_options and then reset."
            )
        return self._indices(indices)

    def _chosen(self, values: Any, indices: Any) -> list[Any]:
        return [values[n] for n in self._indices(indices)]

    def has_attr(self, attr_name: str) -> bool:
        if self._is_one_object:
            return hasattr(self.envs, attr_name)
        visits = dict.fromkeys(range(self.num_envs), methodcaller("has_wrapper_attr", attr_name))
        return all(self.envs.visit(visits))

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        if attr_name in ("observation_space", "action_space"):  # Each copy's, not the batch's.
            return self._chosen([getattr(self, attr_name)] * self.num_envs, indices)
        # The render mode is asked at the start, before any workers are needed.
        if attr_name == "render_mode" or self._is_one_object:
            return self._chosen([getattr(self.envs, attr_name)] * self.num_envs, indices)
        getter = methodcaller("get_wrapper_attr", attr_name)
        return [self.envs.visit({n: getter})[0] for n in self._indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        chosen = self._copies(indices)
        self.envs.set_attr(attr_name, [value] * len(chosen), chosen)

    def env_method(
        self, method_name: str, *arguments: Any, indices: Any = None, **options: Any
    ) -> list[Any]:
        chosen = self._copies(indices)
        if method_name == "action_masks":
            return self._chosen(self.envs.call(method_name), indices)
        if method_name == "reset":
            self._returns[chosen] = self._lengths[chosen] = 0
        if method_name in ("reset", "step"):
            return [self.envs.move(n, method_name, *arguments, **options) for n in chosen]

        def call(env: Any) -> Any:
            return env.get_wrapper_attr(method_name)(*arguments, **options)

        return [self.envs.visit({n: call})[0] for n in chosen]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: Any = None
    ) -> list[bool]:
        return self._chosen([wrapper_class.__name__ == "Monitor"] * self.num_envs, indices)

    def get_images(self) -> Any:
        return self.envs.render()


def _split(found: dict[str, Any]) -> list[dict[str, Any]]:
    """From Gymnasium's dict of arrays to a dict for each environment."""
    keys = [key for key in found if not key.startswith(("_", "final_"))]
    columns = {key: found[key] if found[key].ndim > 1 else found[key].tolist() for key in keys}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
