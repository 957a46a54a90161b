"""A line's short name and its unit, in the user's words."""

import re
from typing import Any

import numpy as np

from iborf.data.names import EVENTS, Names
from iborf.transform.conditions.sentences import period
from iborf.transform.family import Floats, Integers
from iborf.transform.lines.table import SHAPES, Lines, Statistic
from iborf.wording import SECONDS_PER_UNIT, exact_duration

NAMES = {
    Statistic.MEAN: "mean {signal}",
    Statistic.LOWEST: "lowest {signal}",
    Statistic.HIGHEST: "highest {signal}",
    Statistic.FIRST: "first {signal}",
    Statistic.LAST: "last {signal}",
    Statistic.MEDIAN: "median {signal}",
    Statistic.LOW_DECILE: "10th percentile of {signal}",
    Statistic.HIGH_DECILE: "90th percentile of {signal}",
    Statistic.RANGE: "range of {signal}",
    Statistic.SD: "SD of {signal}",
    Statistic.CHANGE: "overall change in {signal}",
    Statistic.TREND: "trend in {signal}",
    Statistic.RISE: "largest rise in {signal} within {duration}",
    Statistic.FALL: "largest fall in {signal} within {duration}",
    Statistic.TYPICAL_CHANGE: "typical change in {signal} over {duration}",
    Statistic.SKEW: "skew of {signal}",
    Statistic.COUNT: "number of {signal} measurements",
    Statistic.LENGTH: "length of the {signal} record",
    Statistic.LONGEST_GAP: "longest gap in {signal}",
    Statistic.SHAPE: "{shape} in {signal} over {duration}",
    Statistic.SCALED_SHAPE: "{shape} in {signal} over {duration}",
    Statistic.NUMBER: "{signal}",
}
OF_EVENTS = {
    Statistic.EVENTS: "number of {signal}",
    Statistic.LENGTH: "time from first to last of the {signal}",
    Statistic.LONGEST_GAP: "longest gap between {signal}",
}
_NOUN = re.compile(
    r"[a-z]{2,}(er|ion|ment)|event|visit|call|click|purchase|login|alarm|alert|dose|test|fall|claim"
)
"""Kinds of event that have a plural. A verb such as "pay" has none."""
SHAPE_NAMES = {
    (1,): "rise",
    (-1,): "fall",
    (1, -1): "peak",
    (-1, 1): "dip",
    (1, -1, 1): "peak then dip",
    (-1, 1, -1): "dip then peak",
    (1, -1, 1, -1): "two peaks",
    (-1, 1, -1, 1): "two dips",
}
"""By the directions of the moves."""
LEAST_MOVE = 0.35
"""Of a shape's range. A smaller move is left out of its name."""


def quantity_name(row: Any, key: str, names: Names, time_unit: str | None) -> str:
    """As in "lowest lactate after 36 h"."""
    statistic, signal, unit = (
        Statistic(row["statistic"]),
        names.of_signal(key),
        names.units.get(key, ""),
    )
    if statistic == Statistic.TIME_IN:
        name = _time_in(signal, names.level(key, row["category"]) or str(row["category"]))
    elif statistic == Statistic.EVENTS or (
        statistic in OF_EVENTS and names.kinds.get(key) == EVENTS
    ):
        name = OF_EVENTS[statistic].format(signal=_events(signal))
    else:
        shape = shape_name(row["shape"]) if statistic in SHAPES else ""
        template = "steady {signal} for {duration}" if shape == "steady" else NAMES[statistic]
        name = template.format(signal=signal, shape=shape, duration=_duration(row, time_unit))
    name = f"{name} {period(row, time_unit)}".strip()
    if statistic == Statistic.TREND and time_unit:
        return f"{name} ({quantity_unit(row, unit, time_unit)})"
    return name


def _time_in(signal: str, level: str) -> str:
    if level == "yes":
        return f"time in {signal.replace(': ', ' ')}" if ": " in signal else f"time with {signal}"
    return f"time in {signal} {level}" if level.isalpha() else f"time with {signal} at “{level}”"


def _events(kind: str) -> str:
    if _NOUN.fullmatch(kind.lower().removesuffix("s")):
        return kind.removesuffix("s") + "s"
    return f"“{kind}” events"


def name_numbers(table: Lines) -> Integers:
    """The same for ramps of one quantity, and for shapes that are named alike."""
    fields = table[["signal", "start", "end", "duration", "category"]].tolist()
    kinds = [
        shape_name(shape) if statistic in SHAPES else statistic
        for statistic, shape in zip(table["statistic"].tolist(), table["shape"], strict=True)
    ]
    numbers: dict[object, int] = {}
    found = [numbers.setdefault(key, len(numbers)) for key in zip(fields, kinds, strict=True)]
    return np.array(found, np.int64)


def quantity_unit(row: Any, unit: str, time_unit: str | None) -> str:
    """``unit`` is the signal's, and may be empty."""
    match row["statistic"]:
        case Statistic.COUNT | Statistic.EVENTS | Statistic.SKEW | Statistic.SCALED_SHAPE:
            return ""
        case Statistic.TIME_IN:
            return "%"
        case Statistic.LENGTH | Statistic.LONGEST_GAP:
            return _unit_of_time(row, time_unit) + "s" * (time_unit is None)
        case Statistic.TREND:
            per = _unit_of_time(row, time_unit)
            is_simple = unit and time_unit and "/" not in unit
            return f"{unit}/{per}" if is_simple else f"{unit} per {per}".strip()
    return unit


def statement(row: Any, categories: list[str] | None) -> str:
    """What follows the signal's name, in a line that is true or false."""
    if row["statistic"] == Statistic.CATEGORY and categories is not None:
        return f"is {categories[row['category']]}"
    return "is not known" if row["statistic"] == Statistic.UNKNOWN else "is never measured"


def shape_name(shape: Floats) -> str:
    """By its moves between turning points; and, of one or two moves, by when they come."""
    heights, moves = shape.tolist(), list[int]()
    if not (least := LEAST_MOVE * (max(heights) - min(heights))):
        return "steady"
    low = high = heights[0]
    for height in heights[1:]:
        low, high = min(low, height), max(high, height)
        for direction, move in ((1, height - low), (-1, high - height)):
            if move >= least and moves[-1:] != [direction]:
                moves.append(direction)
                low = high = height
    name = SHAPE_NAMES.get(tuple(moves), "oscillation")
    if len(moves) > 2:
        return name
    upwards = moves[0] * shape
    is_halfway = upwards[upwards.argmin() :] >= (upwards.min() + upwards.max()) / 2
    place = upwards.argmax() if len(moves) == 2 else upwards.argmin() + is_halfway.argmax() - 0.5
    third = int(3 * (place + 0.5) / len(shape))
    return ("early ", "", "late ")[third] + name


def _unit_of_time(row: Any, time_unit: str | None) -> str:
    """The one that lasts the row's ``duration``."""
    if time_unit is None:
        return "time unit"
    seconds = row["duration"] * SECONDS_PER_UNIT[time_unit]
    return min(SECONDS_PER_UNIT, key=lambda unit: abs(SECONDS_PER_UNIT[unit] - seconds))


def _duration(row: Any, time_unit: str | None) -> str:
    text = exact_duration(float(row["duration"]), time_unit)
    return text if time_unit else f"{text} time unit{'s' * (text != '1')}"
