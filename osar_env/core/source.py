"""A source of input data: what a user says of it, some of which only the environment may know."""

import math
import warnings
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import DataWarning, InputError, blaming, require_positive, suggests_options
from ..families import Arrivals, Categorical, Empirical, Family
from ..families.provenance import notes_of, with_notes
from ..families.sample import Sample
from ..support.numeric import Floats
from .doubts import doubts_about
from .source_model import SourceModel, numbers, one_column


@suggests_options
@dataclass(frozen=True, eq=False)
class Source:
    """One stream of real-world observations whose distribution is unknown.

    Args:
        name: Shown in reports.
        family: The kind of distribution that an observation has. Leave it out, unless you know it,
            the data are censored, or the simulator takes its parameters.
        bounds: Continuous support: (low, high), or one such pair for each parameter. With
            neither bounds nor a grid, the support is all that the family allows.
        grid: Finite support: the possible values, or tuples of values for two parameters.
        cost: Of one observation, in runs or in the unit of the problem's `run_cost`.
        truth: The parameters that the environment draws observations from. Or any other
            distribution: a frozen SciPy one, or a function of `(size, rng)`.
        prior: Flat by default. Weights for a grid, a frozen SciPy distribution, or a vectorised
            function from the parameters to a log density. For `Categorical`, a Dirichlet's weights.
        observations: Data already in hand, which cost nothing.
        pool: Recorded data that the environment replays until they run out: in order, unless that
            is sorted.
        failed: For each observation, false if it is censored: still running at that value.
        closed: No more observations can be had, so the answer rests on those in hand, or on the
            bounds and the prior alone.
    """

    name: str
    family: Family = field(default_factory=Empirical)
    _: KW_ONLY
    bounds: ArrayLike | None = None
    grid: ArrayLike | None = None
    cost: float = 1.0
    truth: Any = None
    prior: Any = None
    observations: Any = ()
    pool: Any = None
    failed: ArrayLike | None = None
    closed: bool = False
    model: SourceModel = field(init=False, repr=False)
    in_hand: Sample = field(init=False, repr=False)
    pooled: Sample | None = field(init=False, repr=False)
    notes: tuple[str, ...] = field(init=False, repr=False)
    """What the reader of its files passed over, or was told to assume."""

    def __post_init__(self) -> None:
        label = f"Source {self.name!r}"
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A source's name must be some text, not {self.name!r}.")
        if self.family is None:
            object.__setattr__(self, "family", Empirical())
        if not isinstance(self.family, Family):
            raise InputError(f"{label}: the family must be an instance such as Exponential().")
        cost = require_positive(f"{label}: the cost", self.cost)
        if isinstance(self.family, Categorical) and self.family.labels is None:
            object.__setattr__(self, "family", self._with_labels(label))
        if isinstance(self.family, Arrivals | Categorical | Empirical):
            self._refuse_unused(label)
        lower, upper, grid = self._support(label)
        weights, density, concentrations = None, None, None
        if isinstance(self.family, Categorical):
            concentrations = self._concentrations(label, len(lower))
        else:
            weights, density = self._prior(label, lower, upper, grid)
        recorded = self.observations, self.pool
        censored = self.failed is not None or any(isinstance(data, Sample) for data in recorded)
        family = self._centred_family(lower, upper)
        model = SourceModel(
            self.name, family, cost, lower, upper, grid, weights, density, censored, concentrations
        )
        object.__setattr__(self, "model", model)
        self._keep_recorded(label)
        self._question_recorded(label)
        if not isinstance(self.closed, bool | np.bool_) or (self.closed and self.pool is not None):
            raise InputError(f"{label}: closed is True or False, and a closed source has no pool.")
        if self.truth is not None and not self.has_outside_truth:
            self._check_truth(label)

    @property
    def has_outside_truth(self) -> bool:
        """Whether the truth is a distribution of its own, and not the family's parameters."""
        return hasattr(self.truth, "rvs") or callable(self.truth)

    @property
    def true_parameters(self) -> Floats:
        truth = numbers(f"Source {self.name!r}: the truth", self.truth).ravel()
        if isinstance(self.family, Arrivals):  # A rate may be 0, and the variation left out.
            truth = np.append(truth, [0.0] * (len(truth) == self.family.periods))
            return np.where(truth == 0, self.model.lower[0], truth)
        return truth

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Observations from the truth."""
        if not self.has_outside_truth:
            return self.family.sample(self.true_parameters, size, rng)
        with blaming(f"Source {self.name!r}: the truth"):
            frozen = hasattr(self.truth, "rvs")
            drawn = self.truth.rvs(size=size, random_state=rng) if frozen else self.truth(size, rng)
        values = self.model.checked(drawn, "drawn observation")
        if len(values) != size:
            raise InputError(
                f"Source {self.name!r}: its truth gave {len(values)} of {size} values."
            )
        return values

    def _keep_recorded(self, label: str) -> None:
        model, pooled = self.model, None
        notes = notes_of(self.observations) + notes_of(self.pool)
        only_pool = self.pool is not None and not np.size(self.observations)
        in_hand = model.sample_of(self.observations, None if only_pool else self.failed)
        if self.pool is not None:
            flags = self.failed if only_pool else None
            pooled = model.sample_of(self.pool, flags, "pooled observation")
            if not isinstance(self.pool, Sample):
                object.__setattr__(self, "pool", pooled.values)
            if isinstance(self.family, Empirical):
                self.family.require_one_kind(Sample.joined([in_hand, pooled]).values)
        if isinstance(self.observations, Sample) and not only_pool:
            object.__setattr__(self, "failed", in_hand.failed)
        object.__setattr__(self, "observations", with_notes(in_hand.values, notes))
        object.__setattr__(self, "notes", tuple(dict.fromkeys(notes)))
        object.__setattr__(self, "in_hand", in_hand)
        object.__setattr__(self, "pooled", pooled)

    @cached_property
    def pool_as_bought(self) -> Sample:
        """A sorted pool is shuffled, always alike, since its first values are no fair sample."""
        assert self.pooled is not None
        if not self.model.is_sorted(self.pooled):
            return self.pooled
        order = np.random.default_rng(0).permutation(self.pooled.size)
        return Sample(self.pooled.values[order], self.pooled.failed[order])

    def _question_recorded(self, label: str) -> None:
        batches = [batch for batch in (self.in_hand, self.pooled) if batch is not None]
        for doubt in doubts_about(self.model, batches, strictly=False):
            warnings.warn(doubt.text, DataWarning, stacklevel=5)

    def _check_truth(self, label: str) -> None:
        if isinstance(self.family, Empirical):
            raise InputError(
                f"{label}: with no family it has no parameters, so its truth is a frozen SciPy "
                "distribution or a function of (size, rng). Or give it a family."
            )
        lower, upper = self.model.lower, self.model.upper
        truth = self.true_parameters
        if isinstance(self.family, Categorical):
            if truth.shape != lower.shape or truth.min() < 0 or not abs(truth.sum() - 1) < 1e-6:
                raise InputError(f"{label}: the truth is {len(lower)} probabilities that sum to 1.")
        elif isinstance(self.family, Arrivals):
            if truth.shape != lower.shape or not (np.isfinite(truth) & (truth > 0)).all():
                raise InputError(
                    f"{label}: the truth is a mean count of at least 0 for each of "
                    f"{self.family.periods} periods, and then perhaps the variation."
                )
        elif truth.shape != lower.shape or not all(
            low <= value <= high and math.isfinite(value)
            for low, value, high in zip(lower.tolist(), truth.tolist(), upper.tolist(), strict=True)
        ):
            raise InputError(
                f"{label}: the truth {truth.tolist()} is outside the range of the support, "
                f"{lower.tolist()} to {upper.tolist()}."
            )

    def _with_labels(self, label: str) -> Categorical:
        recorded = [data for data in (self.observations, self.pool) if data is not None]
        values = [x for data in recorded for x in one_column(f"{label}: the labels", data).tolist()]
        if not values:
            raise InputError(f"{label}: give Categorical its labels, or give observations.")
        return Categorical.of(values)

    def _refuse_unused(self, label: str) -> None:
        unused = ["bounds", "grid", *["prior"] * (not isinstance(self.family, Categorical))]
        for name in unused:
            if getattr(self, name) is not None:
                raise InputError(
                    f"{label}: {type(self.family).__name__} takes no {name}. That needs a family "
                    "with parameters, such as Exponential()."
                )

    def _concentrations(self, label: str, size: int) -> Floats:
        prior = np.ones(size) if self.prior is None else getattr(self.prior, "alpha", self.prior)
        weights = numbers(f"{label}: the prior's weights", prior)
        if weights.shape != (size,) or not np.all((weights > 0) & np.isfinite(weights)):
            raise InputError(f"{label}: the prior is a positive weight for each of {size} labels.")
        return weights

    def _centred_family(self, lower: Floats, upper: Floats) -> Family:
        if isinstance(self.family, Arrivals | Empirical) or all(
            map(math.isfinite, (upper - lower).tolist())
        ):
            return self.family.centred(lower, upper)
        # The truth must not show through, so only data in hand can say where the values lie.
        data, what = self.observations, f"The observations of source {self.name!r}"
        in_hand = numbers(what, one_column(what, data.values if isinstance(data, Sample) else data))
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
            grid = numbers(f"{label}: the grid", self.grid)
            grid = grid[:, None] if grid.ndim == 1 else grid
            if grid.ndim != 2 or grid.shape[1] != len(domain) or not len(grid):
                raise InputError(f"{label}: each entry of the grid must give its {names}.")
            if len(set(map(tuple, grid.tolist()))) < len(grid):
                raise InputError(f"{label}: the grid repeats a value.")
            lower, upper = grid.min(axis=0), grid.max(axis=0)
            inside, how = (least < lower) & (upper < most), "strictly between"
        elif self.bounds is not None:
            pairs = np.atleast_2d(numbers(f"{label}: the bounds", self.bounds))
            if pairs.shape != (len(domain), 2) or not np.all(pairs[:, 0] < pairs[:, 1]):
                raise InputError(f"{label}: the bounds must give low < high for its {names}.")
            lower, upper = pairs[:, 0].copy(), pairs[:, 1].copy()
            inside, how = (least <= lower) & (upper <= most), "between"
        else:
            return *_off_the_edges(least, most, least, most), None
        for p in (~inside).nonzero()[0]:
            raise InputError(
                f"{label}: its {list(domain)[p]} must lie {how} {least[p]:g} and {most[p]:g}, "
                f"but the support runs from {lower[p]:g} to {upper[p]:g}."
            )
        if grid is None:
            lower, upper = _off_the_edges(lower, upper, least, most)
        return lower, upper, grid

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
                log_weights = np.log(numbers(f"{label}: the prior", self.prior))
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
