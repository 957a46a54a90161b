"""The app's entry: `streamlit run app.py`."""

import streamlit as st

st.switch_page("pages/data.py", query_params=st.query_params.to_dict())
