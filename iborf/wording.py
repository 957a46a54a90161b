"""Numbers as people say them."""

import math
from collections.abc import Iterable
from itertools import pairwise

SECONDS_PER_UNIT = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
NO_UNIT = " on the time axis"
"""Follows a duration whose unit is unknown."""


def number(value: float, digits: int = 3) -> str:
    """Rounded to a few significant digits, without an exponent at everyday sizes."""
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}".replace("-", "−")
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return (text.rstrip("0").rstrip(".") if decimals else text).replace("-", "−")


def signed(value: float) -> str:
    """A score or a SHAP value, with its sign."""
    value = 0.0 if abs(value) < 1e-13 else value  # Rounding error, not an effect.
    text = f"{value:+.3f}" if abs(value) >= 0.01 or value == 0 else f"{value:+.2g}"
    return text.replace("-", "−")


def handy_unit(span: float, unit: str) -> tuple[str, float]:
    """The largest unit of which ``span`` holds at least two, and the factor that leads to it."""
    seconds = abs(span) * SECONDS_PER_UNIT[unit]
    fitting = [name for name, size in SECONDS_PER_UNIT.items() if seconds >= 2 * size]
    handy = fitting[-1] if fitting else "ms" if seconds else unit
    return handy, SECONDS_PER_UNIT[unit] / SECONDS_PER_UNIT[handy]


def duration(span: float, unit: str | None) -> str:
    """As in "3 h", or "180 on the time axis" if the unit is unknown."""
    if unit is None:
        return number(span, 2) + NO_UNIT
    handy, factor = handy_unit(span, unit)
    return f"{number(span * factor, 2)} {handy}"


def counted(count: int, noun: str) -> str:
    """As in "1 signal" and "1,200 signals"."""
    plural = noun if noun.endswith("series") else noun + ("es" if noun.endswith("s") else "s")
    return f"{count:,} {noun if count == 1 else plural}"


def percent(probability: float) -> str:
    """Never rounded to certainty."""
    if 0.005 <= probability < 0.995:
        return f"{probability:.0%}"
    return "under 1%" if probability < 0.5 else "over 99%"


def band_names(cuts: Iterable[float]) -> list[str]:
    """As in "at most 4", "above 4, to 8" and "above 8"."""
    ends = [number(cut, 12) for cut in cuts]
    inner = [f"above {low}, to {high}" for low, high in pairwise(ends)]
    return [f"at most {ends[0]}", *inner, f"above {ends[-1]}"]
