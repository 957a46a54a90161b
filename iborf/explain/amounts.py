"""How much of a pattern a series has, as people would say it: a count, a share, or yes or no."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from iborf.transform.conditions.condition_set import Condition
from iborf.transform.conditions.rounding import round_thresholds
from iborf.transform.conditions.table import Form
from iborf.transform.family import Floats
from iborf.transform.pattern import Pattern
from iborf.wording import counted, number

PRESENCE_TOLERANCE = 0.8
"""Mere presence is the cut if it tells the classes apart this well, compared with the best."""


@dataclass(frozen=True)
class Amounts:
    form: Form

    @classmethod
    def of(cls, pattern: Pattern) -> Self:
        return cls(pattern.form if isinstance(pattern, Condition) else Form.COUNT)

    def shown(self, features: Floats) -> Floats:
        """Counts in place of their arcsinh."""
        return np.rint(np.sinh(features)) if self.form == Form.COUNT else features

    def text(self, feature: float) -> str:
        if self.form == Form.YES_OR_NO:
            # A covariate that no training series lacked has its mean feature where it is blank.
            return {1.0: "yes", 0.0: "no"}.get(feature, "not known")
        amount = float(self.shown(np.array(feature)))
        return (
            f"{number(100 * amount, 2)}%"
            if self.form == Form.SHARE
            else counted(int(amount), "time")
        )

    def separating_cut(self, features: Floats, is_favoured: NDArray[np.bool_]) -> float:
        """A round amount, more than which a series is said to have the pattern.

        Of a pattern that nearly every series holds, "holds it" would say nothing.
        """
        amounts = self.shown(features)
        if self.form == Form.YES_OR_NO or is_favoured.all() or not is_favoured.any():
            return 0.0
        cuts = np.r_[0.0, round_thresholds(np.sort(amounts), np.linspace(0.1, 0.9, 9))]
        # Shares of few windows take few values, which the quantiles may all miss.
        cuts = np.floor(cuts) if self.form == Form.COUNT else np.r_[cuts, np.arange(1, 10) / 10]
        over = amounts[:, None] > cuts
        gaps = over[is_favoured].mean(axis=0) - over[~is_favoured].mean(axis=0)
        return 0.0 if gaps[0] >= PRESENCE_TOLERANCE * gaps.max() > 0 else float(cuts[gaps.argmax()])

    def having(self, cut: float) -> str:
        """Goes before "in 40% of the series"."""
        if self.form == Form.YES_OR_NO:
            return "true"
        if not cut:
            return "seen at least once"
        if self.form == Form.SHARE:
            return f"that share is over {number(100 * cut, 6)}%"
        return f"seen {cut + 1:,.0f} times or more"
