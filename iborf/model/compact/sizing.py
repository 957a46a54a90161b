"""How many conditions to keep: the fewest that do about as well, on held-out series, as any."""

from typing import NamedTuple

import numpy as np

from iborf.model.calibration import Calibration
from iborf.transform.family import Floats, Integers

GIVEN_UP = 0.02
"""The share of the best size's gain over the class shares that a smaller size may give up."""
CLEAR_GAIN = 3.0
"""In standard errors. Such a gain is no noise, even if no single condition beats the shuffles."""


class Sizing(NamedTuple):
    size: int
    skills: Floats
    """For each size from 0: the share of the Brier score of the class shares that it removes."""
    macro_f1: Floats


def choose_size(
    scores: Floats, outcomes: Integers, weights: Floats, beats_shuffles: bool
) -> Sizing:
    """``scores`` are held out, and of shape (n_sizes, n_repeats, n_series, n_classes)."""
    n_repeats, n_classes = scores.shape[1], scores.shape[3]
    truth, repeated = np.tile(outcomes, n_repeats), np.tile(weights, n_repeats)
    own = np.arange(len(truth)), truth
    errors, macro_f1 = [], []
    for size, each in enumerate(scores.reshape(len(scores), -1, n_classes)):
        # Calibrated, or a larger model would win just by being surer of the same answers.
        fitted = Calibration.fit(each, truth, repeated) if size else None
        misses = (fitted or Calibration.of_shares(outcomes, weights)).probabilities(each)
        misses[own] -= 1
        errors.append((misses**2).sum(axis=1).reshape(n_repeats, -1).mean(axis=0))
        macro_f1.append(_macro_f1(truth, each.argmax(axis=1), repeated, n_classes))
    gains = errors[0] - np.array(errors)
    skills = gains @ weights / (errors[0] @ weights)
    best = gains[skills.argmax()] * weights
    is_clear = best.mean() > CLEAR_GAIN * best.std() / np.sqrt(len(best))
    size = 0
    if len(skills) > 1 and (beats_shuffles or is_clear):
        highest = skills[1:].max()
        size = 1 + int(np.argmax(skills[1:] >= highest - GIVEN_UP * abs(highest)))
    return Sizing(size, skills, np.array(macro_f1))


def _macro_f1(truth: Integers, predicted: Integers, weights: Floats, n_classes: int) -> float:
    hits = np.bincount(truth, weights * (truth == predicted), n_classes)
    involved = np.bincount(truth, weights, n_classes) + np.bincount(predicted, weights, n_classes)
    return float(np.mean(2 * hits / np.maximum(involved, 1e-300)))
