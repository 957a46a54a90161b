"""A compact model's lines, drawn on one signal of one series."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iborf.explain.card import Line, card_lines, has_card
from iborf.explain.explanation import Explanation, evidence_of
from iborf.explain.narrative import amount_in, line_fact
from iborf.figures.parts.drawing import Clock
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Caption, Lines
from iborf.transform.conditions.table import Measure
from iborf.transform.family import Floats
from iborf.wording import counted, signed

MOST_LINES = 4
NOTE = "Numbers are lines of the model card."
DASHES = " Dashes mark a line's level, over its period."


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
    def _on_signal(self) -> list[tuple[Line, float]]:
        """With their SHAP values, the largest first."""
        background = evidence_of(self.explanation).background
        if not has_card(background):
            return []
        pairs = zip(card_lines(background), line_values(self.explanation), strict=True)
        own = [(line, value) for line, value in pairs if line.condition.signal == self.signal]
        return sorted(own, key=lambda pair: -abs(pair[1]))

    @property
    def lines(self) -> list[tuple[Line, float]]:
        return self._on_signal[:MOST_LINES]

    def captions(self) -> list[Caption]:
        rest = [value for _, value in self._on_signal[MOST_LINES:]]
        more = f"And {counted(len(rest), 'lesser line')}: {signed(sum(rest))}"
        return [
            Caption(
                f"{line.number}. {line_fact(self.explanation, line.condition)}: {signed(value)}",
                theme.sign_colour(value) if value else theme.MUTED,
            )
            for line, value in self.lines
        ] + [Caption(more, theme.MUTED)] * bool(rest)

    def layers(self, clock: Clock, times: Floats) -> list[Lines]:
        """The series' own mean, lowest value or the like; or an older model's threshold."""
        layers: list[Lines] = []
        for line, value in self.lines if len(times) else ():
            condition, began = line.condition, self.explanation.data.times.min()
            level = (
                amount_in(self.explanation, condition) if condition.ramp else condition.threshold
            )
            period = np.clip(began + np.array(condition.period), times.min(), times.max())
            if condition.measure == Measure.LEVEL and period[0] < period[1]:
                x, y = clock.positions(period), np.full(2, level)
                layers += [Lines(x, y, theme.sign_colour(value), 1.3, 0.9, True)] * (level == level)
        return layers
