"""The independent units of a dataset, for splits, folds, shuffles, intervals and tests."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from iborf.data.dataset import Dataset

FEW_GROUPS = 10
"""Fewer groups than this say little about how much groups differ."""


@dataclass(frozen=True, eq=False)
class Groups:
    """Which series share a subject, site or recording. Any other series is a group of its own."""

    numbers: NDArray[np.int64]
    """Each series' group, numbered from 0 without gaps."""

    @classmethod
    def of(cls, data: "Dataset") -> Self:
        """The groups that the user named, or else the recordings that ``cut=`` divided."""
        return cls.separate(len(data)) if data.groups is None else cls.by(data.groups.astype(str))

    @classmethod
    def named_in(cls, data: "Dataset") -> Self:
        """Only the groups that the user named. Splits and ridge penalties ignore recordings."""
        return cls.separate(len(data)) if data.groups_are_implied else cls.of(data)

    @classmethod
    def separate(cls, n_series: int) -> Self:
        return cls(np.arange(n_series))

    @classmethod
    def by(cls, keys: NDArray[Any]) -> Self:
        names, numbers = np.unique(keys, return_inverse=True)
        return cls(numbers) if len(names) < len(keys) else cls.separate(len(keys))

    def __getitem__(self, rows: Any) -> Self:
        return self.by(self.numbers[rows])

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        return np.bincount(self.numbers)

    @property
    def count(self) -> int:
        return len(self.sizes)

    @property
    def are_shared(self) -> bool:
        """Whether some group has several series."""
        return self.count < len(self.numbers)

    @property
    def is_lone(self) -> bool:
        """Whether several series are all in one group."""
        return self.count == 1 and self.are_shared

    def unless_lone(self) -> Self:
        """A single group cannot be held out or resampled, so each series becomes a group."""
        return self.separate(len(self.numbers)) if self.is_lone else self

    def unless_too_few(self, classes: NDArray[np.int64] | None) -> Self:
        """Each series becomes a group if holding one group out would leave too little to fit.

        Enough is two classes with two groups each; or, for regression (None), three groups.
        """
        if not self.are_shared:
            return self
        if classes is None:
            are_enough = self.count >= 3
        else:
            are_enough = np.sum(np.count_nonzero(self.class_counts(classes), axis=0) > 1) >= 2
        return self if are_enough else self.separate(len(self.numbers))

    def totals(self, values: NDArray[Any]) -> NDArray[np.float64]:
        return np.bincount(self.numbers, values).astype(np.float64)

    def means(self, values: NDArray[Any]) -> NDArray[np.float64]:
        """Exact where a group's values are all equal, so that such groups tie when ranked."""
        first = values[np.unique(self.numbers, return_index=True)[1]].astype(np.float64)
        return first + self.totals(values - first[self.numbers]) / self.sizes

    def design_effect(self, values: NDArray[Any], strata: NDArray[np.int64]) -> float:
        """Kish's factor by which groups raise the variance of the strata's means; at least 1."""
        if not self.unless_lone().are_shared:
            return 1.0
        by_stratum = self.by(strata)
        cells = self.by(self.numbers * by_stratum.count + by_stratum.numbers)
        residuals = values - by_stratum.means(values)[by_stratum.numbers]
        if not residuals.any():  # Without variance, assume an intraclass correlation of 1.
            return float(cells.sizes @ cells.sizes / len(values))
        return max(float(np.sum(cells.totals(residuals) ** 2) / np.sum(residuals**2)), 1.0)

    def class_counts(self, classes: NDArray[np.int64]) -> NDArray[np.float64]:
        """Shape (n_groups, n_classes)."""
        counts = np.zeros((self.count, classes.max() + 1))
        np.add.at(counts, (self.numbers, classes), 1)
        return counts

    def folds(self, strata: NDArray[Any], n_folds: int, seed: int) -> NDArray[np.int64]:
        """Each series' fold, stratified. With fewer groups than folds, some folds stay empty."""
        rng = np.random.default_rng(seed)
        shuffled, folds = rng.permutation(self.count), np.zeros(self.count, np.int64)
        if not self.are_shared:
            folds[shuffled[np.argsort(strata[shuffled], kind="stable")]] = np.arange(self.count)
            return folds % n_folds
        counts = self.class_counts(np.unique(strata, return_inverse=True)[1])
        shares, filled = counts / counts.sum(axis=0), np.zeros((n_folds, counts.shape[1]))
        magnitudes = np.log2(self.sizes[shuffled] + 0.5).astype(int)
        # Greedy assignment: large groups go first, each to the fold that has least of its classes.
        # The 1e-9 breaks ties in favour of the smallest fold.
        for group in shuffled[np.argsort(-magnitudes, kind="stable")]:
            folds[group] = (filled @ (shares[group] + 1e-9)).argmin()
            filled[folds[group]] += shares[group]
        return folds[self.numbers]

    def shuffled(self, outcomes: NDArray[Any], rng: np.random.Generator) -> NDArray[Any]:
        """A two-level permutation: groups swap their outcomes, which are then shuffled within each.

        So outcomes stay as alike within groups as they were. A group that is larger than the one
        whose outcomes it gets repeats them.
        """
        donors = rng.permutation(self.count)[self.numbers]
        if not self.are_shared:
            return outcomes[donors]
        starts, n = np.cumsum(self.sizes) - self.sizes, len(outcomes)
        sources, targets = (np.lexsort((rng.random(n), self.numbers)) for _ in range(2))
        ranks = np.argsort(targets) - starts[self.numbers]
        return outcomes[sources[starts[donors] + ranks % self.sizes[donors]]]
