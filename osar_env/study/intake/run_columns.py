"""What each column of a table of runs means. No column has two meanings."""

from typing import NamedTuple

from ...core.factors import factor_columns
from ...data.files.table import Table, normalised, tidied
from ..record.accounts import Accounts
from .exchange import key_columns, output_columns

FACTOR, OUTPUT, PARAMETER, OWN = "factor", "output", "parameter", "own"


class Meaning(NamedTuple):
    kind: str
    name: str


SOLUTION, SEED, THETA = (Meaning(OWN, name) for name in ("solution", "seed", "theta"))


def _names(accounts: Accounts) -> list[tuple[str, Meaning]]:
    """The names that a column may have. Where two meanings share one, the first has it.

    So the names that a study itself writes come first, since they all differ.
    """
    problem, outputs = accounts.problem, output_columns(accounts)
    space, written = problem.space, key_columns(problem)
    factors = [key for key in factor_columns(problem.solutions) if isinstance(key, str)]
    names = [("solution", SOLUTION)]
    names += [(column, Meaning(OUTPUT, name)) for column, name in outputs.items()]
    names += [(name, Meaning(PARAMETER, name)) for name in space.parameter_names]
    names += [(column, Meaning(FACTOR, key)) for column, key in written.items() if key in factors]
    names += [(key, Meaning(FACTOR, key)) for key in factors]
    names += [(name, Meaning(OUTPUT, name)) for name in outputs.values() if name]
    names += [("seed", SEED), ("output", Meaning(OUTPUT, next(iter(outputs.values()))))]
    for source, columns in zip(space.sources, space.columns, strict=True):
        if len(own := space.parameter_names[columns]) == 1:
            names.append((source.name, Meaning(PARAMETER, own[0])))
    return [*names, ("theta", THETA), ("θ", THETA)]


def meanings_in(table: Table, accounts: Accounts) -> dict[Meaning, int]:
    """The position of each meaning that the table has. A name in its own letter case wins."""
    found: dict[Meaning, int] = {}
    names = _names(accounts)
    for header, spelt in ((table.spellings, tidied), (table.header, normalised)):
        for name, meaning in names:
            places = [n for n, cell in enumerate(header) if cell == spelt(name)]
            free = [n for n in places if n not in found.values()]
            if free and meaning not in found:
                # With several, the table says that the name is not unique.
                found[meaning] = free[0] if len(free) == 1 else table.position_of(name)
    return found
