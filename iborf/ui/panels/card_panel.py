"""The model card, on the Model page."""

import streamlit as st

from iborf import figures
from iborf.explain.card import has_card
from iborf.explain.explainer import background_of
from iborf.ui.panels.model_panels import stability
from iborf.ui.shell import Page
from iborf.ui.state.results import Fit
from iborf.ui.widgets import export, snippets


def card(page: Page, fit: Fit) -> None:
    """Draws nothing for a model that is too large to have one."""
    background = background_of(fit.explainer)
    if not has_card(background):
        return
    code, n_lines = snippets.fitting(fit), len(background.model.patterns)
    slot = st.container()
    if n_lines:
        with st.container():
            stable = stability(page, fit, n_lines, None)
        with slot:
            clicked = export.show(
                figures.model_card(fit.explainer, page.interest, stability=stable or []),
                "card",
                (fit.data.name, "card"),
                [*code, snippets.call("figures.model_card", "explainer", target=page.interest)],
                clickable=True,
            )
        if clicked:
            page.view.go("global", pattern=clicked.partition(",")[0], scope="")
    with st.expander("Why this many patterns?", not n_lines, icon=":material/show_chart:"):
        curve = figures.size_curve(fit.explainer)
        export.show(
            curve, "size", (fit.data.name, "size"), [*code, "figures.size_curve(explainer)"]
        )
