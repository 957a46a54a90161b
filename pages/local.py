"""Why one series got its score."""

import streamlit as st

from iborf.ui.starting import loading_code

with loading_code():
    from iborf.ui.panels import local_panels
    from iborf.ui.shell import open_page
    from iborf.ui.widgets import snippets
    from iborf.ui.widgets.choosing import choose_class, choose_series, filter_reminder

with open_page("local") as page:
    fit, view = page.require_fit(), page.view
    with st.container(horizontal=True, vertical_alignment="bottom"):
        local_panels.start_on_a_telling_series(page, fit)
        series, following = choose_series(view, fit)
        target = local_panels.class_to_explain(page, fit, "class", "Explain class", "Predicted")
        versus = None
        if fit.classes and (page.interest is None or view["versus"]):
            explained = target or str(fit.explain(series, None, None).predicted)
            others = [name for name in fit.classes if name != explained]
            versus = choose_class(view, "versus", "rather than", others, "—")
    filter_reminder(view)
    call = snippets.call("explainer.explain", "data", series=series, target=target, versus=versus)
    code = [*snippets.fitting(fit), f"e = {call}"]
    explanation = fit.explain(series, target, versus)
    local_panels.explanation(page, fit, explanation, code, fit.whose_explanation(series))
    if following:
        local_panels.prepare(fit, following, target, versus)
