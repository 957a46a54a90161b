"""The patterns that matter most over the training series."""

import streamlit as st

from iborf.ui.panels import global_panels
from iborf.ui.panels.local_panels import chosen_pattern
from iborf.ui.shell import open_page
from iborf.ui.widgets.choosing import choose_class
from iborf.ui.widgets.scrolling import scroll_on_change

with open_page("global") as page:
    fit = page.require_fit()
    scroll_on_change("pattern", page.view["pattern"])
    controls = st.container(horizontal=True, vertical_alignment="bottom", gap="medium")
    with controls:
        target = choose_class(page.view, "scope", "Class", fit.classes, "All classes", width=280)
    if pattern := chosen_pattern(page, fit, "pattern"):
        controls.button(
            "Back to the top patterns",
            icon=":material/arrow_back:",
            on_click=page.view.update,
            kwargs={"pattern": ""},
        )
        global_panels.one_pattern(page, fit, target, pattern)
    else:
        with controls:
            n = global_panels.choose_count()
            wants_stability = global_panels.stability_button(page, fit, n, target)
        global_panels.top_patterns(page, fit, target, n, wants_stability)
        global_panels.importance(fit, target)
