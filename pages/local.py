"""Why one series got its score."""

import streamlit as st

from iborf.ui.panels import local_panels
from iborf.ui.shell import open_page
from iborf.ui.widgets import snippets
from iborf.ui.widgets.choosing import choose_class, choose_series, filter_reminder

with open_page("local") as page:
    fit, view = page.require_fit(), page.view
    with st.container(horizontal=True, vertical_alignment="bottom"):
        series, following = choose_series(view, fit)
        predicted = str(fit.evaluation.predictions.predicted[fit.data.index(series)])
        target = choose_class(view, "class", "Explain class", fit.classes, "Predicted")
        others = [name for name in fit.classes if name != (target or predicted)]
        versus = choose_class(view, "versus", "rather than", others, "—")
    filter_reminder(view)
    call = snippets.call("explainer.explain", "data", series=series, target=target, versus=versus)
    explanation = fit.explain(series, target, versus)
    local_panels.explanation(page, fit, explanation, [*snippets.fitting(fit), f"e = {call}"])
    if following:
        local_panels.prepare(fit, following, target, versus)
