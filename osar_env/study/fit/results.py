"""What `osar fit` finds: the families that suit a sample."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...belief.inputs.raw import raw_posterior
from ...belief.inputs.source_posterior import source_posterior
from ...belief.inputs.tracking import FEWEST_WITHOUT_BOUNDS
from ...core.source import Source
from ...core.space import unit_halton
from ...data.times.pattern import Pattern
from ...errors import InputError
from ...families import Arrivals, Categorical, Empirical, Family
from ...families.arrivals import scatter
from ...families.choice import advised, ranked_fits
from ...families.diagnostics import FEWEST_TO_JUDGE
from ...families.likelihood import best_fit
from ...families.link import follows_of, link_of
from ...families.order import FOR_A_WARNING, drift, is_plain, is_sorted, longer_memory
from ...families.outliers import lone_values
from ...families.sample import Sample, tick_of
from ...support.numeric import Floats


class Estimated(NamedTuple):
    family: Family
    estimates: Floats
    intervals: Floats | None
    """(p, 2): 95% of the posterior that a study would start from, if there are enough values."""
    aic: float | None = None
    """Over the least."""
    objection: str | None = None


class FitResults(NamedTuple):
    ranked: list[Estimated]
    advised: Family | None
    """For those who need one. `Empirical` if no other fits."""
    warnings: list[str]
    pattern: Pattern | None = None


def _estimated(family: Family, sample: Sample) -> Estimated:
    is_fitted = not isinstance(family, Arrivals | Categorical | Empirical)
    if is_fitted and sample.size < FEWEST_WITHOUT_BOUNDS:  # There may be no posterior.
        return Estimated(family, best_fit(family, sample), None)
    blank = Source("x", family, failed=[] if sample.censored else None).model
    model = replace(blank, family=family)  # A normal family is centred on the sample already.
    posterior: Any = (
        raw_posterior(model, sample)
        if model.is_raw
        else source_posterior(model, tuple(model.totals(sample.values).tolist()))
    )
    draws = posterior.quantiles(unit_halton(4096, len(model.lower)))
    return Estimated(family, posterior.mode, np.quantile(draws, [0.025, 0.975], axis=0).T)


def fit_labels(family: Categorical, sample: Sample) -> FitResults:
    return FitResults([_estimated(family, sample)], family, [])


def fit_cycles(family: Arrivals, sample: Sample, pattern: Pattern | None) -> FitResults:
    doubts = [scatter(sample.values), drift([sample.levels])]
    return FitResults([_estimated(family, sample)], family, list(filter(None, doubts)), pattern)


def fit_numbers(sample: Sample, measured: bool | None) -> FitResults:
    if sample.failed.sum() < 2 or not np.ptp(sample.values):
        raise InputError("A fit needs two values that are not censored, and two that differ.")
    fits = ranked_fits(sample, measured)
    ranked = [
        _estimated(fit.family, sample)._replace(aic=fit.aic - fits[0].aic, objection=fit.objection)
        for fit in fits
    ]
    if not sample.censored:
        ranked.append(_estimated(Empirical(), sample))
    return FitResults(ranked, advised(fits, sample), list(filter(None, _warnings(sample, ranked))))


def _warnings(sample: Sample, ranked: list[Estimated]) -> list[str | None]:
    values, found = sample.values, list[str | None]()
    if sample.failed.sum() < FEWEST_TO_JUDGE:
        found.append("so few values cannot tell families apart. Choose by what you know of them.")
    found += [
        f"value {n + 1} is {values[n]:.10g}, where most are near {np.median(values):.4g}. "
        "Check it: a study holds it out until it is confirmed."
        for n in lone_values(values)
    ]
    if is_sorted(values):
        found.append(
            "the values are sorted, so drift and dependence cannot be checked. Use them all at "
            "once as `observations`, or shuffle them."
        )
    elif not sample.censored:
        found.append(drift([values]) or _order(sample))
    measured = (fit for fit in ranked if not fit.family.whole_numbers and fit.aic is not None)
    may_be_measured = any((fit.aic or 0) < 2 for fit in measured) or len(np.unique(values)) > 40
    return [*found, _zeros(values) or _rounding(values) if may_be_measured else None]


def _order(sample: Sample) -> str | None:
    follows = follows_of(sample)
    if memory := longer_memory(sample.values, follows, FOR_A_WARNING):
        return memory
    if not is_plain(link := link_of(sample.values, follows), FOR_A_WARNING):
        return None
    return (
        f"each value goes with the one before (correlation {link.correlation:+.2f}). A source "
        "with no family draws them so too, but a family does not."
    )


def _zeros(values: Floats) -> str | None:
    """Far more than rounding could make."""
    points, counts = np.unique(values, return_counts=True)
    if points[0] or counts[0] < max(0.1 * len(values), 5 * counts[1:4].max(), 5):
        return None
    return (
        f"{counts[0] / len(values):.0%} of the values are exactly 0. With a family, use two "
        "sources: a Bernoulli for whether it is 0, and that family for the rest."
    )


def _rounding(values: Floats) -> str | None:
    if (tick := tick_of(values)) is None:
        return None
    steps, zeros = (values / tick).round(), np.count_nonzero(values == 0)
    if tick > values.std() / 3:
        return (
            f"unless they are counts, the values are coarsely rounded, to {tick:g}. Record more "
            "digits."
        )
    heaped = np.mean(steps[steps != 0] % 5 == 0)
    if steps.std() > 5 and heaped > max(0.45, 0.2 + 4 * (0.16 / len(values)) ** 0.5):
        return (
            f"{heaped:.0%} of the values are multiples of {5 * tick:g}, so many were rounded or "
            "guessed. Measure them, unless that is how they really fall."
        )
    if zeros and values.min() == 0:
        return (
            f"{zeros} of the values are 0, and all are rounded to {tick:g}. A family with "
            f"zero_as={tick / 2:g} reads those as half a step."
        )
    return None
