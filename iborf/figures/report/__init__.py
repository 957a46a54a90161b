"""A model's report: one HTML file that opens offline."""

import base64
import platform
import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from os import PathLike

import numpy as np
import pandas as pd

from iborf import __version__
from iborf.data.dataset import Dataset
from iborf.data.irregularity import summary
from iborf.errors import InputError
from iborf.evaluation.assessment import Assessment, evaluation_of
from iborf.evaluation.auditing import Evaluation
from iborf.evaluation.cohort_table import cohort_table
from iborf.evaluation.holdout import evaluate
from iborf.evaluation.survival import has_risk_groups
from iborf.explain.card import has_card
from iborf.explain.explainer import Explainer, background_of
from iborf.explain.findings.finding import Evidence, Findings
from iborf.explain.findings.testing import find, unseen_labelled
from iborf.explain.ranking import RankedPattern
from iborf.figures import data_figures, local_figures, risk_figures, score_figures
from iborf.figures.card_figures import model_card
from iborf.figures.figure import Figure
from iborf.figures.finding_figures import findings_figure
from iborf.figures.follow_up_figures import cohort_flow, kaplan_meier_of
from iborf.figures.number_figures import predictions_in
from iborf.figures.parts.provenance import changed_settings, data_title, model_line
from iborf.figures.report.methods import CITATIONS, methods
from iborf.files import atomic_write
from iborf.model.estimator import state_of
from iborf.model.fitted import FittedModel
from iborf.model.targets import Number
from iborf.reading.choices import OPTIONS

LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "shap", "matplotlib")
MOST_FINDINGS, MOST_DRAWN, SUMMARY_ROWS = 10, 5, 4


@dataclass(frozen=True)
class Checks:
    """What has been measured of the explanations."""

    faithfulness: pd.DataFrame | None = None
    stability: Sequence[RankedPattern] = ()


def save_report(
    explainer: Explainer,
    data: Dataset | Assessment,
    path: str | PathLike[str],
    series: Sequence[str] | None = None,
    *,
    interest: object = None,
    faithfulness: pd.DataFrame | None = None,
    stability: Sequence[RankedPattern] = (),
) -> None:
    """Write one HTML file: a summary that prints on two pages, then an appendix.

    Parameters
    ----------
    explainer : Explainer
        Of the model to report on.
    data : Dataset or Assessment
        Scores and findings come from the labelled series that the model was not fitted on. For
        cross-validated scores, give the result of `cross_validate`, and explain its ``model``.
    path : str or path
        The file to write.
    series : sequence of str, optional
        Ids to explain. By default, the surest correct prediction of each class and the worst error.
    interest : optional
        Of two classes, the one that AUROC and the curves are about. By default it is the event, or
        else the rarer.
    faithfulness : DataFrame, optional
        A result of `Explainer.faithfulness`, to be included.
    stability : sequence of RankedPattern
        A result of `Explainer.stability`, to be included.
    """
    if isinstance(data, Assessment):
        evaluation = evaluation_of(data)
        if evaluation.state.coefficients is not state_of(explainer.model).coefficients:
            raise InputError(
                "The explainer is of another model than the assessment. "
                "Make it with iborf.Explainer(result.model)."
            )
    else:
        evaluation = evaluate(explainer.model, data)
    if any(item.stability is None for item in stability):
        raise InputError("These patterns have no stability. Give those of explainer.stability().")
    page = report_html(explainer, evaluation, series, Checks(faithfulness, stability), interest)
    with atomic_write(path) as stream:
        stream.write(page.encode())


def telling_series(evaluation: Evaluation, most: int = 4) -> list[str]:
    """The surest prediction of each class, correct if that is known, and the surest error."""
    data, predictions = evaluation.data, evaluation.predictions
    unseen = np.asarray(data.splits == "test")
    usable = (unseen if unseen.any() else ~unseen) & predictions.has_patterns
    if isinstance(
        predictions.target, Number
    ):  # The lowest and highest predictions, and the largest error.
        rows = np.flatnonzero(usable)
        errors = np.nan_to_num(np.abs(predictions.predicted - evaluation.truth))[rows]
        keys = (-predictions.predicted[rows], predictions.predicted[rows], errors)
        return list(dict.fromkeys(data.ids[rows[key.argmax()]] for key in keys if len(rows)))
    order = np.argsort(-predictions.margins, kind="stable")
    order, wrong = order[usable[order]], evaluation.is_wrong
    right = order[~wrong[order]]
    is_other = predictions.predicted[right].astype(str) != evaluation.usual_interest
    right = right[np.argsort(is_other, kind="stable")]  # The class of interest leads.
    rows = right[~pd.Series(predictions.predicted[right]).duplicated().to_numpy()][: most - 1]
    return data.ids[np.r_[rows, order[wrong[order]][:1]].astype(int)].tolist()


def report_html(
    explainer: Explainer,
    evaluation: Evaluation,
    series: Sequence[str] | None = None,
    checks: Checks | None = None,
    interest: object = None,
) -> str:
    data, model, checks = evaluation.data, evaluation.state, checks or Checks()
    outcome, curve = evaluation.outcome_of_interest(interest), checks.faithfulness
    interest = None if outcome is None else model.target.labels[outcome]
    chosen = telling_series(evaluation) if series is None else series
    # A model of no pattern gives every series the same answer, and has nothing to draw.
    explanations = [
        explainer.explain(data, name, interest) for name in chosen if len(model.patterns)
    ]
    found = _findings(explainer, evaluation)
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("iborf.figures.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"picture": _picture, "without_flags": _without_flags}
    versions = {"iborf": __version__, "Python": platform.python_version()}
    return environment.get_template("report.html").render(
        title=data_title(data),
        origin=model_line(model),
        names=model.names,
        phrases=model.target.phrases,
        evaluation=evaluation,
        interest=interest,
        metrics=evaluation.metrics(interest),
        score_figures=_score_figures(evaluation, interest),
        found=found,
        findings=found and findings_figure(explainer, found, interest, SUMMARY_ROWS),
        # The card gives stability only if it was measured, as that takes many refits.
        card=model_card(explainer, interest, stability=checks.stability)
        if found and has_card(found.background)
        else None,
        cohort=cohort_table(evaluation) if data.labels is not None else None,
        faithfulness=None if curve is None else score_figures.faithfulness(curve),
        stability=[(explainer.occurrences(i.pattern).name, i.stability) for i in checks.stability],
        explained=[local_figures.local(e, n_signals=3, n_absent=2) for e in explanations],
        facts=summary(data),
        data_figures=[
            (data_figures.series if data.names.kinds else data_figures.class_curves)(data),
            *([cohort_flow(data)] if data.follow_up else []),
        ],
        settings=_settings(model),
        versions=versions | {name: version(name) for name in LIBRARIES},
        methods=methods(evaluation, found.evidence if found else Evidence.NONE),
        citations=CITATIONS,
    )


def _findings(explainer: Explainer, evaluation: Evaluation) -> Findings | None:
    background = background_of(explainer)
    if not len(background.model.patterns):
        return None
    return find(background, unseen_labelled(background, evaluation.data), MOST_FINDINGS)


def _score_figures(evaluation: Evaluation, interest: object) -> list[Figure]:
    """The first is for the summary."""
    if evaluation.answers is None:
        return []
    draw = score_figures.confusion_in if evaluation.confusion else predictions_in
    drawn = [kaplan_meier_of(evaluation)] if has_risk_groups(evaluation) else []
    drawn.append(draw(evaluation))
    if len(evaluation.state.patterns) and risk_figures.can_draw_curves(evaluation):
        drawn += [
            risk_figures.roc_of(evaluation, interest),
            risk_figures.calibration_of(evaluation, interest),
        ]
    used = evaluation.state.patterns.covariates[:MOST_DRAWN]
    return drawn + [score_figures.subgroups_in(evaluation, name) for name in used]


def _without_flags(text: str) -> str:
    """A report's reader runs no command. Advice that is only a flag is left out whole."""
    masked = OPTIONS.sub("\0", text)
    kept = " ".join(part for part in re.split(r"(?<=\.) ", masked) if "\0" not in part)
    return re.sub(r" \([^()]*--[a-z][^()]*\)", "", kept)


def _settings(model: FittedModel) -> dict[str, object]:
    settings = changed_settings(model) | model.settings
    if model.preset != "compact":
        settings = {k: v for k, v in settings.items() if k not in ("max_patterns", "values_only")}
    return {name: "default" if value is None else value for name, value in settings.items()} | {
        "signals": ", ".join(map(model.names.with_unit, model.sources)),
        "patterns": f"{len(model.patterns):,}",
        "penalty α": f"{model.tuning.alpha:.3g}",
    }


def _picture(figure: Figure, is_half: bool = False) -> dict[str, str]:
    """Half the page's width has no room for the title and the notes, which then go under it."""
    content = figure.to_bytes("svg", width_cm=9 if is_half else 19, for_paper=is_half)
    return {
        "src": f"data:image/svg+xml;base64,{base64.b64encode(content).decode()}",
        "alt": figure.caption,
    }
