"""The parts of the Compare page."""

import numpy as np
import streamlit as st

from iborf import figures
from iborf.ui.shell import Page
from iborf.ui.state.results import Fit
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.choosing import choose_class, series_box
from iborf.ui.widgets.text import plain


def rival_class(fit: Fit, series: str, target: str) -> str:
    """The true class, if that is not the one explained; else the best-scoring other class."""
    row = fit.data.index(series)
    true = None if fit.data.labels is None else str(fit.data.labels[row])
    predictions = fit.evaluation.predictions
    ranked = map(str, predictions.classes[np.argsort(-predictions.scores[row])])
    return next(name for name in (true, *ranked) if name in fit.classes and name != target)


def comparison(page: Page, fit: Fit, series: str) -> None:
    view, explainer = page.view, fit.explainer
    predicted = str(fit.evaluation.predictions.predicted[fit.data.index(series)])
    with st.container(horizontal=True, vertical_alignment="bottom"):
        target = (
            choose_class(view, "class", "Why class", fit.classes, f"Predicted ({predicted})")
            or predicted
        )
        others, usual = [c for c in fit.classes if c != target], rival_class(fit, series, target)
        rival = choose_class(view, "versus", "rather than", others, f"Its rival ({usual})") or usual
        first = explainer.explain(fit.data, series, target, rival)
        chosen = view["other"] in fit.data
        if view["other"] and not chosen:
            st.toast(plain(f"There is no series “{view['other']}”. Showing the most similar one."))
            view.update(other="")
        other = view["other"] if chosen else explainer.most_similar(first, rival)
        series_box(view, "other", "Second series", fit.data.ids.tolist(), other)
    if chosen:
        st.button(
            "Use the most similar series of the rival class",
            type="tertiary",
            on_click=view.update,
            kwargs={"other": ""},
        )
    else:
        st.caption(
            plain(
                f"{other} is the training series of class {rival} whose patterns are most like "
                f"those of {series}."
            )
        )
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
        (*name, target, "rather-than", rival),
        [*code, "figures.score_breakdown(first)"],
    )
    if st.button("See the patterns behind the difference", icon=":material/timeline:"):
        view.go("local", class_=target, versus=rival)
