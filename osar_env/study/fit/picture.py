"""The picture of `osar fit`."""

from typing import TYPE_CHECKING

import numpy as np

from ...families import Arrivals, Categorical
from ...families.diagnostics import kaplan_meier
from ...families.sample import Sample, tick_of
from ...support.labels import shortened
from ...support.style import COLOURS, literal, new_figure
from .results import FitResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWN_FAMILIES, _MOST_DOTS = 3, 3000


def fit_figure(sample: Sample, results: FitResults, name: str) -> "Figure":
    if isinstance(family := results.advised, Categorical):
        return _labels_figure(sample, family, name)
    if isinstance(family, Arrivals):
        return _cycles_figure(sample, results, name)
    figure = new_figure(11, 3.7)
    histogram, quantiles, order = figure.subplots(1, 3)
    values, label = sample.values, literal(name[:40])
    low, high = values.min(), values.max() if sample.censored else np.quantile(values, 0.995)
    tick = tick_of(values) or 0.0
    width = max(high - low, np.ptp(values) / 100) / min(max(len(values) ** 0.5, 5), 50)
    width = tick * np.ceil(width / tick) if tick else width
    edges = np.arange(low - tick / 2, high + width, width)
    points, surviving, _ = kaplan_meier(sample)
    masses = -np.diff(surviving, prepend=1.0)
    histogram.hist(points, edges, weights=masses, color="0.8")
    shown = np.unique(np.linspace(0, len(points) - 1, _MOST_DOTS).astype(int))
    for fit, colour in zip(
        [f for f in results.ranked if f.aic is not None][:_DRAWN_FAMILIES], COLOURS, strict=False
    ):
        distribution, title = fit.family.to_scipy(fit.estimates), type(fit.family).__name__
        shares = np.diff(distribution.cdf(edges))
        histogram.plot(edges[1:] - width / 2, shares, ".-", ms=3, color=colour, label=title)
        fitted = distribution.ppf((1 - surviving - masses / 2)[shown])
        quantiles.plot(fitted, points[shown], ".", ms=4, color=colour)
    quantiles.axline((low, low), slope=1, color="0.4", linewidth=1)
    histogram.set(title="Histogram", xlabel=label, ylabel="share")
    histogram.legend()
    quantiles.set(title="Quantile plot", xlabel="fitted", ylabel="observed")
    stride = len(values) // _MOST_DOTS + 1
    places = np.arange(1, len(values) + 1)[::stride]
    seen = values[::stride]
    failed = sample.failed[::stride]
    order.plot(places[failed], seen[failed], ".", ms=3, color="0.45")
    if sample.censored:
        order.plot(
            places[~failed],
            seen[~failed],
            "^",
            ms=4,
            mfc="none",
            color=COLOURS[5],
            label="censored",
        )
    else:
        window = max(len(values) // 10, 2)
        sums = np.cumsum(np.append(0.0, values))
        means = ((sums[window:] - sums[:-window]) / window)[::stride]
        order.plot(
            stride * np.arange(len(means)) + (window + 1) / 2,
            means,
            color=COLOURS[5],
            label=f"mean of {window}",
        )
    order.set(title="In order", xlabel="observation", ylabel=label)
    order.legend()
    return figure


def _labels_figure(sample: Sample, family: Categorical, name: str) -> "Figure":
    figure = new_figure(9, 1.5 + 0.3 * max(len(family.labels), 6))
    bars, order = figure.subplots(1, 2, sharey=True)
    labels = list(map(literal, shortened(list(map(str, family.labels)), 30)))
    stride = sample.size // _MOST_DOTS + 1
    bars.barh(range(len(labels)), family.counts(sample.values), tick_label=labels, color=COLOURS[0])
    bars.set(title=literal(name[:40]), xlabel="count")
    order.plot(
        np.arange(sample.size)[::stride] + 1,
        family.positions(sample.values[::stride]),
        "|",
        color="0.3",
    )
    order.set(title="In order", xlabel="observation")
    return figure


def _cycles_figure(sample: Sample, results: FitResults, name: str) -> "Figure":
    figure, (fit,) = new_figure(11, 3.7), results.ranked
    profile, totals = figure.subplots(1, 2, width_ratios=[2, 1])
    periods = np.arange(sample.values.shape[1])
    profile.plot(periods, sample.values[: _MOST_DOTS // len(periods)].T, ".", ms=2, color="0.7")
    assert fit.intervals is not None
    profile.fill_between(periods, *fit.intervals[:-1].T, color=COLOURS[0], alpha=0.3, linewidth=0)
    profile.plot(periods, fit.estimates[:-1], color=COLOURS[0])
    if len(periods) == 7 * 24:
        profile.set_xticks(
            range(0, len(periods), 24), ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
        )
    title = f"{literal(name[:40])}: counts, and their mean with its 95% band"
    profile.set(title=title, xlabel="period", ylabel="arrivals")
    totals.plot(np.arange(sample.size) + 1, sample.levels, ".", color="0.45")
    totals.set(title="In order", xlabel="cycle", ylabel="arrivals in all")
    return figure
