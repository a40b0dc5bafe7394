"""`Study`."""

import os
import uuid
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..belief.public import model_of
from ..env import rendering
from ..env.design import describe, wished_design, with_design
from ..env.simulation import LARGEST_OUTPUT
from ..errors import DataWarning, InputError, require_count, require_known
from ..evaluation.workers import one_blas_thread
from ..loading.fingerprint import problem_facts
from ..loading.lookup import find_problem, is_file_reference, make_agent, refer
from ..loading.options import split_options
from ..loading.user_files import UserObject
from ..numeric import Floats
from ..problem import POSTERIOR, Problem
from ..style import save_figure
from . import exchange, journal
from .accounts import Accounts, Batch
from .replay import Replay
from .report import Report, limiting_factor
from .runs import finished_runs

PathLike = str | os.PathLike[str]


def _load(origin: Any) -> Problem:
    problem = find_problem(origin)
    if not isinstance(problem, Problem):
        raise InputError("A study needs one Problem, not a function that draws them.")
    return problem


def _relocated(reference: str, start: Path | None, end: Path | None) -> str:
    """Paths are stored relative to the study, so that the two can move together."""
    if not is_file_reference(reference):
        return reference
    path, _, name = reference.rpartition(":")
    found = (start or Path.cwd()) / path
    return f"{found if end is None else Path(os.path.relpath(found, end)).as_posix()}:{name}"


class Study:
    """Ask what to collect, tell what came back, and get a recommendation. See docs/studies.md.

    Every call reads the study's file, and whatever it changes is on disk before it returns.

    Args:
        path: A file made by `Study.start`.
        problem: Needed if the study began with a `Problem` and not with `file.py:name`.
        accept_changes: Carry on although the problem's budget or code has changed.
    """

    def __init__(
        self, path: PathLike, problem: Any = None, *, accept_changes: bool = False
    ) -> None:
        self.path = Path(path).resolve()
        record = journal.read(self.path)
        if problem is None and record["problem"] is None:
            raise InputError(f"{path} began with a Problem made in Python: pass it to Study too.")
        stored = record["problem"] and _relocated(record["problem"], self.path.parent, None)
        self._origin = refer(stored if problem is None else problem)
        self.problem = _load(self._origin)
        current = problem_facts(self.problem, self._origin, record["version"])
        if isinstance(self._origin, UserObject) != is_file_reference(record["problem"] or ""):
            current["code"] = record["definition"]["code"]  # A file and a function do not compare.
        journal.require_unchanged(record["definition"], current, accept_changes)
        self._id, self._seed = record["id"], record["seed"]
        if record.get("follows_posterior"):
            following = replace(self.problem, design=POSTERIOR)
            self._description = describe(following, record["batch_budget"])
        else:
            self._description = replace(
                describe(self.problem, record["batch_budget"]),
                points=np.array(record["points"]),
                initial_points=np.array(record["initial_points"]),
            )
        if current != record["definition"]:
            self._replay(record)  # A budget below the initial design is refused here.
            with journal.editing(self.path) as record:
                record["definition"] = current

    @classmethod
    def start(
        cls,
        path: PathLike,
        problem: Any,
        *,
        agent: str = "descent",
        rounds: int = 10,
        seed: int = 0,
    ) -> "Study":
        """Create a study.

        Args:
            problem: `file.py:name`, or a `Problem`.
            agent: A name or `file.py:name`. Unless the problem says otherwise, its runs go
                on the design that it wishes for.
            rounds: A batch costs at most the budget over this.
        """
        path, origin = Path(path).resolve(), refer(problem)
        loaded = _load(origin)
        if not isinstance(agent, str):
            raise InputError("A study stores its agent by name: give a name or file.py:name.")
        agent, options = split_options(agent)
        if agent == "descent":
            options = {"steps": require_count("rounds", rounds)} | options
        player = make_agent(agent, **options)
        designed = with_design(loaded, wished_design(player))
        if agent == "descent" and loaded.initial_points is None:
            designed = replace(designed, initial_points=3 + 2 * loaded.space.dimension)
        description = describe(designed, loaded.budget / require_count("rounds", rounds))
        Replay(loaded, description, player, require_count("seed", seed, 0), [])
        record = {
            "id": uuid.uuid4().hex[:12],
            "problem": _relocated(problem, None, path.parent) if isinstance(problem, str) else None,
            "definition": problem_facts(loaded, origin, journal.VERSION),
            "agent": _relocated(agent, None, path.parent),
            "agent_options": options,
            "seed": int(seed),
            "batch_budget": description.step_budget,
            "follows_posterior": description.follows_posterior,
            "points": description.points.tolist(),
            "initial_points": description.initial_points.tolist(),
            "events": [],
        }
        journal.create(path, record)
        return cls(path, problem)

    def _accounts(self, record: dict[str, Any]) -> Accounts:
        return Accounts(self.problem, self._description, self._seed, record["events"])

    def _replay(self, record: dict[str, Any]) -> Replay:
        name = _relocated(record["agent"], self.path.parent, None)
        agent = make_agent(name, **record["agent_options"])
        with one_blas_thread():
            return Replay(self.problem, self._description, agent, self._seed, record["events"])

    def _source_index(self, name: str) -> int:
        names = [source.name for source in self.problem.sources]
        require_known("source", name, names)
        return names.index(name)

    def pending(self) -> Batch:
        """What has been asked for and not yet told."""
        return self._accounts(journal.read(self.path)).pending()

    def ask(self, *, more: bool = False) -> Batch:
        """What to collect and simulate. It is empty when the budget is spent.

        While something is awaited this repeats it. With `more`, a further batch is added.
        """
        with journal.editing(self.path) as record:
            if more or not self._accounts(record).pending():
                event = self._replay(record).next_ask()
                record["events"] += [] if event is None else [event]
            return self._accounts(record).pending()

    def tell_observations(self, source: str, values: ArrayLike, *, again: bool = False) -> None:
        """Add observations, fewer or more than were asked for. Each is paid for.

        Values that were told before are refused, unless `again` says that they are really new.
        """
        index = self._source_index(source)
        model = self.problem.sources[index].model
        checked = model.checked(values)
        with journal.editing(self.path) as record:
            accounts = self._accounts(record)
            if not again:
                _refuse_repeat(source, checked, accounts.told[index], accounts.values(index))
            record["events"].append(_observations_event(index, checked, from_pool=False))
        for message in model.doubts(np.concatenate([accounts.values(index), checked])):
            warnings.warn(message, DataWarning, stacklevel=2)

    def tell_outputs(self, outputs: Mapping[int, float]) -> int:
        """Add outputs by run number. Returns how many were new; it is an error if none is."""
        if not (added := self._save_outputs(outputs)):
            raise InputError(
                "These outputs were told before." if outputs else "There are no outputs."
            )
        return added

    def _save_outputs(self, outputs: Mapping[int, float]) -> int:
        with journal.editing(self.path) as record:
            accounts, new = self._accounts(record), {}
            for run, value in outputs.items():
                if require_count("A run's number", run, least=0) >= len(accounts.cells):
                    raise InputError(f"Run {run} was never asked for.")
                if (
                    not isinstance(value, int | float | np.number)
                    or not abs(value) <= LARGEST_OUTPUT
                ):
                    raise InputError(f"The output of run {run} is {value!r}, not a usable number.")
                if run not in accounts.outputs:
                    new[int(run)] = float(value)
                # A spreadsheet may have dropped the last digits.
                elif not np.isclose(accounts.outputs[run], value, rtol=1e-9, atol=0):
                    raise InputError(f"Run {run} was told before, as {accounts.outputs[run]}.")
            if new:
                record["events"].append(
                    {"kind": "outputs", "runs": list(new), "values": list(new.values())}
                )
        return len(new)

    def close_source(self, source: str) -> None:
        """Say that a source has no more to give, so that the budget goes elsewhere."""
        with journal.editing(self.path) as record:
            record["events"].append({"kind": "close", "source": self._source_index(source)})

    def run(self, *, jobs: int | None = None) -> int:
        """Make the pending runs, in parallel if they are slow, and draw on the sources' pools.

        Returns the number of runs. If the simulator fails, those that finished are kept.
        """
        from joblib import cpu_count

        jobs = cpu_count() if jobs is None else require_count("jobs", jobs)
        with journal.editing(self.path) as record:
            accounts = self._accounts(record)
            for index, source in enumerate(self.problem.sources):
                if source.pool is not None and accounts.awaited[index]:
                    values = np.asarray(source.pool)[accounts.replayed[index] :]
                    event = _observations_event(index, values[: accounts.awaited[index]], True)
                    record["events"].append(event)
        tasks = [
            (run, *accounts.solution_and_theta(run), accounts.seed_of(run))
            for run in accounts.pending_runs()
        ]
        if tasks and self.problem.simulate is None:
            raise InputError("This problem has no Python simulator. Write its runs to a CSV file.")
        finished = finished_runs(self.problem, self._origin, tasks, jobs)
        return sum(map(self._save_outputs, finished))

    def write_runs(self, path: PathLike) -> None:
        """Write the pending runs to a CSV file, with an empty `output` column to fill in."""
        if Path(path).exists():
            self._refuse_overwrite(Path(path))
        names = self.problem.space.parameter_names
        exchange.write_runs(Path(path), self._id, names, self.pending())

    def _refuse_overwrite(self, path: Path) -> None:
        try:
            outputs = exchange.read_outputs(path, self._id, None)[0]
        except InputError:
            raise InputError(f"{path} exists and is not this study's list of runs.") from None
        if outputs.keys() - self._accounts(journal.read(self.path)).outputs.keys():
            raise InputError(f"{path} holds outputs that have not been told. Tell them first.")

    def read_outputs(self, path: PathLike, *, decimal: str | None = None) -> int:
        """Tell the outputs in such a file, even a partly filled one. Returns how many were new."""
        outputs, blanks = exchange.read_outputs(Path(path), self._id, decimal)
        added = self.tell_outputs(outputs)
        if blanks or added < len(outputs):
            message = f"{path}: skipped {blanks} blank and {len(outputs) - added} known output(s)."
            warnings.warn(message, DataWarning, stacklevel=2)
        return added

    def report(self, picture: PathLike | None = None) -> Report:
        """The recommendation so far. With `picture`, also draw the study's state in that file."""
        replay = self._replay(journal.read(self.path))
        if replay.observation is None:
            raise InputError("There is nothing to report until the initial runs have been told.")
        ledger, preference = replay.ledger, replay.belief.preference()
        index, sources = int(replay.agent.recommend(replay.observation)), self.problem.sources
        if picture is not None:
            view = rendering.View(self.problem, ledger, preference)
            save_figure(rendering.as_figure(view), Path(picture))
        return Report(
            recommendation=self.problem.solutions[index],
            index=index,
            confidence=float(replay.belief.good_enough()[index]),
            preference=preference.tolist(),
            limited_by=limiting_factor(model_of(replay.belief)),
            spent=ledger.spent,
            budget=self._description.budget,
            observations={
                s.name: int(n) for s, n in zip(sources, ledger.totals[:, 0], strict=True)
            },
            simulations=ledger.runs,
            warnings=[
                message
                for n, source in enumerate(sources)
                for message in source.model.doubts(replay.accounts.values(n))
            ],
        )


def _observations_event(source: int, values: Floats, from_pool: bool) -> dict[str, Any]:
    return {
        "kind": "observations",
        "source": source,
        "values": values.tolist(),
        "from_pool": from_pool,
    }


def _refuse_repeat(name: str, values: Floats, batches: list[Floats], everything: Floats) -> None:
    """Catch a batch told twice, and a growing file told from its top again."""
    if not len(values):
        raise InputError(f"There are no observations to tell for {name!r}.")
    repeated = max((len(b) for b in batches if np.array_equal(b, values)), default=0)
    for earlier in [everything, *(np.concatenate(batches[n:]) for n in range(len(batches)))]:
        size = min(len(earlier), len(values))
        # A short or monotonous overlap can be chance.
        convincing = size >= 40 or len(np.unique(values[:size])) >= 5
        if convincing and np.array_equal(earlier[:size], values[:size]):
            repeated = max(repeated, size)
    if repeated:
        raise InputError(
            f"The first {repeated} of these {len(values)} observations of {name!r} were told "
            "before. Leave them out (--skip), or if they are really new say so (--again)."
        )
