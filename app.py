"""The app's entry: `streamlit run app.py`."""

import streamlit as st

from iborf.ui.panels import welcome_panels
from iborf.ui.starting import loading_code

if st.query_params:
    with loading_code():
        from iborf.ui.panels import data_panels
        from iborf.ui.shell import open_page

    # Shown here rather than after a redirect, which Back would run into again.
    with open_page("data") as page:
        data_panels.show(page)
else:
    welcome_panels.welcome()
