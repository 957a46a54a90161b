"""How much of a pattern a series has, as people would say it: a quantity, a count, or yes or no."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.data.names import EVENTS
from iborf.explain.background import Background
from iborf.transform.conditions.condition import Condition
from iborf.transform.conditions.rounding import round_thresholds, roundest
from iborf.transform.conditions.table import Form, Measure
from iborf.transform.family import Floats
from iborf.transform.lines.line_set import LineSet
from iborf.transform.lines.table import Statistic
from iborf.wording import counted, number

PRESENCE_TOLERANCE = 0.8
"""Mere presence is the cut if it tells the classes apart this well, compared with the best."""
DECILES = np.linspace(0.1, 0.9, 9)
ROUNDING_LEEWAY = 0.08
"""How far a quartile may be moved to make it round, as a share of the interquartile range."""
LEAST_STEP = 0.2
"""The share of a ramp that must lie between the quartiles, for an effect to compare them."""


class Contrast(NamedTuple):
    """The two values that an effect compares."""

    text: str
    step: float
    """How much the feature rises from one to the other."""


class Cut(NamedTuple):
    """A series is said to have a pattern if its amount is beyond this round value."""

    value: float
    is_upper: bool
    text: str
    """Goes before "in 40% of the series"."""
    otherwise: str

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
    def is_share_of_ones(self) -> bool:
        """Whether the amount is the mean of a signal that was only ever 0 or 1 in training."""
        patterns, train, line = self.background.model.patterns, self.background.train, self.line
        if not (line and isinstance(patterns, LineSet)):
            return False
        return patterns.table["statistic"][self.column] == Statistic.MEAN and bool(
            np.isin(train.select_signals([line.signal]).values, (0, 1)).all()
        )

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

    def windows_in(self, data: Dataset) -> Floats:
        """In how many places each series could show a count; for anything else, 1 or 0.

        It is 0 where a pattern about values could not be measured.
        """
        patterns = self.background.model.patterns
        pattern = patterns.pattern(self.column)
        is_of_events = patterns.names.kinds.get(pattern.signal) == EVENTS and not self.line
        if pattern.about == "recording" or is_of_events:
            return np.ones(len(data))
        if data is not self.background.train:
            return patterns.windows_in(data, self.column)
        key = "windows", self.column
        return self.background.memo.get_or_make(key, lambda: patterns.windows_in(data, self.column))

    @property
    def ramp_contrast(self) -> Contrast | None:
        """Round values near the training quartiles; or the ends of a ramp beyond them."""
        if not (line := self.line) or not line.ramp or self.is_distance:
            return None
        (low, high), known = sorted(line.ramp), self.in_training[~np.isnan(self.in_training)]
        quartiles = np.quantile(known if len(known) else [low], [0.25, 0.75], method="nearest")
        leeway = ROUNDING_LEEWAY * np.ptp(quartiles)
        ends = np.clip([roundest(q, q - leeway, q + leeway) for q in quartiles], low, high)
        if np.ptp(ends) < LEAST_STEP * (high - low):
            ends = np.array([low, high])
        reference, value = (float(f"{end:.12g}") for end in (ends if line.above else ends[::-1]))
        text = f"{line.said(value, with_unit=False)} against {line.said(reference)}"
        return Contrast(text, float(np.ptp(ends) / (high - low)))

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
        return line.said(amount, is_rounded=True)

    def cut(self, is_favoured: NDArray[np.bool_]) -> Cut:
        """What best sets these training series apart.

        Of a pattern that nearly every series holds, "holds it" would say nothing.
        """
        if self.form == Form.YES_OR_NO:
            return Cut(0.999, False, "true", "false")
        if self.is_distance:
            return Cut(self._presence, True, "present", "missing")
        is_known = ~np.isnan(self.in_training) & (self.windows_in(self.background.train) > 0)
        amounts, is_favoured = self.in_training[is_known], is_favoured[is_known]
        cuts = round_thresholds(np.sort(amounts), DECILES)
        if (line := self.line) and line.ramp:
            cuts = np.r_[cuts[(cuts > min(line.ramp)) & (cuts < max(line.ramp))], min(line.ramp)]
            gaps = _gaps(amounts, cuts, is_favoured)
            cut = float(cuts[gaps.argmax() if line.above else gaps.argmin()])
            value = line.said(float(f"{cut:.12g}"))
            sides = f"above {value}", value if line.is_least(cut) else f"{value} or below"
            if line.levels and len(line.levels) == 2:
                sides = line.said(max(line.levels)), line.said(min(line.levels))
            return Cut(cut, not line.above, *(sides if line.above else sides[::-1]))
        # Shares of few windows take few values, which the quantiles may all miss.
        cuts = np.r_[0.0, np.floor(cuts) if self.form == Form.COUNT else np.r_[cuts, DECILES]]
        gaps = _gaps(amounts, cuts, is_favoured)
        cut = 0.0 if gaps[0] >= PRESENCE_TOLERANCE * gaps.max() > 0 else float(cuts[gaps.argmax()])
        if not cut:
            return Cut(cut, False, "seen at least once", "never")
        if self.form == Form.SHARE:
            return Cut(cut, False, f"true of over {number(100 * cut, 6)}% of them", "the rest")
        return Cut(cut, False, f"seen {cut + 1:,.0f} times or more", "fewer")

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
