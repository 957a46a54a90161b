"""The report, a zip of figures, the model file and the Python lines."""

import streamlit as st

from iborf.ui.starting import loading_code

with loading_code():
    from iborf.ui.panels import model_files, share_panels
    from iborf.ui.shell import open_page

with open_page("share") as page:
    fit = page.require_fit()
    series = share_panels.report(page, fit)
    share_panels.paper_tables(page, fit)
    share_panels.zipped_figures(page, fit)
    st.header("Model")
    model_files.download(fit)
    share_panels.python_lines(fit, series)
