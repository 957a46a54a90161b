"""One HTML file that holds a model's whole story, and opens offline."""

import base64
import platform
from collections.abc import Sequence
from importlib.metadata import version
from os import PathLike

import jinja2
import numpy as np
import pandas as pd

from iborf import __version__
from iborf.data.dataset import Dataset
from iborf.data.irregularity import summary
from iborf.evaluation.evaluating import Evaluation, evaluate
from iborf.explain.explainer import Explainer
from iborf.figures import data_figures, global_figures, local_figures, score_figures
from iborf.figures.figure import Figure, spec_of
from iborf.figures.provenance import changed_settings, data_title, model_line
from iborf.files import atomic_write
from iborf.model.classifier import state_of

LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "shap", "matplotlib")


def save_report(
    explainer: Explainer,
    data: Dataset,
    path: str | PathLike[str],
    series: Sequence[str] | None = None,
) -> None:
    """Write the data summary, settings, versions, scores, global patterns and some series.

    Scores are taken on the labelled series of ``data`` that the model was not fitted on.
    ``series`` defaults to the surest correct prediction of each class and the worst error.
    """
    page = report_html(explainer, evaluate(explainer.model, data), series)
    with atomic_write(path) as stream:
        stream.write(page.encode())


def telling_series(evaluation: Evaluation, most: int = 6) -> list[str]:
    """The surest prediction of each class, correct if that is known, and the surest error."""
    data, predictions = evaluation.data, evaluation.predictions
    unseen = np.asarray(data.splits == "test")
    usable = (unseen if unseen.any() else ~unseen) & predictions.has_patterns
    order = np.argsort(-predictions.margins, kind="stable")
    order, wrong = order[usable[order]], evaluation.is_wrong
    right = order[~wrong[order]]
    rows = right[~pd.Series(predictions.predicted[right]).duplicated().to_numpy()][: most - 1]
    return data.ids[np.r_[rows, order[wrong[order]][:1]].astype(int)].tolist()


def report_html(
    explainer: Explainer,
    evaluation: Evaluation,
    series: Sequence[str] | None = None,
    split: str | None = None,
) -> str:
    """``split`` says how the test series were chosen, where that is known."""
    data, model, scores = evaluation.data, evaluation.model, evaluation.scores
    chosen = telling_series(evaluation) if series is None else series
    explanations = [explainer.explain(data, name) for name in chosen]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("iborf.figures", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["picture"] = _picture
    versions = {"iborf": __version__, "Python": platform.python_version()}
    settings = (
        changed_settings(state_of(model))
        | state_of(model).settings
        | ({"split": split} if split else {})
    )
    return environment.get_template("report.html").render(
        title=data_title(data),
        origin=model_line(state_of(model)),
        facts=summary(data),
        notes=data.notes,
        data_figures=[data_figures.series(data), data_figures.class_balance(data)],
        settings={name: "default" if value is None else value for name, value in settings.items()}
        | {
            "signals": ", ".join(model.signals_),
            "patterns": f"{model.transformer_.n_patterns_:,}",
            "ridge α": f"{model.alpha_:.3g}",
        },
        versions=versions | {name: version(name) for name in LIBRARIES},
        evaluation=evaluation,
        confusion=score_figures.confusion_of(scores, model) if scores else None,
        global_figures=[
            global_figures.global_patterns(explainer, 5),
            global_figures.importance(explainer),
        ],
        local_figures=[local_figures.local(e) for e in explanations],
    )


def _picture(figure: Figure) -> dict[str, str]:
    encoded = base64.b64encode(figure.to_bytes("svg", width_cm=19)).decode()
    return {"src": f"data:image/svg+xml;base64,{encoded}", "alt": spec_of(figure).title}
