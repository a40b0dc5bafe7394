"""The native vector environment as Stable-Baselines3 wants it."""

import time
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv

from osar_env import InputError
from osar_env.env.tally.vector import ProceduralVectorEnv

_NO_OBJECTS = (
    "The copies of a procedural id are no objects of their own. To change their problems, use "
    "set_options and then reset."
)


class NativeVecEnv(VecEnv):
    """Takes `gym.make_vec(id, n, autoreset_mode="SameStep")`. It reports episodes as `Monitor`."""

    def __init__(self, envs: Any) -> None:
        if (
            not isinstance(envs, ProceduralVectorEnv)
            or envs.autoreset_mode != AutoresetMode.SAME_STEP
        ):
            raise InputError(
                "NativeVecEnv needs gym.make_vec(id, n, autoreset_mode='SameStep'), with a "
                "procedural id. For wrappers, use make_vec_env."
            )
        self.envs: Any = envs
        self._started = time.time()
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

    def _for_each(self, value: Any, indices: Any) -> list[Any]:
        return [value for _ in self._get_indices(indices)]

    def has_attr(self, attr_name: str) -> bool:
        return hasattr(self.envs, attr_name)

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        is_space = attr_name in ("observation_space", "action_space")  # A copy's, not the batch's.
        return self._for_each(getattr(self if is_space else self.envs, attr_name), indices)

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise InputError(_NO_OBJECTS)

    def env_method(
        self, method_name: str, *arguments: Any, indices: Any = None, **options: Any
    ) -> list[Any]:
        raise InputError(_NO_OBJECTS)

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: Any = None
    ) -> list[bool]:
        return self._for_each(wrapper_class.__name__ == "Monitor", indices)


def _split(found: dict[str, Any]) -> list[dict[str, Any]]:
    """From Gymnasium's dict of arrays to a dict for each environment."""
    keys = [key for key in found if not key.startswith(("_", "final_"))]
    columns = {key: found[key] if found[key].ndim > 1 else found[key].tolist() for key in keys}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
