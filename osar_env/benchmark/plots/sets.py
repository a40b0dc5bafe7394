"""Pictures of a two-parameter problem: its means, favourable sets and predicted adversarial set."""

from typing import Any

import numpy as np

from ...belief.preference import conditional_best
from ...belief.ridge.nystrom import NystromRegression
from ...belief.ridge.plug_in import PlugInBelief
from ...core.problem import Problem
from ...env.allocation import AllocationEnv
from ...env.fixed_ledger import FixedLedger
from ...errors import InputError
from ...loading.lookup import make_agent
from ...support.numeric import Floats
from ...support.style import COLOURS, literal, new_figure

_LEVELS = 201


def _true_losses(problem: Any) -> tuple[Floats, Floats, Floats]:
    """A mesh over the box, and the (k, n, n) losses on it."""
    if not isinstance(problem, Problem) or problem.space.dimension != 2 or problem.mean is None:
        raise InputError("This plot needs a fixed problem with two parameters and a known `mean`.")
    if problem.follows_posterior:
        raise InputError("This plot needs a fixed design, with bounds or a grid.")
    x, y = np.meshgrid(*np.linspace(problem.space.lower, problem.space.upper, _LEVELS).T)
    means = problem.tabulate("mean", np.column_stack([x.ravel(), y.ravel()]))
    return x, y, (-1 if problem.maximize else 1) * means.reshape(-1, *x.shape)


def _shade(axes: Any, problem: Problem, x: Floats, y: Floats, losses: Floats) -> None:
    winners = losses.argmin(axis=0)
    for place, i in enumerate(np.unique(winners)):
        inside = winners == i
        axes.contourf(x, y, inside, [0.5, 1.5], colors=[COLOURS[place % 6]], alpha=0.3)
        label = literal(f"{problem.solutions[i]!s:.16}")
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 2}
        axes.text(x[inside].mean(), y[inside].mean(), label, ha="center", bbox=box, zorder=5)
    names = [literal(name) for name in problem.space.parameter_names]
    axes.set(xlabel=names[0], ylabel=names[1])
    if problem.truth is not None:
        axes.plot(*problem.truth, "*", color="white", mec="black", ms=15, label="true θ", zorder=6)


def means_figure(problem: Any) -> Any:
    x, y, losses = _true_losses(problem)
    figure = new_figure(10, 4.2)
    surface, plane = figure.add_subplot(121, projection="3d"), figure.add_subplot(122)
    for place, i in enumerate(np.unique(losses.argmin(axis=0))):
        means = -losses[i] if problem.maximize else losses[i]
        options = {
            "color": COLOURS[place % 6],
            "label": literal(f"solution {problem.solutions[i]}"),
        }
        surface.plot_wireframe(x, y, means, rcount=9, ccount=15, linewidth=0.7, **options)
    _shade(plane, problem, x, y, losses)
    surface.set(title="Means", xlabel=plane.get_xlabel(), ylabel=plane.get_ylabel())
    plane.set_title("Favourable sets")
    figure.legend(loc="outside right upper")
    return figure


def adversarial_figure(problem: Any, seed: int = 0) -> Any:
    """What one episode of OSAR⁺ (FD, if continuous) takes for the leader's adversarial set."""
    x, y, losses = _true_losses(problem)
    env = AllocationEnv(problem)
    agent = make_agent("osar+fd" if problem.space.continuous else "osar+")
    (observation, _), terminated = env.reset(seed=seed), False
    agent.reset(env.description, seed=seed)
    while not terminated:
        observation, _, terminated, _, _ = env.step(agent.act(observation))
    leader = agent.recommend(observation)
    belief: PlugInBelief = agent.belief
    axes = new_figure(8, 4.6).subplots()
    _shade(axes, problem, x, y, losses)
    if isinstance(belief.regression, NystromRegression):
        dense = problem.space.grid(51)
        lost = conditional_best(belief.regression.predict(dense)) != leader
        axes.plot(*dense[lost].T, ".", color="0.25", ms=2, label="on the dense set")
    assert isinstance(env.ledger, FixedLedger)
    lost = conditional_best(belief.losses) != leader
    style: dict[str, Any] = {"mfc": "none", "color": "black", "clip_on": False}
    axes.plot(*env.ledger.points[lost].T, "o", label="at design points", **style)
    name = literal(str(problem.solutions[leader]))
    axes.set_title(f"Favourable sets, and where solution {name} is predicted to lose")
    axes.figure.legend(loc="outside right upper")
    return axes.figure
