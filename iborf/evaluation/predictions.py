"""What a model says of each series, and that as a table."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.errors import listing
from iborf.model.estimator import Estimator, state_of
from iborf.model.targets import Number, Target
from iborf.progress import Progress, silent
from iborf.transform.family import Floats

TOO_SHORT = "too short for any pattern"


@dataclass(frozen=True, eq=False)
class Predictions:
    """A model's answer for every series of ``data``."""

    data: Dataset
    target: Target
    scores: Floats
    """Shape (n_series, n_classes)."""
    has_patterns: NDArray[np.bool_]
    """False where a series holds no known pattern, so that its score says nothing about it."""

    @classmethod
    def of(cls, model: Estimator, data: Dataset, progress: Progress = silent) -> "Predictions":
        return cls(
            data, state_of(model).target, *state_of(model).score(data, model.n_jobs, progress)
        )

    @cached_property
    def predicted(self) -> NDArray[Any]:
        return self.target.answers(self.scores)

    @property
    def margins(self) -> Floats:
        """How far the best class is ahead of the next."""
        ranked = np.sort(self.scores, axis=1)
        return ranked[:, -1] - ranked[:, -2]

    @property
    def caveats(self) -> list[str]:
        short = self.data.ids[~self.has_patterns]
        if not len(short):
            return []
        return [f"No prediction for {len(short):,} series, {TOO_SHORT}: {listing(short)}."]

    def table(self, probabilities: Floats | None = None) -> pd.DataFrame:
        """series, predicted, each class's score and probability; and a note, if one is due."""
        blocks = {"score": self.scores}
        if probabilities is not None:
            blocks["probability"] = probabilities
        columns = [f"{kind}_{name}" for kind in blocks for name in self.target.labels]
        table = pd.DataFrame(np.hstack(list(blocks.values())), columns=columns)
        if isinstance(self.target, Number):  # Its score is its prediction.
            table = table[[]]
        table.insert(0, "series", self.data.ids)
        table.insert(
            1,
            "predicted",
            self.predicted.astype(float if isinstance(self.target, Number) else object),
        )
        if not self.has_patterns.all():
            table.iloc[~self.has_patterns, 1:] = np.nan
            table["note"] = np.where(self.has_patterns, "", TOO_SHORT)
        return table
