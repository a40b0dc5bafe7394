"""`Report`: the facts, shown in words."""

from ...support.notebook import html_table
from .details import solutions, summary
from .facts import Facts
from .wording import answer


class Report(Facts):
    """What `Study.report` returns. `osar study report --json` prints the same fields."""

    def __repr__(self) -> str:
        return summary(self)

    def _repr_html_(self) -> str:
        contenders = solutions(self)
        lines = html_table(self.title, [[line] for line in [*self.warnings, *answer(self)]])
        return lines + html_table(contenders.title, contenders.rows, contenders.header)
