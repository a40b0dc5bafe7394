"""Calls of a problem's own functions, and what its exact means say. No agent sees any of it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError, blaming
from ..support.fast.compiling import compiled
from ..support.numeric import Flags, Floats, Ints
from .outputs import Constraint, picked, refuse_several
from .solution_copies import SolutionCopies, is_immutable
from .source import Source

EXACT_TIE = 1e-12
"""True means that differ by this share of their size are equal but for rounding."""


class Truth:
    """The base of `Problem`, which states these fields."""

    solutions: Sequence[Any]
    sources: Sequence[Source]
    maximize: bool
    best: int | None
    mean: Callable[..., Any] | None
    batched: bool
    tolerance: float
    relative_tolerance: float
    objective: str | None
    constraints: Sequence[str]
    units: Mapping[str, str] | None

    @cached_property
    def written_constraints(self) -> list[Constraint]:
        return list(map(Constraint.parsed, self.constraints))

    @cached_property
    def parsed_constraints(self) -> list[Constraint]:
        """With each bound in its output's own scale, as far as the exact means show that."""
        written = self.written_constraints
        if all(c.percent is None for c in written) or self._true_outputs is None:
            return written
        return self.constraints_in_scale_of(self._true_outputs[1:])

    def constraints_in_scale_of(self, outputs: Iterable[Floats]) -> list[Constraint]:
        """`outputs` has some values of each constraint's output."""
        pairs = zip(self.written_constraints, outputs, strict=True)
        return [c.in_scale_of(values, (self.units or {}).get(c.output)) for c, values in pairs]

    @cached_property
    def judged_outputs(self) -> list[str]:
        """The objective, then each constraint's output. Empty if the output has no name."""
        names = [self.objective, *(constraint.output for constraint in self.written_constraints)]
        return [name for name in names if name is not None]

    @cached_property
    def truth(self) -> Floats | None:
        """θ₀, if every source has one."""
        theta = self._true_parameters
        return None if theta is None or np.isnan(theta).any() else theta

    @cached_property
    def _true_parameters(self) -> Floats | None:
        """NaN for a source whose truth is a distribution outside its family."""
        if any(source.truth is None for source in self.sources):
            return None
        parts = [
            s.model.lower * np.nan if s.has_outside_truth else s.true_parameters
            for s in self.sources
        ]
        return np.concatenate([[], *parts], axis=None, dtype=float)

    @cached_property
    def _true_outputs(self) -> Floats | None:
        if self.mean is None or self._true_parameters is None:
            return None
        return self.tabulate_outputs("mean", self._true_parameters[None])[..., 0]

    @cached_property
    def true_means(self) -> Floats | None:
        """Each solution's exact mean of the objective at θ₀, where both are known."""
        return None if self._true_outputs is None else self._true_outputs[0]

    @cached_property
    def _true_violations(self) -> Floats:
        total = np.zeros(len(self.solutions))
        if self._true_outputs is not None:
            for constraint, means in zip(
                self.parsed_constraints, self._true_outputs[1:], strict=True
            ):
                total += constraint.limit.violation(means)
        return total

    @cached_property
    def truly_feasible(self) -> Flags:
        """(k,): the solutions whose means meet the constraints at θ₀, as far as that is known."""
        return np.asarray(self._true_violations <= EXACT_TIE)

    @cached_property
    def _eligible(self) -> Flags:
        """The feasible solutions or, if there are none, those that come nearest."""
        return np.asarray(self._true_violations <= self._true_violations.min() + EXACT_TIE)

    @cached_property
    def true_best(self) -> int | None:
        if self.best is not None or self.true_means is None:
            return self.best
        losses = -self.true_means if self.maximize else self.true_means
        return int(np.where(self._eligible, losses, np.inf).argmin())

    @cached_property
    def true_costs(self) -> Floats | None:
        """(k,): opportunity costs. An infeasible solution's is at least any feasible one's."""
        if self.true_means is None:
            return None
        costs = abs(self.true_means - self.true_means[self.true_best])
        least = costs[self._eligible].max() or costs.max()
        return np.where(self._eligible, costs, np.maximum(costs, least))

    @cached_property
    def truly_best(self) -> Flags:
        """(k,): the true best, and any solution that ties with it."""
        return self._within(0.0, 0.0)

    @cached_property
    def truly_good(self) -> Flags:
        """(k,): the solutions within the tolerance of the true best, as far as that is known."""
        return self._within(self.tolerance, self.relative_tolerance)

    def _within(self, tolerance: float, share: float) -> Flags:
        best, means = self.true_best, self.true_means
        if best is None or means is None:
            return np.asarray(np.arange(len(self.solutions)) == best)
        size = abs(means[best])
        close = abs(means - means[best]) <= max(tolerance, share * size) + EXACT_TIE * size
        return np.asarray(close & self._eligible)

    def elsewhere(self, points: Floats) -> Iterator["Truth"]:
        """What would be true if θ₀ were each of these (n, P) points."""
        stated = {name: getattr(self, name) for name in Truth.__annotations__} | {"best": None}
        stated["parsed_constraints"] = self.parsed_constraints
        for outputs in np.moveaxis(self.tabulate_outputs("mean", points), 2, 0):
            other = Truth()
            vars(other).update(stated, _true_outputs=outputs)
            yield other

    @cached_property
    def _solution_array(self) -> Any:
        if {type(solution) for solution in self.solutions} in ({int}, {float}):
            return np.array(self.solutions)
        return np.fromiter(self.solutions, dtype=object)

    @cached_property
    def _are_immutable(self) -> bool:
        return all(map(is_immutable, self.solutions))

    def solutions_at(self, indices: Ints) -> Any:
        """The solutions with these indices, as a batched function receives them."""
        return self._solution_array[indices]

    def call(self, function: Any, index: int, *arguments: Any) -> Any:
        """Call a user's function on a solution, which it cannot change for later calls."""
        if self._are_immutable:
            return function(self.solutions[index], *arguments)
        with SolutionCopies() as copies:
            return function(copies.of(self.solutions[index]), *arguments)

    def call_batched(self, function: Any, indices: Ints, *arguments: Any) -> Any:
        solutions = self.solutions_at(indices)
        if self._are_immutable:
            return function(solutions, *arguments)
        with SolutionCopies() as copies:
            return function(np.fromiter(map(copies.of, solutions), dtype=object), *arguments)

    def tabulate(self, name: str, points: Floats) -> Floats:
        """(k, n): the known "mean" or "variance" of every solution at n points."""
        return np.asarray(self.tabulate_outputs(name, points)[0])

    def tabulate_outputs(self, name: str, points: Floats) -> Floats:
        """(outputs, k, n): the same for the objective, and for a mean each constraint's output."""
        function, shape = getattr(self, name), (len(self.solutions), len(points))
        if not callable(function):
            return np.full((1, *shape), float(function))
        who, names = f"The problem's {name} function", self.judged_outputs * (name == "mean")

        def outputs(*arguments: Any) -> Any:
            returned = function(*arguments)
            if hasattr(returned, "items") and not (names or self.batched):
                refuse_several(returned, who)
            return picked(returned, names, who) if names else [returned]

        with blaming(who):
            if self.batched:
                thetas = np.tile(points, (shape[0], 1))
                indices = np.arange(shape[0]).repeat(len(points))
                values = self.call_batched(outputs, indices, thetas)
            else:
                rows = [
                    self.call(outputs, i, theta.copy()) for i in range(shape[0]) for theta in points
                ]
                values = list(zip(*rows, strict=True))
            table = np.array(values, dtype=float, order="C").reshape(len(values), *shape)
        if (bad := _first_outside(table, 0.0 if name == "variance" else -np.inf)) >= 0:
            _, i, b = map(int, np.unravel_index(bad, table.shape))
            raise InputError(
                f"The {name} of solution {self.solutions[i]!r} at θ = {points[b].tolist()} "
                f"is {table.flat[bad]}."
            )
        return table


@compiled
def _first_outside(table: Floats, least: float) -> int:
    """The flat place of a value that is below `least` or is not finite, or −1."""
    for place, value in enumerate(table.ravel()):
        if value < least or not abs(value) < np.inf:
            return place
    return -1
