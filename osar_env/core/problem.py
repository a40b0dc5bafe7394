"""What a user states: solutions, sources, a simulator and a budget."""

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import (
    InputError,
    require_count,
    require_flag,
    require_fraction,
    require_known,
    require_positive,
    suggests_options,
)
from ..families import Empirical
from ..support.labels import identity_of
from ..support.notebook import html_table
from ..support.numeric import Floats
from .grids import MAX_SOLUTIONS
from .source import Source
from .source_model import numbers
from .space import ParameterSpace
from .truth import Truth

MAX_POINTS = 10_000
MAX_CELLS = 1_000_000
MAX_PURCHASES = 20_000_000
"""The most observations or runs that a budget may buy."""

POSTERIOR = "posterior"
DESIGNS = ("halton", "grid", "prior", POSTERIOR)


@suggests_options
@dataclass(frozen=True, eq=False, repr=False)
class Problem(Truth):
    """Find the solution whose mean output is best at the true, unknown input parameter θ₀.

    Args:
        solutions: Any values, of which each run gets its own copy. A DataFrame gives its
            rows, as dicts, and `grid` makes them from ranges.
        sources: The input data that can be bought. θ lists their parameters in this order. There
            may be none.
        simulate: Makes one run, and returns a number or a dict of them. It takes `(solution,
            inputs)` and calls `inputs[name].draw()`, or it takes `(solution, theta, rng)`. Only
            a `Study` can do without it.
        budget: Pays for runs and observations, the initial design included.
        maximize: Whether a larger mean is better.
        best: The index of the true best solution, where it is known.
        variance: The known output variance: a number, or a function of `(solution, theta)`.
            By default it is estimated.
        mean: The exact mean as a function of `(solution, theta)`, where it is known. It gives
            `best`, opportunity costs and optimal ratios. No agent sees it.
        batched: `simulate`, `variance` and `mean` take n solutions and an (n, P) array of θ,
            and return n numbers.
        initial_observations: Bought from each source at the start unless already in hand.
        initial_simulations: Runs per solution and initial point. By default 1 with known
            variance, otherwise 2. On the posterior design it may be 0.
        initial_points: How many points of a fixed design, spread out, get those runs. By
            default all.
        design: Where runs are made: at draws from the "posterior", or at fixed points, which
            are the support if it is finite, and otherwise "halton", "grid" or "prior". By
            default the agent chooses. If it does not, that is "halton" if θ has bounds.
        design_size: How many points a fixed design has (a grid has at most that many).
        min_share: The paper's ε, the least share of a batch that OSAR gives each source and
            point. By default 1e-4, or less where so many shares would add up to over 5%.
        common_random_numbers: On the posterior design, whether solutions share their seeds.
        tolerance: A solution whose mean is this close to the best's is good enough.
        relative_tolerance: The same as a share of the best's mean. The wider of the two counts.
        run_cost: Of one run, in the unit of the budget and of the sources' costs.
        objective: The name of the output to optimise, if `simulate` and `mean` return dicts.
        constraints: On mean outputs, such as `["served >= 0.8"]`. The best solution is the best
            of those that meet them all.
        baseline: One of the solutions, such as today's, for a study to compare its answer with.
        title: Of a study's report.
        units: By an output's name, such as `{"cost": "$"}`, for a study's report.
        assurance: Such as 0.95: recommend the best of the solutions that meet all constraints with
            at least this chance.
        cost_unit: `evaluate` gives opportunity costs as multiples of this, so that drawn problems
            of different sizes can be averaged. By default they are in the outputs' unit.
        measured: What the baseline gives in real life, for a study's report to compare with the
            simulator: a mean or a list of measurements; with named outputs, a dict of those.
        drawn: Whether runs tell what they drew, which shows the sources that matter. By default
            those of a simulator that draws by name do. Say True for another that reports them.
    """

    solutions: Sequence[Any]
    sources: Sequence[Source]
    simulate: Callable[..., Any] | None = None
    _: KW_ONLY
    budget: float
    maximize: bool = False
    best: int | None = None
    variance: float | Callable[..., Any] | None = None
    mean: Callable[..., Any] | None = None
    batched: bool = False
    initial_observations: int = 10
    initial_simulations: int | None = None
    initial_points: int | None = None
    design: str | None = None
    design_size: int | None = None
    min_share: float | None = None
    common_random_numbers: bool = True
    tolerance: float = 0.0
    relative_tolerance: float = 0.0
    run_cost: float = 1.0
    objective: str | None = None
    constraints: Sequence[str] = ()
    baseline: Any = None
    title: str | None = None
    units: Mapping[str, str] | None = None
    assurance: float | None = None
    cost_unit: float | None = None
    measured: Any = None
    drawn: bool | None = None

    def __post_init__(self) -> None:
        self._check_parts()
        self._check_question()
        self._check_simulator()
        require_positive("The budget", self.budget)
        require_positive("run_cost", self.run_cost)
        if self.cost_unit is not None:
            require_positive("cost_unit", self.cost_unit)
        require_count("initial_observations", self.initial_observations)
        require_count("initial_simulations", self.runs_per_initial_cell, 1 - self.follows_posterior)
        if self.variance is None and self.runs_per_initial_cell == 1:
            raise InputError("To estimate the variance, initial_simulations must be at least 2.")
        if self.initial_points is not None:
            require_count("initial_points", self.initial_points, least=2)
        self._check_design()
        if self.tolerance != 0:
            require_positive("The tolerance", self.tolerance)
        if self.relative_tolerance != 0:
            require_fraction("relative_tolerance (0.02 is 2%)", self.relative_tolerance)
        if self.design_size is not None:
            require_count("design_size", self.design_size, least=2)
        if self.min_share is not None:
            require_fraction("min_share", self.min_share)
        self._check_size()

    def _check_parts(self) -> None:
        if hasattr(table := self.solutions, "columns") and hasattr(table, "to_dict"):
            object.__setattr__(self, "solutions", table.to_dict("records"))
        if not hasattr(self.solutions, "__len__") or not 2 <= len(self.solutions) <= MAX_SOLUTIONS:
            raise InputError(f"A problem needs a list of 2 to {MAX_SOLUTIONS:,} solutions.")
        if isinstance(self.solutions, Mapping):
            warnings.warn(
                f"solutions is a dict, so its keys {list(self.solutions)!r:.60} are the solutions, "
                "and its values are not used. For ranges or lists of factors, write "
                "solutions=grid(...), with `from osar_env import grid`. If the keys are meant, "
                "write list(...).",
                stacklevel=5,
            )
        if not isinstance(self.sources, Sequence):
            raise InputError("A problem needs a list of Sources, which may be empty.")
        if not all(isinstance(source, Source) for source in self.sources):
            raise InputError("Each of a problem's sources must be a Source.")
        object.__setattr__(self, "solutions", tuple(self.solutions))
        object.__setattr__(self, "sources", tuple(self.sources))
        names = [source.name for source in self.sources]
        if len(set(names)) < len(names):
            raise InputError(f"Sources need different names, not {names}.")
        for name in ("simulate", "mean"):
            if getattr(self, name) is not None and not callable(getattr(self, name)):
                raise InputError(f"{name} must be a function, not {getattr(self, name)!r}.")
        if self.variance is not None and not callable(self.variance) and self.variance != 0:
            require_positive("The variance", self.variance)
        if self.best is not None and require_count("best", self.best, 0) >= len(self.solutions):
            raise InputError(f"best is an index below {len(self.solutions)}, not {self.best}.")

    def _check_question(self) -> None:
        given = [self.constraints] if isinstance(self.constraints, str) else self.constraints
        if not isinstance(given, list | tuple):
            raise InputError(f"constraints is a list such as ['served >= 0.8'], not {given!r:.60}.")
        object.__setattr__(self, "constraints", tuple(given))
        for name in ("objective", "title"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} must be text, not {getattr(self, name)!r:.60}.")
        if self.written_constraints and self.objective is None:
            raise InputError(
                "Constraints need named outputs: name the one to optimise as `objective`."
            )
        if self.assurance is not None:
            require_fraction("assurance (0.95 is 95%)", self.assurance)
            if not self.constraints:
                raise InputError("An assurance is of meeting constraints, and there are none.")
        units = {} if self.units is None else self.units
        if not isinstance(units, Mapping) or not all(
            isinstance(x, str) for pair in units.items() for x in pair
        ):
            raise InputError(f"units is a dict such as {{'cost': '$'}}, not {units!r:.60}.")
        if self.baseline is not None and self.baseline_index is None:
            raise InputError(
                f"The baseline {self.baseline!r:.60} must be one of the solutions, such as "
                f"{self.solutions[0]!r:.60}. Add it to them."
            )
        if self.measurements and self.baseline is None:
            raise InputError("`measured` is what today's solution gives: name that as `baseline`.")

    @cached_property
    def measurements(self) -> dict[str, Floats]:
        """`measured`, by the output's name. That is empty for the one with no name."""
        if self.measured is None:
            return {}
        is_named = isinstance(self.measured, Mapping) and self.objective is not None
        given = self.measured if is_named else {self.objective or "": self.measured}
        found = {name: numbers("`measured`", values).ravel() for name, values in given.items()}
        if not all(len(values) and np.isfinite(values).all() for values in found.values()):
            raise InputError(f"`measured` must be finite numbers, not {self.measured!r:.60}.")
        return found

    @cached_property
    def baseline_index(self) -> int | None:
        if (baseline := self.baseline) is None:
            return None
        key = identity_of(baseline.to_dict() if hasattr(baseline, "iloc") else baseline)
        return next((i for i, s in enumerate(self.solutions) if identity_of(s) == key), None)

    def _check_simulator(self) -> None:
        if self.drawn is not None:
            require_flag("drawn", self.drawn)
        for source in self.sources:
            if isinstance(source.family, Empirical) and self.simulate and not self.draws_by_name:
                raise InputError(
                    f"Source {source.name!r} has no family, so no θ describes it. Write the "
                    "simulator as simulate(solution, inputs), not batched, and draw with "
                    f"inputs[{source.name!r}].draw(). Or give the source a family."
                )

    @cached_property
    def draws_by_name(self) -> bool:
        """Whether the simulator takes `(solution, inputs)`."""
        if self.batched:
            return False
        try:
            parameters = inspect.signature(self.simulate).parameters.values()  # type: ignore[arg-type]
        except (TypeError, ValueError):
            return False
        positional = [p for p in parameters if p.kind <= p.VAR_POSITIONAL]
        if len(positional) > 2:  # It may be (solution, inputs, days=30).
            _, second, third = positional[:3]
            has_value = third.default is not third.empty and third.default is not None
            return second.name == "inputs" and has_value and third.name != "rng"
        return len(positional) == 2 and positional[1].kind != positional[1].VAR_POSITIONAL

    @property
    def tells_draws(self) -> bool:
        """Only the posterior design has a use for them."""
        tells = self.draws_by_name if self.drawn is None else self.drawn
        return bool(tells and self.sources and self.follows_posterior)

    def _check_design(self) -> None:
        require_flag("common_random_numbers", self.common_random_numbers)
        if self.design is None:
            return
        require_known("design", self.design, DESIGNS)
        if self.design != POSTERIOR and (self.constraints or not self.sources):
            raise InputError(
                f"A problem with constraints, or with no source, needs the posterior design, not "
                f"{self.design!r}."
            )
        if self.design != POSTERIOR and self.space.raw:
            raise InputError(
                f"Source {self.sources[self.space.raw[0]].name!r} needs the design that follows "
                f"the posterior, not {self.design!r}, for its family or its censored data."
            )
        if self.design != POSTERIOR and not self.space.bounded:
            name = next(source.name for source in self.sources if not source.model.bounded)
            raise InputError(
                f"The design {self.design!r} is spread over the bounds, and source {name!r} has "
                "none. Give it bounds, or leave the design out."
            )

    def _check_size(self) -> None:
        points = self.wanted_design_size if self.space.continuous else self.space.grid_size()
        if not self.follows_posterior and (
            points > MAX_POINTS or points * len(self.solutions) > MAX_CELLS
        ):
            raise InputError(
                f"{len(self.solutions):,} solutions at {points:,} design points is past the limit "
                f"of {MAX_POINTS:,} points and {MAX_CELLS:,} cells. Use coarser grids, bounds, "
                "or design='posterior'."
            )
        purchases = self.budget / min([self.run_cost, *(source.cost for source in self.sources)])
        if purchases > MAX_PURCHASES:
            raise InputError(
                f"The budget buys {purchases:,.0f} observations or runs, past the limit of "
                f"{MAX_PURCHASES:,}."
            )

    @cached_property
    def space(self) -> ParameterSpace:
        """Its costs are counted in runs, as all are that an agent sees."""
        models = [source.model for source in self.sources]
        if self.run_cost != 1:
            models = [replace(model, cost=model.cost / self.run_cost) for model in models]
        return ParameterSpace(models)

    @property
    def follows_posterior(self) -> bool:
        needs_it = self.space.raw or self.constraints or not (self.sources and self.space.bounded)
        return self.design == POSTERIOR or bool(needs_it)

    @property
    def runs_per_initial_cell(self) -> int:
        if self.initial_simulations is not None:
            return self.initial_simulations
        return 2 if self.variance is None else 1

    @property
    def wanted_design_size(self) -> int:
        return self.design_size or 10 + 10 * self.space.dimension

    def _facts(self) -> list[tuple[str, str]]:
        sources = [
            f"{s.name} ({type(s.family).__name__}, {s.in_hand.size:,} in hand)"
            for s in self.sources
        ]
        goal = f"{'maximise' if self.maximize else 'minimise'} {self.objective or 'the output'}"
        if self.constraints:
            goal += f", with {' and '.join(self.constraints)}"
        facts = [
            ("goal", goal),
            ("solutions", f"{len(self.solutions):,}, such as {self.solutions[0]!s:.80}"),
            ("sources", "; ".join(sources) or "none"),
            ("budget", f"{self.budget:,g}"),
        ]
        return facts + [("baseline", f"{self.baseline!s:.80}")] * (self.baseline is not None)

    def __repr__(self) -> str:
        return f"Problem({'; '.join(f'{name}: {text}' for name, text in self._facts())})"

    def _repr_html_(self) -> str:
        return html_table(self.title or "Problem", self._facts())
