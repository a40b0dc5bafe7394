"""`osar ratios`."""

from typing import Any

import click

from ..env.allocation import DEFAULT_STEP_BUDGET
from ..env.design import describe
from ..errors import InputError
from ..loading.lookup import find_problem
from ..rates.static import static_ratios
from .common import json_option, print_json, print_table


@click.command("ratios")
@click.option("--problem", "problems", multiple=True, required=True, help="A name or file.py:name.")
@click.option("--epsilon", type=float, help="The least share.  [default: the problem's min_share]")
@json_option
def command(problems: tuple[str, ...], epsilon: float | None, as_json: bool) -> None:
    """Optimal static ratios and rates for problems with known means."""
    results = [result for name in problems for result in _solve(name, epsilon)]
    if as_json:
        print_json(results)
        return
    print_table(
        ["problem", "simulation error", "epsilon", "rate", "sources (beta)", "simulation"],
        [
            [
                result["problem"],
                "with" if result["simulation_error"] else "without",
                f"{result['epsilon']:g}",
                f"{result['rate']:.6e}",
                " ".join(f"{share:.5f}" for share in result["beta"]),
                f"{result['simulation_share']:.5f}",
            ]
            for result in results
        ],
    )


def _solve(name: str, epsilon: float | None) -> list[dict[str, Any]]:
    problem = find_problem(name)
    if callable(problem):
        raise InputError(f"{name} draws a new problem each time, so it has no fixed ratios.")
    if problem.follows_posterior:
        raise InputError(f"The ratios of {name} need a fixed design, with bounds or a grid.")
    description = describe(problem, DEFAULT_STEP_BUDGET)
    floor = description.min_share if epsilon is None else epsilon
    known, simulated, unfloored = static_ratios(problem, description.points, floor)
    if known is None:
        click.echo(f"{name}: one solution is best at every θ, so data are not needed.", err=True)
    if simulated is None:
        click.echo(f"{name}: ratios with simulation error need a known variance.", err=True)
    programs = [(True, floor, simulated), (True, 0.0, unfloored), (False, 0.0, known)]
    return [
        {
            "problem": name,
            "simulation_error": with_error,
            "epsilon": least,
            "rate": ratios.value,
            "beta": ratios.sources.tolist(),
            "simulation_share": float(ratios.points.sum()),
        }
        for with_error, least, ratios in programs
        if ratios is not None
    ]
