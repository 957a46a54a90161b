"""Why one series got its score."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.errors import InputError
from iborf.explain.background import Background
from iborf.explain.ranking import RankedPattern, near_copies, top
from iborf.explain.shap_export import one_series
from iborf.memo import Memo
from iborf.transform.family import Floats, Integers
from iborf.transform.pattern import Pattern

if TYPE_CHECKING:
    import shap

LACKED, TOO_SHORT_TO_TELL = "Patterns that it lacks", "Patterns that it is too short to show"
NEVER_MEASURED = "Signals never measured"

MOST_CONSIDERED = 400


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
    scores: Floats
    """Of every class."""
    has_patterns: bool
    memo: Memo = field(default_factory=Memo, init=False, repr=False)
    """For what takes a pass over every pattern, and is small."""

    def is_scarce(self, pattern: Pattern) -> bool:
        """Whether the series has less of it than the average one, which turns its effect round."""
        own = self.stored_features[self.columns == pattern.column].sum()
        return bool(own < self.background.means[pattern.column])

    def contained(self, n: int, grouped: bool) -> list[RankedPattern]:
        key = "contained", n, grouped
        return list(self.memo.get_or_make(key, lambda: self.top(self.counts() > 0, n, grouped)))

    def absent(self, n: int, grouped: bool) -> list[RankedPattern]:
        key = "absent", n, grouped
        return list(self.memo.get_or_make(key, lambda: self.top(self.is_absent(), n, grouped)))

    @cached_property
    def probabilities(self) -> Floats:
        return self.background.probabilities(self.scores[None])[0]

    @cached_property
    def could_occur(self) -> NDArray[np.bool_]:
        """For each pattern, whether the series has enough of its signal to show it or lack it."""
        return self.background.model.patterns.could_occur(self.source[self.row])

    def counts(self) -> Integers:
        return self._dense(self.stored_counts.astype(np.int64))

    def features(self) -> Floats:
        return self._dense(self.stored_features)

    def shap_values(self) -> Floats:
        return self.weights * (self.features() - self.background.means)

    def top(self, among: NDArray[np.bool_], n: int, grouped: bool) -> list[RankedPattern]:
        columns, counts = np.flatnonzero(among), self.counts()
        pattern = self.background.model.patterns.pattern
        return top(
            columns,
            self.shap_values()[columns],
            n,
            grouped,
            lambda column, value: RankedPattern(pattern(column), value, int(counts[column])),
        )

    def is_absent(self) -> NDArray[np.bool_]:
        return (self.counts() == 0) & ~self.background.is_covariate

    def lacked(self, n: int) -> list[RankedPattern]:
        """The top patterns that the series had room for, and does not have.

        Different words can read alike. One is left out if a pattern that the series does have
        has its name: to call that missing would be untrue.
        """

        def rank() -> list[RankedPattern]:
            is_low = self.features() <= self.background.means
            among = self.could_occur & is_low & self.is_absent() & self.background.can_be_lacked
            found: list[RankedPattern] = []
            for item in self.top(among, MOST_CONSIDERED, grouped=False):
                if len(found) == n:
                    break
                is_new = not any(near_copies(other.pattern, item.pattern) for other in found)
                if is_new and item.pattern.gist not in self._gists_like(item.pattern):
                    found.append(item)
            return found

        if n < 0:
            raise InputError(f"Cannot list {n} patterns. Ask for 0 or more.")
        return list(self.memo.get_or_make(("lacked", n), rank))

    def _gists_like(self, pattern: Pattern) -> set[str]:
        """Of the series' words of that signal, family and window, whose columns are neighbours."""
        kind, describe = (
            attrgetter("signal", "family", "extent"),
            self.background.model.patterns.pattern,
        )

        def gists() -> set[str]:
            held = np.sort(self.columns[self.stored_counts > 0])
            place = np.searchsorted(held, pattern.column)
            sides = (map(describe, side.tolist()) for side in (held[place:], held[:place][::-1]))
            alike = (takewhile(lambda other: kind(other) == kind(pattern), side) for side in sides)
            return {other.gist for side in alike for other in side}

        return self.memo.get_or_make(("gists", *kind(pattern)), gists)

    def unplaced(self) -> dict[str, float]:
        """The SHAP values that lie on no observation, summed by why that is so."""
        values, has_signal = self.shap_values(), self.source[self.row].lengths[0] > 0
        is_measured = has_signal.take(self.background.column_signals, mode="clip")
        is_absent = self.is_absent()
        kinds = {
            LACKED: is_absent & is_measured & self.could_occur,
            TOO_SHORT_TO_TELL: is_absent & is_measured & ~self.could_occur,
            NEVER_MEASURED: is_absent & ~is_measured,
        }
        return {kind: float(values[own].sum()) for kind, own in kinds.items() if own.any()}

    def _dense(self, stored: NDArray[Any]) -> NDArray[Any]:
        dense = np.zeros(len(self.weights), stored.dtype)
        dense[self.columns] = stored
        return dense


@dataclass(frozen=True, eq=False)
class Explanation:
    """``base_value + saliency_total + absent_total + covariate_total == score``.

    Attributes
    ----------
    series : str
    label, predicted
        The true class (None if unknown) and the predicted one; or the two numbers.
    target, versus
        The class explained; and, if not None, the class whose score is subtracted from it.
    score : float
    base_value : float
        The mean score of the training series.
    absent_total : float
        The sum of the SHAP values of the patterns that the series lacks.
    covariate_total : float
        The sum of the covariates' SHAP values; 0 for a model without any.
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
    covariate_total: float = 0.0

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

    @property
    def probability(self) -> float:
        """That the series is of the class ``target``. NaN if the model predicts a number."""
        evidence = self._evidence
        return float(evidence.probabilities[evidence.background.model.target.outcome(self.target)])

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
        return self._evidence.contained(n, grouped)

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
        return self._evidence.absent(n, grouped)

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
        if pattern.signal not in self.saliency:  # A covariate has no place in time.
            return []
        patterns = self._evidence.background.model.patterns
        starts, sizes, dilation = patterns.locate(self.data, pattern.column)
        starts = starts - self.data.offsets[self.data.signals.index(pattern.signal)]
        return [
            start + dilation * np.arange(size) for start, size in zip(starts, sizes, strict=True)
        ]

    def by_signal(self) -> dict[str, float]:
        """Sum the SHAP values of each signal, contained patterns and absent, and each covariate.

        Returns
        -------
        dict of str to float
            With `base_value`, they add up to the score.
        """
        background, signals = self._evidence.background, self._evidence.background.model.sources
        sums = self._evidence.memo.get_or_make(
            "sums",
            lambda: np.bincount(
                background.column_signals, self._evidence.shap_values(), len(signals)
            ),
        )
        return dict(zip(signals, sums.astype(float).tolist(), strict=True))

    def to_shap(self, n: int | None = 1000) -> "shap.Explanation":
        """Convert for `shap.plots`.

        Parameters
        ----------
        n : int or None, default 1000
            The patterns of largest |SHAP| to put first and name in full. The others follow as
            "pattern 123", and shap's plots sum them. None names every pattern, in column order,
            which is slow for a large model.

        Returns
        -------
        shap.Explanation
        """
        evidence = self._evidence
        values, features = evidence.shap_values(), evidence.features()
        return one_series(evidence.background, self.data, values, features, self.base_value, n)


def evidence_of(explanation: Explanation) -> Evidence:
    """What figures and pages may know of an explanation, beyond what its user can."""
    return explanation._evidence  # noqa: SLF001
