"""The confusion matrix, and each class's scores."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import weights_of
from iborf.data.irregularity import in_reading_order
from iborf.model.targets import Classes
from iborf.transform.family import Floats, Integers


@dataclass(frozen=True)
class Confusion:
    """``counts[i, j]`` test series of ``classes[i]`` were predicted as ``classes[j]``."""

    classes: list[str]
    counts: Integers
    weighted: Floats
    """The same, with each series counted by its weight for censoring."""

    @classmethod
    def of(cls, scored: Dataset, predicted: NDArray[Any], classes: NDArray[Any]) -> Self:
        """Classes that only the truth has are listed after the model's own."""
        truth = np.asarray(scored.labels)
        outcomes = Classes(classes).outcomes(truth)
        truth = np.where(outcomes < 0, truth.astype(str), classes.astype(str)[outcomes])
        names = list(dict.fromkeys([*in_reading_order(classes), *in_reading_order(set(truth))]))
        numbers = {name: number for number, name in enumerate(names)}
        counts = np.zeros((len(names), len(names)), dtype=np.int64)
        weighted = np.zeros(counts.shape)
        for true, guess, weight in zip(truth, predicted, weights_of(scored), strict=True):
            counts[numbers[str(true)], numbers[str(guess)]] += 1
            weighted[numbers[str(true)], numbers[str(guess)]] += weight
        return cls(names, counts, weighted)

    @property
    def support(self) -> Integers:
        return self.counts.sum(axis=1)

    def table(self) -> pd.DataFrame:
        hits, (predicted, true) = self.weighted.diagonal(), map(self.weighted.sum, (0, 1))
        scores = {
            "precision": hits / np.maximum(predicted, 1),
            "recall": hits / np.maximum(true, 1),
            "F1": 2 * hits / np.maximum(true + predicted, 1),
        }
        return pd.DataFrame({"class": self.classes, **scores, "test series": self.support})
