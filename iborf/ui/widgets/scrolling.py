"""Bringing the result of a click into view."""

import time

import streamlit as st


def scroll_on_change(name: str, value: object) -> None:
    """Scroll to the top when ``value`` differs from that of the last run, unless it is None."""
    key = f"scrolled_{name}"
    with st.container(key=f"unseen_{key}"):
        if st.session_state.get(key, value) != value and value is not None:
            scroll = 'document.querySelector("[data-testid=stMain]")?.scrollTo(0, 0);'
            # The comment differs each time, or the browser would not run the script again.
            st.html(
                f"<script>{scroll} /* {time.monotonic_ns()} */</script>",
                unsafe_allow_javascript=True,
            )
    st.session_state[key] = value
