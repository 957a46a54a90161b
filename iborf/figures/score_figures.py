"""Figures of how well a model and its explanations do."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import without_censored
from iborf.errors import InputError
from iborf.evaluation.answers import TITLES, Answers, title_in_text
from iborf.evaluation.assessment import Assessment, evaluated, evaluation_of
from iborf.evaluation.auditing import Evaluation
from iborf.evaluation.confusion import Confusion
from iborf.evaluation.predictions import Predictions
from iborf.evaluation.subgroups import answers_by, subgroup_table
from iborf.figures.figure import Figure
from iborf.figures.parts.drawing import categories, padded
from iborf.figures.parts.provenance import data_title, model_line
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import (
    Axis,
    Boxes,
    Caption,
    Column,
    Layer,
    Lines,
    Panel,
    Points,
    Spec,
    Texts,
)
from iborf.model.estimator import Estimator, calibrated_state, state_of
from iborf.model.targets import Number
from iborf.wording import counted, number, signed

MOST_CLASSES = 30


def confusion(model: Estimator | Assessment, test: Dataset | None = None) -> Figure:
    """Draw the counts of true against predicted classes.

    Parameters
    ----------
    model : IBORFClassifier, or the result of `iborf.assess` or `iborf.cross_validate`
    test : Dataset, optional
        With a model: labelled series that it was not fitted on.

    Returns
    -------
    Figure
    """
    if isinstance(model, Assessment):
        return confusion_in(evaluation_of(model))
    if isinstance(state_of(model).target, Number):
        raise InputError("This model predicts a number. Draw predicted_against_true instead.")
    scored = _with_classes(model, test, "A confusion matrix")
    predicted = Predictions.of(model, scored).predicted
    return confusion_of(Confusion.of(scored, predicted, model.classes_), model)


def confusion_in(evaluation: Evaluation) -> Figure:
    evaluation.class_answers()
    assert evaluation.confusion is not None
    first = f", in the first of {evaluation.n_repeats} repeats" * (evaluation.n_repeats > 1)
    return confusion_of(evaluation.confusion, evaluation.model, evaluation.scored + first)


def confusion_of(scores: Confusion, model: Estimator, scored: str = "test series") -> Figure:
    """A click on a cell reports "true,predicted", as positions in ``scores.classes``."""
    shown = np.sort(np.argsort(-scores.support, kind="stable")[:MOST_CLASSES])
    names = [state_of(model).names.of_class(scores.classes[k]) for k in shown]
    counts = scores.counts[np.ix_(shown, shown)]
    y, x = (index.ravel() for index in np.indices(counts.shape))
    shares = (counts / np.maximum(scores.support[shown], 1)[:, None]).ravel()
    cell = float(np.clip(260 / len(names), 28, 70))
    shades = np.ceil(shares * 10) / 10
    layers: list[Layer] = []
    for shade in np.unique(shades):
        at_x, at_y = x[shades == shade], y[shades == shade]
        edges = (at_x - 0.49, at_x + 0.49, at_y - 0.47, at_y + 0.47)
        layers.append(Boxes(*edges, theme.ACCENT, 0.04 + 0.96 * shade))
    for dark, colour in ((True, theme.PAPER), (False, None)):
        here = (shades > 0.6) == dark
        layers.append(Texts(x[here], y[here], [f"{n:,}" for n in counts.flat[here]], True, colour))
    hover = [
        (
            f"True {names[i]}, predicted {names[j]}",
            f"{counted(n, 'series')}, {share:.0%} of the class",
        )
        for i, j, n, share in zip(y, x, counts.ravel().tolist(), shares, strict=True)
    ]
    keys = [f"{shown[i]},{shown[j]}" for i, j in zip(y, x, strict=True)]
    layers.append(Points(x.astype(float), y.astype(float), theme.ACCENT, 4, 0.0, hover, keys))
    up = categories(names, "true class")
    across = Axis("predicted class", (-0.5, len(names) - 0.5), up.ticks, grid=False)
    notes = [model_line(state_of(model))]
    if state_of(model).training.follow_up:
        notes.insert(0, "These are plain counts, without the censored series or their weights.")
    if len(shown) < len(scores.classes):
        notes.insert(0, f"The {len(shown)} commonest classes are shown. The CSV has them all.")
    spec = Spec(
        "Confusion matrix",
        [Column([Panel(layers, across, up, height=cell * len(names))])],
        f"{scores.support.sum():,} {scored}. Shading is the share of the true class.",
        notes=notes,
        snaps=True,
    )
    table = pd.DataFrame(scores.counts, columns=[f"predicted {name}" for name in scores.classes])
    table.insert(0, "true class", scores.classes)
    return Figure(spec, lambda: table)


def model_comparison(
    models: Mapping[str, Estimator | Assessment], test: Dataset | None = None
) -> Figure:
    """Draw the macro-F1 and accuracy of several models, with 95% bootstrap intervals.

    Parameters
    ----------
    models : dict
        From a name to a fitted model, or to a result of `iborf.cross_validate` on the same data.
    test : Dataset, optional
        With models: labelled series that none of them was fitted on.

    Returns
    -------
    Figure
    """
    if not models:
        raise InputError("There are no models to compare. Give a dict from names to models.")
    answers, scored, data = {}, "test series", test
    for name, model in models.items():
        if isinstance(model, Assessment):
            evaluation = evaluation_of(model)
            answers[name], scored = evaluation.require_answers(), evaluation.scored
            data = evaluation.data
            continue
        series, state = _with_classes(model, test, "Scoring"), calibrated_state(model)
        scores = state.score(series, model.n_jobs).scores
        given = state.probabilities(scores)
        answers[name] = Answers.of(state.target, series, scores[None], given[None])
    if len({len(found.truth) for found in answers.values()}) > 1:
        raise InputError("These models were scored on different series. Use the same for all.")
    assert data is not None
    return comparison_of(answers, data, scored)


def _with_classes(model: Estimator, test: Dataset | None, purpose: str) -> Dataset:
    """Prepared, and without the censored series."""
    test = None if test is None else without_censored(state_of(model).prepared(test))
    if test is None or test.labels is None or pd.isna(test.labels).any():
        raise InputError(f"{purpose} needs true classes. Give series that all have labels.")
    return test


def comparison_of(scores: Mapping[str, Answers], data: Dataset, scored: str) -> Figure:
    first = next(iter(scores.values()))
    if len({type(answers) for answers in scores.values()}) > 1:
        raise InputError(
            "A classifier and a regressor have no score in common. Compare like with like."
        )
    columns, table = _side_by_side(scores, first.headline)
    notes = [f"Data: {data_title(data)}."]
    if first.is_small:
        notes.insert(0, "Few series: differences within the intervals may well be chance.")
    subtitle = f"On the same {counted(len(first.truth), scored)}, with 95% bootstrap intervals."
    return Figure(
        Spec("Models compared", columns, subtitle, notes=notes, in_rows=True), lambda: table
    )


def subgroups(model: Estimator | Assessment, test: Dataset | None = None, *, by: str) -> Figure:
    """Draw the scores within each subgroup of the series, with 95% bootstrap intervals.

    Parameters
    ----------
    model : IBORFClassifier, IBORFRegressor, or the result of `iborf.assess` or `cross_validate`
    test : Dataset, optional
        With a model: labelled series that it was not fitted on.
    by : str
        A covariate, or another of the data's ``constants``. The model need not use it.

    Returns
    -------
    Figure
    """
    return subgroups_in(evaluated(model, test), by)


def subgroups_in(evaluation: Evaluation, by: str) -> Figure:
    state, found = evaluation.state, answers_by(evaluation, by)
    is_binary = len(state.target.labels) == 2
    keys = ("auroc", "macro_f1") if is_binary else evaluation.require_answers().headline
    columns, _ = _side_by_side({f"{k} ({len(a.truth):,})": a for k, a in found.items()}, keys)
    used = "uses" if by in state.patterns.covariates else "does not use"
    subtitle = f"With the number of {evaluation.scored}, and 95% bootstrap intervals."
    notes = [
        f"The model {used} this column. A subgroup whose series are more alike gets a lower AUROC "
        "or R² from equally good predictions.",
        model_line(state),
    ]
    spec = Spec(
        f"Scores by {state.names.of_signal(by)}", columns, subtitle, notes=notes, in_rows=True
    )
    return Figure(spec, lambda: subgroup_table(evaluation, by))


def _side_by_side(
    scores: Mapping[str, Answers], keys: Sequence[str]
) -> tuple[list[Column], pd.DataFrame]:
    records = [
        (name, TITLES[key] if key == "mae" else title_in_text(key), *answers.estimates()[key])
        for name, answers in scores.items()
        for key in keys
    ]
    table, columns = pd.DataFrame(records, columns=["model", "metric", "score", "low", "high"]), []
    for key, (metric, rows) in zip(keys, table.groupby("metric", sort=False), strict=True):
        score, low, high = (rows[name].to_numpy() for name in ("score", "low", "high"))
        y, least = np.arange(len(rows), dtype=float), float(np.nanmin(np.r_[low, score, 0.85]))
        start, end = max(least - 0.05, -1.0 if key == "r2" else 0.0), 1.0
        if key == "mae":
            start, end = 0.0, 1.1 * float(np.nanmax(np.r_[high, score])) or 1.0
        spelt = number if key == "mae" else "{:.2f}".format
        texts = [
            "none" if np.isnan(s) else f"{spelt(s)} ({spelt(a)} to {spelt(b)})"
            for s, a, b in zip(score, low, high, strict=True)
        ]
        # Near an edge, the text moves inwards so that it stays in the panel.
        margin = 0.25 * (end - start)
        text_x = np.clip(np.nan_to_num(score), start + margin, end - margin)
        layers: list[Layer] = [
            Boxes(low, high, y + 0.08, y + 0.22, theme.ACCENT, 0.4),
            Points(score, y + 0.15, theme.ACCENT, 10),
            Texts(text_x, y - 0.2, texts, centred=True),
        ]
        axes = Axis(limits=padded(np.array([start, end]), 0.02)), categories(list(scores))
        panel = Panel(layers, *axes, [Caption(str(metric), bold=True)], 48 * len(y))
        columns.append(Column([panel]))
    return columns, table


def faithfulness(curve: pd.DataFrame) -> Figure:
    """Draw how fast the score falls without salient stretches, and without random ones.

    Parameters
    ----------
    curve : pandas.DataFrame
        The result of `Explainer.faithfulness`.

    Returns
    -------
    Figure
        The wider the gap between its two curves, the better saliency points.
    """
    x = 100 * curve["share"].to_numpy()
    kinds = {"random": theme.MUTED, "salient": theme.FOR}
    layers: list[Layer] = []
    reach = [np.zeros(1)]
    for kind, colour in kinds.items():
        y, error = curve[kind].to_numpy(), 1.96 * curve[f"{kind}_error"].to_numpy()
        hover = [
            (f"{kind}, {at:.0f}% replaced", f"fall {signed(fall)}")
            for at, fall in zip(x, y, strict=True)
        ]
        layers += [
            Boxes(x - 0.15, x + 0.15, y - error, y + error, colour, 0.4),
            Lines(x, y, colour, 2),
            Points(x, y, colour, 7, hover=hover),
        ]
        reach += [y - error, y + error]
    across = Axis("observations replaced by interpolation (%)")
    up = Axis("fall in the score", padded(np.concatenate(reach)))
    spec = Spec(
        "Faithfulness of the saliency",
        [Column([Panel(layers, across, up, height=220)])],
        f"Mean fall in the predicted score over "
        f"{counted(int(curve['n_series'].iloc[0]), 'series')}, "
        "with 95% intervals. Saliency is faithful if its curve is the higher one.",
        legend={"most salient stretches": theme.FOR, "random stretches": theme.MUTED},
    )
    return Figure(spec, lambda: curve)
