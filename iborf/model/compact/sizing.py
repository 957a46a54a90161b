"""How many conditions to keep: the fewest that do about as well, on held-out series, as any."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax

from iborf.data.groups import Groups
from iborf.model.calibration import Calibration
from iborf.model.metrics import areas_under_curves, macro_f1
from iborf.model.targets import Number, Outcomes, Target
from iborf.transform.family import Floats, Integers

TOLERANCES = {"macro_f1": 0.03, "auroc": 0.005, "brier_skill": 0.03, "r2": 0.005}
"""The share of the best size's gain over chance that a smaller size may give up. The Brier score
sees mostly the sure answers, AUROC only the order, and macro-F1 only the decisions."""
ROUNDING = 1e-4
CLEAR_GAIN = 3.0
"""In standard errors. Such a gain is no noise, even if no single condition beats the shuffles."""


class Sizing(NamedTuple):
    size: int
    curves: dict[str, Floats]
    """Those of the target's scores in `TOLERANCES`, for each size from 0."""


def choose_size(
    target: Target,
    scores: Floats,
    outcomes: Outcomes,
    weights: Floats,
    groups: Groups,
    beats_shuffles: bool,
) -> Sizing:
    """``scores`` are held out, and of shape (n_sizes, n_repeats, n_series, n_scores)."""
    judge, skill = (
        (_of_a_number, "r2") if isinstance(target, Number) else (_of_classes, "brier_skill")
    )
    errors, curves = judge(scores, outcomes, weights)
    gains = errors[0] - errors
    skills = gains @ weights / (errors[0] @ weights or 1.0)
    curves[skill] = skills
    best = groups.totals(gains[skills.argmax()] * weights)
    is_clear = skills.max() > ROUNDING and best.mean() > CLEAR_GAIN * best.std() / len(best) ** 0.5
    if len(skills) == 1 or not (beats_shuffles or is_clear):
        return Sizing(0, curves)
    return Sizing(max(_first_near(curves[name], TOLERANCES[name]) for name in curves), curves)


def _of_a_number(
    scores: Floats, outcomes: Floats, weights: Floats
) -> tuple[Floats, dict[str, Floats]]:
    return ((scores[..., 0] - outcomes) ** 2).mean(axis=1), {}


def _of_classes(
    scores: Floats, outcomes: Integers, weights: Floats
) -> tuple[Floats, dict[str, Floats]]:
    """Each size's squared error in each series, and its other scores."""
    n_repeats, n_classes = scores.shape[1], scores.shape[3]
    truth, repeated = np.tile(outcomes, n_repeats), np.tile(weights, n_repeats)
    errors, aurocs, f1_scores = [], [], []
    for size, each in enumerate(scores.reshape(len(scores), -1, n_classes)):
        # Calibrated, or a larger model would win just by being surer of the same answers.
        fitted = Calibration.fit(each, truth, repeated) if size else None
        residuals = (fitted or Calibration.of_shares(outcomes, weights)).probabilities(each)
        residuals[np.arange(len(truth)), truth] -= 1
        errors.append((residuals**2).sum(axis=1).reshape(n_repeats, -1).mean(axis=0))
        risks = enumerate(log_softmax(each, axis=1).T)
        areas = [areas_under_curves(truth == k, risk, repeated[None])[0] for k, risk in risks]
        aurocs.append(np.mean(areas) if size else 0.5)
        f1_scores.append(macro_f1(truth, each.argmax(axis=1), repeated[None])[0])
    return np.array(errors), {"macro_f1": np.array(f1_scores), "auroc": np.array(aurocs)}


def _first_near(curve: Floats, tolerance: float) -> int:
    gains = curve[1:] - curve[0]
    # One size alone may be lucky, so each is also judged with the two after it.
    lasting = np.convolve(np.r_[gains, gains[-1], gains[-1]], np.ones(3) / 3, "valid")
    judged = np.minimum(gains, lasting)
    return 1 + int(np.argmax(judged >= judged.max() - tolerance * abs(judged.max())))
