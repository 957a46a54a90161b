"""What a fitted set of patterns must provide to be weighed, explained and drawn."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_matrix

from iborf.data.arrays import as_dataset
from iborf.data.dataset import Dataset
from iborf.data.names import Names
from iborf.errors import InputError, listing
from iborf.progress import Progress, silent
from iborf.transform.counting.scanner import Windows
from iborf.transform.family import Floats, Integers, WindowValues
from iborf.transform.pattern import Pattern

Worth = Callable[[Integers, NDArray[Any], Floats], Floats]
"""Maps the rows, columns and features of matrix entries to the contribution of each."""


class Measured(NamedTuple):
    """How much of each pattern each series has."""

    counts: csr_matrix
    """Occurrences. A stored 0 is a pattern that holds with no place in time: "never measured"."""
    amounts: Floats | None = None
    """The feature of each stored count. None stands for its arcsinh, or 1 for a stored 0."""

    def features(self) -> csr_matrix:
        """The input of the head. Its ``data`` is a new array, which the caller may overwrite."""
        counts = self.counts
        if self.amounts is None:
            table = np.r_[1.0, np.arcsinh(np.arange(1, int(counts.data.max(initial=0)) + 1))]
            data = table[counts.data]
        else:
            data = self.amounts.copy()
        return csr_matrix((data, counts.indices, counts.indptr), shape=counts.shape)


@dataclass(frozen=True, eq=False)
class PatternSet(ABC):
    """The columns of a model. Methods take data that has been through `aligned`."""

    signals: list[str]
    names: Names

    @abstractmethod
    def __len__(self) -> int: ...

    def with_names(self, names: Names) -> Self:
        return replace(self, names=names)

    @property
    def covariates(self) -> list[str]:
        return []

    @abstractmethod
    def pattern(self, column: int) -> Pattern: ...

    @property
    @abstractmethod
    def family_names(self) -> list[str]: ...

    @abstractmethod
    def column_groups(self) -> tuple[Integers, Integers]:
        """Each column's position in ``signals`` + ``covariates``, and in ``family_names``."""

    @abstractmethod
    def measure(self, data: Dataset, n_jobs: int | None, progress: Progress = silent) -> Measured:
        """Of shape (n_series, len(self)). Within a row, columns need not be sorted."""

    @abstractmethod
    def some_features(self, data: Dataset, columns: ArrayLike, n_jobs: int | None) -> csr_matrix:
        """The features of a few columns, in the order given, for less work than all."""

    @abstractmethod
    def window_values(self, data: Dataset, column: int) -> WindowValues | None:
        """What a pattern compares with its range, in any window; None for a shape."""

    @abstractmethod
    def has_patterns(self, data: Dataset, measured: Measured) -> NDArray[np.bool_]:
        """False for each series whose features say nothing about it."""

    @abstractmethod
    def could_occur(self, series: Dataset) -> NDArray[np.bool_]:
        """For each pattern, whether one series has enough observations to show it or lack it."""

    @abstractmethod
    def windows_in(self, data: Dataset, column: int) -> Floats:
        """In how many places each series could show a pattern that is counted; else 1 or 0."""

    @abstractmethod
    def counts_of(self, column: int, features: Floats, data: Dataset) -> Integers:
        """One pattern's occurrences in each series, whose features for it are known."""

    @abstractmethod
    def locate(self, data: Dataset, column: int) -> Windows:
        """Every occurrence of one pattern."""

    @abstractmethod
    def spread(self, data: Dataset, worth: Worth, n_jobs: int | None) -> Floats:
        """Saliency: split contributions equally over occurrences, then over their observations."""

    @abstractmethod
    def check(self, data: Dataset) -> list[str]:
        """Notes on new data; or `InputError`, if it cannot be read as the training data was."""

    def aligned(self, series: object) -> Dataset:
        """The series as a checked dataset, with its signals in training order."""
        data = checked_dataset(series)
        require_signals(data, self.signals, set(self.signals))
        return self.with_notes(data.select_signals(self.signals))

    def with_notes(self, data: Dataset) -> Dataset:
        """The data, with the notes from `check` added."""
        notes = [note for note in self.check(data) if note not in data.notes]
        return replace(data, notes=(*data.notes, *notes))

    def require_column(self, column: int) -> None:
        if not 0 <= column < len(self):
            usable = f"Use 0 to {len(self) - 1}." if len(self) else "The model kept none."
            raise InputError(f"There is no pattern {column}. {usable}")


def require_signals(
    data: Dataset, needed: list[str], known: set[str], spelt: str = "model.signals_"
) -> None:
    """``spelt`` is ``needed`` as Python."""
    lacking = [name for name in needed if name not in data.signals]
    unknown = [name for name in data.signals if name not in known]
    if lacking or unknown:
        faults = [f"it lacks {listing(lacking)}"] if lacking else []
        faults += [f"the model does not know {listing(unknown)}"] if unknown else []
        raise InputError(
            f"The data's signals are not the ones the model was fitted on: "
            f"{', and '.join(faults)}. Signals are matched by name. Rename them, or use "
            f"data.select_signals({spelt}, missing_ok=True) to drop unknown ones and "
            "treat lacking ones as never measured."
        )


def checked_dataset(series: object) -> Dataset:
    data = as_dataset(series)
    if not (np.isfinite(data.values).all() and np.isfinite(data.times).all()):
        raise InputError(
            "The dataset holds infinite or NaN numbers. Replace infinite ones, and build it "
            "with Dataset.from_arrays, which reads NaN as missing."
        )
    return data
