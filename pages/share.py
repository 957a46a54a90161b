"""Export: the report, the model, the study, tables, a zip of figures and the Python lines."""

import streamlit as st

from iborf.ui.starting import loading_code

with loading_code():
    from iborf.ui.panels import export_panels, model_files
    from iborf.ui.shell import open_page

with open_page("share") as page:
    fit = page.require_fit()
    st.title("Export")
    series = export_panels.report(page, fit)
    model_files.download(fit)
    export_panels.study(page, fit)
    export_panels.paper_tables(page, fit)
    with st.expander("Figures of many series", key="zip_box"):
        export_panels.zipped_figures(page, fit)
    with st.expander("In Python"):
        export_panels.python_lines(fit, series)
