"""Draw every plot that some result files allow."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..loading.lookup import find_problem
from . import curves, sets


def _save(folder: Path, label: str, figures: dict[str, Any]) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    stem = re.sub(r"\W+", "-", label).strip("-")[-100:]
    paths = [folder / f"{stem}-{kind}.png".lstrip("-") for kind in figures]
    for path, figure in zip(paths, figures.values(), strict=True):
        figure.savefig(path)
    return paths


def plot_results(files: Iterable[Path], folder: Path) -> list[Path]:
    everything, written = curves.load_results(files), []
    for results in everything:
        figures = {"error": curves.error_figure(results), "budget": curves.budget_figure(results)}
        if results.costs is not None:
            figures["ratios"] = curves.ratio_figure(results)
        written += _save(folder, results.problem, figures)
    if any(results.calibration for results in everything):
        written += _save(folder, "", {"reliability": curves.reliability_figure(everything)})
    return written


def plot_problem(name: str, folder: Path) -> list[Path]:
    problem = find_problem(name)
    figures = {"means": sets.means_figure(problem), "sets": sets.adversarial_figure(problem)}
    return _save(folder, name, figures)
