"""A dense model's words, followed by terms for its covariates."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_matrix, hstack

from iborf.data.dataset import Dataset
from iborf.data.names import Names
from iborf.progress import Progress, silent
from iborf.transform.conditions.condition_set import ConditionSet
from iborf.transform.counting.scanner import Windows
from iborf.transform.family import Floats, Integers, WindowValues
from iborf.transform.pattern import Pattern
from iborf.transform.pattern_set import Measured, PatternSet, Worth
from iborf.transform.words.word_set import WordSet


@dataclass(frozen=True, eq=False)
class WordsAndCovariates(PatternSet):
    words: WordSet
    terms: ConditionSet

    @classmethod
    def of(cls, words: WordSet, terms: ConditionSet) -> Self:
        return cls(words.signals, words.names, words, terms)

    def __len__(self) -> int:
        return len(self.words) + len(self.terms)

    def with_names(self, names: Names) -> Self:
        return self.of(self.words.with_names(names), self.terms.with_names(names))

    @property
    def covariates(self) -> list[str]:
        return self.terms.covariates

    def pattern(self, column: int) -> Pattern:
        self.require_column(column)
        part, index = self._part(column)
        return replace(part.pattern(index), column=int(column))

    @property
    def family_names(self) -> list[str]:
        return [*self.words.family_names, *self.terms.family_names]

    def column_groups(self) -> tuple[Integers, Integers]:
        signals, families = self.words.column_groups()
        sources, kinds = self.terms.column_groups()
        return np.r_[signals, sources], np.r_[families, kinds + len(self.words.family_names)]

    def measure(self, data: Dataset, n_jobs: int | None, progress: Progress = silent) -> Measured:
        return self.beside(self.words.measure(data, n_jobs, progress), data)

    def beside(self, word_counts: Measured, data: Dataset) -> Measured:
        """Append the covariate terms to the word counts of the same series."""
        terms = self.terms.measure(data, 1)
        both = [word_counts.counts, terms.counts.astype(word_counts.counts.dtype)]
        amounts = None
        if (terms.features().data != 1).any():  # A covariate's first gap gets a fraction.
            amounts = hstack([word_counts.features(), terms.features()], format="csr").data
        return Measured(hstack(both, format="csr"), amounts)

    def some_features(self, data: Dataset, columns: ArrayLike, n_jobs: int | None) -> csr_matrix:
        wanted = np.asarray(columns, np.int64)
        is_term = wanted >= len(self.words)
        words = self.words.some_features(data, wanted[~is_term], n_jobs)
        terms = self.terms.some_features(data, wanted[is_term] - len(self.words), n_jobs)
        requested_order = np.argsort(np.argsort(is_term, kind="stable"))
        return hstack([words, terms], format="csr")[:, requested_order]

    def window_values(self, data: Dataset, column: int) -> WindowValues | None:
        part, index = self._part(column)
        return part.window_values(data, index)

    def has_patterns(self, data: Dataset, measured: Measured) -> NDArray[np.bool_]:
        return self.words.has_patterns(data, measured) | self.terms.knows_any(data)

    def could_occur(self, series: Dataset) -> NDArray[np.bool_]:
        return np.r_[self.words.could_occur(series), self.terms.could_occur(series)]

    def windows_in(self, data: Dataset, column: int) -> Floats:
        part, index = self._part(column)
        return part.windows_in(data, index)

    def counts_of(self, column: int, features: Floats, data: Dataset) -> Integers:
        part, index = self._part(column)
        return part.counts_of(index, features, data)

    def locate(self, data: Dataset, column: int) -> Windows:
        part, index = self._part(column)
        return part.locate(data, index)

    def spread(self, data: Dataset, worth: Worth, n_jobs: int | None) -> Floats:
        return self.words.spread(data, worth, n_jobs)

    def check(self, data: Dataset) -> list[str]:
        return [*self.words.check(data), *self.terms.check(data)]

    def _part(self, column: int) -> tuple[PatternSet, int]:
        n_words = len(self.words)
        return (self.words, column) if column < n_words else (self.terms, column - n_words)
