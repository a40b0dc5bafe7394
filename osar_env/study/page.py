"""A report as one HTML page, with no script and nothing to fetch."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

from . import wording
from .report import DesignEstimate, Report
from .wording import Section

FORMAT = "osar-report 1"
_WORDED = ("design", "input", "parameter", "leader")


def as_page(report: Report, title: str) -> str:
    warnings = "".join(f"<li>{escape(message)}</li>" for message in report.warnings)
    parts = [
        f'<section class="warnings" role="alert"><h2>Warnings</h2><ul>{warnings}</ul></section>'
        * bool(warnings),
        f'<header><p class="study">{escape(title)}</p>'
        f"<h1>Recommendation: {escape(report.designs[0].label)}</h1>"
        f'<p class="verdict">{escape(wording.verdict(report))}</p></header>',
        _section(wording.designs(report), bars=_bars(report.designs)),
        _section(wording.inputs(report)),
        _section(wording.outlook(report)),
        _section(wording.progress(report), _chart(report)),
    ]
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    body = "\n".join(parts)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="{FORMAT}">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{escape(title)}</title>
<style>{style}</style>
</head>
<body><main>
{body}
</main></body>
</html>
"""


def _section(section: Section, picture: str = "", bars: Sequence[str] = ()) -> str:
    table = ""
    if section.rows:
        kinds = [' class="words"' * (name in _WORDED) for name in section.header]
        head = "".join(
            f'<th scope="col"{k}>{escape(n)}</th>'
            for k, n in zip(kinds, section.header, strict=True)
        )
        rows = [
            "".join(f"<td{kind}>{escape(cell)}</td>" for kind, cell in zip(kinds, row, strict=True))
            for row in section.rows
        ]
        if bars:
            head += '<td class="bar"></td>'
            rows = [f'{row}<td class="bar">{bar}</td>' for row, bar in zip(rows, bars, strict=True)]
        body = "".join(f"<tr>{row}</tr>\n" for row in rows)
        kind = ' class="ranking"' * bool(bars)
        table = f"<table{kind}><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        table = f'<div class="scroll">{table}</div>'
    return (
        f"<section><h2>{section.title}</h2><p>{escape(section.text)}</p>{picture}{table}</section>"
    )


def _bars(designs: Sequence[DesignEstimate]) -> list[str]:
    """The axis covers the leading designs, since one that is overloaded would flatten the rest."""
    known = [design.interval for design in designs if design.interval] or [(0.0, 1.0)]
    low, high = known[0]
    reach = 8 * (high - low)
    for ends in known:
        low, high = (
            max(min(low, ends[0]), known[0][0] - reach),
            min(max(high, ends[1]), known[0][1] + reach),
        )

    def place(value: float) -> float:
        return min(max(100 * (value - low) / (high - low or 1), 0), 100)

    bars = []
    for design in designs:
        bar = ""
        if design.interval and design.estimate is not None:
            start, end = map(place, design.interval)
            beyond = "" if low <= design.estimate <= high else ' class="beyond"'
            bar = (
                '<div aria-hidden="true">'
                f'<i style="left:{start:.1f}%;width:{end - start:.1f}%"></i>'
                f'<b{beyond} style="left:{place(design.estimate):.1f}%"></b></div>'
            )
        bars.append(bar)
    return bars


def _chart(report: Report) -> str:
    """The confidence against what was spent."""
    if len(report.rounds) < 2:
        return ""
    most = max(report.spent, report.budget)
    points = [(42 + 300 * r.spent / most, 110 - 100 * r.confidence) for r in report.rounds]
    line = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    grid = "".join(
        f'<line x1="42" x2="342" y1="{110 - level}" y2="{110 - level}"/>'
        f'<text x="37" y="{114 - level}" text-anchor="end">{level}%</text>'
        for level in (0, 50, 100)
    )
    return (
        '<svg viewBox="0 0 350 130" role="img" aria-label="Confidence against budget spent">'
        f'{grid}<text x="42" y="125">0</text>'
        '<text x="192" y="125" text-anchor="middle">spent</text>'
        f'<text x="342" y="125" text-anchor="end">{wording.amount(most)}</text>'
        f'<polyline points="{line}"/>'
        + "".join(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.2"/>' for x, y in points)
        + "</svg>"
    )
