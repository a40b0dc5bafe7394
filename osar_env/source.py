"""A source of input data: the public model of it, and what only the environment may know."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import DataWarning, InputError, blaming, require_positive, suggests_options
from .families import Family
from .families.diagnostics import misfit, pile_up
from .numeric import Floats


@dataclass(frozen=True, eq=False)
class SourceModel:
    """What an agent may know about a source with p parameters."""

    name: str
    family: Family
    cost: float
    lower: Floats
    upper: Floats
    """Like `lower`, (p,). They are infinite where neither the user nor the family sets a limit."""
    grid: Floats | None
    """(values, p), or None for continuous support."""
    grid_log_prior: Floats | None
    log_density: Callable[..., Any] | None
    """The prior of a continuous source; None when it is flat."""

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite(self.upper - self.lower).all())

    def log_prior(self, values: Floats) -> Floats:
        """(n, p) points of the support to (n,) log prior weights, up to a constant."""
        if self.grid is not None and self.grid_log_prior is not None:
            nearest = np.abs(values[:, None] - self.grid).sum(axis=2).argmin(axis=1)
            return np.asarray(self.grid_log_prior[nearest])
        if self.log_density is None:
            return np.zeros(len(values))
        return np.asarray(self.log_density(*values.T), dtype=float)

    def totals(self, values: Floats) -> Floats:
        """(count, Σt₁, Σt₂) of some observations."""
        first, second = self.family.statistics(values)
        return np.array([len(values), first.sum(), second.sum()])

    def doubts(self, values: Floats) -> list[str]:
        """What these observations plainly say against the family or the support."""
        found = misfit(self.family, values), pile_up(self.family, values, self.lower, self.upper)
        return [f"Source {self.name!r}: {message}" for message in found if message]

    def checked(self, values: ArrayLike, what: str = "observation") -> Floats:
        """The observations as a flat array, if the family can produce them all."""
        array = _numbers(f"The {what}s of source {self.name!r}", values).ravel()
        impossible = np.flatnonzero(~self.family.possible(array))
        if impossible.size:
            raise InputError(
                f"Source {self.name!r}: {what} {impossible[0] + 1} is {array[impossible[0]]:g}, "
                f"but must be {self.family.requirement}."
            )
        return array


@suggests_options
@dataclass(frozen=True, eq=False)
class Source:
    """One stream of real-world observations whose distribution has unknown parameters.

    Args:
        name: Shown in reports.
        family: The distribution of one observation.
        bounds: Continuous support: (low, high), or one such pair for each parameter. With
            neither bounds nor a grid, the support is all that the family allows.
        grid: Finite support: the possible values, or tuples of values for two parameters.
        cost: Of one observation, in simulation runs.
        truth: The parameters that the environment draws observations from.
        prior: Flat by default. Weights for a grid, a frozen SciPy distribution, or a vectorised
            function from the parameters to a log density.
        observations: Data already in hand, which cost nothing.
        pool: Recorded data that the environment replays in order, until they run out.
    """

    name: str
    family: Family
    _: KW_ONLY
    bounds: ArrayLike | None = None
    grid: ArrayLike | None = None
    cost: float = 1.0
    truth: float | Sequence[float] | None = None
    prior: Any = None
    observations: ArrayLike = ()
    pool: ArrayLike | None = None
    model: SourceModel = field(init=False, repr=False)

    def __post_init__(self) -> None:
        label = f"Source {self.name!r}"
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A source's name must be some text, not {self.name!r}.")
        if not isinstance(self.family, Family):
            raise InputError(f"{label}: the family must be an instance such as Exponential().")
        cost = require_positive(f"{label}: the cost", self.cost)
        lower, upper, grid = self._support(label)
        weights, density = self._prior(label, lower, upper, grid)
        family = self._centred_family(lower, upper)
        model = SourceModel(self.name, family, cost, lower, upper, grid, weights, density)
        object.__setattr__(self, "model", model)
        object.__setattr__(self, "observations", model.checked(self.observations))
        if self.pool is not None:
            object.__setattr__(self, "pool", model.checked(self.pool, "pooled observation"))
        recorded = [
            np.asarray(self.observations),
            np.asarray(() if self.pool is None else self.pool),
        ]
        if any(map(len, recorded)):
            for message in model.doubts(np.concatenate(recorded)):
                warnings.warn(message, DataWarning, stacklevel=3)
        if self.truth is not None:
            truth = _numbers(f"{label}: the truth", self.truth).ravel()
            if truth.shape != lower.shape or not np.all(
                (lower <= truth) & (truth <= upper) & np.isfinite(truth)
            ):
                raise InputError(
                    f"{label}: the truth {truth.tolist()} is outside the range of the support, "
                    f"{lower.tolist()} to {upper.tolist()}."
                )

    def _centred_family(self, lower: Floats, upper: Floats) -> Family:
        if np.isfinite(upper - lower).all():
            return self.family.centred(lower, upper)
        # The truth must not show through, so only data in hand can say where the values lie.
        in_hand = _numbers(f"The observations of source {self.name!r}", self.observations).ravel()
        origin = np.full(len(lower), in_hand[0] if len(in_hand) else 0.0)
        return self.family.centred(origin, origin)

    def _support(self, label: str) -> tuple[Floats, Floats, Floats | None]:
        domain = self.family.domain
        names = " and ".join(domain)
        least, most = np.array(list(domain.values()), dtype=float).T
        if self.bounds is not None and self.grid is not None:
            raise InputError(f"{label}: give bounds or a grid for its {names}, not both.")
        grid = None
        if self.grid is not None:
            grid = _numbers(f"{label}: the grid", self.grid)
            grid = grid[:, None] if grid.ndim == 1 else grid
            if grid.ndim != 2 or grid.shape[1] != len(domain) or not len(grid):
                raise InputError(f"{label}: each entry of the grid must give its {names}.")
            if len(set(map(tuple, grid.tolist()))) < len(grid):
                raise InputError(f"{label}: the grid repeats a value.")
            lower, upper = grid.min(axis=0), grid.max(axis=0)
            inside, how = (least < lower) & (upper < most), "strictly between"
        elif self.bounds is not None:
            pairs = np.atleast_2d(_numbers(f"{label}: the bounds", self.bounds))
            if pairs.shape != (len(domain), 2) or not np.all(pairs[:, 0] < pairs[:, 1]):
                raise InputError(f"{label}: the bounds must give low < high for its {names}.")
            lower, upper = pairs[:, 0].copy(), pairs[:, 1].copy()
            inside, how = (least <= lower) & (upper <= most), "between"
        else:
            return *_off_the_edges(least, most, least, most), None
        for p in np.flatnonzero(~inside):
            raise InputError(
                f"{label}: its {list(domain)[p]} must lie {how} {least[p]:g} and {most[p]:g}, "
                f"but the support runs from {lower[p]:g} to {upper[p]:g}."
            )
        return *_off_the_edges(lower, upper, least, most), grid

    def _prior(
        self, label: str, lower: Floats, upper: Floats, grid: Floats | None
    ) -> tuple[Floats | None, Callable[..., Any] | None]:
        if self.prior is None:
            return None, None
        density = getattr(self.prior, "logpdf", self.prior)
        points = spread_over(lower, upper, 65) if grid is None else grid
        if callable(density):
            with np.errstate(all="ignore"), blaming(f"{label}: the prior"):
                log_weights = np.asarray(density(*points.T), dtype=float)
            # Without bounds, the prior may be what says where the parameters can lie.
            if not np.isfinite(upper - lower).all():
                log_weights = log_weights.clip(-1e300)
        elif grid is None:
            raise InputError(f"{label}: without a grid, the prior is a log density, not weights.")
        else:
            with np.errstate(all="ignore"):
                log_weights = np.log(_numbers(f"{label}: the prior", self.prior))
        if log_weights.shape != (len(points),) or not np.isfinite(log_weights).all():
            raise InputError(f"{label}: the prior must be positive at every point of the support.")
        return (None, density) if grid is None else (log_weights, None)


def spread_over(lower: Floats, upper: Floats, size: int) -> Floats:
    """(size, p) points on the diagonal of a support; near its finite end, if it is unbounded."""
    low = np.where(np.isfinite(lower), lower, np.minimum(upper, 10.0) - 20.0)
    high = np.where(np.isfinite(upper), upper, low + 20.0)
    return np.asarray(np.linspace(low, high, size + 2)[1:-1])


def _off_the_edges(
    lower: Floats, upper: Floats, least: Floats, most: Floats
) -> tuple[Floats, Floats]:
    """A likelihood has no value on the edge of the domain, so a bound there moves just inside."""
    width = upper - lower
    margin = np.where(np.isfinite(width), 1e-12 * np.minimum(width, 1.0), 1e-100)
    inner_lower = np.maximum(lower + margin, np.nextafter(lower, upper))
    inner_upper = np.minimum(upper - margin, np.nextafter(upper, lower))
    return (
        np.where((lower == least) & np.isfinite(lower), inner_lower, lower),
        np.where((upper == most) & np.isfinite(upper), inner_upper, upper),
    )


def _numbers(what: str, values: Any) -> Floats:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers ({error}).") from None
