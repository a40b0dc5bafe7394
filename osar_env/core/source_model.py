"""The public model of a source, and its checks of observations."""

import datetime
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError
from ..families import Arrivals, Categorical, Empirical, Family, Records
from ..families.base import RawFamily
from ..families.labels import label_columns
from ..families.order import is_sorted
from ..families.sample import Sample
from ..support.numeric import Floats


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
    may_be_censored: bool = False
    concentrations: Floats | None = None
    """The Dirichlet prior of a categorical source."""

    @cached_property
    def is_raw(self) -> bool:
        """Whether its posterior needs the observations themselves, and not just their totals."""
        return self.may_be_censored or isinstance(self.family, RawFamily)

    @cached_property
    def bounded(self) -> bool:
        return all(map(math.isfinite, (self.upper - self.lower).tolist()))

    @property
    def row_shape(self) -> tuple[int, ...]:
        """Of one observation."""
        if isinstance(self.family, Records):
            return (len(self.family.columns),)
        return (self.family.periods,) if isinstance(self.family, Arrivals) else ()

    def series(self, sample: Sample) -> dict[str, Floats]:
        """Its numbers in order, by what they are called in a message. Labels are left out."""
        if isinstance(self.family, Records):
            columns = zip(
                self.family.columns, sample.values.T, label_columns(sample.values), strict=True
            )
            return {
                f"{self.name!r}, column {name!r}": x
                for name, x, is_label in columns
                if not is_label
            }
        if isinstance(self.family, Categorical) or label_columns(sample.levels):
            return {}
        return {repr(self.name): sample.levels}

    def shown(self, values: Floats) -> Any:
        """Observations as a user gave them: labels as text, and rows as a structured array."""
        family = self.family
        if isinstance(family, Categorical) and not family.numeric:
            return np.array(list(map(str, family.decode(values))), dtype=object)
        return family.decode(values) if isinstance(family, Empirical) else values

    def written(self, observation: Floats) -> Any:
        """One observation as plain data. A row of `Records` is a dict by column."""
        (shown,) = self.shown(observation[None]).tolist()
        if isinstance(self.family, Records):
            return dict(zip(self.family.columns, shown, strict=True))
        return shown

    def is_sorted(self, sample: Sample) -> bool:
        """For rows, by any of their columns."""
        return any(
            map(is_sorted, sample.values.T if isinstance(self.family, Records) else [sample.levels])
        )

    def _nearest(self, values: Floats) -> Any:
        assert self.grid is not None
        return np.abs(values[:, None] - self.grid).sum(axis=2).argmin(axis=1)

    def on_grid(self, values: Floats) -> Floats:
        """The nearest values of the grid to (n, p) others. A simulator must get its own digits."""
        assert self.grid is not None
        return np.asarray(self.grid[self._nearest(values)])

    def log_prior(self, values: Floats) -> Floats:
        """(n, p) points of the support to (n,) log prior weights, up to a constant."""
        if self.grid_log_prior is not None:
            return np.asarray(self.grid_log_prior[self._nearest(values)])
        if self.log_density is None:
            return np.zeros(len(values))
        return np.asarray(self.log_density(*values.T), dtype=float)

    def totals(self, values: Floats) -> Floats:
        """(count, Σt₁, Σt₂) of some observations."""
        if not len(values):
            return np.zeros(3)
        first, second = self.family.statistics(values)
        return np.array([len(values), first.sum(), second.sum()])

    def checked(self, values: Any, what: str = "observation") -> Floats:
        """The observations as an array, if the family can produce them all."""
        if isinstance(self.family, Arrivals):
            return self._cycles(values, self.family.periods, what)
        if isinstance(self.family, Records):
            try:
                return self.family.encode(values)
            except InputError as error:
                raise InputError(f"The {what}s of source {self.name!r}: {error}") from None
        given = one_column(f"The {what}s of source {self.name!r}", values)
        if isinstance(self.family, Categorical):
            array = self.family.encode(given.tolist())
        elif isinstance(self.family, Empirical) and given.dtype == object:
            array = self.family.encode(given)
        else:
            array = numbers(f"The {what}s of source {self.name!r}", given)
        for n in np.flatnonzero(~self.family.possible(array)):
            shown = repr(given.tolist()[n]) if np.isnan(array[n]) else f"{array[n]:g}"
            has_labels = isinstance(self.family, Empirical) and label_columns(array)
            raise InputError(
                f"Source {self.name!r}: {what} {n + 1} is {shown}, but must be "
                f"{'a label like the others' if has_labels else self.family.requirement}."
            )
        return array

    def _cycles(self, values: Any, periods: int, what: str) -> Floats:
        counts = numbers(f"The {what}s of source {self.name!r}", values)
        is_flat = counts.ndim == 1 or counts.shape[1:] == (1,)
        if counts.size % periods or not (is_flat or counts.shape[1:] == (periods,)):
            raise InputError(
                f"Source {self.name!r}: an {what.split()[-1]} is one cycle's {periods} counts, but "
                f"these have the shape {counts.shape}. Give a row for each cycle. "
                "read_observations(..., per='1h', family=Arrivals(...)) makes them from a log."
            )
        cycles = counts.reshape(-1, periods)
        for n, period in np.argwhere(~self.family.possible(cycles)):
            raise InputError(
                f"Source {self.name!r}: {what} {n + 1} has {cycles[n, period]:g} in period "
                f"{period}, but a count must be {self.family.requirement}. If these are times or "
                "gaps, count them with read_observations(..., per='1h')."
            )
        return cycles

    def sample_of(self, values: Any, failed: Any = None, what: str = "observation") -> Sample:
        """`checked`, with the flags of censoring. `values` may be a `Sample` that has them."""
        if isinstance(values, tuple) and not values and failed is None:  # A source's default.
            return Sample.of(np.empty((0, *self.row_shape)))
        if isinstance(values, Sample):
            if failed is not None:
                raise InputError(f"Source {self.name!r}: these {what}s already say which failed.")
            values, failed = values
        checked = self.checked(values, what)
        if failed is None:
            return Sample.of(checked)
        label = f"Source {self.name!r}: `failed`"
        flags = numbers(label, one_column(label, failed))
        if flags.shape != (len(checked),) or not np.isin(flags, (0, 1)).all():
            raise InputError(f"{label} needs True or False for each of the {len(checked)} {what}s.")
        if not flags.all() and isinstance(self.family, Empirical):
            raise InputError(
                f"Source {self.name!r}: only a family can say how far beyond a censored value the "
                "true one lies. `osar fit` advises one."
            )
        if not flags.all():
            self.family.to_scipy(self.lower.clip(0.5, 0.5))  # It refuses, if it cannot be censored.
        return Sample(checked, flags == 1)


def one_column(what: str, values: Any) -> Any:
    """As a flat array, with spans of time in seconds."""
    if np.ma.is_masked(values):
        raise InputError(f"{what} have masked entries. Leave them out with .compressed().")
    try:
        array = np.asarray(values)
        array = np.asarray(values, dtype=object) if array.dtype.kind in "US" else array
    except ValueError as error:
        raise InputError(f"{what} must be numbers ({error}).") from None
    if array.size > max(array.shape, default=1) or len(getattr(values, "columns", ())) > 1:
        raise InputError(f"{what} are a table of the shape {array.shape}. Give one column.")
    array = array.ravel()
    first = array[0] if array.size else None
    if array.dtype.kind == "M" or isinstance(first, datetime.date | datetime.time):
        raise InputError(f"{what} are points in time. Give the gaps between them, or durations.")
    if isinstance(first, datetime.timedelta | np.timedelta64):
        try:
            return array.astype(
                "timedelta64[us]" if array.dtype == object else array.dtype
            ) / np.timedelta64(1, "s")
        except (TypeError, ValueError) as error:
            raise InputError(f"{what} cannot be read as seconds ({error}).") from None
    return array


def numbers(what: str, values: Any) -> Floats:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers ({error}).") from None
