"""The browser's Back button."""

from urllib.parse import urlencode

import streamlit as st

_ONE_ENTRY_A_PAGE = """
history.pushState = (state, title, url) => History.prototype[
  new URL(url, location.href).pathname === location.pathname ? "replaceState" : "pushState"
].call(history, state, title, url);
"""


def keep_one_entry_a_page(address: dict[str, str] | None = None) -> None:
    """Make Back leave a page in one press, and put ``address`` in the URL.

    Streamlit adds to the browser's history at every change of the URL. Within a page, the entry
    is now replaced instead.
    """
    script = _ONE_ENTRY_A_PAGE
    if address:
        script += f'history.replaceState(null, "", "?{urlencode(address)}");'
    with st.container(key="unseen_address"):
        st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)
