"""Two series side by side, and why one class rather than another."""

import streamlit as st

from iborf.ui.starting import loading_code

with loading_code():
    from iborf.ui.panels import compare_panels
    from iborf.ui.shell import open_page
    from iborf.ui.widgets.choosing import choose_series, filter_reminder

with open_page("compare") as page:
    fit = page.require_fit()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        series, _ = choose_series(page.view, fit)
    filter_reminder(page.view)
    compare_panels.comparison(page, fit, series)
