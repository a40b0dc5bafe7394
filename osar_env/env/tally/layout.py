"""The spaces: which number stands where in an observation and in an action."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ...errors import InputError, require_known
from ...support.numeric import Action

STEPS = 8
"""That buy, with equal parts of the budget. One more follows, in which only the pick counts."""
ACTIONS = "continuous", "discrete"
_PICKS = 3
"""A discrete action picks one of the first rows."""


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


SOLUTION_FEATURES, SOURCE_FEATURES = len(SolutionRow._fields), len(SourceRow._fields)
EPISODE_FEATURES = len(EpisodeRow._fields)


@dataclass(frozen=True)
class Layout:
    """Room for so many solutions and sources. Arrays may have any leading axes."""

    solutions: int
    sources: int

    @staticmethod
    def of(observation: Action) -> "Layout":
        """Of a flat observation of either id, or a batch of them."""
        return SMALL if observation.shape[-1] == SMALL.size else LARGE

    @property
    def size(self) -> int:
        return (
            self.solutions * SOLUTION_FEATURES + self.sources * SOURCE_FEATURES + EPISODE_FEATURES
        )

    @property
    def action_size(self) -> int:
        return 1 + self.sources + 2 * self.solutions

    def rows(self, observation: Any) -> dict[str, Any]:
        """A flat observation's `solutions`, `sources` and `episode`, as views of it."""
        lead, first = observation.shape[:-1], self.solutions * SOLUTION_FEATURES
        return {
            "episode": observation[..., -EPISODE_FEATURES:],
            "solutions": observation[..., :first].reshape(*lead, -1, SOLUTION_FEATURES),
            "sources": observation[..., first:-EPISODE_FEATURES].reshape(
                *lead, -1, SOURCE_FEATURES
            ),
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
        sources, rows = np.arange(self.sources), np.arange(self.solutions)
        purchases = [(1, sources >= 0, rows >= 0), (1, sources == 0, rows >= 0)]
        widths = 2 ** np.arange(1, self.solutions.bit_length())
        purchases += [(0, sources >= 0, rows < width) for width in widths]
        return np.array([self.action(*buy, pick) for buy in purchases for pick in range(_PICKS)])

    def spaces(self, actions: str, flat: bool) -> tuple[gym.Space[Any], gym.Space[Any]]:
        require_known("kind of actions", actions, ACTIONS)
        if not isinstance(flat, bool):
            raise InputError(f"flat is True or False, not {flat!r:.60}.")

        def box(*shape: int) -> gym.Space[Any]:
            return gym.spaces.Box(-1.0, 1.0, shape, np.float32)

        parts = {key: box(*rows.shape) for key, rows in self.rows(np.empty(self.size)).items()}
        return (
            box(self.size) if flat else gym.spaces.Dict(parts),
            box(self.action_size)
            if actions == "continuous"
            else gym.spaces.Discrete(len(self.menu)),
        )

    def checked(self, given: Any, lead: tuple[int, ...], is_discrete: bool) -> Action:
        """Actions with these leading axes, as continuous ones."""
        try:
            actions = np.asarray(given, dtype=None if is_discrete else np.float32, order="C")
        except (TypeError, ValueError) as error:
            raise InputError(f"An action must be an array of numbers ({error}).") from None
        if is_discrete:
            size, is_whole = len(self.menu), actions.dtype.kind in "iu"
            if not (
                is_whole
                and actions.size == np.prod(lead)
                and 0 <= actions.min() <= actions.max() < size
            ):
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
