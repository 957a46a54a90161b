"""How many conditions to keep: the fewest that do about as well, on held-out series, as any."""

import numpy as np
from scipy.special import log_softmax

from iborf.data.groups import Groups
from iborf.model.calibration import Calibration
from iborf.model.metrics import areas_under_curves, macro_f1
from iborf.model.targets import Number, Outcomes, Target
from iborf.transform.family import Floats, Integers

TOLERANCES = {"macro_f1": 0.03, "auroc": 0.005, "brier_skill": 0.03, "r2": 0.005}
"""The share of the best size's gain over chance that a smaller size may give up. Three scores judge
classes: Brier for the probabilities, AUROC for the ranking and macro-F1 for the decisions."""
MIN_SKILL = 1e-4
"""A smaller skill score may be rounding error."""
SIGNIFICANT_GAIN = 3.0
"""A gain of this many standard errors is accepted even if no condition beats the shuffles."""


def choose_size(
    target: Target,
    scores: Floats,
    outcomes: Outcomes,
    weights: Floats,
    groups: Groups,
    beats_shuffles: bool,
) -> tuple[int, dict[str, Floats]]:
    """The size, and the target's scores in `TOLERANCES` for each size from 0.

    ``scores`` are held out, and of shape (n_sizes, n_repeats, n_series, n_scores).
    """
    curves: dict[str, Floats] = {}
    if isinstance(target, Number):
        skill, errors = "r2", ((scores[..., 0] - outcomes) ** 2).mean(axis=1)
    else:
        skill, (errors, curves) = "brier_skill", _class_scores(scores, outcomes, weights)
    gains = errors[0] - errors
    skills = gains @ weights / (errors[0] @ weights or 1.0)
    curves[skill] = skills
    best = groups.totals(gains[skills.argmax()] * weights)
    standard_error = best.std() / len(best) ** 0.5
    is_significant = skills.max() > MIN_SKILL and best.mean() > SIGNIFICANT_GAIN * standard_error
    if len(skills) == 1 or not (beats_shuffles or is_significant):
        return 0, curves
    return max(_smallest_size(curves[name], TOLERANCES[name]) for name in curves), curves


def _class_scores(
    scores: Floats, outcomes: Integers, weights: Floats
) -> tuple[Floats, dict[str, Floats]]:
    """For each size: each series' Brier score, and the macro-F1 and AUROC of all."""
    n_repeats, n_classes = scores.shape[1], scores.shape[3]
    truth, all_weights = np.tile(outcomes, n_repeats), np.tile(weights, n_repeats)
    errors, aurocs, f1_scores = [], [], []
    for size, each in enumerate(scores.reshape(len(scores), -1, n_classes)):
        # Without calibration, a larger model would win just by being more confident.
        fitted = Calibration.fit(each, truth, all_weights) if size else None
        residuals = (fitted or Calibration.of_shares(outcomes, weights)).probabilities(each)
        residuals[np.arange(len(truth)), truth] -= 1
        errors.append((residuals**2).sum(axis=1).reshape(n_repeats, -1).mean(axis=0))
        risks = enumerate(log_softmax(each, axis=1).T)
        areas = [areas_under_curves(truth == k, risk, all_weights[None])[0] for k, risk in risks]
        aurocs.append(np.mean(areas) if size else 0.5)
        f1_scores.append(macro_f1(truth, each.argmax(axis=1), all_weights[None])[0])
    return np.array(errors), {"macro_f1": np.array(f1_scores), "auroc": np.array(aurocs)}


def _smallest_size(curve: Floats, tolerance: float) -> int:
    """The first size from 1 whose gain over size 0 is within ``tolerance`` of the best gain."""
    gains = curve[1:] - curve[0]
    # One size alone may be lucky, so each is also judged with the two after it.
    moving_average = np.convolve(np.r_[gains, gains[-1], gains[-1]], np.ones(3) / 3, "valid")
    judged = np.minimum(gains, moving_average)
    return 1 + int(np.argmax(judged >= judged.max() - tolerance * abs(judged.max())))
