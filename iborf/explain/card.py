"""A compact model, whole: one line for each pattern."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from iborf.errors import InputError
from iborf.explain.background import Background
from iborf.explain.ranking import RankedPattern
from iborf.explain.stability import stability
from iborf.progress import Progress, silent
from iborf.transform.conditions.condition_set import Condition, ConditionSet

ROUNDS = 20


@dataclass(frozen=True)
class Line:
    number: int
    """From 1, as in every figure."""
    condition: Condition
    favours: Any
    """A class; or "higher" or "lower"."""
    weight: float
    """What one unit of the feature adds to the favoured class's score."""
    share: float
    stability: float | None
    stand_ins: list[tuple[Condition, float]]
    """With their correlations."""


def has_card(background: Background) -> bool:
    return isinstance(background.model.patterns, ConditionSet)


def line_stability(background: Background, progress: Progress = silent) -> list[RankedPattern]:
    """How often each line, or a stand-in, is chosen again from a resample."""
    return stability(background, len(background.model.patterns), None, False, ROUNDS, progress)


def card_lines(background: Background, stable: Sequence[RankedPattern] = ()) -> list[Line]:
    if stable:
        return _lines(background, stable)
    return list(background.worded_memo.get_or_make("card", lambda: _lines(background, ())))


def _lines(background: Background, stable: Sequence[RankedPattern]) -> list[Line]:
    patterns, selection = background.model.patterns, background.model.tuning.selection
    if not isinstance(patterns, ConditionSet) or selection is None:
        raise InputError(
            f"A model of {len(patterns):,} patterns does not fit on a card. "
            'Fit one with preset="compact", or draw its top patterns with global_patterns.'
        )
    importance, by_column = background.importance(None), {s.pattern.column: s for s in stable}
    return [
        Line(
            number=column + 1,
            condition=patterns.pattern(column),
            favours=background.favoured_label(column),
            weight=float(background.weights[:, column].max()),
            share=float(importance[column] / importance.sum()),
            stability=by_column[column].stability if column in by_column else None,
            stand_ins=[
                (patterns.describe(selection.stand_ins[k]), float(selection.correlations[k]))
                for k in np.flatnonzero(selection.lines == column)
            ],
        )
        for column in range(len(patterns))
    ]


def card_table(background: Background, lines: list[Line]) -> pd.DataFrame:
    """With a last row for the intercept: a class's score is that plus Σ weight × feature."""
    labels = background.model.target.labels
    rows = [
        {
            "line": line.number,
            "sentence": line.condition.name,
            "favours": line.favours,
            "weight": line.weight,
            "share": line.share,
            "stability": line.stability,
            "feature": line.condition.detail,
            "mean": background.means[line.number - 1],
            "stand_ins": "; ".join(condition.name for condition, _ in line.stand_ins),
        }
        for line in lines
    ]
    columns = ["line", "sentence", "favours", "weight", "share", "stability", "feature", "mean"]
    table = pd.DataFrame(
        [*rows, {"sentence": "intercept"}], columns=[*columns, "stand_ins"], dtype=object
    )
    weights = np.column_stack([background.weights, background.intercepts])
    by_class = {f"weight_{label}": row for label, row in zip(labels, weights, strict=True)}
    kinds = {"line": "Int64"} | dict.fromkeys(["weight", "share", "stability", "mean"], "float64")
    return pd.concat([table.astype(kinds), pd.DataFrame(by_class)], axis=1)
