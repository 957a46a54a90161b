"""The first screen, and the upload that it leads to."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from iborf.ui.paths import ASSETS
from iborf.ui.starting import get_ready, loading_code
from iborf.ui.state.browser import Browser, is_shared, remember, this_browser
from iborf.ui.state.history import keep_one_entry_a_page
from iborf.ui.widgets.kept_studies import kept_studies_list

EXAMPLE = {"data": "sleep", "series": "s211", "tour": "1"}


def welcome() -> None:
    with _bare_page("iborf", "welcome") as browser:
        st.title("Classify irregular time series, and see why")
        st.container(key="pitch").markdown(
            "Give iborf labelled series, such as hospital stays, light curves or animal tracks, "
            "with any gaps and lengths. It learns what tells them apart, and shows you."
        )
        example, own = st.columns(2)
        # Links, not buttons: a redirect would leave an entry of its own in the browser's history.
        with example.container(key="offer_example"):
            st.page_link(
                "pages/local.py",
                label="See an example explained",
                icon=":material/timeline:",
                width="stretch",
                query_params=EXAMPLE,
            )
        with own.container(key="offer_own"):
            st.page_link(
                "pages/upload.py",
                label="Bring your data",
                icon=":material/upload:",
                width="stretch",
            )
        if browser.last_address:
            st.page_link(
                "pages/data.py",
                label="Carry on where you left off",
                icon=":material/history:",
                query_params=browser.last_address,
            )
        if not is_shared():
            kept_studies_list()
        with st.container(key="picture"):
            st.image(
                str(ASSETS / "welcome.png"),
                "Red marks what the model saw in this made-up patient's sleep.",
                width="stretch",
            )
    get_ready()


def bring_data() -> None:
    with _bare_page("Bring your data · iborf", "bring") as browser:
        st.title("Bring your data")
        st.markdown(
            "iborf needs to find which series each value belongs to, when it was measured, and "
            "each series' class. It works out the layout, and shows what it read before it fits."
        )
        with loading_code():
            from iborf.ui.panels.data_panels import preview
            from iborf.ui.widgets.upload import upload_panel
        if chosen := upload_panel(
            "data", action="Use this data", preview=preview, is_for_fitting=True
        ):
            source = browser.hold(chosen.loaded, "upload")
            browser.uploads[source.name] = source
            names = {"names": chosen.names} if chosen.names else {}
            st.switch_page("pages/data.py", query_params={"data": source.name} | names)
        st.page_link("pages/data.py", label="Or pick a dataset", icon=":material/database:")


@contextmanager
def _bare_page(title: str, key: str) -> Iterator[Browser]:
    st.set_page_config(title, str(ASSETS / "icon.svg"), "wide")
    st.html(ASSETS / "style.css")
    st.logo(str(ASSETS / "logo.svg"), size="large")
    browser = this_browser()
    with st.container(key="unseen"):
        remember(browser)
    keep_one_entry_a_page()
    with st.container(key=key):
        yield browser
