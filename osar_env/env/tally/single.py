"""The procedural ids as one environment, which is a batch of one."""

from typing import Any

import gymnasium as gym
from gymnasium.vector import AutoresetMode

from ...problems.procedural import Procedural
from .picture import RENDERING
from .run_table import RunTable
from .vector import Hindsight, ProceduralVectorEnv


class ProceduralEnv(gym.Env[Any, Any]):
    """One copy of a `ProceduralVectorEnv`, whose arguments it takes."""

    metadata = RENDERING

    def __init__(self, **options: Any) -> None:
        self._batch = ProceduralVectorEnv(1, autoreset_mode=AutoresetMode.DISABLED, **options)
        self.observation_space = self._batch.single_observation_space
        self.action_space = self._batch.single_action_space
        self.layout = self._batch.layout
        self.render_mode = self._batch.render_mode

    @property
    def problems(self) -> Procedural:
        """Draws the same kind of problems for `evaluate`."""
        return self._batch.problems

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        observations, infos = self._batch.reset(seed=[seed], options=options)
        return _first(observations), _first_info(infos)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        # The batch checks it too, but its message would name the batch's shape.
        self.layout.checked(action, (), self.action_space.shape == ())
        observations, rewards, terminated, _, infos = self._batch.step([action])
        return _first(observations), rewards.item(), terminated.item(), False, _first_info(infos)

    def runs(self, length: int | None = None) -> RunTable:
        return self._batch.runs(length).first()

    def hindsight(self) -> Hindsight:
        return Hindsight._make(part[0] for part in self._batch.hindsight())

    def render(self) -> Any:
        frames = self._batch.render()
        return None if frames is None else frames[0]


def _first(observations: Any) -> Any:
    if isinstance(observations, dict):
        return {name: rows[0] for name, rows in observations.items()}
    return observations[0]


def _first_info(infos: dict[str, Any]) -> dict[str, Any]:
    return {name: values.item() for name, values in infos.items() if name[0] != "_"}
