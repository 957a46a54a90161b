"""The numbers behind the ROC, precision–recall and calibration figures.

The answers of all repeats are pooled, each with its weight for censoring.
"""

import numpy as np
import pandas as pd

from iborf.data.follow_up.censoring import effective_size
from iborf.evaluation.answers import ClassAnswers
from iborf.evaluation.resampling import wilson_interval

MOST_BINS = 10
FEWEST_IN_A_BIN = 15


def by_threshold(answers: ClassAnswers, outcome: int) -> pd.DataFrame:
    """What flagging a class gives at each of its probabilities, from the highest down."""
    probability = answers.probabilities[:, :, outcome].ravel()
    is_positive = np.tile(answers.truth == outcome, len(answers.probabilities))
    thresholds, places = np.unique(-probability, return_inverse=True)
    weights = np.tile(answers.weights, len(answers.probabilities))
    tp, fp = (np.cumsum(np.bincount(places, weights * own)) for own in (is_positive, ~is_positive))
    return pd.DataFrame(
        {
            "threshold": -thresholds,
            "sensitivity": tp / tp[-1],
            "specificity": 1 - fp / fp[-1],
            "precision": tp / (tp + fp),
        }
    )


def reliability(answers: ClassAnswers, outcome: int | None) -> pd.DataFrame:
    """Mean probability and observed share in bins of equal count, with Wilson's 95% interval.

    Without ``outcome``, each series stands for its most probable class.
    """
    given = answers.probabilities
    chosen = given.argmax(axis=2) if outcome is None else np.full(given.shape[:2], outcome)
    probability = np.take_along_axis(given, chosen[:, :, None], axis=2).ravel()
    is_positive = (chosen == answers.truth).ravel()
    n_bins = int(np.clip(len(answers.truth) // FEWEST_IN_A_BIN, 2, MOST_BINS))
    # Equal probabilities share a bin: splitting them would depend on the order of the series.
    bins = np.searchsorted(np.sort(probability), probability) * n_bins // len(probability)
    weights = pd.Series(np.tile(answers.weights, len(given)))
    weighted = pd.DataFrame({"probability": probability, "observed": is_positive}).mul(weights, 0)
    table = weighted.groupby(bins).sum().div(weights.groupby(bins).sum(), axis=0)
    n, n_effective = (
        weights.groupby(bins).agg(size) / len(given) for size in (len, effective_size)
    )
    first_repeat = slice(len(answers.truth))
    design_effect = answers.groups.design_effect(is_positive[first_repeat], bins[first_repeat])
    sizes = n_effective.to_numpy()
    low, high = wilson_interval(table["observed"].to_numpy() * sizes, sizes, design_effect)
    table = table.assign(low=low, high=high, series=n)
    return table.reset_index(drop=True)


def calibration_gap(bins: pd.DataFrame) -> float:
    """The mean distance between probability and outcome, in a table from `reliability`."""
    return float(np.average(abs(bins["probability"] - bins["observed"]), weights=bins["series"]))
