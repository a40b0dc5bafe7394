"""The spaces: which number stands where in an observation and in an action."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ...errors import InputError, require_count, require_flag, require_known
from ...support.numeric import Action

STEPS, MOST_STEPS = 8, 256
"""That buy, with equal parts of the budget. One more follows, in which only the pick counts."""
ACTIONS = "continuous", "discrete"
_PICKS = 3
"""On a tally, a discrete action picks one of the first rows."""


class SolutionRow(NamedTuple):
    """A gap is a loss less that of the reference: the last pick, if that has been run."""

    present: Any
    is_reference: Any
    is_untried: Any
    runs: Any
    pairs: Any
    """The runs that can be compared with the reference's on one seed. Distant ones count less."""
    unpaired_gap: Any
    paired_gap: Any
    gap: Any
    """The same, adjusted for where the blocks' θ happened to fall."""
    own_deviation: Any
    """Of its outputs. The next three are of its differences: in all, at one θ, and due to θ."""
    deviation: Any
    noise: Any
    sway: Any
    run_score: Any
    """The gap over its standard error. The next counts the sway too."""
    score: Any
    skew: Any
    wins: Any
    least: Any
    most: Any
    """Like `least`: of the differences."""
    near_gap: Any
    near_weight: Any
    trend: Any
    """The gap by a cubic in the factors, fitted to all gaps."""
    trend_score: Any
    distance: Any
    edge: Any
    factor_1: Any
    factor_2: Any
    factor_3: Any


class SourceRow(NamedTuple):
    present: Any
    is_open: Any
    count: Any
    price: Any
    held: Any
    """What its observations would cost, over the budget."""
    doubt: Any
    """Its share of the close gaps' sway. The next is of the closest gap's alone."""
    closest_doubt: Any
    influence: Any
    """Its share of the sway of the reference's own output."""
    worth: Any
    """Its doubt over what is held, beside the sources' mean of that."""


class EpisodeRow(NamedTuple):
    left: Any
    is_last: Any
    budget: Any
    runs: Any
    spent_on_runs: Any
    solutions: Any
    sources: Any
    factors: Any
    data_doubt: Any
    """The sway's share of the close gaps' variance."""
    open_doubt: Any
    """The same for the sources that are open."""
    misfit: Any
    """Of the trend."""


class RawSolutionRow(NamedTuple):
    present: Any
    is_pick: Any
    """Whether it was the agent's latest."""
    runs: Any
    mean: Any
    """Of its losses, less the mean of all."""
    deviation: Any
    pairs: Any
    """Its runs that shared a block with the pick. The next two are of those differences."""
    paired_mean: Any
    paired_deviation: Any
    factor_1: Any
    factor_2: Any
    factor_3: Any


class RawSourceRow(NamedTuple):
    present: Any
    is_open: Any
    count: Any
    price: Any


class RawEpisodeRow(NamedTuple):
    left: Any
    is_last: Any
    budget: Any


SOLUTION_FEATURES = len(SolutionRow._fields)
SOURCE_FEATURES = len(SourceRow._fields)
EPISODE_FEATURES = len(EpisodeRow._fields)


def require_steps(steps: Any) -> int:
    if require_count("steps", steps) > MOST_STEPS:
        raise InputError(f"steps is at most {MOST_STEPS}, not {steps:,}.")
    return int(steps)


@dataclass(frozen=True)
class Layout:
    """Room for so many solutions and sources. Arrays may have any leading axes."""

    solutions: int
    sources: int
    raw: bool = False

    @staticmethod
    def chosen(small: bool, raw: bool) -> "Layout":
        """One of the ids'."""
        room = SMALL if require_flag("small", small) else LARGE
        return replace(room, raw=require_flag("raw", raw))

    @staticmethod
    def of(observation: Any) -> "Layout":
        """Of an observation of any id or a batch of them, flat or as a dict."""
        if isinstance(observation, dict):
            *_, solutions, features = observation["solutions"].shape
            sources = observation["sources"].shape[-2]
            return Layout(solutions, sources, raw=features != SOLUTION_FEATURES)
        for layout in LAYOUTS:
            if observation.shape[-1] == layout.size:
                return layout
        raise InputError(f"No id has observations of {observation.shape[-1]:,} numbers.")

    @staticmethod
    def of_space(observation_space: Any) -> tuple["Layout", bool]:
        """That of the id which has this space, and whether the space is flat."""
        for layout in LAYOUTS:
            for flat in (True, False):
                if layout.spaces(ACTIONS[0], flat)[0] == observation_space:
                    return layout, flat
        raise InputError(f"This policy was made for other observations: {observation_space}.")

    @property
    def tally(self) -> "Layout":
        """The same room, for the tally."""
        return replace(self, raw=False)

    @property
    def row_types(self) -> tuple[Any, Any, Any]:
        """Of a solution, a source and the episode."""
        if self.raw:
            return RawSolutionRow, RawSourceRow, RawEpisodeRow
        return SolutionRow, SourceRow, EpisodeRow

    @cached_property
    def widths(self) -> tuple[int, ...]:
        """The features of those three."""
        return tuple(len(row._fields) for row in self.row_types)

    @property
    def size(self) -> int:
        solution, source, episode = self.widths
        return self.solutions * solution + self.sources * source + episode

    @property
    def action_size(self) -> int:
        return 1 + self.sources + 2 * self.solutions

    def rows(self, observation: Any) -> dict[str, Any]:
        """A flat observation's `solutions`, `sources` and `episode`, as views of it."""
        solution, source, episode = self.widths
        lead = observation.shape[:-1]
        first_source = self.solutions * solution
        return {
            "episode": observation[..., -episode:],
            "solutions": observation[..., :first_source].reshape(*lead, self.solutions, solution),
            "sources": observation[..., first_source:-episode].reshape(*lead, self.sources, source),
        }

    def action(self, data_share: Any, sources: Any, runs: Any, pick: Any) -> Action:
        """From the batch's share for data, a weight in [0, 1] for each row, and the pick's row."""
        picks = np.arange(self.solutions) == np.asarray(pick)[..., None]
        parts = [np.asarray(data_share)[..., None], sources, runs, picks]
        sizes = 1, self.sources, self.solutions, self.solutions
        lead = np.broadcast_shapes(*(np.shape(part)[:-1] for part in parts))
        parts = [np.broadcast_to(x, (*lead, n)) for x, n in zip(parts, sizes, strict=True)]
        return np.asarray(2 * np.concatenate(parts, axis=-1, dtype=np.float32) - 1)

    @cached_property
    def menu(self) -> Action:
        """The continuous action that each discrete one stands for."""
        sources = np.arange(self.sources)
        rows = np.arange(self.solutions)
        # Raw rows have no rank, so any source may be the one to buy, and any row the one to pick.
        single_sources = sources if self.raw else [0]
        widths = [self.solutions] if self.raw else 2 ** np.arange(1, self.solutions.bit_length())
        picks = rows if self.raw else range(_PICKS)
        purchases: list[tuple[Any, Any, Any]] = [(1, 1.0, 1.0)]
        purchases += [(1, sources == source, 1.0) for source in single_sources]
        purchases += [(0, 1.0, rows < width) for width in widths]
        return np.array([self.action(*buy, pick) for buy in purchases for pick in picks])

    def spaces(self, actions: str, flat: bool) -> tuple[gym.Space[Any], gym.Space[Any]]:
        require_known("kind of actions", actions, ACTIONS)
        require_flag("flat", flat)

        def box(*shape: int) -> gym.Space[Any]:
            return gym.spaces.Box(-1.0, 1.0, shape, np.float32)

        parts = {key: box(*rows.shape) for key, rows in self.rows(np.empty(self.size)).items()}
        observation_space = box(self.size) if flat else gym.spaces.Dict(parts)
        if actions == "continuous":
            return observation_space, box(self.action_size)
        return observation_space, gym.spaces.Discrete(len(self.menu))

    def checked(self, given: Any, lead: tuple[int, ...], is_discrete: bool) -> Action:
        """Actions with these leading axes, as continuous ones."""
        try:
            actions = np.asarray(given, dtype=None if is_discrete else np.float32, order="C")
        except (TypeError, ValueError) as error:
            raise InputError(f"An action must be an array of numbers ({error}).") from None
        if is_discrete:
            size = len(self.menu)
            is_whole = actions.dtype.kind in "iu" and actions.size == np.prod(lead)
            if not (is_whole and 0 <= actions.min() <= actions.max() < size):
                raise InputError(
                    f"A discrete action is one whole number below {size} for each environment, "
                    f"not {given!r:.60}."
                )
            return np.asarray(self.menu[actions.reshape(lead)])
        if actions.shape != (*lead, self.action_size):
            raise InputError(
                f"Actions need the shape {(*lead, self.action_size)}, not {actions.shape}."
            )
        if not np.isfinite(actions).all():
            raise InputError("An action must be finite, but this holds NaN or infinity.")
        return actions


LARGE, SMALL = Layout(64, 16), Layout(8, 4)
LAYOUTS = LARGE, SMALL, replace(LARGE, raw=True), replace(SMALL, raw=True)


class Setting(NamedTuple):
    """What a policy was trained under, beyond its spaces. The defaults are those of `-v0`."""

    drawn: bool = False
    steps: int = STEPS

    def mark(self, observation_space: Any) -> None:
        """A model's file keeps its observation space whole, and so keeps this with it."""
        observation_space.osar_setting = self._asdict()

    @staticmethod
    def of(observation_space: Any) -> "Setting":
        return Setting(**getattr(observation_space, "osar_setting", {}))


NEWEST = Setting(drawn=True)
"""That of `-v1`, of the raw ids and of `TallyEnv`."""
