"""The app's entry: `streamlit run app.py`."""

import streamlit as st

from iborf.ui.panels import data_panels, welcome_panels
from iborf.ui.shell import open_page

if st.query_params:
    # Shown here rather than after a redirect, which Back would run into again.
    with open_page("data") as page:
        data_panels.show(page)
else:
    welcome_panels.welcome()
