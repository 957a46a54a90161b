"""Whether to believe the model: a few words, and the audit behind them."""

import streamlit as st

from iborf.evaluation.auditing import Evaluation
from iborf.ui.state.upload import in_app_words
from iborf.ui.widgets.text import plain


def verdict_button(evaluation: Evaluation, key: str = "verdict") -> None:
    kinds = {warning.kind for warning in evaluation.warnings}
    colour, icon, text = "green", "check_circle", evaluation.gravest_concern or "Checks passed"
    if "noise" in kinds:
        colour, icon = "red", "error"
    elif kinds - {"small"}:
        colour, icon = "orange", "warning"
    elif kinds or evaluation.answers is None:
        colour, icon, text = "gray", "info", text if kinds else "Not tested"
    with st.popover(f":{colour}[:material/{icon}:] {plain(text)}", type="tertiary", key=key):
        st.markdown(plain(evaluation.verdict))
        for warning in evaluation.warnings:
            st.warning(plain(in_app_words(warning.message)), icon=":material/warning:")
