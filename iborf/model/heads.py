"""The interface of a head: all that differs between presets."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_matrix, csr_matrix

from iborf.data.dataset import Dataset
from iborf.data.groups import Groups
from iborf.model.fitted import FittedModel, HeldOut, Tuning
from iborf.model.targets import Number, Outcomes, Target
from iborf.progress import Progress
from iborf.transform.family import Floats, Integers
from iborf.transform.pattern import Pattern
from iborf.transform.pattern_set import Measured, PatternSet


@dataclass(frozen=True, eq=False)
class Task:
    """Series to learn from, and the estimator's parameters."""

    data: Dataset
    target: Target
    outcomes: Outcomes
    weights: Floats | None
    settings: dict[str, Any]
    n_jobs: int | None

    @property
    def strata(self) -> Integers:
        return self.target.strata(self.outcomes)

    @property
    def classes(self) -> Integers | None:
        return None if isinstance(self.target, Number) else self.outcomes

    @cached_property
    def groups(self) -> Groups:
        """The series of a group are held out, shuffled and resampled together."""
        return Groups.of(self.data).unless_too_few(self.classes)

    @classmethod
    def of(cls, model: FittedModel, n_jobs: int | None) -> "Task":
        """The task that a model was fitted to."""
        fitted = model.training, model.target, model.outcomes, model.weights
        return cls(*fitted, model.settings, n_jobs)


class Solution(NamedTuple):
    """A head's part of a `FittedModel`, and the training series' patterns."""

    patterns: PatternSet
    measured: Measured
    coefficients: Floats
    intercepts: Floats
    feature_means: Floats
    tuning: Tuning
    held_out: HeldOut


class Refit(NamedTuple):
    """A fit on a resample. A pattern that the model has too keeps the model's column."""

    coefficients: Floats
    """Shape (n_outputs, n_columns)."""
    deviations: Floats
    """Each column's mean |feature − mean| in the resample."""
    pattern: Callable[[int], Pattern]


class Head(ABC):
    """Finds patterns in series, and fits a linear model to them."""

    @abstractmethod
    def fit(self, task: Task, progress: Progress) -> Solution: ...

    def held_out(self, model: FittedModel, n_jobs: int | None, progress: Progress) -> HeldOut:
        """Recompute the held-out scores of a model stored without them. Fits are deterministic."""
        return self.fit(Task.of(model, n_jobs), progress).held_out

    @abstractmethod
    def refits(
        self,
        model: FittedModel,
        task: Task,
        features: csc_matrix,
        resamples: Sequence[Integers],
        progress: Progress,
    ) -> Iterator[Refit]:
        """Fit again, with the model's tuning, on each list of rows of ``task`` and ``features``."""

    @abstractmethod
    def transformer(self, model: FittedModel, n_jobs: int | None) -> Any:
        """The estimator's ``transformer_``."""


def column_means(features: csr_matrix) -> Floats:
    # SciPy's own mean would copy the matrix.
    return features.T @ np.full(features.shape[0], 1 / features.shape[0])


def mean_deviations(features: csc_matrix, means: Floats, shares: Floats | None = None) -> Floats:
    """Each column's mean |feature − mean|, from its stored entries alone.

    Deviations sum to zero, so their absolute total is twice that of the entries above the mean.
    Features are not negative, so all those entries are stored.
    """
    above = np.repeat(means, np.diff(features.indptr))
    np.subtract(features.data, above, out=above)
    np.maximum(above, 0.0, out=above)
    excess = csc_matrix((above, features.indices, features.indptr), shape=features.shape)
    n = features.shape[0]
    return excess.T @ (np.full(n, 2 / n) if shares is None else 2 * shares)
