"""How many conditions to keep: the fewest that do about as well, on held-out series, as any."""

from typing import NamedTuple

import numpy as np

from iborf.data.groups import Groups
from iborf.model.calibration import Calibration, log_softmax
from iborf.model.targets import Number, Outcomes, Target
from iborf.transform.family import Floats, Integers

GIVEN_UP = {"macro_f1": 0.03, "auroc": 0.005, "brier_skill": 0.03, "r2": 0.005}
"""The share of the best size's gain over chance that a smaller size may give up. The Brier score
sees mostly the sure answers, AUROC only the order, and macro-F1 only the decisions."""
ROUNDING = 1e-4
CLEAR_GAIN = 3.0
"""In standard errors. Such a gain is no noise, even if no single condition beats the shuffles."""


class Sizing(NamedTuple):
    size: int
    curves: dict[str, Floats]
    """Those of the target's scores in `GIVEN_UP`, for each size from 0."""


def choose_size(
    target: Target,
    scores: Floats,
    outcomes: Outcomes,
    weights: Floats,
    groups: Groups,
    beats_shuffles: bool,
) -> Sizing:
    """``scores`` are held out, and of shape (n_sizes, n_repeats, n_series, n_scores)."""
    judge = _of_a_number if isinstance(target, Number) else _of_classes
    errors, curves = judge(scores, outcomes, weights)
    gains = errors[0] - errors
    skills = gains @ weights / (errors[0] @ weights or 1.0)
    curves["r2" if isinstance(target, Number) else "brier_skill"] = skills
    best = groups.totals(gains[skills.argmax()] * weights)
    is_clear = skills.max() > ROUNDING and best.mean() > CLEAR_GAIN * best.std() / len(best) ** 0.5
    if len(skills) == 1 or not (beats_shuffles or is_clear):
        return Sizing(0, curves)
    return Sizing(max(_first_near(curves[name], GIVEN_UP[name]) for name in curves), curves)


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
    errors, aurocs, macro_f1 = [], [], []
    for size, each in enumerate(scores.reshape(len(scores), -1, n_classes)):
        # Calibrated, or a larger model would win just by being surer of the same answers.
        fitted = Calibration.fit(each, truth, repeated) if size else None
        misses = (fitted or Calibration.of_shares(outcomes, weights)).probabilities(each)
        misses[np.arange(len(truth)), truth] -= 1
        errors.append((misses**2).sum(axis=1).reshape(n_repeats, -1).mean(axis=0))
        aurocs.append(_auroc(log_softmax(each), truth, repeated) if size else 0.5)
        macro_f1.append(macro_f1_of(truth, each.argmax(axis=1), repeated))
    return np.array(errors), {"macro_f1": np.array(macro_f1), "auroc": np.array(aurocs)}


def _first_near(curve: Floats, given_up: float) -> int:
    gains = curve[1:] - curve[0]
    # One size alone may be lucky, so each is also judged with the two after it.
    lasting = np.convolve(np.r_[gains, gains[-1], gains[-1]], np.ones(3) / 3, "valid")
    judged = np.minimum(gains, lasting)
    return 1 + int(np.argmax(judged >= judged.max() - given_up * abs(judged.max())))


def macro_f1_of(truth: Integers, predicted: Integers, weights: Floats) -> float:
    hits, sizes = np.bincount(truth, weights * (truth == predicted)), np.bincount(truth, weights)
    return float(np.mean(2 * hits / (sizes + np.bincount(predicted, weights, len(sizes)))))


def _auroc(scores: Floats, truth: Integers, weights: Floats) -> float:
    """The mean over the classes, each against the rest."""
    areas = []
    for outcome, column in enumerate(scores.T):
        places = np.unique(column, return_inverse=True)[1]
        own, rest = (
            np.bincount(places, weights * side) for side in (truth == outcome, truth != outcome)
        )
        areas.append(own @ (np.cumsum(rest) - rest / 2) / (own.sum() * rest.sum()))
    return float(np.mean(areas))
