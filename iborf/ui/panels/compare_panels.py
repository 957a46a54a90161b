"""The parts of the Compare page."""

import numpy as np
import streamlit as st

from iborf import figures
from iborf.explain.explanation import evidence_of
from iborf.ui.panels.local_panels import class_to_explain
from iborf.ui.shell import Page
from iborf.ui.state.results import Fit
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.choosing import choose_class, series_box
from iborf.ui.widgets.text import plain


def rival_class(fit: Fit, series: str, target: str) -> str:
    """The true class, if that is not the one explained; else the best-scoring other class."""
    row = fit.data.index(series)
    true = None if fit.data.labels is None else str(fit.data.labels[row])
    scores = evidence_of(fit.explain(series, None, None)).scores
    ranked = map(str, fit.evaluation.predictions.target.labels[np.argsort(-scores)])
    return next(name for name in (true, *ranked) if name in fit.classes and name != target)


def _sides(page: Page, fit: Fit, series: str) -> tuple[str | None, str | None, str]:
    """The class to explain, its rival, and where to look for a second series."""
    predicted, names = fit.explain(series, None, None).predicted, fit.data.names
    if not fit.classes:
        is_high = predicted > np.median(fit.evaluation.state.outcomes)
        return None, None, "lower" if is_high else "higher"
    default = f"Predicted ({names.of_class(predicted)})"
    target = class_to_explain(page, fit, "class", "Why class", default) or str(predicted)
    rival = rival_class(fit, series, target)
    if page.interest is not None:  # Red stays that class, whichever the series was given.
        return target, rival, rival_class(fit, series, str(predicted))
    others, usual = [c for c in fit.classes if c != target], names.of_class(rival)
    chosen = choose_class(page.view, "versus", "rather than", others, f"Its rival ({usual})")
    return target, chosen or rival, chosen or rival


def comparison(page: Page, fit: Fit, series: str) -> None:
    view, explainer, names = page.view, fit.explainer, fit.data.names
    if not fit.evaluation.model.transformer_.n_patterns_:
        st.info(
            "With no pattern in the model, every series has the same score: nothing to compare."
        )
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        target, rival, looked_for = _sides(page, fit, series)
        first = explainer.explain(fit.data, series, target, rival)
        chosen = view["other"] in fit.data
        if view["other"] and not chosen:
            st.toast(plain(f"There is no series “{view['other']}”. Showing the most similar one."))
            view.update(other="")
        other = view["other"] if chosen else explainer.most_similar(first, looked_for)
        series_box(view, "other", "Second series", fit.data.ids.tolist(), other)
    if chosen:
        whose = "of the rival class" if rival else f"with a {looked_for} outcome"
        label = f"Use the most similar series {whose}"
        st.button(label, type="tertiary", on_click=view.update, kwargs={"other": ""})
    else:
        extreme = looked_for.replace("er", "est")
        among = f"of {names.in_text(looked_for)}" if rival else f"with the {extreme} outcomes"
        nearest = f"{other} has the patterns most like those of {series}"
        st.caption(plain(f"Of the training series {among}, {nearest}."))
    second = explainer.explain(fit.data, other, target, rival)

    def explaining(name: str, which: str) -> str:
        return f"{name} = " + snippets.call(
            "explainer.explain", "data", series=which, target=target, versus=rival
        )

    code, name = [*snippets.fitting(fit), explaining("first", series)], (fit.data.name, series)
    export.show(
        figures.side_by_side(first, second),
        "pair",
        (*name, "and", other),
        [*code, explaining("second", other), "figures.side_by_side(first, second)"],
    )
    export.show(
        figures.score_breakdown(first),
        "contrast",
        (*name, target, "rather-than", rival) if rival else (*name, "score"),
        [*code, "figures.score_breakdown(first)"],
    )
    if st.button("See the patterns behind the difference", icon=":material/timeline:"):
        if target and rival and not page.interest:
            view.update(class_=target, versus=rival)
        view.go("local")
