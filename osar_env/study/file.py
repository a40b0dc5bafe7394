"""A study's file and the problem that it was made for: creating, opening and amending them."""

import os
import re
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..core.problem import Problem
from ..errors import AmbiguousFileError, InputError, require_count, require_fraction
from ..loading.fingerprint import OLDEST_CHECKED, problem_facts
from ..loading.lookup import agent_names, find_problem, is_policy_path, make_agent, refer
from ..loading.object_hash import VERSION
from ..loading.options import split_options
from ..loading.user_files import UserObject
from ..support.workers import one_blas_thread
from .planning import amending
from .planning.replay import Replay
from .record import journal
from .record.accounts import Accounts
from .record.history import History
from .record.journal import Record
from .record.locating import relocated
from .record.terms import Terms, changed_error


def _load(origin: Any) -> Problem:
    problem = find_problem(origin)
    if not isinstance(problem, Problem):
        raise InputError("A study needs one Problem, not a function that draws them.")
    return problem


def create(
    path: Path, problem: Any, agent: str, rounds: int, seed: int, stop_confidence: float | None
) -> None:
    origin = refer(problem)
    loaded, rounds = _load(origin), require_count("rounds", rounds)
    if not isinstance(agent, str):
        raise InputError("A study stores its agent by name: give a name or file.py:name.")
    agent, options = split_options(agent)
    options = ({"steps": rounds} if agent == "descent" else {}) | options
    player, batch = make_agent(agent, **options), loaded.budget / loaded.run_cost / rounds
    description = amending.first_design(loaded, player, agent == "descent", batch)
    if "policy" in options:
        options["policy"] = relocated(options["policy"], None, path.parent)
    record = {
        "id": uuid.uuid4().hex[:12],
        "problem": relocated(problem, None, path.parent) if isinstance(problem, str) else None,
        "agent": relocated(agent, None, path.parent),
        "agent_options": options,
        "seed": require_count("seed", seed, 0),
        "stop_confidence": None
        if stop_confidence is None
        else require_fraction("stop_confidence", stop_confidence),
        **Terms.of(loaded, origin, description, player).fields,
        "events": [],
    }
    Replay(Accounts(loaded, record), player)
    journal.create(path, record)


class StudyFile:
    def __init__(self, path: str | os.PathLike[str], problem: Any, accept_changes: bool) -> None:
        self.path = Path(path).resolve()
        record = journal.read(self.path)
        if problem is None and record["problem"] is None:
            raise InputError(f"{path} began with a Problem made in Python: pass it to Study too.")
        stored = relocated(record["problem"], self.path.parent, None)
        self.origin = refer(stored if problem is None else problem)
        self.id = record["id"]
        try:
            self.problem = _load(self.origin)
        except AmbiguousFileError as error:
            raise InputError(
                f"{error} The study has lost nothing. If it began before osar-env 0.5, this file "
                f"was read as with {error.as_written}. Add the option that is right to the "
                "problem's file, and run `osar study accept`."
            ) from error
        self._facts: dict[tuple[int, int], dict[str, Any]] = {}
        self.amendments: list[str] = []
        if changed := self._changes(terms := History(record).terms):
            if not accept_changes:
                raise changed_error(changed)
            self._accept()
        elif self._facts_for(terms)["code"] is None:
            self._renew()
        if self._agent_is_gone(record) and not record.get("agent_is_gone"):
            self._say_that_the_agent_is_gone(record["agent"])

    def _agent_is_gone(self, record: Record) -> bool:
        """Whether it is a plain name, and no path, that no installed agent has."""
        name = relocated(record["agent"], self.path.parent, None)
        is_name = re.fullmatch(r"[\w+-]+", name) and not is_policy_path(name)
        return bool(is_name) and name not in agent_names()

    def _say_that_the_agent_is_gone(self, name: str) -> None:
        # A study that cannot be written to still opens, and says so again next time.
        with suppress(InputError), journal.editing(self.path, always_save=True) as record:
            record["agent_is_gone"] = True
        warnings.warn(
            f"{self.path.name} began with the agent {name!r}, which is not installed. It carries "
            "on with descent, and keeps all its runs and observations.",
            stacklevel=4,
        )

    def _facts_for(self, terms: Terms) -> dict[str, Any]:
        versions = terms.version, terms.code_version
        if versions not in self._facts:
            self._facts[versions] = problem_facts(self.problem, self.origin, *versions)
        return self._facts[versions]

    def _changes(self, terms: Terms) -> list[str]:
        return terms.differences(self._facts_for(terms), isinstance(self.origin, UserObject))

    def _renew(self) -> None:
        # A study that cannot be written to still opens, and warns again next time.
        with suppress(InputError), journal.editing(self.path, always_save=True) as record:
            History(record).terms.renew(self.problem, self.origin)
            self._facts_for(History(record).terms)
        warnings.warn(
            f"{self.path.name} is from an earlier osar-env, whose fingerprint of the model's code "
            "cannot be checked, so the code is taken to be unchanged. If it has changed, run "
            "`osar study accept --discard-runs`.",
            stacklevel=4,
        )

    def accounts(self, record: Record | None = None) -> Accounts:
        record = record or journal.read(self.path)
        if changed := self._changes(History(record).terms):  # Amended, or undone, since opening.
            raise changed_error(changed)
        return Accounts(self.problem, record)

    @contextmanager
    def editing(self) -> Iterator[tuple[Record, Accounts]]:
        with journal.editing(self.path) as record, one_blas_thread():
            accounts = self.accounts(record)
            if OLDEST_CHECKED <= accounts.terms.code_version < VERSION:
                # It has just been checked, and is saved with the first change.
                accounts.terms.renew(self.problem, self.origin)
                accounts = self.accounts(record)
            yield record, accounts

    def agent(self, record: Record) -> Any:
        if self._agent_is_gone(record):
            runs = self.problem.budget / self.problem.run_cost
            rounds = round(runs / History(record).terms.fields["batch_budget"])
            return make_agent("descent", steps=max(rounds, 1))
        options = dict(record["agent_options"])
        if "policy" in options:
            options["policy"] = relocated(options["policy"], self.path.parent, None)
        return make_agent(relocated(record["agent"], self.path.parent, None), **options)

    def _accept(self) -> None:
        with journal.editing(self.path) as record, one_blas_thread():
            history, agent = History(record), self.agent(record)
            if not (changed := self._changes(old := history.terms)):
                return
            is_descent = record["agent"] == "descent" or self._agent_is_gone(record)
            design = amending.amended_design(old, changed, self.problem, agent, is_descent)
            new = Terms.of(self.problem, self.origin, design, agent)
            history.add({"kind": "accept", "changed": changed, "new": new.fields})
            accounts = Accounts(self.problem, record)
            amending.require_counted_once(accounts, changed)
            Replay(accounts, agent)  # What the agent or the budget cannot bear is refused here.
            self.amendments = amending.consequences(accounts, old)
