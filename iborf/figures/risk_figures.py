"""Figures of how good a model's probabilities are."""

import numpy as np
import pandas as pd

from iborf.data.dataset import Dataset
from iborf.data.irregularity import in_reading_order
from iborf.errors import InputError
from iborf.evaluation.answers import title_in_text
from iborf.evaluation.assessment import Assessment, evaluated
from iborf.evaluation.auditing import Evaluation
from iborf.evaluation.curves import by_threshold, calibration_gap, reliability
from iborf.figures.figure import Figure
from iborf.figures.parts.provenance import model_line
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Axis, Caption, Column, Layer, Lines, Panel, Points, Spec
from iborf.model.estimator import Estimator
from iborf.transform.family import Floats
from iborf.wording import counted

HEIGHT = 340
UNIT_RANGE = (-0.02, 1.02)
MOST_POINTS = 600


def roc(
    model: Estimator | Assessment,
    test: Dataset | None = None,
    *,
    interest: object = None,
    threshold: float | None = None,
) -> Figure:
    """Draw sensitivity against false alarms, over all thresholds of a class's probability.

    Parameters
    ----------
    model : IBORFClassifier, or the result of `iborf.assess` or `iborf.cross_validate`
    test : Dataset, optional
        With a model: labelled series that it was not fitted on.
    interest : label, optional
        The class to detect. By default the event, the rarer of two, or each of more against the
        rest.
    threshold : float, optional
        A probability to mark on the curve.

    Returns
    -------
    Figure
    """
    return roc_of(evaluated(model, test), interest, threshold)


def precision_recall(
    model: Estimator | Assessment,
    test: Dataset | None = None,
    *,
    interest: object = None,
    threshold: float | None = None,
) -> Figure:
    """Draw how many flagged series are of a class against how much of the class is flagged.

    Parameters
    ----------
    model, test, interest, threshold
        As in `roc`.

    Returns
    -------
    Figure
    """
    return precision_recall_of(evaluated(model, test), interest, threshold)


def calibration(
    model: Estimator | Assessment, test: Dataset | None = None, *, interest: object = None
) -> Figure:
    """Draw how often a class occurs against the probability that it was given.

    Parameters
    ----------
    model, test
        As in `roc`.
    interest : label, optional
        By default the event, or the rarer of two classes. Of more, each series' most probable one.

    Returns
    -------
    Figure
    """
    return calibration_of(evaluated(model, test), interest)


def can_draw_curves(evaluation: Evaluation) -> bool:
    """ROC and precision–recall curves need scored series both in a class and outside it."""
    return bool(_classes_shown(evaluation, None)) if evaluation.confusion else False


def roc_of(
    evaluation: Evaluation, interest: object = None, threshold: float | None = None
) -> Figure:
    curves = _Curves(evaluation, interest, threshold)
    layers: list[Layer] = [_guide([0, 1], [0, 1])]
    for outcome, table in curves.tables.items():
        x, y = 1 - table["specificity"].to_numpy(), table["sensitivity"].to_numpy()
        layers += curves.layers(outcome, (x, y), (np.r_[0, x], np.r_[0, y]))
    axes = "1 − specificity", "sensitivity"
    return curves.figure("ROC curve", "auroc", layers, axes, "The dashed line is chance.")


def precision_recall_of(
    evaluation: Evaluation, interest: object = None, threshold: float | None = None
) -> Figure:
    curves = _Curves(evaluation, interest, threshold)
    layers: list[Layer] = []
    note = ""
    for outcome, table in curves.tables.items():
        x, y = table["sensitivity"].to_numpy(), table["precision"].to_numpy()
        if len(curves.tables) == 1:
            layers.append(_guide([0, 1], [y[-1], y[-1]]))
            note = f"The dashed line is chance: the class's share, {y[-1]:.0%}."
        # In steps, as average precision counts it.
        steps = np.r_[0, np.repeat(x, 2)[:-1]], np.repeat(y, 2)
        layers += curves.layers(outcome, (x, y), steps)
    axes = "recall (sensitivity)", "precision"
    return curves.figure("Precision and recall", "average_precision", layers, axes, note)


def calibration_of(evaluation: Evaluation, interest: object = None) -> Figure:
    answers, outcome = evaluation.class_answers(), evaluation.outcome_of_interest(interest)
    state, bins = evaluation.state, reliability(answers, outcome)
    x, y, low, high = (bins[name].to_numpy() for name in ("probability", "observed", "low", "high"))
    colour, what = theme.ACCENT, "the most probable class"
    if outcome is not None:
        colour, what = theme.FOR, state.names.in_text(state.target.labels[outcome])
    hover = [
        (f"probability {p:.1%}, observed {share:.1%}", counted(round(n), "series"))
        for p, share, n in zip(x, y, bins["series"], strict=True)
    ]
    end, gaps = min(1.1 * float(max(x.max(), high.max())), 1.0), np.full(len(x), np.nan)
    layers: list[Layer] = [
        _guide([0, end], [0, end]),
        Lines(np.c_[x, x, gaps].ravel(), np.c_[low, high, gaps].ravel(), colour, 2, 0.4),
        Lines(x, y, colour, 1.5),
        Points(x, y, colour, 8, hover=hover),
    ]
    limits = (UNIT_RANGE[0] * end, UNIT_RANGE[1] * end)
    axes = Axis(f"probability of {what}", limits), Axis("observed share", limits)
    brier = answers.estimates(evaluation.outcome_of_interest())["brier"]
    caption = Caption(f"Mean gap {calibration_gap(bins):.3f}; Brier score {brier}", bold=True)
    spec = Spec(
        "Calibration",
        [Column([Panel(layers, *axes, [caption], HEIGHT)])],
        f"{_scored(evaluation)}, in {counted(len(bins), 'bin')} of about equal count, with 95% "
        "intervals. On the dashed line, probabilities mean what they say.",
        notes=[model_line(state)],
    )
    return Figure(spec, lambda: bins)


class _Curves:
    """What the ROC and precision–recall figures share: a table and a colour for each class."""

    def __init__(self, evaluation: Evaluation, interest: object, threshold: float | None) -> None:
        self.evaluation, self.answers = evaluation, evaluation.class_answers()
        self.state, shown = evaluation.state, _classes_shown(evaluation, interest)
        if not shown:
            raise InputError(
                "A curve needs scored series both in the class and outside it. Give some of each."
            )
        self.tables = {outcome: by_threshold(self.answers, outcome) for outcome in shown}
        self.threshold, self.is_marked = threshold, False
        self.is_of_one = evaluation.outcome_of_interest(interest) is not None
        colours = theme.class_colours(in_reading_order(self.state.target.labels))
        self.colours = {
            k: theme.FOR if self.is_of_one else colours[str(self.state.target.labels[k])]
            for k in shown
        }

    def layers(
        self, outcome: int, points: tuple[Floats, Floats], line: tuple[Floats, Floats]
    ) -> list[Layer]:
        table, colour, (x, y) = self.tables[outcome], self.colours[outcome], points
        drawn, shown = _thinned(*line), _thinned(x, y, MOST_POINTS // 6)
        hover = [
            (
                f"{self._name(outcome)}: probability {row.threshold:.3f} or more",
                f"sensitivity {row.sensitivity:.0%}, specificity {row.specificity:.0%}, "
                f"precision {row.precision:.0%}",
            )
            for row in table.iloc[shown].itertuples()
        ]
        layers: list[Layer] = [
            Lines(line[0][drawn], line[1][drawn], colour, 2),
            Points(x[shown], y[shown], colour, 4, 0.0, hover),
        ]
        if self.threshold is not None and (n := (table["threshold"] >= self.threshold).sum()):
            layers.append(Points(x[[n - 1]], y[[n - 1]], theme.INK, 10))
            self.is_marked = True
        return layers

    def figure(
        self, title: str, key: str, layers: list[Layer], axes: tuple[str, str], note: str
    ) -> Figure:
        score = title_in_text(key)
        first, legend = next(iter(self.tables)), {}
        if self.is_of_one:
            if self.answers.n_classes == 2:
                found = self.answers.estimates(first)[key]
            else:
                found = self.answers.against_rest(first).estimates()[key]
            name = self.state.names.in_text(self.state.target.labels[first])
            caption = f"Detecting {name}: {score} {found}"
        else:
            caption = f"Each class against the rest: mean {score} {self.answers.estimates()[key]}"
            for outcome, colour in self.colours.items():
                value = self.answers.against_rest(outcome).values(1)[key]
                legend[f"{self._name(outcome)} ({value:.2f})"] = colour
        subtitle = f"{_scored(self.evaluation)}, with a 95% interval. {note}".strip()
        if self.is_marked:
            subtitle += f" The dot is at a probability of {self.threshold:g}."
        notes = [model_line(self.state)]
        if not self.is_of_one and len(self.tables) < self.answers.n_classes:
            notes.insert(0, f"The {len(self.tables)} commonest scored classes are shown.")
        across, up = (Axis(label, UNIT_RANGE) for label in axes)
        panel = Panel(layers, across, up, [Caption(caption, bold=True)], HEIGHT)
        return Figure(Spec(title, [Column([panel])], subtitle, None, legend, notes), self._table)

    def _name(self, outcome: int) -> str:
        return self.state.names.of_class(self.state.target.labels[outcome])

    def _table(self) -> pd.DataFrame:
        by_class = {self.state.target.labels[k]: table for k, table in self.tables.items()}
        return pd.concat(by_class, names=["class"]).reset_index(level=0).reset_index(drop=True)


def _classes_shown(evaluation: Evaluation, interest: object) -> list[int]:
    answers, outcome = evaluation.class_answers(), evaluation.outcome_of_interest(interest)
    target, support = evaluation.state.target, answers.support
    asked = target.outcomes(in_reading_order(target.labels)) if outcome is None else [outcome]
    drawable = [int(k) for k in asked if 0 < support[k] < support.sum()]
    commonest = sorted(drawable, key=lambda k: -support[k])[: len(theme.CLASS_COLOURS)]
    return [k for k in drawable if k in commonest]


def _scored(evaluation: Evaluation) -> str:
    pooled = f" ({evaluation.n_repeats} repeats pooled)" if evaluation.n_repeats > 1 else ""
    return counted(int(evaluation.is_test.sum()), evaluation.scored) + pooled


def _guide(x: list[float], y: list[float]) -> Lines:
    return Lines(np.array(x, float), np.array(y, float), theme.MUTED, 1, dashed=True)


def _thinned(x: Floats, y: Floats, most: int = MOST_POINTS) -> np.ndarray:
    """Positions of points spread evenly along a curve, with both ends."""
    way = np.r_[0, np.cumsum(np.abs(np.diff(x)) + np.abs(np.diff(y)))]
    if len(x) <= most:
        return np.arange(len(x))
    return np.unique(np.r_[np.searchsorted(way, np.linspace(0, way[-1], most)[:-1]), len(x) - 1])
