"""Draw every plot that some result files allow, and save them."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...loading.lookup import find_problem
from ...support.style import PICTURE_FORMATS, save_figure, saving
from . import curves, sets

Figures = list[tuple[str, Any]]
"""Each with the stem of its file's name."""


def _named(label: str, figures: dict[str, Any]) -> Figures:
    stem = re.sub(r"\W+", "-", label).strip("-")[-100:]
    return [(f"{stem}-{kind}".lstrip("-"), figure) for kind, figure in figures.items()]


def result_figures(files: Iterable[Path]) -> Figures:
    everything, named = curves.load_results(files), []
    for results in everything:
        figures = {"error": curves.error_figure(results), "budget": curves.budget_figure(results)}
        if any(checkpoints[-1].cost.count for checkpoints in results.checkpoints.values()):
            figures["cost"] = curves.cost_figure(results)
        if results.costs is not None:
            figures["ratios"] = curves.ratio_figure(results)
        named += _named(results.problem, figures)
    if any(results.calibration for results in everything):
        named += _named("", {"reliability": curves.reliability_figure(everything)})
    return named


def problem_figures(name: str) -> Figures:
    problem = find_problem(name)
    return _named(
        name, {"means": sets.means_figure(problem), "sets": sets.adversarial_figure(problem)}
    )


def save_figures(figures: Figures, out: Path, kind: str = "png") -> list[Path]:
    """Into a folder; or as a PDF's pages; or the first as `out` and the rest beside it."""
    suffix = out.suffix.lower()
    is_file = suffix[1:] in PICTURE_FORMATS and not out.is_dir()
    (out.parent if is_file else out).mkdir(parents=True, exist_ok=True)
    if is_file and suffix == ".pdf":
        from matplotlib.backends.backend_pdf import PdfPages

        with saving(), PdfPages(out) as pages:
            for _, figure in figures:
                pages.savefig(figure)
        return [out]
    paths: list[Path] = []
    for name, figure in figures:
        path = out / f"{name}.{kind}"
        if is_file:
            path = out.with_name(f"{out.stem}-{name}{suffix}") if paths else out
        while path in paths:  # Labels that differ only in punctuation have one stem.
            path = path.with_stem(f"{path.stem}-{len(paths)}")
        save_figure(figure, path)
        paths.append(path)
    return paths
