"""`suite-4`. Its problems and seeds change only with a new name."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .board import Board
from .scoring import SEEDS, Sitting


class Suite(NamedTuple):
    name: str
    runs: int
    problems: list[str]

    @property
    def seeds(self) -> dict[str, int]:
        return {problem: SEEDS[problem.partition("/")[2]] for problem in self.problems}

    def play(
        self,
        agents: Sequence[Any],
        runs: int,
        folder: Path | None,
        say: Callable[[str], None],
        rounds: int | None = None,
        drawn: bool = True,
        **options: Any,
    ) -> list[dict[str, Any]]:
        """A row for each agent, best first. `options` are those of `job_runs`."""
        title = self.name if runs == self.runs else f"{self.name}, with {runs:,} runs"
        if not drawn:
            title += ", without the draws"
        board = Board(self.seeds, list(agents), Sitting(runs, folder, say, options, rounds, drawn))
        return [{"suite": title} | row for row in board.rows()]


SUITES = {4: Suite("suite-4", 500, [f"procedural/{name}" for name in SEEDS])}
