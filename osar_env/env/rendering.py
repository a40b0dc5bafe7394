"""Show the state of an episode or study: posterior, favourable sets, spending and preference."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..belief.inputs.joint import DesignPosterior, posterior_mode, posterior_quantiles
from ..belief.preference import conditional_best
from ..core.problem import Problem
from ..core.space import unit_halton
from ..support.labels import label_of, shortened
from ..support.numeric import Floats, Ints
from ..support.style import COLOURS, literal, new_figure
from .fixed_ledger import FixedLedger
from .ledger import Ledger

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_SOLUTIONS = 10


class Snapshot(NamedTuple):
    problem: Problem
    ledger: Ledger
    preference: Floats

    def ranking(self) -> Ints:
        return np.argsort(-self.preference, kind="stable")[:_SHOWN_SOLUTIONS]

    def labels(self) -> list[str]:
        """Of the `ranking`."""
        return shortened([label_of(self.problem.solutions[i]) for i in self.ranking()], 28)

    def spending(self) -> dict[str, float]:
        costs = self.ledger.bought * np.array([source.cost for source in self.problem.sources])
        names = [f"data: {source.name}" for source in self.problem.sources]
        return dict(zip(names, costs.tolist(), strict=True)) | {
            "simulation": self.ledger.runs * self.problem.run_cost
        }

    def balance(self) -> str:
        return f"Spent {sum(self.spending().values()):g} of {self.problem.budget:g}"

    def favourites(self) -> Ints:
        """The best sample mean in each column of the cells, or −1 where some solution has none."""
        ledger = self.ledger
        best = conditional_best(ledger.description.sign * ledger.means)
        return np.where(ledger.counts.all(axis=0), best, -1)

    def draws(self, size: int) -> Floats:
        space = self.problem.space
        uniforms = unit_halton(size, space.dimension)
        return posterior_quantiles(space, self.ledger.totals, uniforms, self.ledger.samples)


def as_text(snapshot: Snapshot) -> str:
    ledger, space = snapshot.ledger, snapshot.problem.space
    budget = snapshot.problem.budget
    low, high = np.quantile(snapshot.draws(1000), [0.025, 0.975], axis=0, method="nearest")
    mode, counted = posterior_mode(space, ledger.totals, ledger.samples), "runs"
    counts = ledger.counts[:, 0]
    if isinstance(ledger, FixedLedger):
        counted = "design points where it has the best sample mean"
        counts = (snapshot.favourites() == np.arange(len(counts))[:, None]).sum(axis=1)
    lines = [snapshot.balance()]
    lines += [
        f"  {name:<28} {amount:>9g} {'#' * round(30 * amount / budget)}"
        for name, amount in snapshot.spending().items()
    ]
    lines.append("Posterior (MAP, 95% interval)")
    lines += [
        f"  {name:<28} {mode[p]:>9.4g} ({low[p]:.4g}, {high[p]:.4g})"
        for p, name in enumerate(space.parameter_names)
    ]
    lines.append(f"Preference ({counted})")
    lines += [
        f"  {label:<28} {snapshot.preference[i]:>9.3f} ({counts[i]:.0f})"
        for i, label in zip(snapshot.ranking(), snapshot.labels(), strict=True)
    ]
    return "\n".join(lines) + "\n"


def _plane(axes: Any, snapshot: Snapshot, title: str, points: Floats) -> tuple[Floats, Floats]:
    """Label the axes for the first two parameters, and project the points on them."""
    space = snapshot.problem.space
    names = [literal(name) for name in space.parameter_names]
    lower, upper = space.lower, space.upper
    if snapshot.ledger.description.follows_posterior:
        lower, upper = points.min(axis=0), points.max(axis=0)
    margins = 0.07 * (upper - lower) + 1e-12
    lower, upper = lower - margins, upper + margins
    if space.dimension > 2:
        title += f"\nin 2 of {space.dimension} parameters"
    axes.set(title=title, xlabel=names[0], xlim=(lower[0], upper[0]))
    if space.dimension == 1:
        axes.set_yticks([])
        return points[:, 0], np.zeros(len(points))
    axes.set(ylabel=names[1], ylim=(lower[1], upper[1]))
    return points[:, 0], points[:, 1]


def _draw_posterior(axes: Any, snapshot: Snapshot) -> None:
    space, ledger = snapshot.problem.space, snapshot.ledger
    drawn = space.continuous or not isinstance(ledger, FixedLedger)
    if drawn and space.dimension == 1:
        axes.hist(
            _plane(axes, snapshot, "Input posterior", snapshot.draws(4000))[0], 40, color=COLOURS[0]
        )
    elif drawn:
        x, y = _plane(axes, snapshot, "Input posterior", snapshot.draws(600))
        axes.scatter(x, y, s=8, alpha=0.3, color=COLOURS[0], linewidths=0)
    else:
        posterior = DesignPosterior(ledger.description)
        posterior.update(ledger.observation())
        x, y = _plane(
            axes, snapshot, "Input posterior (area: probability)", ledger.description.points
        )
        axes.scatter(x, y, s=2 + 700 * posterior.probabilities, color=COLOURS[0], linewidths=0)
    mode = [*posterior_mode(space, ledger.totals, ledger.samples), 0.0]
    axes.plot(mode[0], mode[1], "k+", markersize=10, label="MAP")
    axes.legend(loc="upper right")


def _draw_favourable_sets(axes: Any, snapshot: Snapshot, colours: dict[int, str]) -> None:
    assert isinstance(snapshot.ledger, FixedLedger)
    x, y = _plane(axes, snapshot, "Best sample mean (area: runs)", snapshot.ledger.points)
    runs = snapshot.ledger.counts.sum(axis=0)
    faces = [colours.get(int(i), "0.75") for i in snapshot.favourites()]
    axes.scatter(x, y, s=12 + 350 * runs / max(runs.max(), 10 * np.median(runs), 1), c=faces)


def _draw_bars(axes: Any, names: list[str], lengths: Any, colours: Any, style: str) -> None:
    bars = axes.barh(range(len(names)), lengths, color=colours, tick_label=[*map(literal, names)])
    axes.bar_label(bars, fmt=style, padding=8)
    axes.margins(x=0.2)
    axes.invert_yaxis()


def as_figure(snapshot: Snapshot, warnings: Sequence[str] = ()) -> "Figure":
    lines = [line for message in warnings for line in textwrap.wrap(f"Warning: {message}", 125)]
    figure = new_figure(10, 7 + 0.18 * len(lines))
    if lines:
        figure.suptitle(literal("\n".join(lines)), x=0.01, ha="left", size=9.5, color="#8a2a00")
    (posterior, favourable), (spending, preference) = figure.subplots(2, 2)
    ranking = snapshot.ranking().tolist()
    colours = dict(zip(ranking[:7], COLOURS, strict=False))
    _draw_posterior(posterior, snapshot)
    faces = [colours.get(i, "0.75") for i in ranking]
    if isinstance(snapshot.ledger, FixedLedger):
        _draw_favourable_sets(favourable, snapshot, colours)
    else:
        _draw_bars(favourable, snapshot.labels(), snapshot.ledger.counts[ranking, 0], faces, "%g")
        favourable.set(title="Runs", ylabel="solution")
    amounts = snapshot.spending()
    _draw_bars(spending, list(amounts), list(amounts.values()), "0.45", "%g")
    spending.set_title(snapshot.balance())
    _draw_bars(preference, snapshot.labels(), snapshot.preference[ranking], faces, "%.3f")
    places = np.zeros(len(ranking)), range(len(ranking))
    preference.scatter(*places, c=faces, clip_on=False, zorder=3)  # A bar may be too short to see.
    preference.set(title="Posterior preference", xlim=(0, 1.18), ylabel="solution")
    return figure


def as_image(snapshot: Snapshot) -> Any:
    canvas: Any = as_figure(snapshot).canvas
    canvas.draw()
    return np.array(canvas.buffer_rgba())[:, :, :3]
