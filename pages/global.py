"""What the model has learnt, and whether held-out series bear it out."""

import streamlit as st

from iborf.ui.starting import loading_code

with loading_code():
    from iborf.ui.panels import finding_panels, global_panels
    from iborf.ui.panels.local_panels import chosen_pattern, class_to_explain
    from iborf.ui.shell import open_page
    from iborf.ui.widgets.scrolling import scroll_on_change

with open_page("global") as page:
    fit = page.require_fit()
    scroll_on_change("pattern", page.view["pattern"])
    controls = st.container(horizontal=True, vertical_alignment="bottom", gap="medium")
    if not fit.evaluation.model.transformer_.n_patterns_:
        finding_panels.nothing_found(page, fit)
    elif pattern := chosen_pattern(page, fit, "pattern"):
        with controls:
            target = class_to_explain(page, fit, "scope", "Class", "All classes", width=280)
            st.button(
                "Back to the findings",
                icon=":material/arrow_back:",
                on_click=page.view.update,
                kwargs={"pattern": ""},
            )
        global_panels.one_pattern(page, fit, target, pattern)
    else:
        with controls:
            target = class_to_explain(page, fit, "scope", "Class", "All classes", width=280)
            n = global_panels.choose_count(fit)
        with st.container():
            found = finding_panels.findings(page, fit, target, n)
        with st.container():
            finding_panels.effects(page, fit, target)
        global_panels.top_patterns(page, fit, target, n, found)
        finding_panels.when_and_where(page, fit, target)
