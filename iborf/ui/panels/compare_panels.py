"""A series beside a similar one of the rival class, on the Series page."""

import numpy as np
import streamlit as st

from iborf import figures
from iborf.explain.explanation import Explanation, evidence_of
from iborf.ui.shell import Page
from iborf.ui.state.results import Fit
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.choosing import series_box
from iborf.ui.widgets.text import plain


def show(page: Page, fit: Fit, e: Explanation, is_open: bool) -> None:
    if not len(fit.evaluation.state.patterns):
        return
    title = f"Compare with a similar {fit.data.names.noun}"
    box = st.expander(plain(title), is_open, key=f"compare_box_{is_open}", on_change="rerun")
    if box.open:
        with box:
            _comparison(page, fit, e)


def _rival_class(fit: Fit, e: Explanation, label: object) -> str:
    """The true class, if that is not ``label``; else the likeliest other class."""
    ranked = map(str, fit.evaluation.state.target.labels[np.argsort(-evidence_of(e).scores)])
    return next(
        name for name in (str(e.label), *ranked) if name in fit.classes and name != str(label)
    )


def _sides(page: Page, fit: Fit, e: Explanation) -> tuple[str | None, str | None, str]:
    """The class to explain, its rival, and where to look for a second series."""
    if not fit.classes:
        is_high = e.predicted > np.median(fit.evaluation.state.outcomes)
        return None, None, "lower" if is_high else "higher"
    rival = _rival_class(fit, e, e.target) if e.versus is None else str(e.versus)
    # With two classes, red stays the class of interest, whichever the series was given.
    return (
        str(e.target),
        rival,
        rival if page.interest is None else _rival_class(fit, e, e.predicted),
    )


def _comparison(page: Page, fit: Fit, e: Explanation) -> None:
    view, explainer, series = page.view, fit.explainer, e.series
    target, rival, looked_for = _sides(page, fit, e)
    first, is_chosen = explainer.explain(fit.data, series, target, rival), view["other"] in fit.data
    if view["other"] and not is_chosen:
        st.toast(plain(f"There is no series “{view['other']}”. Showing the most similar one."))
        view.update(other="")
    other = view["other"] if is_chosen else explainer.most_similar(first, looked_for)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        series_box(view, "other", "Second series", fit.data.ids.tolist(), other, width=190)
        if is_chosen:
            st.button(
                "Use the most similar", type="tertiary", on_click=view.update, kwargs={"other": ""}
            )
        else:
            extreme = f"with the {looked_for.replace('er', 'est')} outcomes"
            among = f"of {fit.data.names.in_text(looked_for)}" if rival else extreme
            st.caption(
                plain(f"Of the training series {among}, this has the most similar patterns.")
            )
    code = snippets.fitting(fit)
    for name, which in (("first", series), ("second", other)):
        call = snippets.call("explainer.explain", "data", series=which, target=target, versus=rival)
        code.append(f"{name} = {call}")
    figure = figures.side_by_side(first, explainer.explain(fit.data, other, target, rival))
    name_parts = fit.data.name, series, "and", other
    export.show(figure, "pair", name_parts, [*code, "figures.side_by_side(first, second)"])
