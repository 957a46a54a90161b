"""What a model predicts. A target answers for all that differs between classes and a number."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.data.names import OUTCOME, Names
from iborf.data.outcomes import as_numbers, meaning, number_strata
from iborf.errors import InputError, listing
from iborf.model.calibration import Calibration
from iborf.model.labels import require_classes
from iborf.model.phrases import OF_CLASSES, OF_NUMBER, Phrases
from iborf.transform.conditions.rounding import round_thresholds
from iborf.transform.family import Floats, Integers
from iborf.wording import band_names, number

Outcomes = NDArray[Any]
"""For each series: its class's position, or -1; or its number, or NaN."""


class Claim(NamedTuple):
    """What a pattern is said to do, as in "favour" “died”."""

    verb: str
    subject: str
    correction: str
    """Said instead, if the favoured series do not have most of the pattern."""


@dataclass(frozen=True, eq=False)
class Target(ABC):
    """What a model predicts. It has one score for each of ``labels``.

    Figures compare *cohorts* of series: the classes, or the low, middle and high outcomes.
    """

    labels: NDArray[Any]

    phrases: ClassVar[Phrases]
    label_prefix: ClassVar[str]
    """The word before a label, as in "class 1" or "the outcome"."""
    sole_label: ClassVar[str | None] = None
    """Where there is only one score to explain."""

    @staticmethod
    def kind_of(data: Dataset) -> type["Target"]:
        return Number if data.is_regression else Classes

    @classmethod
    @abstractmethod
    def of(cls, labels: NDArray[Any]) -> tuple[Self, Outcomes]:
        """The target of training labels, and each label's outcome."""

    @staticmethod
    @abstractmethod
    def labelled(data: Dataset) -> Dataset:
        """The same series, with their labels read as this kind."""

    @staticmethod
    def is_skipped(labels: NDArray[Any]) -> NDArray[np.bool_]:
        """The series that a fit leaves out. A missing class is an error instead."""
        return np.zeros(len(labels), dtype=bool)

    @property
    @abstractmethod
    def classes(self) -> NDArray[Any]:
        """The ``labels`` that are classes."""

    @property
    def n_outputs(self) -> int:
        """A head has one output for each score; or, with two classes, one for the second alone."""
        return 1 if len(self.labels) == 2 else len(self.labels)

    def for_each(self, by_output: Floats) -> Floats:
        """A row for each score. Of two classes, the first's is the second's negated."""
        return np.concatenate([-by_output, by_output]) if len(self.labels) == 2 else by_output

    @abstractmethod
    def goals(self, outcomes: Outcomes) -> Floats:
        """What least squares should aim at, of shape (n_series, n_outputs)."""

    @abstractmethod
    def outcomes(self, labels: Iterable[object]) -> Outcomes: ...

    @abstractmethod
    def outcome(self, label: object) -> int:
        """The position of a score."""

    @abstractmethod
    def answers(self, scores: Floats) -> NDArray[Any]:
        """The predictions that scores of shape (n_series, len(labels)) stand for."""

    @abstractmethod
    def answer_text(self, names: Names, answer: Any) -> str:
        """A prediction within a sentence."""

    @abstractmethod
    def baseline_text(self, names: Names, outcomes: Outcomes, weights: Floats) -> str:
        """The best answer that ignores the series, for these training outcomes."""

    def calibration(
        self, scores: Floats | None, outcomes: Outcomes, weights: Floats | None
    ) -> Calibration | None:
        """From held-out scores, or without any if the model has no pattern."""
        return None

    @abstractmethod
    def strata(self, outcomes: Outcomes) -> Integers:
        """What folds and resamples should keep in proportion."""

    @property
    @abstractmethod
    def cohort_labels(self) -> NDArray[Any]: ...

    @abstractmethod
    def cohorts(self, outcomes: Outcomes) -> Integers:
        """Positions in `cohort_labels`; -1 where the outcome is not known."""

    @abstractmethod
    def cohort(self, label: object) -> int: ...

    @abstractmethod
    def series_of(self, names: Names, cohort: int) -> str:
        """As in "series of “died”", or "series with SOFA above 8"."""

    @abstractmethod
    def cohort_title(self, names: Names, cohort: int) -> str:
        """As in "died", or "SOFA above 8"."""

    @abstractmethod
    def cohort_in_text(self, names: Names, cohort: int) -> str:
        """As in "80% of" “died”, or "the series with SOFA above 8"."""

    @abstractmethod
    def favoured(self, weights: Floats) -> Any:
        """What more of a pattern with these weights speaks for: a class, "higher" or "lower"."""

    @abstractmethod
    def rivals(self, cohort: int) -> NDArray[np.bool_]:
        """The cohorts that one is set against: the other classes, or the opposite band."""

    @abstractmethod
    def compared(self, cohort: int, rival: int, outcomes: Outcomes) -> NDArray[np.bool_]:
        """The series that a test of one cohort against a rival uses: two classes, or all."""

    @abstractmethod
    def towards(self, cohort: int, outcomes: Outcomes) -> Floats:
        """The outcomes as numbers that rise towards a cohort."""

    @abstractmethod
    def observed(self, score: int, outcomes: Outcomes) -> NDArray[Any]:
        """What a score should follow: whether each series is of its class, or the number."""

    @abstractmethod
    def claim(self, names: Names, cohort: int) -> Claim: ...

    def caveats(self, outcomes: Outcomes) -> list[str]:
        """What is odd about these training outcomes."""
        return []


@dataclass(frozen=True, eq=False)
class Number(Target):
    """Its one score is the prediction itself."""

    cuts: Floats
    """Round numbers near the thirds of the training outcomes."""

    phrases = OF_NUMBER
    label_prefix = "the"
    sole_label = OUTCOME

    @classmethod
    def of(cls, labels: NDArray[Any]) -> tuple[Self, Floats]:
        numbers = as_numbers(labels)
        known = np.sort(numbers[~np.isnan(numbers)])
        if len(known) < 2 or known[0] == known[-1]:
            raise InputError(
                f"The training data has {len(known):,} series with an outcome, and no two differ. "
                "Predicting a number needs some that do: check the label column and the split."
            )
        cuts = round_thresholds(known, np.array([1, 2]) / 3)
        cuts = cuts if len(cuts) else known[known < known[-1]][-1:]
        return cls(np.array([OUTCOME], dtype=object), cuts), numbers

    @staticmethod
    def labelled(data: Dataset) -> Dataset:
        return data.for_regression()

    @staticmethod
    def is_skipped(labels: NDArray[Any]) -> NDArray[np.bool_]:
        return np.isnan(as_numbers(labels))

    @property
    def classes(self) -> NDArray[Any]:
        return self.labels[:0]

    def goals(self, outcomes: Outcomes) -> Floats:
        return outcomes[:, None]

    def outcomes(self, labels: Iterable[object]) -> Floats:
        return as_numbers(np.asarray(labels))

    def outcome(self, label: object) -> int:
        if str(label) != OUTCOME:
            raise InputError(f"A model of a number has no class {str(label)!r}. Name none.")
        return 0

    def answers(self, scores: Floats) -> Floats:
        return scores[:, 0]

    def answer_text(self, names: Names, answer: Any) -> str:
        return number(answer)

    def baseline_text(self, names: Names, outcomes: Outcomes, weights: Floats) -> str:
        return f"the training mean, {number(np.average(outcomes, weights=weights))}"

    def strata(self, outcomes: Outcomes) -> Integers:
        return np.unique(number_strata(outcomes), return_inverse=True)[1]

    @property
    def cohort_labels(self) -> NDArray[Any]:
        return np.array(band_names(self.cuts), dtype=object)

    def cohorts(self, outcomes: Outcomes) -> Integers:
        return np.where(np.isnan(outcomes), -1, np.searchsorted(self.cuts, outcomes))

    def cohort(self, label: object) -> int:
        places = {"lower": 0, "higher": len(self.cuts)}
        places |= {name: place for place, name in enumerate(self.cohort_labels)}
        if str(label) not in places:
            raise InputError(f"There are no series {str(label)!r}. Use one of {listing(places)}.")
        return places[str(label)]

    def series_of(self, names: Names, cohort: int) -> str:
        return f"series with {self.cohort_title(names, cohort)}"

    def cohort_title(self, names: Names, cohort: int) -> str:
        return f"{names.in_text(OUTCOME)} {self.cohort_labels[cohort]}"

    def cohort_in_text(self, names: Names, cohort: int) -> str:
        return f"the {self.series_of(names, cohort)}"

    def favoured(self, weights: Floats) -> str:
        return "higher" if weights[0] > 0 else "lower"

    def rivals(self, cohort: int) -> NDArray[np.bool_]:
        return np.arange(len(self.cuts) + 1) == len(self.cuts) - cohort

    def compared(self, cohort: int, rival: int, outcomes: Outcomes) -> NDArray[np.bool_]:
        return ~np.isnan(outcomes)

    def towards(self, cohort: int, outcomes: Outcomes) -> Floats:
        return outcomes if cohort else -outcomes

    def observed(self, score: int, outcomes: Outcomes) -> Floats:
        return outcomes

    def claim(self, names: Names, cohort: int) -> Claim:
        verb = "raise" if cohort else "lower"
        own = self.cohort_in_text(names, cohort)
        correction = f"It {verb}s the prediction, although {own} do not have most of it"
        return Claim(verb, names.in_text(OUTCOME), correction)


@dataclass(frozen=True, eq=False)
class Classes(Target):
    """One of some classes."""

    phrases = OF_CLASSES
    label_prefix = "class"

    @classmethod
    def of(cls, labels: NDArray[Any]) -> tuple[Self, Integers]:
        if unlabelled := int(pd.isna(labels).sum()):
            raise InputError(
                f"{unlabelled} of the {len(labels)} series have no label. "
                "Label them, or leave them out."
            )
        try:
            classes, outcomes = np.unique(labels, return_inverse=True)
        except TypeError:
            raise InputError("The labels mix text and numbers. Make them all text.") from None
        require_classes(classes, labels)
        return cls(classes.astype(object) if classes.dtype.kind == "U" else classes), outcomes

    @staticmethod
    def labelled(data: Dataset) -> Dataset:
        labels = np.asarray(data.labels)
        labels = labels.astype(object) if labels.dtype.kind == "U" else labels
        return replace(data, labels=labels, is_regression=False)

    @property
    def classes(self) -> NDArray[Any]:
        return self.labels

    def goals(self, outcomes: Outcomes) -> Floats:
        aimed_at = np.arange(len(self.labels))[-self.n_outputs :]
        return np.where(outcomes[:, None] == aimed_at, 1.0, -1.0)

    def outcomes(self, labels: Iterable[object]) -> Integers:
        """Each label's outcome, or -1. A file's "1" and a frame's 1 or 1.0 are one class."""
        codes, distinct = pd.factorize(np.asarray(labels, dtype=object))
        exact, loose = self._positions
        found = [exact.get(str(label), loose.get(meaning(label), -1)) for label in distinct]
        return np.array([*found, -1], dtype=np.int64)[codes]

    def outcome(self, label: object) -> int:
        if (found := int(self.outcomes([label])[0])) < 0:
            raise InputError(
                f"There is no class {str(label)!r}. Use one of {listing(self.labels)}."
            )
        return found

    def answers(self, scores: Floats) -> NDArray[Any]:
        return self.labels[scores.argmax(axis=1)]

    def answer_text(self, names: Names, answer: Any) -> str:
        return names.in_text(answer)

    def baseline_text(self, names: Names, outcomes: Outcomes, weights: Floats) -> str:
        return names.in_text(self.labels[np.bincount(outcomes, weights).argmax()])

    def calibration(
        self, scores: Floats | None, outcomes: Outcomes, weights: Floats | None
    ) -> Calibration:
        if scores is None:
            return Calibration.of_shares(outcomes, weights)
        return Calibration.fit(self.for_each(scores.T).T, outcomes, weights)

    def strata(self, outcomes: Outcomes) -> Integers:
        return outcomes

    @property
    def cohort_labels(self) -> NDArray[Any]:
        return self.labels

    def cohorts(self, outcomes: Outcomes) -> Integers:
        return outcomes

    def cohort(self, label: object) -> int:
        return self.outcome(label)

    def series_of(self, names: Names, cohort: int) -> str:
        return f"series of {names.in_text(self.labels[cohort])}"

    def cohort_title(self, names: Names, cohort: int) -> str:
        return names.of_class(self.labels[cohort])

    def cohort_in_text(self, names: Names, cohort: int) -> str:
        return names.in_text(self.labels[cohort])

    def favoured(self, weights: Floats) -> Any:
        return self.labels[weights.argmax()]

    def rivals(self, cohort: int) -> NDArray[np.bool_]:
        return np.arange(len(self.labels)) != cohort

    def compared(self, cohort: int, rival: int, outcomes: Outcomes) -> NDArray[np.bool_]:
        return (outcomes == cohort) | (outcomes == rival)

    def towards(self, cohort: int, outcomes: Outcomes) -> Floats:
        return (outcomes == cohort).astype(np.float64)

    def observed(self, score: int, outcomes: Outcomes) -> NDArray[np.bool_]:
        return outcomes == score

    def claim(self, names: Names, cohort: int) -> Claim:
        own = self.cohort_in_text(names, cohort)
        correction = f"It raises the score of {own}, although that class does not have most of it"
        return Claim("favour", own, correction)

    def caveats(self, outcomes: Outcomes) -> list[str]:
        alone = int(np.sum(np.bincount(outcomes) == 1))
        if alone < 4 or 2 * alone <= len(outcomes):
            return []
        return [
            f"{alone:,} of the {len(outcomes):,} training series are the only one of their class, "
            "so the model can only memorise them, and there is nothing to test that on. The label "
            "looks like an id, or a number: choose a column that several series have in common, or "
            "predict a number."
        ]

    @cached_property
    def _positions(self) -> tuple[dict[str, int], dict[object, int]]:
        meanings = pd.Series([meaning(label) for label in self.labels], dtype=object)
        # "07" and "7" may be two classes; then a 7.0 is neither.
        clear = meanings[~meanings.duplicated(keep=False)]
        exact = {str(label): position for position, label in enumerate(self.labels)}
        return exact, dict(zip(clear, clear.index, strict=True))
