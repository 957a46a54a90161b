"""A compact model's conditions, drawn on one signal of one series."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iborf.explain.card import Line, card_lines, has_card
from iborf.explain.explanation import Explanation, evidence_of
from iborf.explain.narrative import standing
from iborf.figures.parts.drawing import Clock, padded
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Caption, Layer, Lines, Texts
from iborf.transform.conditions.table import Measure
from iborf.transform.family import Floats
from iborf.wording import counted, signed

ON_THE_VALUES = (Measure.LEVEL, Measure.FIRST, Measure.LAST)
LANE_PIXELS = 17
MOST_LINES = 5
NOTE = (
    "Numbers are lines of the model card. A dashed line is a threshold, over its period. Under the "
    "values, a pale band is the period of another kind of condition, and its upright is the size "
    "of the change or spread that it asks about. Red adds to the score, and blue takes from it."
)


def line_values(explanation: Explanation) -> list[float]:
    """Each line's SHAP value. A weight that only breaks a tie between classes counts as 0."""
    values = evidence_of(explanation).shap_values()
    return (values * (np.abs(values) > 1e-6 * np.abs(values).max(initial=0)) + 0.0).tolist()


@dataclass(frozen=True, eq=False)
class ConditionMarks:
    """For any other model, there are none."""

    explanation: Explanation
    signal: str | None

    @cached_property
    def _on_signal(self) -> list[Line]:
        background = evidence_of(self.explanation).background
        lines = card_lines(background) if has_card(background) else []
        return [line for line in lines if line.condition.signal == self.signal]

    @cached_property
    def lines(self) -> list[Line]:
        """Those that weigh most here, in the card's order."""
        heaviest = sorted(self._on_signal, key=lambda line: -abs(self._worth(line)))[:MOST_LINES]
        return sorted(heaviest, key=lambda line: line.number)

    @property
    def lanes(self) -> list[Line]:
        """The conditions whose threshold is no height on the value axis."""
        return [line for line in self.lines if line.condition.measure not in ON_THE_VALUES]

    def captions(self) -> list[Caption]:
        rest = [self._worth(line) for line in self._on_signal if line not in self.lines]
        more = f"And {counted(len(rest), 'lesser line')} ({signed(sum(rest))})"
        return [
            Caption(
                f"{line.number}. {line.condition.name}. Here: "
                f"{standing(self.explanation, line.condition)} ({signed(self._worth(line))})",
                theme.sign_colour(self._worth(line)),
            )
            for line in self.lines
        ] + [Caption(more, theme.MUTED)] * bool(rest)

    def limits(self, values: Floats, height: float) -> tuple[float, float]:
        """Of a value axis that is ``height`` tall before room is made for the lanes."""
        thresholds = [line.condition.threshold for line in self.lines if line not in self.lanes]
        low, high = padded(np.r_[values, thresholds], 0.12 if thresholds else 0.08)
        return low - (high - low) * LANE_PIXELS * len(self.lanes) / height, high

    def layers(
        self, clock: Clock, times: Floats, limits: tuple[float, float], height: float
    ) -> list[Layer]:
        """``times`` span the time axis."""
        if not self.lines or not len(times):
            return []
        pixel, began = (limits[1] - limits[0]) / height, self.explanation.data.times.min()
        first, last, layers = times.min(), times.max(), list[Layer]()
        for place, line in enumerate(self.lines):
            condition, colour = line.condition, theme.sign_colour(self._worth(line))
            period = np.clip(began + np.array(condition.period), first, last)
            x, is_lane = clock.positions(period), line in self.lanes
            if period[0] == period[1] and first < last:
                continue  # The series ends before the period begins.
            y = condition.threshold or 0.0
            if is_lane:
                y = limits[0] + pixel * LANE_PIXELS * (
                    len(self.lanes) - self.lanes.index(line) - 0.75
                )
            layers.append(
                Lines(
                    x,
                    np.full(2, y),
                    colour,
                    6 if is_lane else 1.3,
                    0.3 if is_lane else 0.9,
                    not is_lane,
                )
            )
            # Staggered, so that the numbers of close thresholds do not meet.
            at = x[:1] + np.ptp(x) * (0.04 + 0.92 * (place + 0.5) / len(self.lines))
            layers.append(Texts(at, np.array([y + 8 * pixel]), [str(line.number)], False, colour))
            if condition.measure in (Measure.CHANGE, Measure.SPREAD) and condition.threshold:
                top = min(y + abs(condition.threshold), limits[1])
                layers.append(Lines(np.repeat(at, 2), np.array([y, top]), colour, 2, 0.5))
        return layers

    def _worth(self, line: Line) -> float:
        return line_values(self.explanation)[line.condition.column]
