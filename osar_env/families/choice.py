"""Which of the built-in families suit some observations, best first."""

from typing import NamedTuple

import numpy as np

from ..support.numeric import Floats
from .base import Family
from .beta import Beta
from .counts import Bernoulli, NegativeBinomial, Poisson
from .diagnostics import misfit
from .durations import Exponential, Gamma, Lognormal, Weibull
from .empirical import Empirical
from .likelihood import best_fit
from .normal import Normal
from .records import Records
from .sample import Sample, tick_of

_MOST_RANKED = 20_000
_AS_GOOD = 2.0
"""A simpler family is advised if its AIC is within this of the best."""
_FAR_WORSE = 10.0
_MOST_COUNT_VALUES = 40
"""Whole numbers with more different values than this are probably rounded measurements."""


class Fit(NamedTuple):
    family: Family
    theta: Floats
    aic: float
    objection: str | None


def spelt(family: Family) -> str:
    """As a user would write it."""
    if isinstance(family, Records):
        labels = f", labels={list(family.labels)}" * bool(family.labels)
        return f"Records({list(family.columns)}{labels})"
    settings = (f"{k}={v!r}" for k, v in vars(family).items() if v is not None and k[0] != "_")
    return f"{type(family).__name__}({', '.join(settings)})"


def _suitable(sample: Sample, tick: float | None, measured: bool | None) -> list[Family]:
    values = sample.values
    if measured is None and sample.censored:
        measured = True
    elif measured is None and Poisson().possible(values).all():
        few = np.clip(sample.size / 2, 15, _MOST_COUNT_VALUES)
        measured = False if len(np.unique(values)) <= few else None
    if not sample.censored and Bernoulli().possible(values).all():
        return [Bernoulli()]
    zero_as = None
    if values.min() == 0 < values.max():
        zero_as = float(f"{(tick or values[values > 0].min()) / 2:.3g}")
    centre = np.full(2, values.mean())
    families = [Exponential(), Gamma(zero_as), Lognormal(zero_as), Weibull(zero_as), Beta()]
    families += [Normal().centred(centre, centre), Poisson(), NegativeBinomial()]
    if values.std() < 1e-5 * abs(
        values.mean()
    ):  # All others are then normal, and lose their digits.
        families = [family for family in families if isinstance(family, Normal)]
    return [
        family
        for family in families
        if family.possible(values).all()
        and len(np.unique(values[sample.failed])) >= len(family.domain)
        and measured != family.whole_numbers
        and not (family.whole_numbers and tick not in (None, 1))
    ]


def _log_likelihood(family: Family, theta: Floats, sample: Sample, tick: float | None) -> float:
    """A rounded value stands for its interval, so that counts and measurements compare."""
    distribution, exact = family.to_scipy(theta), sample.values[sample.failed]
    if family.whole_numbers:
        terms = distribution.logpmf(exact)
    elif tick is None:
        terms = distribution.logpdf(np.where(exact == 0, getattr(family, "zero_as", 0) or 0, exact))
    else:
        low, high = exact - tick / 2, exact + tick / 2
        from_above = distribution.sf(low) - distribution.sf(high)
        from_below = distribution.cdf(high) - distribution.cdf(low)
        terms = np.log(np.where(exact > distribution.median(), from_above, from_below))
    lasting = distribution.logsf(sample.values[~sample.failed] - family.whole_numbers)
    return float(np.nan_to_num(np.append(terms, lasting), nan=-700.0).clip(-700).sum())


def ranked_fits(sample: Sample, measured: bool | None = None) -> list[Fit]:
    """The eligible families by AIC. A very large sample is ranked by a part of it.

    Values that were `measured` get no family of counts, and counts get no other. Where that is
    not known, lifetimes are measured, and a few different whole numbers are counts.
    """
    if sample.size > _MOST_RANKED:
        chosen = np.random.default_rng(0).choice(sample.size, _MOST_RANKED, replace=False)
        judged = Sample(sample.values[chosen], sample.failed[chosen])
    else:
        judged = sample
    fits, tick = [], tick_of(sample.values) or (None if (sample.values % 1).any() else 1.0)
    for family in _suitable(sample, tick, measured):
        with np.errstate(all="ignore"):
            theta = best_fit(family, judged)
            aic = 2 * len(theta) - 2 * _log_likelihood(family, theta, judged, tick)
            objection = misfit(family, judged, theta)
        if not objection and sample.values.min() >= 0 and family.to_scipy(theta).cdf(-1e-9) > 1e-4:
            objection = "it would draw negative values"
        fits.append(Fit(family, theta, aic, objection))
    fits.sort(key=lambda fit: fit.aic)
    return [
        fit._replace(objection="the first is far likelier")
        if fit.objection is None and fit.aic > fits[0].aic + _FAR_WORSE
        else fit
        for fit in fits
    ]


def advised(fits: list[Fit], sample: Sample) -> Family | None:
    """None if none fits and the sample is censored, which `Empirical` cannot take."""
    fitting = [fit for fit in fits if fit.objection is None]
    # If the families of measurements were eligible too, these are probably rounded measurements.
    if not all(fit.family.whole_numbers for fit in fits):
        fitting = [fit for fit in fitting if fit.family != NegativeBinomial()] or fitting
    if not fitting:
        return None if sample.censored else Empirical()
    good = [fit for fit in fitting if fit.aic <= fitting[0].aic + _AS_GOOD]
    return min(good, key=lambda fit: len(fit.theta)).family


def advice(sample: Sample, measured: bool | None) -> str:
    """What to do about a family that does not fit. It may stand on a report's page."""
    family = advised(ranked_fits(sample, measured), sample)
    if family is None:
        return "No other family fits: they may mix kinds, each of which could be a source."
    if sample.censored:
        return f"The {type(family).__name__} family would fit."
    cure = "Leave the family out of the source, and draw from it by name"
    return (
        f"{cure}." if isinstance(family, Empirical) else f"{cure}; or use {type(family).__name__}."
    )
