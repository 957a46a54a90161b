"""A classifier's answers on series that it has not seen, and every score that they give."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from iborf.data.groups import FEW_GROUPS, Groups
from iborf.evaluation.resampling import (
    Draws,
    Estimate,
    estimate,
    ratio,
    resamples,
    scores_under,
    with_doubt,
)
from iborf.evaluation.scores import SMALL_CLASS, SMALL_TEST_SET
from iborf.model.targets import Classes
from iborf.transform.family import Floats, Integers

TITLES = {
    "macro_f1": "Macro-F1",
    "accuracy": "Accuracy",
    "auroc": "AUROC",
    "average_precision": "Average precision",
    "brier": "Brier score",
    "r2": "R²",
    "mae": "Mean absolute error",
}
CLEAR_Z = 1.96


class AtThreshold(NamedTuple):
    """What follows from flagging the series whose probability of a class reaches a threshold."""

    sensitivity: Estimate
    specificity: Estimate
    positive_predictive_value: Estimate
    negative_predictive_value: Estimate


@dataclass(frozen=True, eq=False)
class Answers:
    """Repeated cross-validation answers once in each repeat. A score is then the repeats' mean."""

    truth: Integers
    """Each series' outcome. Classes that the model lacks are numbered after its own."""
    predicted: Integers
    """Shape (n_repeats, n_series)."""
    probabilities: Floats
    """Shape (n_repeats, n_series, n_classes)."""
    groups: Groups

    headline: ClassVar[tuple[str, ...]] = ("macro_f1", "accuracy")

    @classmethod
    def of(
        cls,
        target: Classes,
        labels: NDArray[Any],
        scores: Floats,
        probabilities: Floats,
        groups: Groups,
    ) -> Self:
        """``scores`` and ``probabilities`` have the shape (n_repeats, n_series, n_classes)."""
        truth = target.outcomes(labels)
        others = np.unique(labels[truth < 0].astype(str), return_inverse=True)[1]
        truth[truth < 0] = len(target.labels) + others
        return cls(truth, scores.argmax(axis=2), probabilities, groups)

    def among(self, kept: NDArray[np.bool_]) -> "Answers":
        return Answers(
            self.truth[kept],
            self.predicted[:, kept],
            self.probabilities[:, kept],
            self.groups[kept],
        )

    def against_rest(self, outcome: int) -> "Answers":
        """As two classes, of which the second is this one."""
        risk = self.probabilities[:, :, outcome]
        truth, predicted = ((a == outcome).astype(np.int64) for a in (self.truth, self.predicted))
        return Answers(truth, predicted, np.stack([1 - risk, risk], axis=2), self.groups)

    @property
    def n_classes(self) -> int:
        return self.probabilities.shape[2]

    @property
    def n_independent(self) -> int:
        return self.groups.unless_lone().count

    @cached_property
    def support(self) -> Integers:
        return np.bincount(self.truth, minlength=self.n_classes)

    @property
    def is_rough(self) -> bool:
        few_series = len(self.truth) < SMALL_TEST_SET or self.support.min() < SMALL_CLASS
        return bool(few_series or self.groups.count < FEW_GROUPS)

    def values(self, interest: int | None = None) -> dict[str, float]:
        """Each score. ``interest`` is the class that average precision is about."""
        found = self.under(np.ones((1, len(self.truth))), interest)
        return {key: float(values[0]) for key, values in found.items()}

    def estimates(self, interest: int | None = None) -> dict[str, Estimate]:
        """`values`, with intervals."""
        interest = 0 if self.n_classes == 2 and interest == 0 else None  # Others change nothing.
        if interest not in self._estimates:
            found = {k: estimate(v) for k, v in self.under(self.resamples(), interest).items()}
            n = self.n_independent
            outside_commonest = min(len(self.truth) - int(self.support.max()), n)
            self._estimates[interest] = found | {
                "macro_f1": with_doubt(found["macro_f1"], n),
                "accuracy": with_doubt(found["accuracy"], n),
                "auroc": with_doubt(found["auroc"], outside_commonest, worst=0.5),
                "average_precision": with_doubt(found["average_precision"], outside_commonest),
            }
        return self._estimates[interest]

    def resamples(self) -> Draws:
        passes = len(self.predicted) * (self.n_classes - 1)
        return resamples(self.truth, self.groups, passes)

    def under(self, weights: NDArray[Any], interest: int | None = None) -> dict[str, Floats]:
        """Each score, for each row of weights of the series."""
        return scores_under(weights, lambda some: self._under(some, interest))

    def _under(self, weights: Floats, interest: int | None) -> dict[str, Floats]:
        repeats = [
            self._of_classes(weights, predicted) | self._of_probabilities(weights, given, interest)
            for predicted, given in zip(self.predicted, self.probabilities, strict=True)
        ]
        return {key: np.mean([repeat[key] for repeat in repeats], axis=0) for key in repeats[0]}

    @property
    def chance_macro_f1(self) -> float:
        """The most that answers which ignore the series can be expected to get."""
        return 1 / np.count_nonzero(self.support)

    def ranks_clearly(self, interest: int | None = None) -> bool:
        """Whether AUROC is above 0.5 by its interval, and by more than shuffling would move it."""
        auroc, n = self.estimates(interest)["auroc"], len(self.truth)
        if np.isnan(auroc.value):
            return False
        sizes = self.support[: self.n_classes]
        sizes = sizes[sizes > 0]
        variance = np.mean((n + 1) / (12 * sizes * (n - sizes))) / max(len(sizes) - 1, 1)
        return bool(auroc.low > 0.5 and auroc.value - 0.5 > CLEAR_Z * np.sqrt(variance))

    def beats_chance(self, interest: int | None = None) -> bool:
        by_class = self.estimates(interest)["macro_f1"].low > self.chance_macro_f1
        return bool(by_class) or self.ranks_clearly(interest)

    def at_threshold(self, outcome: int, threshold: float) -> AtThreshold:
        weights, has = resamples(self.truth, self.groups).astype(np.float64), self.truth == outcome
        flagged = (self.probabilities[:, :, outcome] >= threshold).mean(axis=0)
        hits, misses = flagged * has, (1 - flagged) * has
        alarms, cleared = flagged * ~has, (1 - flagged) * ~has

        def share(right: Floats, wrong: Floats) -> Estimate:
            found = estimate(ratio(weights @ right, weights @ (right + wrong)))
            return with_doubt(found, min(round(np.sum(right + wrong)), self.n_independent))

        return AtThreshold(
            share(hits, misses), share(cleared, alarms), share(hits, alarms), share(cleared, misses)
        )

    @cached_property
    def _estimates(self) -> dict[int | None, dict[str, Estimate]]:
        return {}

    def _of_classes(self, weights: Floats, predicted: Integers) -> dict[str, Floats]:
        n, is_right = len(self.truth), (predicted == self.truth).astype(float)

        def by_class(outcomes: Integers, counts: Floats) -> Floats:
            return weights @ csr_matrix((counts, (np.arange(n), outcomes)), (n, len(self.support)))

        right = by_class(self.truth, is_right)
        involved = by_class(self.truth, np.ones(n)) + by_class(predicted, np.ones(n))
        return {
            "macro_f1": _mean_of_known(ratio(2 * right, involved).T),
            "accuracy": right.sum(axis=1) / weights.sum(axis=1),
        }

    def _of_probabilities(
        self, weights: Floats, given: Floats, interest: int | None
    ) -> dict[str, Floats]:
        """With more than two classes, the mean of each against the rest."""
        two = self.n_classes == 2
        judged = [1 if interest is None else interest] if two else range(self.n_classes)
        areas = np.array([_areas(weights, given[:, k], self.truth == k) for k in judged])
        truth = self.truth[:, None] == np.arange(self.n_classes)
        errors = ((given - truth) ** 2).sum(axis=1) + (self.truth >= self.n_classes)
        return {
            "auroc": _mean_of_known(areas[:, 0]),
            "average_precision": _mean_of_known(areas[:, 1]),
            "brier": weights @ errors / weights.sum(axis=1) / (2 if two else 1),
        }


def _areas(weights: Floats, risk: Floats, has: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """AUROC and average precision under each row of weights, with ties as in scikit-learn."""
    if has.all() or not has.any():
        return (unknown := np.full(len(weights), np.nan)), unknown

    def at_or_above(members: NDArray[np.bool_]) -> tuple[Floats, Floats, Floats]:
        """The members' weight above each positive's risk, at or above it, and in all."""
        order = np.flatnonzero(members)[np.argsort(-risk[members], kind="stable")]
        running = np.zeros((len(weights), len(order) + 1))
        np.cumsum(weights.take(order, axis=1), axis=1, out=running[:, 1:])
        above = np.searchsorted(-risk[order], -risk[has], "left")
        reached = np.searchsorted(-risk[order], -risk[has], "right")
        return running[:, above], running[:, reached], running[:, -1]

    own = weights[:, has]
    alarms_above, alarms, negatives = at_or_above(~has)
    _, hits, positives = at_or_above(has)
    misordered = np.sum(own * (alarms_above + alarms), axis=1) / 2
    precision = np.sum(own * hits / np.maximum(hits + alarms, 1e-12), axis=1)
    return 1 - ratio(misordered, positives * negatives), ratio(precision, positives)


def _mean_of_known(by_class: Floats) -> Floats:
    """Over the first axis, leaving out NaN."""
    return ratio(np.nansum(by_class, axis=0), np.sum(~np.isnan(by_class), axis=0))
