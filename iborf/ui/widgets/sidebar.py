"""The choices that can be made from any page."""

from dataclasses import replace

import streamlit as st

from iborf.model.presets import PRESETS
from iborf.ui.state.results import Fit
from iborf.ui.state.view import View
from iborf.ui.widgets.text import plain


def choose_preset(view: View) -> None:
    st.session_state.preset = view.settings.preset
    about = [f"**{preset.title}.** {plain(preset.description)}" for preset in PRESETS.values()]
    st.selectbox(
        "Preset",
        list(PRESETS),
        format_func=lambda name: PRESETS[name].title,
        key="preset",
        help="\n\n".join(about),
        on_change=lambda: view.use_settings(replace(view.settings, preset=st.session_state.preset)),
    )


def choose_interest(view: View, fit: Fit, interest: str) -> None:
    # The key follows the names, since a box keeps the text that it last showed.
    key = f"interest_{hash(fit.key)}"
    st.session_state[key] = interest
    st.selectbox(
        "Class of interest",
        fit.classes,
        format_func=fit.data.names.of_class,
        key=key,
        help="Red means this class on every page, and probabilities are of it.",
        on_change=lambda: view.update(interest=st.session_state[key], threshold=""),
    )
