"""`suite-4`. Its problems, seeds and runs change only with a new name."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..problems.procedural import SIMULATORS
from .board import Board
from .scoring import Sitting


class Suite(NamedTuple):
    name: str
    runs: int
    first_seed: int
    problems: list[str]

    @property
    def seeds(self) -> dict[str, int]:
        """Each problem has its own, so their errors are independent."""
        return {problem: seed for seed, problem in enumerate(self.problems, self.first_seed)}

    def play(
        self,
        agents: Sequence[Any],
        runs: int,
        folder: Path | None,
        say: Callable[[str], None],
        rounds: int | None = None,
        **options: Any,
    ) -> list[dict[str, Any]]:
        """A row for each agent, best first. `options` are those of `job_runs`."""
        title = self.name if runs == self.runs else f"{self.name}, but with {runs} runs"
        board = Board(self.seeds, list(agents), Sitting(runs, folder, say, options, rounds))
        return [{"suite": title} | row for row in board.rows()]


SUITES = {4: Suite("suite-4", 500, 4001, [f"procedural/{name}" for name in SIMULATORS])}
