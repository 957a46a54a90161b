"""How many lines to keep: the fewest that do about as well, on held-out series, as any."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import log_softmax

from iborf.data.groups import Groups
from iborf.model.calibration import Calibration
from iborf.model.metrics import auroc, macro_f1
from iborf.model.targets import Number, Outcomes, Target
from iborf.transform.family import Floats, Integers

TOLERANCES = {"macro_f1": 0.03, "auroc": 0.005, "brier_skill": 0.03, "r2": 0.005}
"""The share of the best size's gain over chance that a smaller size may give up. Three scores judge
classes: Brier for the probabilities, AUROC for the ranking and macro-F1 for the decisions."""
MARGIN = 0.02
"""The share of the largest size's skill that a smaller may lack, a standard error included."""
MIN_SKILL = 1e-4
"""A smaller skill score may be rounding error."""
SIGNIFICANT_GAIN = 3.0
"""A gain of this many standard errors is accepted even if no line beats the shuffles."""


@dataclass(frozen=True, eq=False)
class Sizes:
    """Held-out results for each size from 0."""

    curves: dict[str, Floats]
    """The target's scores in `TOLERANCES`. The last is the skill."""
    gains: Floats
    """Each group's squared error at size 0, less that at each size."""

    @classmethod
    def of(
        cls, target: Target, scores: Floats, outcomes: Outcomes, weights: Floats, groups: Groups
    ) -> Self:
        """``scores`` are held out, and of shape (n_sizes, n_repeats, n_series, n_scores)."""
        curves: dict[str, Floats] = {}
        if isinstance(target, Number):
            skill, errors = "r2", ((scores[..., 0] - outcomes) ** 2).mean(axis=1)
        else:
            skill, (errors, curves) = "brier_skill", _class_scores(scores, outcomes, weights)
        gains = (errors[0] - errors) * weights
        curves[skill] = gains.sum(axis=1) / (errors[0] @ weights or 1.0)
        return cls(curves, np.array([groups.totals(row) for row in gains]))

    def best(self, beats_shuffles: bool) -> int:
        skills = list(self.curves.values())[-1]
        gains = self.gains[skills.argmax()]
        is_significant = skills.max() > MIN_SKILL and _exceeds(gains, SIGNIFICANT_GAIN)
        if len(skills) == 1 or not (beats_shuffles or is_significant):
            return 0
        size = max(_smallest_size(curve, TOLERANCES[name]) for name, curve in self.curves.items())
        # The curves are noisy, and further lines seldom do harm. So a size must also be shown to
        # be about as good as the largest, as in a non-inferiority test.
        margin = MARGIN * self.gains[-1].mean()
        while size < len(skills) - 1 and not _exceeds(
            self.gains[size] - self.gains[-1] + margin, 1.0
        ):
            size += 1
        return size

    def least_as_good(self, size: int) -> int:
        """How far the size can fall before the error is a standard error above that at ``size``."""
        least = size
        while least > 1 and not _exceeds(self.gains[size] - self.gains[least - 1], 1.0):
            least -= 1
        return least


def _exceeds(differences: Floats, n_standard_errors: float) -> bool:
    return bool(
        differences.mean() > n_standard_errors * differences.std() / len(differences) ** 0.5
    )


def _class_scores(
    scores: Floats, outcomes: Integers, weights: Floats
) -> tuple[Floats, dict[str, Floats]]:
    """For each size: each series' Brier score, and the macro-F1 and AUROC of all."""
    n_repeats, n_classes = scores.shape[1], scores.shape[3]
    truth, all_weights = np.tile(outcomes, n_repeats), np.tile(weights, n_repeats)
    scores = scores.reshape(len(scores), -1, n_classes)
    # Without calibration, a larger model would win just by being more confident.
    calibrations = [Calibration.of_shares(outcomes, weights)]
    calibrations += Calibration.fit_each(scores[1:], truth, all_weights, tolerance=1e-8)
    errors, aurocs, f1_scores = [], [0.5], []
    for each, calibration in zip(scores, calibrations, strict=True):
        residuals = calibration.probabilities(each)
        residuals[np.arange(len(truth)), truth] -= 1
        errors.append((residuals**2).sum(axis=1).reshape(n_repeats, -1).mean(axis=0))
        f1_scores.append(macro_f1(truth, each.argmax(axis=1), all_weights[None])[0])
    for each in scores[1:]:
        risks = enumerate(log_softmax(each, axis=1).T)
        areas = [auroc(truth == k, risk, all_weights[None]) for k, risk in risks]
        aurocs.append(float(np.mean(areas)))
    return np.array(errors), {"macro_f1": np.array(f1_scores), "auroc": np.array(aurocs)}


def _smallest_size(curve: Floats, tolerance: float) -> int:
    """The first size from 1 whose gain over size 0 is within ``tolerance`` of the best gain."""
    gains = curve[1:] - curve[0]
    # One size alone may be lucky, so each is also judged with the two after it.
    moving_average = np.convolve(np.r_[gains, gains[-1], gains[-1]], np.ones(3) / 3, "valid")
    judged = np.minimum(gains, moving_average)
    return 1 + int(np.argmax(judged >= judged.max() - tolerance * abs(judged.max())))
