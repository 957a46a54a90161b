"""Apply the model to new data."""

import streamlit as st

from iborf.ui.starting import loading_code

with loading_code():
    from iborf.ui.panels import model_files, predict_panels
    from iborf.ui.shell import open_page

with open_page("predict") as page:
    st.title("Predict new series")
    box = f"open_box_{len(page.browser.uploads)}"
    with st.expander("Use a saved model", key=box):
        model_files.open_saved(page)
    if new := predict_panels.new_data(page):
        predict_panels.predictions(page, page.require_fit(), new)
