"""`osar plot`."""

from pathlib import Path

import click

from ..benchmark.plots.figures import problem_figures, result_figures, save_figures
from ..support.style import PICTURE_FORMATS


@click.command("plot")
@click.argument("files", nargs=-1, type=click.Path(dir_okay=False, path_type=Path))
@click.option("--problem", "problems", multiple=True, help="Draw its means and favourable sets.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="plots",
    help="A folder, or a pdf, svg or png file.",
)
@click.option(
    "--format", "kind", type=click.Choice(PICTURE_FORMATS), default="png", help="In a folder."
)
def command(files: tuple[Path, ...], problems: tuple[str, ...], out: Path, kind: str) -> None:
    """Plot error, opportunity cost, spending, ratios and reliability from the result FILES."""
    if not files and not problems:
        raise click.UsageError("Give result files from `osar evaluate --out`, or a --problem.")
    figures = result_figures(files) + [pair for name in problems for pair in problem_figures(name)]
    click.echo("\n".join(map(str, save_figures(figures, out, kind))))
