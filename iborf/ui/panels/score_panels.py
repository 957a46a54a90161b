"""The Model page's scores: the numbers, the audit, and the figures behind them."""

import math
from functools import partial

import streamlit as st

from iborf.evaluation.resampling import Estimate
from iborf.evaluation.survival import has_risk_groups
from iborf.figures import risk_figures
from iborf.figures.figure import Figure
from iborf.figures.follow_up_figures import kaplan_meier_of
from iborf.figures.global_figures import rhythm_caveat
from iborf.figures.number_figures import predictions_in
from iborf.figures.score_figures import confusion_in, subgroups_in
from iborf.model.estimator import state_of
from iborf.ui.shell import Page, link
from iborf.ui.state.polling import show_value
from iborf.ui.state.results import Fit
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.choosing import no_filters
from iborf.ui.widgets.text import plain
from iborf.wording import counted, score_text

MEANINGS = {
    "macro_f1": "How well each class is found, on average over the classes. 1 is perfect.",
    "accuracy": "The share of series that get their true class.",
    "auroc": "How often the model ranks a series of a class above one that is not. 1 is perfect.",
    "average_precision": "The share of flagged series that are of the class, averaged over "
    "thresholds. One answer for all gets the class's share.",
    "brier": "The mean squared error of the probabilities. Lower is better.",
    "r2": "How much of the outcome's variance the predictions account for. 1 is perfect.",
    "mae": "How far a prediction is from the truth on average, in the outcome's own unit.",
}
AT_THRESHOLD = (
    ("Sensitivity", "Of the series of {}, the share that is flagged."),
    ("Specificity", "Of the other series, the share that is not flagged."),
    ("Positive predictive value", "Of the flagged series, the share that is of {}."),
    ("Negative predictive value", "Of the series not flagged, the share that is not of {}."),
)
STEP = 0.01
LEAD_SHARES = (2, 1)
CURVE_SHARES = (11, 9)
"""A curve is about square, and leaves room for the threshold."""


def lead(page: Page, fit: Fit) -> None:
    """One score, its baselines and one figure."""
    evaluation = fit.evaluation
    metric = next(
        (m for m in evaluation.metrics(page.interest) if m.key == evaluation.main_score), None
    )
    if metric is None:
        st.title("Not tested")
        st.markdown(plain(evaluation.notes[-1]))
        link("predict", "Score or predict new data")
        return
    with st.container(gap=None, key="answer"):
        st.title(f"{metric.title} {score_text(metric.value)}")
        meaning = MEANINGS[metric.key]
        if metric.key == "auroc" and page.interest:
            names = fit.data.names
            meaning = (
                f"Given one {names.noun} that is {names.in_text(page.interest)} and one that is "
                f"not, the model picks the right one {metric.value:.0%} of the time."
            )
        st.markdown(plain(meaning))
    figure, beside = st.columns(LEAD_SHARES, gap="large")
    with beside:
        _estimate(
            "This model",
            Estimate(metric.value, metric.low, metric.high),
            "With its 95% interval.",
            2,
        )
        counting = "A model of how long and how often each signal was measured. It sees no value."
        st.metric("Counting measurements alone", score_text(metric.no_values), help=counting)
        st.metric(plain(f"Always answering {evaluation.always}"), score_text(metric.baseline))
    with figure:
        if has_risk_groups(evaluation):
            _show(fit, "kaplan_meier", kaplan_meier_of(evaluation))
        elif evaluation.confusion:
            _confusion(page, fit)
        else:
            _predicted_against_true(page, fit)
    for note in [*evaluation.notes, *rhythm_caveat(fit.explainer)]:
        st.warning(plain(note), icon=":material/warning:")


def details(page: Page, fit: Fit) -> None:
    evaluation = fit.evaluation
    if evaluation.answers is None:
        return
    box = st.expander("More scores", key="scores_box", on_change="rerun")
    if box.open:
        with box:
            _all_scores(page, fit)
            if evaluation.confusion:
                _class_figures(page, fit)
    _by_subgroup(fit)


def _all_scores(page: Page, fit: Fit) -> None:
    with st.container(horizontal=True, key="scores"):
        for metric in fit.evaluation.metrics(page.interest):
            with st.container(border=True, gap=None):
                found = Estimate(metric.value, metric.low, metric.high)
                _estimate(metric.title, found, MEANINGS[metric.key])
                st.caption(f"Counting {metric.no_values:.3f}  \nOne answer {metric.baseline:.3f}")
    st.caption(plain(_how_scored(fit)))


def _predicted_against_true(page: Page, fit: Fit) -> None:
    if series := _show(
        fit, "predicted_against_true", predictions_in(fit.evaluation), "Click a dot to explain it."
    ):
        page.view.go("local", series=series, other="", highlight="", panel="")


def _by_subgroup(fit: Fit) -> None:
    if not fit.dividing_columns:
        return
    box = st.expander("Scores by subgroup", key="subgroups", on_change="rerun")
    if box.open:
        with box:
            columns, shown = fit.dividing_columns, fit.data.names.of_signal
            by = st.selectbox(
                "Divide by", columns, format_func=shown, key=f"by_{hash(fit.key)}", width=280
            )
            _show(fit, "subgroups", subgroups_in(fit.evaluation, by), by=by)


def _class_figures(page: Page, fit: Fit) -> None:
    evaluation = fit.evaluation
    titles = ["ROC and threshold" if page.interest else "ROC curve", "Precision and recall"]
    roc, precision, calibration, by_class = st.tabs([*titles, "Calibration", "By class"])
    with by_class:
        if has_risk_groups(evaluation):
            _confusion(page, fit)
        _scores_by_class(fit)
    threshold = _threshold_in_view(page, fit)
    chosen = {"interest": page.interest, "threshold": threshold}
    if risk_figures.can_draw_curves(evaluation):
        with roc:
            curve, beside = st.columns(CURVE_SHARES, gap="medium")
        with curve:
            _show(fit, "roc", risk_figures.roc_of(evaluation, page.interest, threshold), **chosen)
        if page.interest and threshold is not None:
            with beside:
                _threshold_control(page, fit, page.interest, threshold)
        with precision.columns(CURVE_SHARES, gap="medium")[0]:
            figure = risk_figures.precision_recall_of(evaluation, page.interest, threshold)
            _show(fit, "precision_recall", figure, **chosen)
    else:
        for tab in (roc, precision):
            tab.info("A curve needs scored series of at least two classes.")
    with calibration.columns(CURVE_SHARES, gap="medium")[0]:
        figure = risk_figures.calibration_of(evaluation, page.interest)
        _show(fit, "calibration", figure, interest=page.interest)


def _estimate(title: str, found: Estimate, meaning: str, digits: int = 3) -> None:
    if math.isnan(found.value):
        st.metric(title, "none", help=meaning)
        return
    interval = f"95% CI {score_text(found.low, digits)} to {score_text(found.high, digits)}"
    st.metric(
        title, score_text(found.value, digits), interval, "off", delta_arrow="off", help=meaning
    )


def _how_scored(fit: Fit) -> str:
    evaluation, model = fit.evaluation, fit.evaluation.model
    n_train = len(state_of(model).training)
    if evaluation.out_of_fold:
        how = (
            f"Scored by {fit.split}: each of the {n_train:,} series by a model that had not seen "
            "it. The model that explains, predicts and is saved is fitted on all of them, and has"
        )
    else:
        how = f"{n_train:,} training and {evaluation.is_test.sum():,} test series"
        how += f"{f', by {fit.split}' if fit.split else ''}. The model has"
    how += f" {counted(len(state_of(model).patterns), 'pattern')}."
    if fit.data.follow_up:
        how += " Censored series have no class, and are allowed for by weights."
    return f"{how} The best of several presets' scores on the same series is slightly optimistic."


def _confusion(page: Page, fit: Fit) -> None:
    evaluation, own = fit.evaluation, fit.evaluation.confusion
    assert own is not None
    if cell := _show(
        fit, "confusion", confusion_in(evaluation), "Click a cell to list its series."
    ):
        true, predicted = (own.classes[int(number)] for number in cell.split(","))
        split = "" if evaluation.out_of_fold else "test"
        page.view.go(
            "local",
            panel="browse",
            **no_filters() | {"true": true, "predicted": predicted, "split": split},
        )


def _scores_by_class(fit: Fit) -> None:
    evaluation, own = fit.evaluation, fit.evaluation.confusion
    assert own is not None
    share = partial(
        st.column_config.ProgressColumn, format="%.3f", min_value=0, max_value=1, color="violet"
    )
    table = own.table().rename(columns={"test series": evaluation.scored})
    st.dataframe(
        table.assign(**{"class": table["class"].map(fit.data.names.of_class)}),
        hide_index=True,
        column_config={name: share() for name in ("precision", "recall", "F1")},
        height="content" if len(own.classes) <= 20 else "auto",
    )


def _show(fit: Fit, name: str, figure: Figure, hint: str = "", /, **chosen: object) -> str | None:
    scored = ["result"] if fit.evaluation.out_of_fold else ["model", "test"]
    code = [*snippets.fitting(fit), snippets.call(f"figures.{name}", *scored, **chosen)]
    return export.show(
        figure,
        name,
        (fit.data.name, name.replace("_", "-")),
        code,
        bool(hint),
        buttons=partial(st.caption, hint, width="content"),
    )


def _threshold_in_view(page: Page, fit: Fit) -> float | None:
    """The user's, or else about where the model itself draws the line."""
    if (outcome := fit.evaluation.outcome_of_interest(page.interest)) is None:
        return None
    asked = page.view.threshold
    return round(fit.evaluation.own_threshold(outcome) if asked is None else asked, 2)


def _threshold_control(page: Page, fit: Fit, interest: str, threshold: float) -> None:
    evaluation, name = fit.evaluation, plain(fit.data.names.in_text(interest))
    outcome = evaluation.state.target.outcome(interest)
    st.slider(
        f"Flag a series if its probability of {name} is at least",
        0.0,
        1.0,
        step=STEP,
        key="threshold",
        on_change=show_value(
            "threshold", threshold, lambda at: page.view.update(threshold=f"{at:g}")
        ),
        help=f"The model's own predictions change at {evaluation.own_threshold(outcome):.2f}, and "
        "stay as they are. A threshold that you pick for its scores here will do a little worse "
        "on new series.",
    )
    found = evaluation.class_answers().at_threshold(outcome, threshold)
    with st.container(horizontal=True, key="at_threshold"):
        for (title, meaning), estimate in zip(AT_THRESHOLD, found, strict=True):
            with st.container(border=True, width=190):
                _estimate(title, estimate, meaning.replace("{}", name))
