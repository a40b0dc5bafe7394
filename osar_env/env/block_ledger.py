"""The accounts of the posterior design.

A block is one draw of θ from the input posterior, and one seed. Each step opens new blocks, and a
solution that gets n runs is run on the first n of them, so any two solutions share all they can.
"""

import math
from typing import Self

import numpy as np

from ..belief.inputs.bootstrap import Bootstrap
from ..belief.inputs.raw import Samples, flags_of, raw_posterior
from ..belief.inputs.tracking import FEWEST_WITHOUT_BOUNDS, TrackedPosterior
from ..core.description import Description
from ..core.problem import Problem
from ..core.space import ParameterSpace
from ..errors import InputError
from ..support.fast.compiling import compiled
from ..support.numeric import Floats, Ints, Observation
from .ledger import HUGE, Drawn, Ledger, Runs, Tables
from .seeds import block_uniforms, table_seed


class BlockLedger(Ledger):
    def __init__(self, problem: Problem, description: Description, supply: Floats) -> None:
        super().__init__(problem, description, supply)
        self._posterior = TrackedPosterior(description.space)
        self.blocks = 0
        """How many have been opened."""
        initial_runs = description.n_solutions * problem.runs_per_initial_cell
        self.capacity = max(math.ceil(description.step_budget) + 2, initial_runs)
        """The most runs that one observation lists."""
        self._latest = self._no_runs()
        most = self.totals[:, 0] + self.observations_left
        self._room = {
            n: (1 + math.prod(sample.values.shape[1:]), int(most[n]))
            for n, sample in self.samples.items()
        }

    def blank_copy(self) -> Self:
        other = super().blank_copy()
        other._posterior = TrackedPosterior(self.description.space)
        return other

    def _initial_columns(self) -> Ints:
        return np.zeros(1, dtype=np.int64)

    def _initial_observations(self) -> Floats:
        wanted = super()._initial_observations()
        for n, source in enumerate(self.description.space.sources):
            if not source.bounded:
                wanted[n] = max(wanted[n], FEWEST_WITHOUT_BOUNDS)
                if self.totals[n, 0] + self.supply[n] < FEWEST_WITHOUT_BOUNDS:
                    raise too_few_observations(source.name)
        return wanted

    def place(self, cells: Ints, entropy: int) -> Runs:
        ranks, n_blocks = _ranks(cells)
        self._posterior.update(self.totals, self.samples)
        space = self.description.space
        size = n_blocks, space.dimension
        thetas, tables = self._posterior.quantiles(block_uniforms(entropy, self.blocks, size)), None
        if bootstraps := bootstraps_of(space, self.samples):
            drawn: list[Tables] = [{} for _ in thetas]
            for n, bootstrap in bootstraps.items():
                for rank, by_source in enumerate(drawn):
                    seed = table_seed(entropy, n, self.blocks + rank)
                    by_source[n], thetas[rank, space.columns[n]] = bootstrap.draw(seed)
            tables = [drawn[rank] for rank in ranks.tolist()]
        return Runs(cells, cells, thetas.take(ranks, axis=0), self.blocks + ranks, tables)

    def _follow(self, totals: Floats, samples: Samples) -> None:
        if self.description.known_variance and self.runs:
            self._find_variances(totals, samples)

    def _find_variances(self, totals: Floats, samples: Samples) -> None:
        self._posterior.update(totals, samples)
        self._known_variances = self._problem.tabulate("variance", self._posterior.median()[None])

    def record_runs(self, runs: Runs, outputs: Floats) -> None:
        assert runs.blocks is not None
        if self.description.known_variance and not self.runs:
            self._find_variances(self.totals, self.samples)
        super().record_runs(runs, outputs)
        drawn = runs.drawn or Drawn.nothing(runs.thetas)
        listed = {
            "run_blocks": runs.blocks,
            "run_constrained": outputs[1:].T,
            "run_drawn": drawn.points,
            "run_draws": drawn.counts,
            "run_outputs": outputs[0],
            "run_points": runs.thetas,
            "run_solutions": runs.solutions,
        }
        self._latest = self._no_runs()
        for key, padded in self._latest.items():
            padded[: len(runs.cells)] = listed[key]
        if runs.origins is not None:
            self._latest["run_origins"] = np.pad(
                runs.origins * 1.0, (0, self.capacity - len(runs.cells))
            )
            self._posterior.update(self.totals, self.samples)
            for key in self._latest.keys() & {"run_points", "run_drawn"}:
                points = self._latest[key]  # Any agent can read an unknown θ as today's.
                points[:] = np.where(np.isnan(points), self._posterior.median(), points)
        self.blocks = max(self.blocks, int(runs.blocks.max()) + 1)

    def observation(self, borrowed: bool = False) -> Observation:
        observation = super().observation(borrowed)
        observation |= {key: values.copy() for key, values in self._latest.items()}
        for n, sample in self.samples.items():
            # A study can be told more than its budget buys.
            rows, room = self._room[n]
            observation[f"observed_{n}"] = table = np.zeros((rows, max(room, sample.size)))
            table[:-1, : sample.size], table[-1, : sample.size] = sample.values.T, flags_of(sample)
        return observation

    def _layout(self) -> dict[str, tuple[float, tuple[int, ...]]]:
        layout: dict[str, tuple[float, tuple[int, ...]]] = {
            f"observed_{n}": (-HUGE, shape) for n, shape in self._room.items()
        }
        return super()._layout() | layout | self._run_layout()

    def _run_layout(self) -> dict[str, tuple[float, tuple[int, ...]]]:
        size, dimension = self.capacity, self.description.space.dimension
        layout: dict[str, tuple[float, tuple[int, ...]]] = {
            "run_blocks": (-1.0, (size,)),
            "run_outputs": (-HUGE, (size,)),
            "run_points": (-HUGE, (size, dimension)),
            "run_solutions": (-1.0, (size,)),
        }
        if self.description.limits:
            layout["run_constrained"] = -HUGE, (size, len(self.description.limits))
        if self._problem.tells_draws:
            layout["run_drawn"] = -HUGE, (size, dimension)
            layout["run_draws"] = -1.0, (size, dimension)
        return dict(sorted(layout.items()))

    def _no_runs(self) -> Observation:
        """The lists of the latest runs, with nothing but their padding."""
        layout = self._run_layout().items()
        return {key: np.full(shape, -1.0 if low == -1 else 0.0) for key, (low, shape) in layout}


def bootstraps_of(space: ParameterSpace, samples: Samples) -> dict[int, Bootstrap]:
    """The posteriors of the `Empirical` and `Records` sources."""
    posteriors = {n: raw_posterior(space.sources[n], sample) for n, sample in samples.items()}
    return {n: found for n, found in posteriors.items() if isinstance(found, Bootstrap)}


def too_few_observations(source: str) -> InputError:
    return InputError(
        f"Source {source!r} has no bounds, so it needs at least {FEWEST_WITHOUT_BOUNDS} "
        "observations before the first run. Give it more, or bounds."
    )


@compiled
def _ranks(solutions: Ints) -> tuple[Ints, int]:
    """Each run's place among those of its solution, which are adjacent; and the blocks needed."""
    ranks = np.zeros(len(solutions), dtype=np.int64)
    for run in range(1, len(solutions)):
        ranks[run] = ranks[run - 1] + 1 if solutions[run] == solutions[run - 1] else 0
    return ranks, ranks.max() + 1
