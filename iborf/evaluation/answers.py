"""A model's answers on series that it has not seen, and every score that they give."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import effective_size, weights_of
from iborf.data.groups import FEW_GROUPS, Groups
from iborf.evaluation.resampling import Draws, Estimate, estimate, resamples, scores_under, widened
from iborf.memo import Memo
from iborf.model.metrics import auroc, average_precision, macro_f1, mean_of_known, ratio
from iborf.model.targets import Number, Outcomes, Target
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
CRITICAL_Z = 1.96
SMALL_TEST_SET, SMALL_CLASS = 100, 10
"""With fewer test series, in all or in a class, the test set is small."""


def title_in_text(key: str) -> str:
    title = TITLES[key]
    return title if key in ("auroc", "brier", "r2") else title[0].lower() + title[1:]


class AtThreshold(NamedTuple):
    """What follows from flagging the series whose probability of a class reaches a threshold."""

    sensitivity: Estimate
    specificity: Estimate
    positive_predictive_value: Estimate
    negative_predictive_value: Estimate


class Skill(NamedTuple):
    """The score by which a model is compared with the no-values baseline."""

    key: str
    chance: float
    notable: float
    """A baseline that scores less than this is not reported as a shortcut."""


@dataclass(frozen=True, eq=False)
class Answers(ABC):
    """Repeated cross-validation answers once in each repeat. A score is then the repeats' mean.

    ``interest`` is always the class that average precision is about.
    """

    truth: Outcomes
    """Classes that the model lacks are numbered after its own."""
    predicted: Outcomes
    """Shape (n_repeats, n_series)."""
    probabilities: Floats
    """Shape (n_repeats, n_series, n_scores); NaN for a number."""
    groups: Groups
    weights: Floats
    """For censoring; all 1 without follow-up."""

    headline: ClassVar[tuple[str, ...]]
    skill: ClassVar[Skill]
    compared_by: ClassVar[tuple[str, ...]]

    @staticmethod
    def of(target: Target, scored: Dataset, scores: Floats, probabilities: Floats) -> "Answers":
        """Of the kind that suits the target. ``scores`` has the shape of ``probabilities``."""
        labels, groups, weights = np.asarray(scored.labels), Groups.of(scored), weights_of(scored)
        truth = target.outcomes(labels)
        if isinstance(target, Number):
            return NumberAnswers(truth, scores[:, :, 0], probabilities, groups, weights)
        others = np.unique(labels[truth < 0].astype(str), return_inverse=True)[1]
        truth[truth < 0] = len(target.labels) + others
        return ClassAnswers(truth, scores.argmax(axis=2), probabilities, groups, weights)

    def among(self, rows: NDArray[Any]) -> Self:
        parts = self.truth[rows], self.predicted[:, rows], self.probabilities[:, rows]
        return type(self)(*parts, self.groups[rows], self.weights[rows])

    @property
    def n_independent(self) -> int:
        return min(self.groups.unless_lone().count, round(effective_size(self.weights)))

    @property
    def is_small(self) -> bool:
        too_few = len(self.truth) < SMALL_TEST_SET or self.n_rarest < SMALL_CLASS
        return too_few or self.groups.count < FEW_GROUPS

    @property
    def n_rarest(self) -> int:
        """The series of the rarest class; for a number, all."""
        return len(self.truth)

    def values(self, interest: int | None = None) -> dict[str, float]:
        found = self.under(np.ones((1, len(self.truth))), interest)
        return {key: float(values[0]) for key, values in found.items()}

    def estimates(self, interest: int | None = None) -> dict[str, Estimate]:
        """`values`, with intervals."""
        # Only the first of two classes changes a score.
        interest = 0 if self.probabilities.shape[2] == 2 and interest == 0 else None
        return self._memo.get_or_make(interest, lambda: self._estimates(interest))

    def under(self, weights: NDArray[Any], interest: int | None = None) -> dict[str, Floats]:
        """Each score, for each row of weights of the series."""
        return scores_under(weights, lambda some: self._under(some * self.weights, interest))

    def leading_score(self, interest: int | None = None) -> str:
        """The one to name in a verdict."""
        return self.headline[0]

    @abstractmethod
    def resamples(self) -> Draws: ...

    @abstractmethod
    def of_baseline(self, training: Outcomes, weights: Floats) -> "Answers":
        """The same answer for every series: the training outcomes' mean, or commonest class."""

    @abstractmethod
    def beats_chance(self, interest: int | None = None) -> bool: ...

    @abstractmethod
    def has_skill(self, interest: int | None = None) -> bool:
        """Whether `skill` is clearly above chance."""

    @abstractmethod
    def against_chance(self, interest: int | None = None) -> str:
        """As in "chance: macro-F1 is 0.52 (0.41 to 0.60) against 0.50"."""

    @abstractmethod
    def _under(self, weights: Floats, interest: int | None) -> dict[str, Floats]: ...

    def _estimates(self, interest: int | None) -> dict[str, Estimate]:
        return {key: estimate(x) for key, x in self.under(self.resamples(), interest).items()}

    @cached_property
    def _memo(self) -> Memo:
        return Memo()


class NumberAnswers(Answers):
    headline = ("r2", "mae")
    skill = Skill("r2", 0.0, 0.1)
    compared_by = ("r2",)

    def resamples(self) -> Draws:
        return resamples(np.zeros(len(self.truth), np.int64), self.groups)

    def of_baseline(self, training: Outcomes, weights: Floats) -> Answers:
        mean = np.average(training, weights=weights)
        return replace(self, predicted=np.full((1, len(self.truth)), mean))

    def beats_chance(self, interest: int | None = None) -> bool:
        """Whether R² is above 0 by its interval, and above what chance gives for so few series."""
        r2 = self.estimates()["r2"]
        return bool(r2.low > 0 and r2.value > CRITICAL_Z**2 / (self.n_independent + CRITICAL_Z**2))

    has_skill = beats_chance

    def against_chance(self, interest: int | None = None) -> str:
        return f"always answering the mean: R² is {self.estimates()['r2']} against 0"

    def _under(self, weights: Floats, interest: int | None) -> dict[str, Floats]:
        residuals, centred = self.predicted - self.truth, self.truth - self.truth.mean()
        total = weights.sum(axis=1)
        total_squares = weights @ centred**2 - (weights @ centred) ** 2 / total
        # A resample of one repeated outcome leaves only rounding error, and so has no R².
        total_squares[total_squares <= 1e-12 * (weights @ centred**2)] = 0
        r2 = 1 - ratio(weights @ (residuals**2).mean(axis=0), total_squares)
        return {"r2": r2, "mae": weights @ np.abs(residuals).mean(axis=0) / total}


class ClassAnswers(Answers):
    headline = ("macro_f1", "accuracy")
    skill = Skill("auroc", 0.5, 0.6)
    compared_by = ("auroc", "macro_f1")

    def against_rest(self, outcome: int) -> "ClassAnswers":
        """As two classes, of which the second is this one."""
        risk = self.probabilities[:, :, outcome]
        truth, predicted = ((a == outcome).astype(np.int64) for a in (self.truth, self.predicted))
        probabilities = np.stack([1 - risk, risk], axis=2)
        return ClassAnswers(truth, predicted, probabilities, self.groups, self.weights)

    @property
    def n_classes(self) -> int:
        return self.probabilities.shape[2]

    @cached_property
    def support(self) -> Integers:
        return np.bincount(self.truth, minlength=self.n_classes)

    @property
    def n_rarest(self) -> int:
        return int(self.support.min())

    def leading_score(self, interest: int | None = None) -> str:
        return "auroc" if self.n_classes == 2 and self.has_skill(interest) else "macro_f1"

    def resamples(self) -> Draws:
        passes = len(self.predicted) * (self.n_classes - 1)
        return resamples(self.truth, self.groups, passes)

    def of_baseline(self, training: Outcomes, weights: Floats) -> Answers:
        shares, shape = np.bincount(training, weights) / weights.sum(), (1, len(self.truth))
        predicted = np.full(shape, shares.argmax())
        return replace(self, predicted=predicted, probabilities=np.tile(shares, (*shape, 1)))

    @property
    def chance_macro_f1(self) -> float:
        """The most that answers which ignore the series can be expected to get."""
        return 1 / np.count_nonzero(self.support)

    def has_skill(self, interest: int | None = None) -> bool:
        """Whether AUROC is above 0.5 by its interval, and by a Mann–Whitney z-test."""
        auroc, n = self.estimates(interest)["auroc"], len(self.truth)
        if np.isnan(auroc.value):
            return False
        sizes = self.support[: self.n_classes]
        sizes = sizes[sizes > 0]
        variance = np.mean((n + 1) / (12 * sizes * (n - sizes))) / max(len(sizes) - 1, 1)
        return bool(auroc.low > 0.5 and auroc.value - 0.5 > CRITICAL_Z * np.sqrt(variance))

    def beats_chance(self, interest: int | None = None) -> bool:
        by_class = self.estimates(interest)["macro_f1"].low > self.chance_macro_f1
        return bool(by_class) or self.has_skill(interest)

    def against_chance(self, interest: int | None = None) -> str:
        found = self.estimates(interest)
        text = f"chance: macro-F1 is {found['macro_f1']} against {self.chance_macro_f1:.2f}"
        if np.isnan(found["auroc"].value):
            return text
        return f"{text}, and AUROC {found['auroc']} against 0.5"

    def at_threshold(self, outcome: int, threshold: float) -> AtThreshold:
        weights = resamples(self.truth, self.groups) * self.weights
        is_positive = self.truth == outcome
        flagged = (self.probabilities[:, :, outcome] >= threshold).mean(axis=0)
        tp, fn = flagged * is_positive, (1 - flagged) * is_positive
        fp, tn = flagged * ~is_positive, (1 - flagged) * ~is_positive

        def share(right: Floats, wrong: Floats) -> Estimate:
            found = estimate(ratio(weights @ right, weights @ (right + wrong)))
            return widened(found, min(round(np.sum(right + wrong)), self.n_independent))

        return AtThreshold(share(tp, fn), share(tn, fp), share(tp, fp), share(tn, fn))

    def _estimates(self, interest: int | None) -> dict[str, Estimate]:
        found, n = super()._estimates(interest), self.n_independent
        outside_commonest = min(len(self.truth) - int(self.support.max()), n)
        return found | {
            "macro_f1": widened(found["macro_f1"], n),
            "accuracy": widened(found["accuracy"], n),
            "auroc": widened(found["auroc"], outside_commonest, worst=0.5),
            "average_precision": widened(found["average_precision"], outside_commonest),
        }

    def _under(self, weights: Floats, interest: int | None) -> dict[str, Floats]:
        repeats = [
            self._of_repeat(predicted, probabilities, weights, interest)
            for predicted, probabilities in zip(self.predicted, self.probabilities, strict=True)
        ]
        return {key: np.mean([repeat[key] for repeat in repeats], axis=0) for key in repeats[0]}

    def _of_repeat(
        self, predicted: Integers, probabilities: Floats, weights: Floats, interest: int | None
    ) -> dict[str, Floats]:
        """With more than two classes, an area is the mean of each against the rest."""
        two, totals = self.n_classes == 2, weights.sum(axis=1)
        judged = [1 if interest is None else interest] if two else range(self.n_classes)
        areas = np.array(
            [
                [
                    area(self.truth == k, probabilities[:, k], weights)
                    for area in (auroc, average_precision)
                ]
                for k in judged
            ]
        )
        one_hot = self.truth[:, None] == np.arange(self.n_classes)
        errors = ((probabilities - one_hot) ** 2).sum(axis=1) + (self.truth >= self.n_classes)
        return {
            "macro_f1": macro_f1(self.truth, predicted, weights),
            "accuracy": weights @ (predicted == self.truth) / totals,
            "auroc": mean_of_known(areas[:, 0]),
            "average_precision": mean_of_known(areas[:, 1]),
            "brier": weights @ errors / totals / (2 if two else 1),
        }
