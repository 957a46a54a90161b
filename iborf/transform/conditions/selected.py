"""What the lines of a compact model and the conditions of an older one have in common."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.transform.conditions.condition import Condition
from iborf.transform.conditions.covariates import (
    Categories,
    Covariate,
    categories_of,
    complete_covariates,
    first_gaps,
    new_categories,
)
from iborf.transform.conditions.signal import Signal
from iborf.transform.conditions.table import FAMILY_OF, Measure
from iborf.transform.family import Floats, Integers
from iborf.transform.pattern_set import Measured, PatternSet


@dataclass(frozen=True, eq=False)
class SelectedSet(PatternSet):
    """A few patterns, each a row of a table. Only these are ever computed."""

    table: NDArray[Any]
    theta: float
    time_unit: str | None
    has_dates: bool
    categories: Categories
    complete: dict[str, Floats]
    """The training values of each covariate that had no gap."""

    @classmethod
    def for_data(cls, train: Dataset, table: NDArray[Any], theta: float) -> Self:
        clock, categories = (train.time_unit, train.time_origin is not None), categories_of(train)
        covariates = categories, complete_covariates(train, categories)
        return cls(list(train.signals), train.names, table, float(theta), *clock, *covariates)

    @abstractmethod
    def describe(self, row: Any, column: int = -1) -> Condition:
        """Any row on these signals, such as a stand-in, which has no column."""

    @property
    @abstractmethod
    def measures(self) -> list[Measure]:
        """Of each column."""

    def __len__(self) -> int:
        return len(self.table)

    @property
    def covariates(self) -> list[str]:
        return list(self.categories)

    def source(self, data: Dataset, number: int, starts: Floats) -> Signal | Covariate:
        if number < len(self.signals):
            return Signal.of(data, number, starts, self.theta)
        name = self.covariates[number - len(self.signals)]
        covariate = Covariate.of(data, name, self.categories[name])
        return replace(covariate, complete_training=self.complete.get(name))

    def knows_any(self, data: Dataset) -> NDArray[np.bool_]:
        """Whether each series has a value of some covariate."""
        columns = [Covariate.of(data, *item).values for item in self.categories.items()]
        return np.asarray(~np.isnan(np.reshape(columns, (len(columns), len(data)))).all(axis=0))

    def pattern(self, column: int) -> Condition:
        self.require_column(column)
        return self.describe(self.table[column], int(column))

    @property
    def family_names(self) -> list[str]:
        used = {FAMILY_OF[measure] for measure in self.measures}
        return [name for name in dict.fromkeys(FAMILY_OF.values()) if name in used]

    def column_groups(self) -> tuple[Integers, Integers]:
        families = [self.family_names.index(FAMILY_OF[measure]) for measure in self.measures]
        return self.table["signal"].copy(), np.array(families, dtype=np.int64)

    def has_patterns(self, data: Dataset, measured: Measured) -> NDArray[np.bool_]:
        # Every line gives a series some points, if the series has any measurement or covariate.
        return np.logical_or(data.lengths.any(axis=1) | self.knows_any(data), not len(self))

    def check(self, data: Dataset) -> list[str]:
        return [*new_categories(data, self.categories), *first_gaps(data, self.complete)]
