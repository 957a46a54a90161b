"""How much of a pattern a series has, as people would say it: a quantity, a count, or yes or no."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.explain.background import Background
from iborf.transform.conditions.condition import Condition
from iborf.transform.conditions.rounding import round_thresholds
from iborf.transform.conditions.table import Form, Measure
from iborf.transform.family import Floats
from iborf.transform.lines.line_set import LineSet
from iborf.wording import counted, number

PRESENCE_TOLERANCE = 0.8
"""Mere presence is the cut if it tells the classes apart this well, compared with the best."""
DECILES = np.linspace(0.1, 0.9, 9)


class Cut(NamedTuple):
    """A series is said to have a pattern if its amount is beyond this round value."""

    value: float
    is_upper: bool
    text: str
    """Goes before "in 40% of the series"."""

    def is_passed(self, amounts: Floats) -> NDArray[np.bool_]:
        return amounts <= self.value if self.is_upper else amounts > self.value


@dataclass(frozen=True)
class Amounts:
    """Of one of a model's patterns."""

    background: Background
    column: int

    @property
    def line(self) -> Condition | None:
        pattern = self.background.model.patterns.pattern(self.column)
        return pattern if isinstance(pattern, Condition) else None

    @property
    def form(self) -> Form:
        return line.form if (line := self.line) else Form.COUNT

    @property
    def is_distance(self) -> bool:
        """Whether the amount is the distance from an example shape."""
        return bool((line := self.line) and line.ramp and line.measure == Measure.SHAPE)

    @property
    def in_training(self) -> Floats:
        background, column = self.background, self.column
        return background.memo.get_or_make(
            ("amounts", column), lambda: self.of(background.train, background.column(column))
        )

    def of(self, data: Dataset, features: Floats) -> Floats:
        """In prepared series that have these features. NaN where a quantity is not measured."""
        if isinstance(patterns := self.background.model.patterns, LineSet):
            return patterns.quantities(data, [self.column])[0]
        return np.rint(np.sinh(features)) if self.form == Form.COUNT else features

    def text(self, amount: float) -> str:
        if self.form == Form.YES_OR_NO:
            # A covariate that no training series lacked has its mean feature where it is blank.
            return {1.0: "yes", 0.0: "no"}.get(amount, "not known")
        if self.form == Form.SHARE:
            return f"{number(100 * amount, 2)}%"
        if not (line := self.line) or not line.ramp:
            return counted(int(amount), "time")
        if np.isnan(amount):
            return "not known" if line.measure == Measure.COVARIATE else "not measured"
        if self.is_distance:
            return "present" if amount <= self._presence else "missing"
        return f"{line.rounded(amount)} {line.unit}".strip()

    def cut(self, is_favoured: NDArray[np.bool_]) -> Cut:
        """What best sets these training series apart.

        Of a pattern that nearly every series holds, "holds it" would say nothing.
        """
        if self.form == Form.YES_OR_NO:
            return Cut(0.999, False, "true")
        if self.is_distance:
            return Cut(self._presence, True, "present")
        is_known = ~np.isnan(self.in_training)
        amounts, is_favoured = self.in_training[is_known], is_favoured[is_known]
        cuts = round_thresholds(np.sort(amounts), DECILES)
        if (line := self.line) and line.ramp:
            cuts = np.r_[cuts[(cuts > min(line.ramp)) & (cuts < max(line.ramp))], min(line.ramp)]
            gaps = _gaps(amounts, cuts, is_favoured)
            cut = float(cuts[gaps.argmax() if line.above else gaps.argmin()])
            value = f"{number(cut, 12)} {line.unit}".strip()
            return Cut(cut, not line.above, f"above {value}" if line.above else f"{value} or below")
        # Shares of few windows take few values, which the quantiles may all miss.
        cuts = np.r_[0.0, np.floor(cuts) if self.form == Form.COUNT else np.r_[cuts, DECILES]]
        gaps = _gaps(amounts, cuts, is_favoured)
        cut = 0.0 if gaps[0] >= PRESENCE_TOLERANCE * gaps.max() > 0 else float(cuts[gaps.argmax()])
        if not cut:
            return Cut(cut, False, "seen at least once")
        if self.form == Form.SHARE:
            return Cut(cut, False, f"that share is over {number(100 * cut, 6)}%")
        return Cut(cut, False, f"seen {cut + 1:,.0f} times or more")

    @property
    def _presence(self) -> float:
        """The distance within which a shape is present: where its ramp has the training mean."""
        ends = self.line.ramp if self.line else None
        assert ends is not None
        mean = self.background.model.feature_means[self.column]
        return float(np.interp(mean, [0, 1], ends))


def _gaps(amounts: Floats, cuts: Floats, is_favoured: NDArray[np.bool_]) -> Floats:
    """For each cut, the share of the favoured series above it, less that of the others."""
    if is_favoured.all() or not is_favoured.any():
        return np.zeros(len(cuts))
    over = amounts[:, None] > cuts
    return over[is_favoured].mean(axis=0) - over[~is_favoured].mean(axis=0)
