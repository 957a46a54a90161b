"""How near a regressor comes to the truth."""

import numpy as np
import pandas as pd

from iborf.data.dataset import Dataset
from iborf.data.names import OUTCOME
from iborf.errors import InputError
from iborf.evaluation.assessment import Assessment, evaluated
from iborf.evaluation.auditing import Evaluation
from iborf.figures.figure import Figure
from iborf.figures.parts.drawing import padded
from iborf.figures.parts.provenance import model_line
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Axis, Column, Layer, Lines, Panel, Points, Spec
from iborf.model.estimator import Estimator
from iborf.model.targets import Number
from iborf.wording import capitalised, counted, number

MOST_DOTS, MOST_ERRORS = 1200, 50


def predicted_against_true(model: Estimator | Assessment, test: Dataset | None = None) -> Figure:
    """Draw a regressor's predictions against the true outcomes.

    Parameters
    ----------
    model : IBORFRegressor, or the result of `iborf.assess` or `iborf.cross_validate`
    test : Dataset, optional
        With a model: series with outcomes, that it was not fitted on.

    Returns
    -------
    Figure
    """
    return predictions_in(evaluated(model, test))


def predictions_in(evaluation: Evaluation) -> Figure:
    """A click on a dot reports its series."""
    state, answers = evaluation.state, evaluation.require_answers()
    if not isinstance(state.target, Number):
        raise InputError("This model predicts classes. Draw its confusion matrix instead.")
    truth, predicted = answers.truth, answers.predicted[0]
    ids = evaluation.data.ids[evaluation.is_test]
    worst = np.argsort(-np.abs(predicted - truth), kind="stable")[:MOST_ERRORS]
    drawn = np.union1d(np.random.default_rng(0).permutation(len(ids))[:MOST_DOTS], worst)
    limits, name = padded(np.r_[truth, predicted], 0.04), state.names.of_class(OUTCOME)
    noun = capitalised(state.names.noun)
    hover = [
        (f"{noun} {ids[i]}", f"true {number(truth[i])}, predicted {number(predicted[i])}")
        for i in drawn
    ]
    size, opacity = (7, 0.8) if len(drawn) < 200 else (5, 0.35)
    x, y = truth[drawn].astype(float), predicted[drawn].astype(float)
    layers: list[Layer] = [
        Lines(np.array(limits), np.array(limits), theme.MUTED, 1, dashed=True),
        Points(x, y, theme.ACCENT, size, opacity, hover, ids[drawn].tolist()),
    ]
    axes = Axis(f"true {name}", limits), Axis(f"predicted {name}", limits)
    panel = Panel(layers, *axes, height=340)
    found, notes = answers.values(), ["On the dashed line, a prediction is exactly right."]
    if len(drawn) < len(ids):
        notes.append(
            f"A seeded sample is drawn, with the {MOST_ERRORS} largest errors. The CSV has all."
        )
    if evaluation.n_repeats > 1:
        notes.append(f"The dots are of the first of {evaluation.n_repeats} repeats.")
    scores = f"R² {found['r2']:.2f}, mean absolute error {number(found['mae'])}"
    subtitle = f"{counted(len(ids), evaluation.scored)}: {scores}."
    notes.append(model_line(state))
    table = {"series": ids, "true": truth, "predicted": predicted}
    spec = Spec("Predicted against true", [Column([panel])], subtitle, notes=notes)
    return Figure(spec, lambda: pd.DataFrame(table))
