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
    ranked = map(str, fit.evaluation.model.classes_[np.argsort(-scores)])
    return next(name for name in (true, *ranked) if name in fit.classes and name != target)


def comparison(page: Page, fit: Fit, series: str) -> None:
    view, explainer, names = page.view, fit.explainer, fit.data.names
    if not fit.evaluation.model.transformer_.n_patterns_:
        st.info(
            "With no pattern in the model, every series has the same score: nothing to compare."
        )
        return
    predicted = str(fit.explain(series, None, None).predicted)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        default = f"Predicted ({names.of_class(predicted)})"
        target = class_to_explain(page, fit, "class", "Why class", default) or predicted
        rival = looked_for = rival_class(fit, series, target)
        if page.interest is None:
            others, usual = [c for c in fit.classes if c != target], names.of_class(rival)
            chosen_rival = choose_class(
                view, "versus", "rather than", others, f"Its rival ({usual})"
            )
            rival = looked_for = chosen_rival or rival
        else:  # Red stays the class of interest, whichever class the series was given.
            looked_for = rival_class(fit, series, predicted)
        first = explainer.explain(fit.data, series, target, rival)
        chosen = view["other"] in fit.data
        if view["other"] and not chosen:
            st.toast(plain(f"There is no series “{view['other']}”. Showing the most similar one."))
            view.update(other="")
        other = view["other"] if chosen else explainer.most_similar(first, looked_for)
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
                f"Of the training series of {names.in_text(looked_for)}, {other} has the patterns "
                f"most like those of {series}."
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
        view.go("local", **({} if page.interest else {"class_": target, "versus": rival}))
