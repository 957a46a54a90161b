"""How many conditions to keep: the fewest that do about as well, on held-out series, as any."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from iborf.model.calibration import Calibration, log_softmax
from iborf.transform.family import Floats, Integers

GIVEN_UP = {"macro_f1": 0.03, "auroc": 0.005, "brier_skill": 0.03}
"""The share of the best size's gain over chance that a smaller size may give up. The Brier score
sees mostly the sure answers, AUROC only the order, and macro-F1 only the decisions."""
CLEAR_GAIN = 3.0
"""In standard errors. Such a gain is no noise, even if no single condition beats the shuffles."""


class Sizing(NamedTuple):
    size: int
    curves: dict[str, Floats]
    """Each of the scores in `GIVEN_UP`, for each size from 0."""


def choose_size(
    scores: Floats, outcomes: Integers, weights: Floats, beats_shuffles: bool
) -> Sizing:
    """``scores`` are held out, and of shape (n_sizes, n_repeats, n_series, n_classes)."""
    n_repeats, n_classes = scores.shape[1], scores.shape[3]
    truth, repeated = np.tile(outcomes, n_repeats), np.tile(weights, n_repeats)
    own = np.arange(len(truth)), truth
    errors, aurocs, macro_f1 = [], [], []
    for size, each in enumerate(scores.reshape(len(scores), -1, n_classes)):
        # Calibrated, or a larger model would win just by being surer of the same answers.
        fitted = Calibration.fit(each, truth, repeated) if size else None
        misses = (fitted or Calibration.of_shares(outcomes, weights)).probabilities(each)
        misses[own] -= 1
        errors.append((misses**2).sum(axis=1).reshape(n_repeats, -1).mean(axis=0))
        aurocs.append(_auroc(log_softmax(each), truth) if size else 0.5)
        macro_f1.append(_macro_f1(truth, each.argmax(axis=1), repeated))
    gains = errors[0] - np.array(errors)
    skills = gains @ weights / (errors[0] @ weights)
    best = gains[skills.argmax()] * weights
    is_clear = best.mean() > CLEAR_GAIN * best.std() / np.sqrt(len(best))
    curves = {"macro_f1": np.array(macro_f1), "auroc": np.array(aurocs), "brier_skill": skills}
    if len(skills) == 1 or not (beats_shuffles or is_clear):
        return Sizing(0, curves)
    return Sizing(max(_first_near(curves[name], GIVEN_UP[name]) for name in curves), curves)


def _first_near(curve: Floats, given_up: float) -> int:
    gains = curve[1:] - curve[0]
    # One size alone may be lucky, so each is also judged with the two after it.
    lasting = np.convolve(np.r_[gains, gains[-1], gains[-1]], np.ones(3) / 3, "valid")
    judged = np.minimum(gains, lasting)
    return 1 + int(np.argmax(judged >= judged.max() - given_up * abs(judged.max())))


def _macro_f1(truth: Integers, predicted: Integers, weights: Floats) -> float:
    hits, sizes = np.bincount(truth, weights * (truth == predicted)), np.bincount(truth, weights)
    return float(np.mean(2 * hits / (sizes + np.bincount(predicted, weights, len(sizes)))))


def _auroc(scores: Floats, truth: Integers) -> float:
    """The mean over the classes, each against the rest."""
    sizes, ranks = np.bincount(truth), pd.DataFrame(scores).rank().to_numpy()
    own = np.bincount(truth, ranks[np.arange(len(truth)), truth])
    return float(np.mean((own - sizes * (sizes + 1) / 2) / (sizes * (len(truth) - sizes))))
