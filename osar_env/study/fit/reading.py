"""From a file to what `osar fit` advises, and the options that read the file for that advice."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from ...belief.inputs.tracking import FEWEST_WITHOUT_BOUNDS
from ...data.notes import ASSUMPTIONS
from ...data.numbers import LABELS_HINT, SECONDS, UNITS
from ...data.observations import read, read_observations, warn_of
from ...data.options import Options
from ...data.times.instants import DAY
from ...data.times.pattern import Pattern
from ...data.times.periods import seconds_in
from ...errors import AmbiguousFileError, InputError
from ...families import Arrivals, Categorical
from ...families.arrivals import MOST_PERIODS
from ...families.sample import Sample
from .results import FitResults, fit_cycles, fit_labels, fit_numbers

_TIME_WORDS = re.compile(
    r"(?<![a-z])(life\w*|duration|wait\w*|time|gap|(milli)?sec(ond)?s?|min(ute)?s?|hours?|hrs)(?![a-z])"
)


class Fitted(NamedTuple):
    sample: Sample
    results: FitResults
    reading: dict[str, Any]
    """The options of `read_observations`."""


def fit_file(file: Path, column: str | None, labels: bool, reading: dict[str, Any]) -> Fitted:
    if labels:
        return _labels(file, column, reading)
    try:
        return _numbers(file, column, reading)
    except InputError as error:
        if LABELS_HINT not in str(error) or Options(**reading).reads_times:
            raise
        complaint = InputError(str(error).replace("give family=Categorical()", "say --labels"))
    try:
        fitted = _labels(file, column, reading)
    except InputError:
        raise complaint from None
    # A stray word among numbers is a mistake, and not a label.
    if any(str(label)[0].isdigit() for label in fitted.reading["family"].labels):
        raise complaint
    return fitted


def _labels(file: Path, column: str | None, reading: dict[str, Any]) -> Fitted:
    words = read_observations(file, column, family=Categorical(), **reading).tolist()
    family = Categorical.of(words)
    sample = Sample.of(family.encode(words))
    return Fitted(sample, fit_labels(family, sample), reading | {"family": family})


def _counting(reading: dict[str, Any], per: str) -> dict[str, Any]:
    return {k: v for k, v in reading.items() if k not in ("times", "unit")} | {"per": per}


def _has_dates_only(file: Path, column: str | None, reading: dict[str, Any]) -> bool:
    """Whether gaps were asked of a log whose dates have no times, and often repeat."""
    if not reading.get("times"):
        return False
    unquestioned: dict[str, Any] = {"assume": list(ASSUMPTIONS), "closures": False}
    reader, gaps = read(file, column, Options(**reading | unquestioned))
    return bool(reader.log and reader.log.has_dates_only and (gaps.values == 0).mean() > 0.2)


def _numbers(file: Path, column: str | None, reading: dict[str, Any]) -> Fitted:
    unit = reading.get("unit", "min")
    reading = _counting(reading, reading["per"]) if "per" in reading else reading
    remarks = []
    if _has_dates_only(file, column, reading):
        remarks.append("these are dates with no times, so they are fitted as counts per day.")
        reading = _counting(reading, "1d")
    reader, sample = read(file, column, Options(**reading))
    pattern = reader.log and reader.log.pattern
    if pattern and (fitted := _cycles(file, column, reading, pattern, unit)):
        fitted.results.warnings[:0] = remarks
        return fitted
    warn_of(reader.notes)
    if pattern:
        remarks.append(
            f"{pattern}. An answer that rests on a single distribution can therefore be wrong. "
            "Use the family Arrivals, which needs a log of two whole days or more, with "
            "their dates."
        )
    is_named_time = _TIME_WORDS.search(reader.name) and not re.search(
        "per|count|number", reader.name
    )
    is_time = reader.is_time or is_named_time or "failed" in reading
    results = fit_numbers(sample, False if "per" in reading else True if is_time else None)
    return Fitted(sample, results._replace(warnings=remarks + results.warnings), reading)


def _cycles(
    file: Path, column: str | None, reading: dict[str, Any], pattern: Pattern, unit: str
) -> Fitted | None:
    """As `Arrivals`: of a week if weekdays differ and there are enough weeks, and else of a day."""
    reading = _counting(reading, reading.get("per", "1h"))
    period, unit = seconds_in(reading["per"]), UNITS.get(unit.lower(), "min")
    width = period / SECONDS[unit]
    for days in [7] * pattern.is_weekly + [1]:
        if not 2 <= (periods := int(days * DAY // period)) <= MOST_PERIODS:
            continue
        family = Arrivals(periods, int(width) if width.is_integer() else width)
        try:
            reader, sample = read(file, column, Options(family, **reading))
        except AmbiguousFileError:
            raise
        except InputError:
            continue
        if sample.size >= (FEWEST_WITHOUT_BOUNDS if days > 1 else 2):
            warn_of(reader.notes)
            results = fit_cycles(family, sample, pattern)
            remarks = [
                f"{pattern}. No single distribution has such a pattern, so use Arrivals.",
                f"with the line below, draw() gives one {'week' if days > 1 else 'day'}'s times in "
                f"{unit}; --unit chooses another. The model's other times must be in {unit} too, "
                "and durations that are read from clock times are seconds unless `unit` is given.",
            ]
            if pattern.is_weekly and days == 1:
                remarks.append(
                    f"a cycle of a week needs {FEWEST_WITHOUT_BOUNDS} whole weeks, so all days "
                    "share one profile here. To model some days alone, choose them with --where."
                )
            results.warnings[:0] = remarks
            return Fitted(sample, results, reading | {"family": family})
    return None
