"""`osar plot`."""

from pathlib import Path

import click

from ..report.plots import plot_problem, plot_results


@click.command("plot")
@click.argument("files", nargs=-1, type=click.Path(dir_okay=False, path_type=Path))
@click.option("--problem", "problems", multiple=True, help="Draw its means and favourable sets.")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="plots")
def command(files: tuple[Path, ...], problems: tuple[str, ...], out: Path) -> None:
    """Plot error, sampling ratios, spending and reliability from the result FILES."""
    if not files and not problems:
        raise click.UsageError("Give result files from `osar evaluate --out`, or a --problem.")
    written = plot_results(files, out)
    for name in problems:
        written += plot_problem(name, out)
    click.echo("\n".join(map(str, written)))
