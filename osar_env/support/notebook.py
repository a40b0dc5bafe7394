"""Displays for notebooks."""

from collections.abc import Iterable, Sequence
from html import escape


def html_table(caption: str, rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    """All text is escaped, and is not taken for mathematics."""

    def row(tag: str, cells: Sequence[object]) -> str:
        return (
            "<tr>"
            + "".join(f'<{tag} style="text-align:left">{escape(str(c))}</{tag}>' for c in cells)
            + "</tr>"
        )

    body = row("th", header) * bool(header) + "".join(row("td", cells) for cells in rows)
    kind = 'class="tex2jax_ignore mathjax_ignore"'
    return (
        f'<table {kind}><caption style="text-align:left">{escape(caption)}</caption>{body}</table>'
    )
