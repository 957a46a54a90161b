"""Why one series got its score."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.explain.occurrences import locate
from iborf.explain.ranking import RankedPattern, top
from iborf.transform.family import Floats, Integers
from iborf.transform.pattern import Pattern

if TYPE_CHECKING:
    import shap

    from iborf.explain.explainer import Explainer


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
    _explainer: "Explainer" = field(repr=False)
    _source: Dataset = field(repr=False)
    _row: int = field(repr=False)
    _columns: NDArray[np.int32] = field(repr=False)
    _counts: NDArray[np.int32] = field(repr=False)
    _values: Floats = field(repr=False)
    _dense_values: Floats | None = field(repr=False)
    """Every pattern's SHAP value. In a batch it is None, and computed when asked for."""
    _absent: dict[tuple[int, bool], list[RankedPattern]] = field(repr=False, default_factory=dict)

    @cached_property
    def data(self) -> Dataset:
        """A dataset of this series alone, with its signals in the model's order."""
        return self._source[self._row]

    @property
    def saliency_total(self) -> float:
        return float(sum(values.sum() for values in self.saliency.values()))

    @property
    def has_patterns(self) -> bool:
        """False if the series is too short for any known pattern; its score then means little."""
        return bool(len(self._columns))

    def contained(self, n: int = 3, grouped: bool = False) -> list[RankedPattern]:
        """The ``n`` patterns of the series with the largest |SHAP|.

        With ``grouped``, near-copies are folded into the first of their kind.
        """
        return self._top(self._columns.astype(np.int64), self._values, n, grouped)

    def absent(self, n: int = 3, grouped: bool = False) -> list[RankedPattern]:
        """As `contained`, for the patterns that the series lacks."""
        if (n, grouped) not in self._absent:
            lacking = np.flatnonzero(self._dense_counts() == 0)
            self._absent[n, grouped] = self._top(lacking, self._shap_values()[lacking], n, grouped)
        return list(self._absent[n, grouped])

    def occurrences(self, pattern: Pattern) -> list[Integers]:
        """For each occurrence in this series, the positions of its observations in its signal."""
        transformer = self._explainer.model.transformer_
        starts, sizes, dilation = locate(transformer, self.data, pattern.column)
        starts = starts - self.data.offsets[self.data.signals.index(pattern.signal)]
        return [
            start + dilation * np.arange(size) for start, size in zip(starts, sizes, strict=True)
        ]

    def by_signal(self) -> dict[str, float]:
        """Each signal's part of the score, from its contained and absent patterns together."""
        signals = self._explainer.model.signals_
        sums = np.bincount(self._explainer._column_signals, self._shap_values(), len(signals))
        return dict(zip(signals, sums.tolist(), strict=True))

    def to_shap(self, n: int | None = 1000) -> "shap.Explanation":
        """For `shap.plots`: the ``n`` patterns of largest |SHAP|, then one entry for all others.

        None lists every pattern, in column order, which is slow for a large model.
        """
        import shap

        values, counts = self._shap_values(), self._dense_counts()
        complete = n is None or n >= len(values)
        kept = np.arange(len(values)) if complete else np.argsort(-np.abs(values))[:n]
        names = [str(self._explainer.model.transformer_.pattern(column)) for column in kept]
        shown, data = values[kept], counts[kept]
        if not complete:
            names.append(f"{len(values) - len(kept):,} lesser patterns")
            shown = np.append(shown, values.sum() - shown.sum())
            data = np.append(data, counts.sum() - data.sum())
        # shap draws with matplotlib, which would read a signal name between dollars as a formula.
        names = [name.replace("$", r"\$") for name in names]
        return shap.Explanation(shown, self.base_value, data, feature_names=names)

    def _dense_counts(self) -> Integers:
        counts = np.zeros(self._explainer.model.transformer_.n_patterns_, dtype=np.int64)
        counts[self._columns] = self._counts
        return counts

    def _shap_values(self) -> Floats:
        if self._dense_values is not None:
            return self._dense_values
        return self._explainer._shap_values(self._columns, self._counts, self.target, self.versus)

    def _top(self, columns: Integers, values: Floats, n: int, grouped: bool) -> list[RankedPattern]:
        counts, pattern = self._dense_counts(), self._explainer.model.transformer_.pattern
        return top(
            columns,
            values,
            n,
            grouped,
            lambda column, value: RankedPattern(pattern(column), value, int(counts[column])),
        )
