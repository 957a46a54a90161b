"""Opening a study, with its progress, and going to it."""

from collections.abc import Callable, Hashable

import streamlit as st

from iborf.ui.state.browser import this_browser
from iborf.ui.state.jobs import Work
from iborf.ui.widgets.progress_bar import result_of


def go_to_study(key: Hashable, work: Work, on_opened: Callable[[], object]) -> None:
    """``work`` gives an `Opened`. Until it has, its progress or its error is shown."""
    browser = this_browser()
    if opened := result_of(
        browser, (browser.token, key), "load", work, "Opening the study", "study"
    ):
        on_opened()
        st.switch_page("pages/data.py", query_params=opened.give_to(browser))
