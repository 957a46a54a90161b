"""Pieces that several figures share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from iborf.data.cycles.cycle import cycle_of
from iborf.data.dataset import Dataset
from iborf.data.irregularity import in_reading_order
from iborf.figures.figure import Figure
from iborf.figures.parts.provenance import model_line
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Axis, Boxes, Caption, Column, Layer, Panel, Spec, Texts
from iborf.model.fitted import FittedModel
from iborf.model.targets import Number
from iborf.transform.family import Floats, Integers
from iborf.wording import CYCLE, handy_unit, number

LONG_GAP, LEAST_GAP_SHARE = 8, 0.05
"""No line crosses a gap of this many median ones, unless it is a small share of the whole time."""


@dataclass(frozen=True)
class Clock:
    """Turns a dataset's times into positions on an axis: dates, or numbers in a handy unit."""

    origin: np.datetime64 | None
    unit: str | None
    factor: float
    quantity: str = "time"

    @classmethod
    def of(cls, data: Dataset, times: Floats) -> "Clock":
        if data.time_origin is not None:
            return cls(data.time_origin, None, 1000.0)
        clock = cls.elapsed(float(np.ptp(times)) if len(times) else 0.0, data.time_unit)
        return clock.within_cycle(data)

    def within_cycle(self, data: Dataset) -> "Clock":
        """Named for the cycle, if the data is folded."""
        if (cycle := cycle_of(data)) is None:
            return self
        unit = None if self.unit == CYCLE else self.unit
        return replace(self, unit=unit, quantity=cycle.axis_label)

    @classmethod
    def elapsed(cls, span: float, unit: str | None) -> "Clock":
        # A span of two or three days still reads better in hours.
        return cls(None, *handy_unit(span / 2, unit)) if unit else cls(None, None, 1.0)

    def positions(self, times: Floats) -> Floats:
        if self.origin is None:
            return times * self.factor
        return times * self.factor + self.origin.astype("datetime64[us]").astype(np.int64) / 1000

    def axis(self, times: Floats, label: str = "", numbers: bool = True) -> Axis:
        dates = self.origin is not None
        text = "" if dates or not numbers else self.label(label or self.quantity)
        return Axis(text, padded(self.positions(times), 0.02), dates=dates, numbers=numbers)

    def label(self, quantity: str) -> str:
        return f"{quantity} ({self.unit})" if self.unit else quantity

    def texts(self, times: Floats) -> list[str]:
        if self.origin is None:
            return [f"{number(t, 6)} {self.unit or ''}".strip() for t in self.positions(times)]
        moments = np.datetime_as_string(moments_of(self.origin, times), "ms")
        return [text.replace("T", " ").removesuffix(".000") for text in moments]


def moments_of(origin: np.datetime64, seconds: Floats) -> Any:
    return origin.astype("datetime64[us]") + np.round(seconds * 1e6).astype("timedelta64[us]")


def table_times(data: Dataset, times: Floats) -> Any:
    """Times as the source had them."""
    return times if data.time_origin is None else moments_of(data.time_origin, times)


def padded(values: Floats, share: float = 0.08) -> tuple[float, float]:
    """Axis limits that leave some air around the values."""
    if not len(values):
        return 0.0, 1.0
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    air = (high - low) * share or max(abs(low) * 1e-6, 1.0)
    return low - air, high + air


def thin(times: Floats, curves: Sequence[Floats], most: int) -> Integers:
    """Positions of at most about ``most`` observations, with every curve's local extremes.

    A stretch ends after so many observations or so much time, so bursts keep their detail and
    lone observations stay.
    """
    if len(times) <= most:
        return np.arange(len(times))
    cuts = max(most // (4 * len(curves)), 1)
    by_count = np.linspace(0, len(times), cuts, endpoint=False).astype(np.int64)
    by_time = np.searchsorted(times, np.linspace(times[0], times[-1], cuts, endpoint=False))
    starts = np.union1d(by_count, by_time)
    lengths = np.diff(starts, append=len(times))
    kept = [np.array([0, len(times) - 1])]
    for curve in curves:
        for extreme in (np.minimum, np.maximum):
            hits = np.flatnonzero(curve == np.repeat(extreme.reduceat(curve, starts), lengths))
            kept.append(hits[np.searchsorted(hits, starts)])
    return np.unique(np.concatenate(kept))


def joined(parts: Sequence[Floats]) -> Floats:
    """Several lines as one, with NaN between them."""
    return np.concatenate([np.append(part, np.nan) for part in parts] or [np.empty(0)])


def broken_at_gaps(times: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """A line with NaN at each long gap, as nothing is known of what happened there."""
    if len(gaps := np.diff(times)) < 2:
        return x, y
    is_long = gaps > max(LONG_GAP * np.median(gaps), LEAST_GAP_SHARE * np.ptp(times))
    places = np.flatnonzero(is_long) + 1
    return np.insert(x, places, np.nan), np.insert(y, places, np.nan)


def cohort_colours(model: FittedModel) -> dict[str, str]:
    """For the classes, or the bands of outcomes, in the order that figures list them."""
    if isinstance(model.target, Number):
        return theme.band_colours(model.target.cohort_labels)
    return theme.class_colours(in_reading_order(model.target.labels))


def no_pattern_figure(title: str, model: FittedModel, table: pd.DataFrame) -> Figure:
    """What stands in for any figure of a model's patterns, when it kept none."""
    labels = [model.names.of_class(label) for label in model.target.cohort_labels]
    shares = (
        100 * np.bincount(model.target.cohorts(model.outcomes)) / len(model.outcomes)
    ).tolist()
    bars = [bar(row, 0, share, theme.MUTED) for row, share in enumerate(shares)]
    texts = [f"{share:.0f}%" for share in shares]
    panel = bar_panel(labels, bars, shares, texts, "share of the training series (%)")
    return Figure(
        Spec(title, [Column([panel])], model.no_pattern_note, notes=[model_line(model)]),
        lambda: table,
    )


def categories(names: Sequence[str], label: str = "") -> Axis:
    """A vertical axis with the first name on top."""
    ticks = {float(row): name for row, name in enumerate(names)}
    return Axis(label, (len(names) - 0.5, -0.5), ticks, grid=False)


def bar(row: int, start: float, end: float, colour: str, opacity: float = 1.0) -> Boxes:
    left, right, bottom, top = np.array([[start], [end], [row - 0.33], [row + 0.33]], dtype=float)
    return Boxes(left, right, bottom, top, colour, opacity)


def bar_panel(
    names: Sequence[str],
    bars: Sequence[Boxes],
    ends: Sequence[float],
    texts: Sequence[str],
    label: str,
    caption: str = "",
    room_for_text: float = 0.16,
) -> Panel:
    """Horizontal bars, each with a text to the right of ``ends``."""
    low = min(0.0, *(float(min(box.left[0], box.right[0])) for box in bars))
    high = max(0.0, *ends)
    layers: list[Layer] = [
        *bars,
        Texts(np.array(ends, float), np.arange(len(names), dtype=float), texts),
    ]
    limits = (low, high + (high - low or 1.0) * room_for_text)
    captions = [Caption(caption, bold=True)] if caption else []
    return Panel(layers, Axis(label, limits), categories(names), captions, 26 * len(names))
