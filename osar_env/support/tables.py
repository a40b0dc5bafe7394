"""Tables as plain text, Markdown, CSV or LaTeX. A user's text stays text in each."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from .files import escape_cell

FORMATS = ("text", "markdown", "csv", "latex")
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the end of a row, these would be read as its options.
    "[": "{[}",
    "*": "{*}",
}


class Estimate(NamedTuple):
    """A number and perhaps its interval. CSV gives each in full, in a column of its own."""

    value: float | None
    style: str
    interval: Sequence[float] | None = None

    def __str__(self) -> str:
        if self.value is None:
            return "-"
        ends = ", ".join(f"{end:{self.style}}" for end in self.interval or ())
        return f"{self.value:{self.style}}" + (f" [{ends}]" if ends else "")


class PrintedTable(NamedTuple):
    header: Sequence[str]
    """A column with intervals ends in " [95%]"."""
    rows: Sequence[Sequence[Any]]
    title: str = ""


def render(table: PrintedTable, style: str) -> str:
    return {"text": _text, "markdown": _markdown, "csv": _csv, "latex": _latex}[style](table)


def _text(table: PrintedTable) -> str:
    lines = [[str(cell) for cell in row] for row in [table.header, *table.rows]]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    rows = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
    return "\n".join([table.title] * bool(table.title) + rows)


def _markdown(table: PrintedTable) -> str:
    def escaped(cell: Any) -> str:
        return (
            re.sub(r"([\\`*_\[\]<>|&$~#!])", r"\\\1", cell) if isinstance(cell, str) else str(cell)
        )

    rows = [
        [escaped(n.removesuffix(" [95%]")) + " [95%]" * n.endswith(" [95%]") for n in table.header],
        ["---"] * len(table.header),
        *([escaped(c) for c in r] for r in table.rows),
    ]
    title = [f"## {escaped(table.title)}", ""] if table.title else []
    return "\n".join(title + ["| " + " | ".join(row) + " |" for row in rows])


def _csv(table: PrintedTable) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    wide = [n.endswith(" [95%]") for n in table.header]
    names = [name.removesuffix(" [95%]") for name in table.header]
    ends = [("", " low", " high") if is_wide else ("",) for is_wide in wide]
    writer.writerow(name + end for name, own in zip(names, ends, strict=True) for end in own)
    for row in table.rows:
        cells: list[Any] = []
        for cell, is_wide in zip(row, wide, strict=True):
            if isinstance(cell, Estimate):
                cells += [cell.value, *(cell.interval or ("", "") if is_wide else ())]
            else:
                cells.append(escape_cell(cell) if isinstance(cell, str) else cell)
        writer.writerow(cells)
    return text.getvalue().removesuffix("\n")


def _latex(table: PrintedTable) -> str:
    def escaped(cell: Any) -> str:
        return "".join(_LATEX.get(character, character) for character in str(cell))

    header, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in [table.header, *table.rows])
    title = [f"% {escaped(table.title)}"] if table.title else []
    opening = rf"\begin{{tabular}}{{{'l' * len(table.header)}}}"
    return "\n".join(
        [*title, opening, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"]
    )
