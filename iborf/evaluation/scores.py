"""How well predictions match the truth."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.irregularity import in_reading_order
from iborf.model.targets import Classes
from iborf.transform.family import Floats, Integers

SMALL_TEST_SET = 100
"""Below this many test series, or `SMALL_CLASS` in a class, scores are flagged as rough."""
SMALL_CLASS = 10


@dataclass(frozen=True)
class Scores:
    """``confusion[i, j]`` test series of ``classes[i]`` were predicted as ``classes[j]``."""

    classes: list[str]
    confusion: Integers

    @classmethod
    def of(cls, truth: NDArray[Any], predicted: NDArray[Any], classes: NDArray[Any]) -> "Scores":
        """Classes that only the truth has are listed after the model's own."""
        outcomes = Classes(classes).outcomes(truth)
        truth = np.where(outcomes < 0, truth.astype(str), classes.astype(str)[outcomes])
        names = list(dict.fromkeys([*in_reading_order(classes), *in_reading_order(set(truth))]))
        numbers = {name: number for number, name in enumerate(names)}
        confusion = np.zeros((len(names), len(names)), dtype=np.int64)
        for true, guess in zip(truth, predicted, strict=True):
            confusion[numbers[str(true)], numbers[str(guess)]] += 1
        return cls(names, confusion)

    @property
    def support(self) -> Integers:
        return self.confusion.sum(axis=1)

    @property
    def precision(self) -> Floats:
        return self.confusion.diagonal() / np.maximum(self.confusion.sum(axis=0), 1)

    @property
    def recall(self) -> Floats:
        return self.confusion.diagonal() / np.maximum(self.support, 1)

    @property
    def f1(self) -> Floats:
        return _f1(self.confusion)[0]

    @property
    def accuracy(self) -> float:
        return float(self.confusion.trace() / self.confusion.sum())

    @property
    def macro_f1(self) -> float:
        """The mean F1 of the classes that occur, in the truth or in the predictions."""
        return float(_f1(self.confusion)[1])

    def table(self) -> pd.DataFrame:
        scores = {"precision": self.precision, "recall": self.recall, "F1": self.f1}
        return pd.DataFrame({"class": self.classes, **scores, "test series": self.support})


def _f1(confusion: Integers) -> tuple[Floats, Floats]:
    """F1 by class and its mean, over the last two axes."""
    involved = confusion.sum(axis=-1) + confusion.sum(axis=-2)
    by_class = 2 * confusion.diagonal(axis1=-2, axis2=-1) / np.maximum(involved, 1)
    return by_class, by_class.sum(axis=-1) / (involved > 0).sum(axis=-1)
