"""A regressor's answers on series that it has not seen, and the scores that they give."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from iborf.data.groups import FEW_GROUPS, Groups
from iborf.evaluation.answers import CLEAR_Z, Answers
from iborf.evaluation.resampling import Draws, Estimate, estimate, ratio, resamples, scores_under
from iborf.evaluation.scores import SMALL_TEST_SET
from iborf.model.targets import Classes, Target
from iborf.transform.family import Floats


@dataclass(frozen=True, eq=False)
class NumberAnswers:
    """For a number, what `Answers` is for classes. No class is of interest, so that is ignored."""

    truth: Floats
    predicted: Floats
    """Shape (n_repeats, n_series)."""
    groups: Groups

    headline: ClassVar[tuple[str, ...]] = ("r2", "mae")

    def among(self, kept: NDArray[np.bool_]) -> "NumberAnswers":
        return NumberAnswers(self.truth[kept], self.predicted[:, kept], self.groups[kept])

    @property
    def n_independent(self) -> int:
        return self.groups.unless_lone().count

    @property
    def is_rough(self) -> bool:
        return len(self.truth) < SMALL_TEST_SET or self.groups.count < FEW_GROUPS

    def values(self, interest: int | None = None) -> dict[str, float]:
        return {key: float(x[0]) for key, x in self.under(np.ones((1, len(self.truth)))).items()}

    def estimates(self, interest: int | None = None) -> dict[str, Estimate]:
        return self._estimates

    def resamples(self) -> Draws:
        return resamples(np.zeros(len(self.truth), np.int64), self.groups)

    def under(self, weights: NDArray[Any], interest: int | None = None) -> dict[str, Floats]:
        """Each score, for each row of weights of the series."""
        return scores_under(weights, self._under)

    def _under(self, weights: Floats) -> dict[str, Floats]:
        errors, centred = self.predicted - self.truth, self.truth - self.truth.mean()
        total = weights.sum(axis=1)
        spread = weights @ centred**2 - (weights @ centred) ** 2 / total
        # A resample of one repeated outcome leaves only rounding error, and so has no R².
        spread[spread <= 1e-12 * (weights @ centred**2)] = 0
        r2 = 1 - ratio(weights @ (errors**2).mean(axis=0), spread)
        return {"r2": r2, "mae": weights @ np.abs(errors).mean(axis=0) / total}

    def beats_chance(self, interest: int | None = None) -> bool:
        """Whether R² is above 0 by its interval, and by more than luck gives so few series."""
        r2 = self._estimates["r2"]
        return bool(r2.low > 0 and r2.value > CLEAR_Z**2 / (self.n_independent + CLEAR_Z**2))

    @cached_property
    def _estimates(self) -> dict[str, Estimate]:
        return {key: estimate(x) for key, x in self.under(self.resamples()).items()}


def answers_of(
    target: Target, labels: NDArray[Any], scores: Floats, given: Floats, groups: Groups
) -> Answers | NumberAnswers:
    """Of whichever kind suits the target. A number has no use for the ``given`` probabilities."""
    if isinstance(target, Classes):
        return Answers.of(target, labels, scores, given, groups)
    return NumberAnswers(target.outcomes(labels), scores[:, :, 0], groups)
