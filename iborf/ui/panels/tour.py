"""The example: a line on each of the three views."""

from typing import NamedTuple

import streamlit as st

from iborf.ui.shell import Page, link

DATA = "sleep"


class Step(NamedTuple):
    page: str
    series: str
    text: str


STEPS = {
    "1": Step(
        "local",
        "s211",
        "In an apnoea, breathing stops and the oxygen dips. The red dots show where the model "
        "found that.",
    ),
    "2": Step(
        "local",
        "s212",
        "This patient slept normally. What is missing counts too: the small plots show shapes that "
        "the model looked for and did not find.",
    ),
    "3": Step(
        "global",
        "s212",
        "Over all patients: the shapes that matter, and how often each patient had them.",
    ),
}


def step(page: Page, name: str) -> None:
    """The line is shown only beside what it speaks of."""
    view, number = page.view, page.view["tour"]
    if not (found := STEPS.get(number)) or (view["data"], view["settings"], view["setup"]) != (
        DATA,
        "",
        "",
    ):
        return
    if (
        found.page != name
        or (name == "local" and view["series"] != found.series)
        or view["interest"]
    ):
        return
    with st.container(horizontal=True, vertical_alignment="center", key="tour"):
        st.markdown(f"**{number} of {len(STEPS)}.** {found.text}", width="stretch")
        if following := STEPS.get(later := str(int(number) + 1)):
            link(following.page, "Go on", tour=later, series=following.series, highlight="")
        else:
            st.page_link("pages/upload.py", label="Bring your data", icon=":material/upload:")
