"""`Study`."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..data.options import Options
from ..env import rendering
from ..errors import DataWarning, InputError, require_count, require_known, require_positive
from ..families import Empirical
from ..families.provenance import notes_of
from ..families.sample import Sample
from ..support.files import exclusive, write_atomically
from ..support.notebook import html_table
from ..support.style import save_figure
from ..support.workers import one_blas_thread
from .answer.building import draw_up
from .answer.page import as_page
from .answer.report import Report
from .file import StudyFile, create
from .intake import exchange, objections, telling, typos
from .intake.earlier import earlier_runs
from .intake.export import export
from .intake.repeats import refuse_repeat
from .intake.running import make_runs
from .planning.asking import next_ask
from .planning.replay import Replay
from .record import journal
from .record.accounts import Accounts
from .record.batch import Batch
from .record.history import Change, changes_in, undo_in
from .record.observed import observations_event

PathLike = str | os.PathLike[str]


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, DataWarning, stacklevel=3)


def _may_stop(replay: Replay, goal: float | None) -> bool:
    """A confidence counts only if the data reject none of its assumptions."""
    is_confident = bool(goal and replay.ledger.runs and replay.confidence() >= goal)
    return is_confident and not objections.doubts(replay.accounts, strictly=True)


class Study:
    """Ask what to collect, tell what came back, and get a recommendation. See docs/studies.md.

    Every call reads the study's file, and whatever it changes is on disk before it returns.

    Args:
        path: A file made by `Study.start`.
        problem: Needed if the study began with a `Problem` and not with `file.py:name`.
        accept_changes: Carry on with a changed problem. `amendments` then says what that set aside.
    """

    def __init__(
        self, path: PathLike, problem: Any = None, *, accept_changes: bool = False
    ) -> None:
        self._file = StudyFile(path, problem, accept_changes)
        self.path = self._file.path
        self.problem = self._file.problem
        self.amendments = self._file.amendments

    @classmethod
    def start(
        cls,
        path: PathLike,
        problem: Any,
        *,
        agent: str = "descent",
        rounds: int = 10,
        seed: int = 0,
        stop_confidence: float | None = None,
    ) -> "Study":
        """Create a study.

        Args:
            problem: `file.py:name`, or a `Problem`.
            agent: A name, `file.py:name` or a policy's path. Unless the problem says otherwise,
                its runs go on the design that it wishes for.
            rounds: A batch costs at most the budget over this.
            seed: Of the runs and of the agent.
            stop_confidence: Ask for nothing more once the confidence reaches this, so that the
                budget is only a ceiling.
        """
        create(Path(path).resolve(), problem, agent, rounds, seed, stop_confidence)
        study = cls(path, problem)
        accounts = study._file.accounts()
        _warn(typos.questions(accounts))
        _warn(map(objections.in_words, objections.doubts(accounts, strictly=True)))
        return study

    def _source_index(self, name: str) -> int:
        require_known("source", name, self.problem.space.indices)
        return self.problem.space.indices[name]

    def pending(self) -> Batch:
        """What has been asked for and not yet told."""
        return self._file.accounts().pending()

    def ask(self, *, more: bool = False) -> Batch:
        """What to collect and simulate. It is empty at the budget, or at `stop_confidence`.

        While something is awaited this repeats it. Runs that have failed hold nothing up, and nor
        do observations of which some have come.

        Args:
            more: Add a further batch, although something is awaited or the confidence is enough.
        """
        with self._file.editing() as (record, accounts):
            # Observations of which some have come are given up, and asked for anew if needed.
            afresh = not more and accounts.has_partial_data_only()
            if afresh:
                accounts = Accounts(self.problem, record, afresh=True)
            if accounts.is_waiting() and not more:
                return accounts.pending()

            replay = Replay(accounts, self._file.agent(record))
            event = None
            if more or not _may_stop(replay, record.get("stop_confidence")):
                event = next_ask(replay)
            if event:
                accounts.history.add(event | {"afresh": True} if afresh else event)
                return self._file.accounts(record).pending()
            if replay.observation is not None and not accounts.is_waiting():
                return Batch({}, [])
            return accounts.pending()

    def tell_observations(
        self, source: str, values: Any, *, again: bool = False, failed: Any = None
    ) -> None:
        """Add observations, fewer or more than were asked for. Each is paid for.

        Values that were told before are refused, unless `again` says that they are really new.
        `failed` is false for each value that is censored.
        """
        n = self._source_index(source)
        model = self.problem.sources[n].model
        sample = model.sample_of(values, failed)
        if not sample.size:
            raise InputError(f"There are no observations to tell for {source!r}.")
        with self._file.editing() as (record, before):
            known = list(before.records[n].batches.values())
            if isinstance(model.family, Empirical):
                model.family.require_one_kind(Sample.joined([*known, sample]).values)
            if not again:
                refuse_repeat(model, sample, known)
            event = observations_event(self.problem.sources[n], n, sample, False)
            before.history.add(event | {"notes": list(notes_of(values))})
            questions = list(telling.questions(before, self._file.accounts(record), n, sample))
        _warn(questions)

    def tell_outputs(self, outputs: Mapping[int, Any]) -> int:
        """Add outputs by run number: a number each, or a dict of named ones.

        Returns how many were new; it is an error if none is.
        """
        return self._tell_results(outputs, {})

    def tell_runs(
        self,
        table: Any,
        *,
        again: bool = False,
        decimal: str | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
        where: Mapping[Any, Any] | None = None,
        assume: str | Sequence[str] = (),
    ) -> int:
        """Add runs that were not asked for, such as last year's. They are free. Returns how many.

        Args:
            table: A file, a DataFrame, a list of dicts or a dict of columns. A row has the
                `solution` or its keys, and the outputs; and θ and a `seed` if they are known.
            again: They are new, although they repeat runs that the study has.
            decimal: Like the options after it, as for `read_observations`.
        """
        options = Options(
            decimal=decimal, sheet=sheet, encoding=encoding, where=where, assume=assume
        )
        with self._file.editing() as (record, accounts):
            event, notes = earlier_runs(table, accounts, again, options)
            accounts.history.add(event)
            after = self._file.accounts(record)
            notes += typos.new_questions(accounts, after)
            notes += Replay(after, self._file.agent(record)).disagreement()
        _warn(notes)
        return len(event["values"])

    def _tell_results(self, outputs: Mapping[int, Any], failures: dict[int, str]) -> int:
        with self._file.editing() as (record, accounts):
            if not (outputs or failures):
                raise InputError("There are no outputs.")
            events = telling.result_events(accounts, outputs, failures)
            if not events:
                raise InputError("These outputs were told before.")
            accounts.history.add(*events)
            new = {run for event in events if event["kind"] == "outputs" for run in event["runs"]}
            after = self._file.accounts(record)
            if any("reported" in event for event in events):
                after.draws.centring.require(" Nothing was saved.")
            questions = typos.new_questions(accounts, after)
        _warn(questions)
        return len(new)

    def correct(self, run: int, output: float | Mapping[str, float]) -> None:
        """Replace a run's output, or named ones. The same value confirms one that is held out."""
        with self._file.editing() as (_, accounts):
            accounts.history.add(telling.correction(accounts, run, output))

    def correct_observation(self, source: str, number: int, value: Any) -> None:
        """Replace an observation. The same value confirms one that is held out.

        Args:
            number: From 1, with those in hand first, as the report gives it.
            value: For `Records`, a dict of some columns, or just the value that is held out.
        """
        n = self._source_index(source)
        with self._file.editing() as (_, accounts):
            accounts.history.add(typos.correction(accounts, n, number, value))

    def assume(self, assumption: str) -> None:
        """Accept an assumption that the data reject, by the name that the report gives it."""
        with self._file.editing() as (_, accounts):
            doubts = [*objections.doubts(accounts, False), *objections.doubts(accounts, True)]
            if not (texts := dict(doubts)):
                raise InputError("The data reject no assumption, so there is none to accept.")
            require_known("assumption", assumption, texts)
            event = {"kind": "assume", "assumption": assumption, "text": texts[assumption]}
            accounts.history.add(event)

    def drop(self, runs: Iterable[int] = (), *, failed: bool = False) -> int:
        """Stop waiting for runs that cannot be made. Returns how many.

        With `failed` they count against their solution. By default they are all that have failed.
        """
        with self._file.editing() as (_, accounts):
            entries = [accounts.entry(run) for run in dict.fromkeys(runs)]
            if failed and not entries:
                entries = [entry for entry in accounts.entries if entry.awaited and entry.failure]
            if not entries:
                raise InputError(
                    "No pending run has failed." if failed else "Say which runs to drop."
                )
            for entry in entries:
                if not entry.awaited and (entry.paid or not failed):
                    raise InputError(
                        f"Run {entry.number} is not pending. Correct or undo its result."
                    )
            numbers = [entry.number for entry in entries]
            reasons = dict.fromkeys(numbers, "it was dropped as failed.") if failed else {}
            events = telling.result_events(accounts, {}, reasons)
            accounts.history.add(*events, {"kind": "drop", "runs": numbers})
        return len(numbers)

    def discard_runs(self) -> int:
        """Set aside every run so far, as after a change to the model, and keep the data."""
        with self._file.editing() as (_, accounts):
            accounts.history.add({"kind": "discard"})
            return len(accounts.counted())

    def close_source(self, source: str) -> None:
        """Say that a source has no more to give, so that the budget goes elsewhere."""
        with self._file.editing() as (_, accounts):
            accounts.history.add({"kind": "close", "source": self._source_index(source)})

    def history(self) -> list[Change]:
        """Every change, oldest first, those that are undone too."""
        return changes_in(self.path)

    def undo(self, change: int | None = None) -> Change:
        """Take back a change, by default the last. That is a change too, and can be undone."""
        return undo_in(self.path, change)

    def run(self, *, jobs: int | None = None) -> int:
        """Make the pending runs, in parallel if they are slow, and draw on the sources' pools.

        Returns the number of outputs. If some runs fail, all results are saved before a
        `SimulatorError` says so. A second call waits for one that is under way.
        """
        from joblib import cpu_count

        jobs = cpu_count() if jobs is None else require_count("jobs", jobs)
        with exclusive(self.path.with_name(f"{self.path.name}.run"), wait=-1):
            made = make_runs(self.path, self._file.accounts(), self._file.origin, jobs)
        if made and self.problem.drawn:
            afterwards = " The outputs are saved, and the study ignores that source's reports."
            self._file.accounts().draws.centring.require(afterwards)
        return made

    def write_runs(self, path: PathLike) -> None:
        """Write the pending runs to a CSV file, with an empty column for each output."""
        path, accounts = Path(path), self._file.accounts()
        if path.exists():
            try:
                told = exchange.read_outputs(path, self._file.id, accounts, None)
            except InputError:
                raise InputError(f"{path} exists and is not this study's list of runs.") from None
            if not all(accounts.entry(run).paid for run in [*told.outputs, *told.failures]):
                raise InputError(f"{path} holds outputs that have not been told. Tell them first.")
        exchange.write_runs(path, self._file.id, accounts)

    def read_outputs(self, path: PathLike, *, decimal: str | None = None) -> int:
        """Tell the outputs in such a file, even a partly filled one. Returns how many were new."""
        told = exchange.read_outputs(Path(path), self._file.id, self._file.accounts(), decimal)
        added = self._tell_results(told.outputs, told.failures)
        if told.blanks or added < len(told.outputs):
            known = len(told.outputs) - added
            _warn([f"{path}: skipped {told.blanks} blank and {known} known output(s)."])
        if told.failures:
            _warn([f"{path}: {len(told.failures)} run(s) failed, and count as very bad outputs."])
        return added

    def export(self, folder: PathLike) -> list[Path]:
        """Write observations.csv and runs.csv, with all that was ever told and its status."""
        return export(Path(folder), self._file.id, self._file.accounts())

    def report(
        self,
        picture: PathLike | None = None,
        *,
        html: PathLike | None = None,
        further: float | None = None,
    ) -> Report:
        """The recommendation so far.

        Args:
            picture: Also draw the study's state in this file.
            html: Also write the report as this page.
            further: The budget to forecast for. By default what is left, or else half again.
        """
        further = None if further is None else require_positive("The further budget", further)
        if html is not None:
            require_known("ending of a page", Path(html).suffix.lower(), [".html", ".htm"])
        record = journal.read(self.path)
        with one_blas_thread():
            report, replay = draw_up(self._file.accounts(record), self._file.agent(record), further)
        report = replace(
            report,
            title=report.title or self.path.stem,
            stop_confidence=record.get("stop_confidence"),
        )
        if picture is not None:
            view = rendering.Snapshot(
                replay.accounts.problem, replay.ledger, replay.belief.preference()
            )
            save_figure(rendering.as_figure(view, report.warnings), Path(picture))
        if html is not None:
            write_atomically(
                Path(html), as_page(report, replay.accounts.problem).encode(errors="replace")
            )
        return report

    def _overview(self) -> list[tuple[str, str]]:
        accounts = self._file.accounts()
        batch = accounts.pending()
        awaited = [f"{n:,} of {name}" for name, n in batch.observations.items()]
        if batch.runs:
            awaited.append(f"{len(batch.runs):,} runs")
        return [
            ("spent", f"{accounts.spent():,g} of {self.problem.budget:,g}"),
            ("runs", f"{len(accounts.made()):,}"),
            ("awaited", ", ".join(awaited) or "nothing"),
        ]

    def __repr__(self) -> str:
        return f"Study({str(self.path)!r})"

    def _repr_html_(self) -> str:
        return html_table(self.problem.title or self.path.stem, self._overview())
