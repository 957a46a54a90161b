"""Why one series got its score."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.explain.background import Background
from iborf.explain.ranking import RankedPattern, top
from iborf.transform.family import Floats, Integers
from iborf.transform.pattern import Pattern

if TYPE_CHECKING:
    import shap


@dataclass(frozen=True, eq=False)
class Evidence:
    """One series' patterns, kept sparse: a batch cannot hold a number for every pattern."""

    background: Background
    source: Dataset
    row: int
    weights: Floats
    columns: NDArray[np.int32]
    stored_counts: NDArray[np.int32]
    stored_features: Floats
    has_patterns: bool

    def counts(self) -> Integers:
        return self._dense(self.stored_counts.astype(np.int64))

    def features(self) -> Floats:
        return self._dense(self.stored_features)

    def shap_values(self) -> Floats:
        return self.weights * (self.features() - self.background.means)

    def _dense(self, stored: NDArray[Any]) -> NDArray[Any]:
        dense = np.zeros(len(self.weights), stored.dtype)
        dense[self.columns] = stored
        return dense


@dataclass(frozen=True, eq=False)
class Explanation:
    """``base_value + saliency_total + absent_total == score``.

    Attributes
    ----------
    series : str
    label, predicted
        The true class (None if unknown) and the predicted one.
    target, versus
        The class explained; and, if not None, the class whose score is subtracted from it.
    score : float
    base_value : float
        The mean score of the training series.
    absent_total : float
        The sum of the SHAP values of the patterns that the series lacks.
    saliency : dict of str to ndarray
        For each signal, the contained patterns' SHAP values, spread over its observations.
    """

    series: str
    label: Any
    predicted: Any
    target: Any
    versus: Any
    score: float
    base_value: float
    absent_total: float
    saliency: dict[str, Floats] = field(repr=False)
    _evidence: Evidence = field(repr=False)
    _absent: dict[tuple[int, bool], list[RankedPattern]] = field(repr=False, default_factory=dict)

    @cached_property
    def data(self) -> Dataset:
        """A dataset of this series alone, with its signals in the model's order."""
        return self._evidence.source[self._evidence.row]

    @property
    def saliency_total(self) -> float:
        """The sum of the SHAP values of the patterns that the series contains."""
        return float(sum(values.sum() for values in self.saliency.values()))

    @property
    def has_patterns(self) -> bool:
        """False if the series is too short for any known pattern; its score then means little."""
        return self._evidence.has_patterns

    def contained(self, n: int = 3, grouped: bool = False) -> list[RankedPattern]:
        """List the patterns of the series that have the largest |SHAP|.

        Parameters
        ----------
        n : int, default 3
            How many, at most.
        grouped : bool, default False
            Fold near-copies into the first of their kind.

        Returns
        -------
        list of RankedPattern
            Each with its signed SHAP value.
        """
        return self._top(True, n, grouped)

    def absent(self, n: int = 3, grouped: bool = False) -> list[RankedPattern]:
        """As `contained`, for the patterns that occur nowhere in the series.

        Parameters
        ----------
        n : int, default 3
            How many, at most.
        grouped : bool, default False
            Fold near-copies into the first of their kind.

        Returns
        -------
        list of RankedPattern
            Each with its signed SHAP value.
        """
        if (n, grouped) not in self._absent:
            self._absent[n, grouped] = self._top(False, n, grouped)
        return list(self._absent[n, grouped])

    def occurrences(self, pattern: Pattern) -> list[Integers]:
        """Find a pattern in this series.

        Parameters
        ----------
        pattern : Pattern
            One of the model's.

        Returns
        -------
        list of ndarray of int
            For each occurrence, the positions of its observations within its signal.
        """
        patterns = self._evidence.background.model.patterns
        starts, sizes, dilation = patterns.locate(self.data, pattern.column)
        starts = starts - self.data.offsets[self.data.signals.index(pattern.signal)]
        return [
            start + dilation * np.arange(size) for start, size in zip(starts, sizes, strict=True)
        ]

    def by_signal(self) -> dict[str, float]:
        """Sum the SHAP values of each signal's patterns, contained and absent.

        Returns
        -------
        dict of str to float
            With `base_value`, they add up to the score.
        """
        background, signals = self._evidence.background, list(self.saliency)
        sums = np.bincount(background.column_signals, self._evidence.shap_values(), len(signals))
        return dict(zip(signals, sums.astype(float).tolist(), strict=True))

    def to_shap(self, n: int | None = 1000) -> "shap.Explanation":
        """Convert for `shap.plots`.

        Parameters
        ----------
        n : int or None, default 1000
            The patterns of largest |SHAP| to list; one more entry stands for all the others.
            None lists every pattern, in column order, which is slow for a large model.

        Returns
        -------
        shap.Explanation
        """
        import shap

        values, counts = self._evidence.shap_values(), self._evidence.counts()
        complete = n is None or n >= len(values)
        kept = np.arange(len(values)) if complete else np.argsort(-np.abs(values))[:n]
        names = [str(self._evidence.background.model.patterns.pattern(column)) for column in kept]
        shown, data = values[kept], counts[kept]
        if not complete:
            names.append(f"{len(values) - len(kept):,} lesser patterns")
            shown = np.append(shown, values.sum() - shown.sum())
            data = np.append(data, counts.sum() - data.sum())
        # shap draws with matplotlib, which would read a signal name between dollars as a formula.
        names = [name.replace("$", r"\$") for name in names]
        return shap.Explanation(shown, self.base_value, data, feature_names=names)

    def _top(self, contained: bool, n: int, grouped: bool) -> list[RankedPattern]:
        counts, pattern = self._evidence.counts(), self._evidence.background.model.patterns.pattern
        columns = np.flatnonzero((counts > 0) == contained)
        return top(
            columns,
            self._evidence.shap_values()[columns],
            n,
            grouped,
            lambda column, value: RankedPattern(pattern(column), value, int(counts[column])),
        )


def evidence_of(explanation: Explanation) -> Evidence:
    """What figures and pages may know of an explanation, beyond what its user can."""
    return explanation._evidence  # noqa: SLF001
