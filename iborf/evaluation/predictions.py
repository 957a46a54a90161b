"""What a model says of each series, and that as a table."""

import tempfile
from dataclasses import dataclass
from functools import cached_property
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.errors import InputError, listing
from iborf.model.estimator import Estimator, probabilities, state_of
from iborf.model.targets import Target
from iborf.progress import Progress, silent
from iborf.safe_text import spreadsheet_csv
from iborf.transform.family import Floats

TOO_SHORT = "too short for any pattern"
CELLS_AT_A_TIME = 200_000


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
        """``data`` has been prepared."""
        state = state_of(model)
        return cls(data, state.target, *state.score(data, model.n_jobs, progress))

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
        return _caveats(self.data.ids[~self.has_patterns])

    def table(
        self, probabilities: Floats | None = None, marks: NDArray[Any] | str = ""
    ) -> pd.DataFrame:
        """series, predicted, each class's score and probability; and a note, if one is due.

        ``marks`` are those of a `Shift`.
        """
        classes = self.target.classes
        # A number has no classes, and its score is its prediction.
        blocks = {"score": self.scores[:, : len(classes)]}
        if probabilities is not None:
            blocks["probability"] = probabilities[:, : len(classes)]
        columns = [f"{kind}_{name}" for kind in blocks for name in classes]
        table = pd.DataFrame(np.hstack(list(blocks.values())), columns=columns)
        table.insert(0, "series", self.data.ids)
        table.insert(1, "predicted", self.predicted.astype(object if len(classes) else float))
        if not self.has_patterns.all():
            table.iloc[~self.has_patterns, 1:] = np.nan
        notes = np.where(self.has_patterns, marks, TOO_SHORT)
        if (notes != "").any():
            table["note"] = notes
        return table


def write_predictions(
    model: Estimator,
    data: Dataset,
    marks: NDArray[Any],
    with_probabilities: bool,
    stream: IO[bytes],
) -> list[str]:
    """`Predictions.table` as CSV, a few series at a time. Returns the caveats.

    Scores are buffered on disk, as the header has a note column only if some series needs one.
    """
    state, known = state_of(model), np.empty(len(data), dtype=bool)
    n_scores = len(state.target.labels)
    if with_probabilities:  # Refuses a model of a number before the work.
        probabilities(model, np.zeros((1, n_scores)))
    parts = state.portions(data, max(CELLS_AT_A_TIME // n_scores, 1))
    with tempfile.TemporaryFile() as buffer:
        for rows in parts:
            scores, known[rows] = state.score(data[rows], model.n_jobs)
            try:
                buffer.write(scores.tobytes())
                buffer.flush()
            except OSError as error:
                raise InputError(
                    f"Cannot keep the scores in {tempfile.gettempdir()}: {error.strerror}. "
                    "Free some space there, or set TMPDIR to another folder."
                ) from None
        buffer.seek(0)
        has_notes = not known.all() or marks.any()
        for rows in parts:
            size = 8 * n_scores * len(known[rows])
            scores = np.frombuffer(buffer.read(size)).reshape(-1, n_scores)
            given = probabilities(model, scores) if with_probabilities else None
            predictions = Predictions(data[rows], state.target, scores, known[rows])
            table = predictions.table(given, marks[rows])
            if has_notes and "note" not in table:
                table["note"] = ""
            stream.write(spreadsheet_csv(table, mark_encoding=False, header=not rows.start))
    return _caveats(data.ids[~known])


def _caveats(short: NDArray[Any]) -> list[str]:
    if not len(short):
        return []
    return [f"No prediction for {len(short):,} series, {TOO_SHORT}: {listing(short)}."]
