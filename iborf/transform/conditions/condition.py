"""A pattern of the compact preset, or a covariate's term in any model."""

from dataclasses import dataclass, field

import numpy as np

from iborf.transform.conditions.table import Form, Measure
from iborf.transform.pattern import Pattern
from iborf.wording import number

DEFINITIONS = {
    Form.SHARE: "a share from 0 to 1, and 0 if there is nothing to take it of",
    Form.YES_OR_NO: "1 if so, else 0",
    Form.COUNT: "the arcsinh of that number",
}


@dataclass(frozen=True)
class Condition(Pattern):
    """A line of a compact model: a quantity and a ramp, or a statement that is true or false.

    Attributes
    ----------
    threshold : float or None
        The feature is above 0 beyond this value. None for a category.
    above : bool
        Whether that is above the threshold, or else below it.
    period : (float, float)
        A measurement counts if it is more than the first, and at most the second, after the
        series' first observation. An open end is infinite.
    ramp : (float, float) or None
        The values of the quantity at which the feature is 0 and 1. It is linear between them and
        flat beyond. None for a statement, and for the lines of a version-2 file.
    unit : str
        Of the quantity; empty if it has none, or none is known.
    about : {"values", "recording", "covariate"}
        Lines about recording say how often or how long a signal was measured.
    levels : dict or None
        The labels of the quantity's values, if it is on a scale that has some.
    """

    threshold: float | None = None
    above: bool = False
    period: tuple[float, float] = (-np.inf, np.inf)
    measure: Measure = field(default=Measure.LEVEL, repr=False)
    form: Form = field(default=Form.SHARE, repr=False)
    ramp: tuple[float, float] | None = None
    unit: str = field(default="", compare=False, repr=False)
    about: str = field(default="values", repr=False)
    levels: dict[float, str] | None = field(default=None, compare=False, repr=False)

    @property
    def name(self) -> str:
        """As in "lowest lactate after 36 h"."""
        if self.ramp:
            return self.summary
        link = " " if self.form == Form.YES_OR_NO else ": "
        return f"{self.signal_name} {self.summary}{link}{self.extent}".strip()

    @property
    def detail(self) -> str:
        """How the name becomes the number that is weighed."""
        if self.ramp:
            zero_at, one_at = self.said(self.ramp[0], with_unit=False), self.said(self.ramp[1])
            return f"0 at {zero_at}, rising to 1 at {one_at}, flat beyond"
        word = f"{super().detail}; " if self.measure == Measure.SHAPE else ""
        return f"{word}counted as {DEFINITIONS[self.form]}"

    def said(self, quantity: float, with_unit: bool = True, is_rounded: bool = False) -> str:
        """As in "4 mg/dL", "40%" and "“most days”"."""
        if self.levels and quantity in self.levels:
            return f"“{self.levels[quantity]}”"
        text = self.rounded(quantity) if is_rounded else number(quantity, 15)
        if self.levels and is_rounded and min(self.levels) < quantity < max(self.levels):
            below = max(code for code in self.levels if code < quantity)
            above = min(code for code in self.levels if code > quantity)
            return f"{text}, between “{self.levels[below]}” and “{self.levels[above]}”"
        if self.unit == "%":
            return f"{text}%"
        return f"{text} {self.unit * with_unit}".strip()

    def is_least(self, quantity: float) -> bool:
        """Whether no series can have less."""
        if self.levels:
            return quantity == min(self.levels)
        return not quantity and (self.about == "recording" or self.measure == Measure.AMOUNT)

    def is_most(self, quantity: float) -> bool:
        if self.levels:
            return quantity == max(self.levels)
        return self.measure == Measure.AMOUNT and self.unit == "%" and quantity == 100

    def rounded(self, quantity: float) -> str:
        """Three digits; or more, where the ramp is narrow for its place, as from 7.36 to 7.44."""
        width = abs(self.ramp[1] - self.ramp[0]) if self.ramp else np.inf
        digits = np.ceil(np.log10(max(abs(quantity) / width, 1.0))) + 1
        return number(
            quantity if abs(quantity) > 1e-9 * width else 0.0, int(np.clip(digits, 3, 15))
        )

    def __str__(self) -> str:
        is_word = self.measure == Measure.SHAPE and not self.ramp
        return f"{self.name} ({super().detail})" if is_word else self.name
