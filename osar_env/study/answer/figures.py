"""Numbers as a report writes them."""

import math
import re


def percent(probability: float) -> str:
    if probability > 0.999 or probability < 0.001:
        return "over 99.9%" if probability > 0.5 else "under 0.1%"
    return f"{probability:.1%}"


def amount(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:.3g}"


def figure(value: float, doubt: float) -> str:
    """With as many digits as a doubt of this size leaves."""
    doubt = max(doubt, 1e-9 * abs(value)) or 1.0
    decimals = 1 - math.floor(math.log10(doubt))
    if abs(value) >= 1e12 or decimals > 8:
        return f"{value:.4g}"
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"


def span(value: float, interval: tuple[float, float], finest: float = math.inf) -> tuple[str, str]:
    doubt = min(interval[1] - interval[0], finest)
    return figure(value, doubt), " to ".join(figure(end, doubt) for end in interval)


def with_unit(text: str, unit: str) -> str:
    if unit in ("$", "€", "£", "¥"):
        return re.sub(r"^([-+]?)", lambda sign: sign[0] + unit, text)
    return text + (unit if unit in ("", "%") else f" {unit}")


def measured(value: float, interval: tuple[float, float], unit: str, signed: bool = False) -> str:
    """Such as "$1,200 ($1,100 to $1,300)". An exact value has no interval."""
    unit = "points" if signed and unit == "%" else unit
    doubt = interval[1] - interval[0]
    is_exact = doubt <= 1e-9 * abs(value)
    texts = [amount(x) if is_exact else figure(x, doubt) for x in (value, *interval)]
    centre, low, high = ("+" * (signed and text[0] != "-") + text for text in texts)
    low = with_unit(low, unit) if len(unit) == 1 else low  # A word is said once in a range.
    centre, high = with_unit(centre, unit), with_unit(high, unit)
    return centre if is_exact else f"{centre} ({low} to {high})"
