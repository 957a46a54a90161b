"""Settings, scores, evidence on the explanations, and the model file."""

import streamlit as st

from iborf.ui.starting import loading_code

with loading_code():
    from iborf.ui.panels import (
        card_panel,
        model_files,
        model_panels,
        names_form,
        score_panels,
        settings_form,
    )
    from iborf.ui.shell import open_page

with open_page("model") as page:
    with st.container():
        if page.loaded and page.loaded.model is None:
            settings_form.settings_form(page, page.loaded.data)
        if page.loaded:
            names_form.names_form(page, page.loaded)
    with st.container():
        if page.fit:
            score_panels.scores(page, page.fit)
            card_panel.card(page, page.fit)
            score_panels.score_figures(page, page.fit)
            model_panels.presets_compared(page, page.fit)
            model_panels.evidence(page, page.fit)
        else:
            st.caption("The scores appear here once a model is fitted.")
    st.header("Keep the model")
    keep, reopen = st.columns(2, gap="large")
    with keep:
        if page.fit:
            model_files.download(page.fit)
        else:
            st.caption("A fitted model can be downloaded here.")
    with reopen:
        model_files.open_saved(page)
