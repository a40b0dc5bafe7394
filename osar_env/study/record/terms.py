"""A study's terms: the problem and the design as they stood at its start, or were accepted."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core.description import Description
from ...core.problem import POSTERIOR, Problem
from ...env.design import Wishes, describe
from ...errors import InputError
from ...loading.fingerprint import problem_facts
from ...loading.object_hash import VERSION, object_hash
from ...loading.user_files import UserObject
from ...support.labels import label_of, numbered, version_1_key
from ...support.numeric import Floats


class Terms:
    """A view of the study's own fields, or of an `accept` event's."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self.fields, self.definition = fields, fields["definition"]
        self.version: int = fields.get("fingerprints", 2)
        self.follows: bool = fields.get("follows_posterior", False)
        self.sources: list[str] = self.definition["sources"]
        self.code_version: int = fields.get("renewed", self.version)
        """That of the code's fingerprint."""
        if self.version == 1:
            keys = numbered(map(version_1_key, self.definition["solutions"]))
            self.definition = self.definition | {"solutions": keys}

    @classmethod
    def of(cls, problem: Problem, origin: Any, description: Description, agent: Any) -> "Terms":
        skips = Wishes.of(agent).skips_initial_runs and problem.initial_simulations is None
        return cls(
            {
                "fingerprints": VERSION,
                "definition": problem_facts(problem, origin, VERSION, VERSION),
                "from_file": isinstance(origin, UserObject),
                "simulator": object_hash(problem.simulate),
                "labels": list(map(label_of, problem.solutions)),
                "parameters": [list(source.family.domain) for source in problem.sources],
                "batch_budget": description.step_budget,
                "follows_posterior": description.follows_posterior,
                "skips_initial_runs": skips and description.follows_posterior,
                "points": description.points.tolist(),
                "initial_points": description.initial_points.tolist(),
            }
        )

    @property
    def labels(self) -> list[str]:
        return list(self.fields.get("labels") or self.definition["solutions"])

    @property
    def shares_seeds(self) -> bool:
        return self.follows and self.definition.get("common random numbers", True)

    @cached_property
    def points(self) -> Floats:
        return np.array(self.fields["points"])

    @cached_property
    def columns(self) -> int:
        """Of the cells."""
        continuous = any(self.definition[f"support of {name}"][0] for name in self.sources)
        return 1 if self.follows else len(self.points) + continuous

    def differences(self, facts: dict[str, Any], from_file: bool) -> list[str]:
        """From a problem with these facts."""
        stored = self.definition
        changed = [key for key in stored | facts if stored.get(key) != facts.get(key)]
        # A file and a function do not compare.
        was_file = self.fields.get("from_file", ".py:" in (self.fields.get("problem") or ""))
        comparable = from_file == was_file and facts["code"] is not None
        return [key for key in changed if key != "code" or comparable]

    def renew(self, problem: Problem, origin: Any) -> None:
        """Replace a fingerprint of the code that an earlier version's method made."""
        self.fields["definition"]["code"] = problem_facts(problem, origin, VERSION, VERSION)["code"]
        self.fields["simulator"] = object_hash(problem.simulate)
        self.fields.update(renewed=VERSION, from_file=isinstance(origin, UserObject))

    def designed(self, problem: Problem) -> Problem:
        """With the design and the start that the agent wished for."""
        start = {"initial_simulations": 0} if self.fields.get("skips_initial_runs") else {}
        return replace(problem, design=POSTERIOR, **start) if self.follows else problem  # type: ignore[arg-type]

    def describe(self, problem: Problem) -> Description:
        if self.follows:
            described = describe(self.designed(problem), self.fields["batch_budget"])
            return replace(described, in_rounds=True)
        return replace(
            describe(problem, self.fields["batch_budget"]),
            points=self.points,
            initial_points=np.array(self.fields["initial_points"]),
        )

    def _meaning(self, source: str) -> Any:
        """Of its parameters."""
        name, settings = self.definition[f"family of {source}"]
        return name, {key: value for key, value in settings.items() if key != "zero_as"}

    def has_parameters_of(self, other: "Terms") -> bool:
        names = set(self.sources)
        return names == set(other.sources) and all(
            self._meaning(n) == other._meaning(n) for n in names
        )

    def places_of(self, problem: Problem, current: "Terms") -> list[int] | None:
        """Where this θ holds each of the problem's parameters. None if it has other ones."""
        names = current.sources
        if not self.has_parameters_of(current):
            return None
        sizes = {source.name: len(source.model.lower) for source in problem.sources}
        owners = [name for name in self.sources for _ in range(sizes[name])]
        return [p for name in names for p, owner in enumerate(owners) if owner == name]


def changed_error(changed: list[str]) -> InputError:
    shown = changed if len(changed) <= 5 else [*changed[:4], "more"]
    listed = " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
    return InputError(
        f"The problem's {listed} changed since the study began or was last "
        "amended. To carry on with all that is still valid, run `osar study accept`, or pass "
        "accept_changes=True. Otherwise restore it."
    )
