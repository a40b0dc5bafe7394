"""Carry a study over to a changed problem."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.description import Description
from ...core.problem import Problem
from ...env.design import Wishes, describe
from ...errors import InputError
from ...loading.fingerprint import OLDEST_CHECKED
from ...loading.object_hash import object_hash
from ..intake.repeats import repeated_part
from ..record.accounts import Accounts
from ..record.entries import Entry
from ..record.terms import Terms

_SHAPING = (
    "support",
    "family",
    "sources",
    "design",
    "initial design",
    "censoring",
    "variance",
    "constraints",
)
"""The changes that the design depends on."""


def first_design(problem: Problem, agent: Any, is_descent: bool, batch: float) -> Description:
    designed = Wishes.of(agent).granted(problem)
    if is_descent and problem.initial_points is None:
        designed = replace(designed, initial_points=3 + 2 * problem.space.dimension)
    return describe(designed, batch)


def amended_design(
    old: Terms, changed: list[str], problem: Problem, agent: Any, is_descent: bool
) -> Description:
    share = (
        old.fields["batch_budget"] * old.definition.get("run cost", 1) / old.definition["budget"]
    )
    batch = share * problem.budget / problem.run_cost
    if not any(key.startswith(_SHAPING) for key in changed):
        return replace(old.describe(problem), step_budget=batch)
    new = first_design(problem, agent, is_descent, batch)
    alike = not any(key.startswith(("family", "sources")) for key in changed)
    if old.follows or not (new.has_moving_point and alike):
        return new
    # Points that have runs stay, so that those count in full and none need be made again.
    space, initial = problem.space, np.array(old.fields["initial_points"])
    inside = np.asarray(((space.lower <= old.points) & (old.points <= space.upper)).all(axis=1))
    kept = np.flatnonzero(inside)
    fresh = [point for point in new.points if not (point == old.points[kept]).all(axis=1).any()]
    initial = kept.searchsorted(initial[inside[initial]])
    if len(initial) < 2:
        return new
    return replace(new, points=np.vstack([old.points[kept], *fresh]), initial_points=initial)


def require_counted_once(accounts: Accounts, changed: list[str]) -> None:
    for source, told in zip(accounts.problem.sources, accounts.told, strict=True):
        if f"observations in hand of {source.name}" in changed and told and source.in_hand.size:
            batches = [np.empty(0), *(batch.keys for batch in told)]
            if repeated_part(source.in_hand.keys, batches):
                raise InputError(
                    f"The observations in hand of {source.name!r} now hold some that were told, "
                    "which would count twice. Restore them, or first undo those changes."
                )


def consequences(accounts: Accounts, old: Terms) -> list[str]:
    """What the amendment of the `old` terms has set aside."""
    kept, found = accounts.counted(), []
    unused = [entry for entry in accounts.entries if entry.paid and entry.solution is None]
    unused = [entry for entry in unused if not (entry.is_earlier and entry.dropped)]
    if lost := [entry for entry in unused if not entry.discarded and _belonged(entry, old)]:
        if old.places_of(accounts.problem, accounts.terms) is None:
            why = "their θ has other parameters than the new sources and families"
        elif lacking := next((entry.lacks for entry in lost if entry.lacks), None):
            why = f"they have no output {lacking!r}"
        else:
            labels = dict.fromkeys(entry.label for entry in lost)
            gone = [label for label in labels if label not in accounts.terms.labels]
            why = f"{', '.join(gone[:5])} was removed" if gone else "their solution or θ is gone"
        found.append(f"Set aside {len(lost)} run(s), since {why}. They still count as spent.")
    if carried := [e for e in kept if e.is_carried and e.terms.has_parameters_of(old)]:
        found.append(
            f"Kept {len(carried)} run(s) as earlier runs. They drew from another family, so new "
            "runs must show what they are worth."
        )
    for name in old.sources:
        if name not in accounts.terms.sources:
            found.append(f"Set aside any observations of {name!r}, which is no longer a source.")
    if kept and old.fields.get("simulator") != object_hash(
        accounts.problem.simulate, old.code_version
    ):
        verb = "has changed" if old.code_version >= OLDEST_CHECKED else "may have changed"
        found.append(
            f"The simulator {verb}, and its {len(kept)} earlier run(s) were kept. If it would now "
            "give other outputs, run `osar study accept --discard-runs`."
        )
    return found


def _belonged(entry: Entry, terms: Terms) -> bool:
    """Whether a run still counted under these terms, as far as they alone can tell."""
    return entry.label in terms.labels and entry.terms.has_parameters_of(terms)
