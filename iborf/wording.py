"""Numbers as people say them."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

CLOCK_UNITS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
CALENDAR_UNITS = {"wk": 7 * 86400.0, "mo": 30.4375 * 86400.0, "yr": 365.25 * 86400.0}
"""A month is a twelfth of a Julian year. Times that are given in these units stay in them."""
CYCLE = "cycle"
"""The unit of series that are folded by their own periods. It is never converted to another."""
SECONDS_PER_UNIT = CLOCK_UNITS | CALENDAR_UNITS | {CYCLE: 1e12}
ALL_DIGITS = 15
NO_UNIT = " on the time axis"
"""Follows a duration whose unit is unknown."""


def number(value: float, digits: int = 3) -> str:
    """Rounded to a few significant digits, without an exponent at everyday sizes."""
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}".replace("-", "−")
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return (text.rstrip("0").rstrip(".") if decimals else text).replace("-", "−")


def score_text(value: float, decimals: int = 2) -> str:
    """An AUROC, R² or the like."""
    return f"{round(value, decimals) + 0.0:.{decimals}f}".replace("-", "−")


def signed(value: float) -> str:
    """A score or a SHAP value, with its sign."""
    value = 0.0 if abs(value) < 1e-13 else value  # Rounding error, not an effect.
    text = f"{value:+.3f}" if abs(value) >= 0.01 or value == 0 else f"{value:+.2g}"
    return text.replace("-", "−")


def handy_unit(span: float, unit: str) -> tuple[str, float]:
    """The largest unit of which ``span`` holds at least two, and the factor that leads to it."""
    if unit not in CLOCK_UNITS:
        return unit, 1.0
    seconds = abs(span) * SECONDS_PER_UNIT[unit]
    fitting = [name for name, size in CLOCK_UNITS.items() if seconds >= 2 * size]
    handy = fitting[-1] if fitting else "ms" if seconds else unit
    return handy, SECONDS_PER_UNIT[unit] / SECONDS_PER_UNIT[handy]


def duration(span: float, unit: str | None) -> str:
    """As in "3 h", or "180 on the time axis" if the unit is unknown."""
    if unit is None:
        return number(span, 2) + NO_UNIT
    handy, factor = handy_unit(span, unit)
    return f"{number(span * factor, 2)} {handy}"


def exact_duration(span: float, unit: str | None) -> str:
    """In the largest unit that needs no rounding. Up to three days, hours read better."""
    if unit is None:
        return number(span, ALL_DIGITS)
    seconds = span * SECONDS_PER_UNIT[unit]
    # Weeks are left out, as 70 d is a whole number of them by chance.
    for name in ("yr", "mo", "d", "h", "min", "s"):
        size = SECONDS_PER_UNIT[name]
        whole = round(seconds / size)
        is_larger = size > SECONDS_PER_UNIT[unit] and whole >= (4 if name == "d" else 1)
        if is_larger and abs(seconds / size - whole) < 1e-12 * whole:
            return f"{whole:,} {name}"
    return f"{number(span, ALL_DIGITS)} {unit}"


def span_text(span: float, unit: str | None) -> str:
    """A duration that the user gave: "5 yr", or "730 time units" if the unit is unknown."""
    text = exact_duration(span, unit)
    if "." in text:  # A round duration in one unit may have endless digits in another.
        text = f"{number(span, 6)} {unit or ''}".strip()
    return text if unit else f"{text} time unit{'s' * (text != '1')}"


def listed(items: Sequence[str], link: str = "and") -> str:
    """As in "a, b and c"."""
    return f" {link} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, noun: str) -> str:
    """As in "1 signal" and "1,200 signals"."""
    return f"{count:,} {noun if count == 1 else plural(noun)}"


def plural(noun: str) -> str:
    if noun.endswith(("series", "species", "fish", "sheep", "deer")):
        return noun
    if re.search("[^aeiou]y$", noun):
        return noun[:-1] + "ies"
    return noun + ("es" if noun.endswith(("s", "x", "ch", "sh")) else "s")


def capitalised(text: str) -> str:
    """At the start of a sentence. A name such as "pH", "g" or "c1" keeps its letters."""
    first = text.partition(" ")[0].rstrip(",:")
    is_word = (
        first.islower()
        and first.isalpha()
        and (len(first) > 2 or first in ("as", "at", "if", "in"))
    )
    return text[:1].upper() + text[1:] if is_word else text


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
