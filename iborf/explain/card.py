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
from iborf.transform.conditions.condition import Condition
from iborf.transform.conditions.selected import SelectedSet
from iborf.transform.conditions.table import Form, Measure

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
    return isinstance(background.model.patterns, SelectedSet)


def line_stability(background: Background, progress: Progress = silent) -> list[RankedPattern]:
    """How often each line, or a stand-in, is chosen again from a resample."""
    return stability(background, len(background.model.patterns), None, False, ROUNDS, progress)


def card_lines(background: Background, stable: Sequence[RankedPattern] = ()) -> list[Line]:
    if stable:
        return _lines(background, stable)
    return list(background.worded_memo.get_or_make("card", lambda: _lines(background, ())))


def _lines(background: Background, stable: Sequence[RankedPattern]) -> list[Line]:
    patterns, selection = background.model.patterns, background.model.tuning.selection
    if not isinstance(patterns, SelectedSet) or selection is None:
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
    texts = points_texts(lines, [line.weight for line in lines])
    ends = np.reshape([line.condition.ramp or (np.nan, np.nan) for line in lines], (-1, 2))
    ramps = {"points": texts, "zero_at": ends[:, 0], "one_at": ends[:, 1]}
    ramps |= {name: [getattr(line.condition, name) for line in lines] for name in ("unit", "about")}
    return pd.concat([table.astype(kinds), pd.DataFrame(by_class), pd.DataFrame(ramps)], axis=1)


def rounded_points(points: Sequence[float], weights: Sequence[float]) -> list[str]:
    """With the decimals that give the largest weight three digits, so that they can be added."""
    decimals = max(2 - int(np.floor(np.log10(max(map(abs, weights), default=0) or 1.0))), 0)
    texts = [f"{x:+,.{decimals}f}" if round(x, decimals) else "0" for x in points]
    return [text.replace("-", "−") for text in texts]


def points_texts(lines: Sequence[Line], weights: Sequence[float]) -> list[str]:
    """As in "0 at 15, rising to +2.6 at 4 or below"."""
    texts = zip(lines, rounded_points(weights, weights), strict=True)
    return [_points_text(line.condition, points) for line, points in texts]


def _points_text(condition: Condition, points: str) -> str:
    if points == "0":
        return "0 throughout"
    if condition.ramp is None:
        times = {
            Form.SHARE: "× that share, from 0 to 1",
            Form.COUNT: "× the arcsinh of that number",
        }
        return f"{points} {times.get(condition.form, 'if true')}"
    zero_at, one_at = (
        condition.said(condition.ramp[0], with_unit=False),
        condition.said(condition.ramp[1]),
    )
    move = f"{'rising' if points[0] == '+' else 'falling'} to {points}"
    if condition.measure == Measure.SHAPE:
        return f"0 at a distance of {zero_at}, {move} at {one_at} or closer"
    is_end = condition.is_least(condition.ramp[1]) or condition.is_most(condition.ramp[1])
    beyond = "" if is_end else " or above" if condition.above else " or below"
    return f"0 at {zero_at}, {move} at {one_at}{beyond}"
