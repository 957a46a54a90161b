"""Explanations as the shap library's objects, for its plots."""

from typing import TYPE_CHECKING

import numpy as np

from iborf.data.dataset import Dataset
from iborf.errors import InputError
from iborf.explain.background import Background
from iborf.transform.conditions.condition_set import ConditionSet
from iborf.transform.conditions.table import Form
from iborf.transform.family import Floats, Integers
from iborf.transform.lines.line_set import LineSet

if TYPE_CHECKING:
    import shap


def one_series(
    background: Background,
    data: Dataset,
    values: Floats,
    features: Floats,
    base_value: float,
    n: int | None,
) -> "shap.Explanation":
    """Every pattern keeps its own entry, as a sum of lesser ones would be ranked among them."""
    import shap

    if not len(values):
        raise InputError(background.model.no_pattern_note)
    order = np.arange(len(values))
    named = len(values) if n is None else min(max(n, 0), len(values))
    if named < len(values):
        order = np.argsort(-np.abs(values), kind="stable")
    names = _names(background, order[:named].tolist())
    names += [f"pattern {column}" for column in order[named:].tolist()]
    return shap.Explanation(
        values[order],
        base_value,
        _amounts(background, data, features[None, order], order)[0],
        feature_names=names,
    )


def many_series(
    background: Background, series: object, n: int, target: object
) -> "shap.Explanation":
    import shap

    model = background.model
    data, outcome = model.prepared(series), model.target.outcome(target)
    columns = [item.pattern.column for item in background.top_patterns(n, target, grouped=False)]
    features = background.features_in(data, columns).toarray()
    values = background.weights[outcome, columns] * (features - background.means[columns])
    rest = model.score(data, background.n_jobs).scores[:, outcome] - values.sum(axis=1)
    amounts = _amounts(background, data, features, np.array(columns, np.int64))
    return shap.Explanation(values, rest, amounts, feature_names=_names(background, columns))


def _amounts(background: Background, data: Dataset, features: Floats, columns: Integers) -> Floats:
    """Counts in place of their arcsinh, and quantities in place of their ramps."""
    patterns, counts = background.model.patterns, np.rint(np.sinh(features))
    if isinstance(patterns, LineSet):
        return patterns.quantities(data, columns).T
    if not isinstance(patterns, ConditionSet):
        return counts.astype(np.int64)
    return np.where(patterns.table["form"][columns] == Form.COUNT, counts, features)


def _names(background: Background, columns: list[int]) -> list[str]:
    # shap draws with matplotlib, which would read a signal name between dollars as a formula.
    return [str(background.model.patterns.pattern(c)).replace("$", r"\$") for c in columns]
