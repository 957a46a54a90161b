"""The parts of the Data page."""

import streamlit as st

from iborf import figures
from iborf.data.dataset import Dataset
from iborf.data.irregularity import summary
from iborf.ui.shell import Page, link
from iborf.ui.state.results import Loaded
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.text import plain
from iborf.ui.widgets.upload import upload_panel

UNITS = {
    "": "unknown units",
    "ms": "milliseconds",
    "s": "seconds",
    "min": "minutes",
    "h": "hours",
    "d": "days",
}


def next_step(page: Page) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        if page.fit:
            st.markdown("The model is ready: see why it decides as it does.", width="content")
            link("local", "Explain a series")
        elif page.loaded and page.loaded.data.labels is not None:
            st.markdown(
                "Look over the data while the model fits, then open **Local explanation** to see "
                "why it decides as it does."
            )


def upload(page: Page) -> None:
    # A new key folds the panel away once its data is in use.
    used = len(page.browser.uploads)
    with st.expander(
        "Upload your own data",
        page.source is None,
        icon=":material/upload:",
        key=f"upload_box_{used}",
    ):
        chosen = upload_panel("data", action="Use this data", preview=preview)
    if chosen:
        page.use_upload(Loaded(*chosen), "upload")


def preview(data: Dataset) -> None:
    """A plot of what was understood, for an upload that is not yet in use."""
    export.chart(figures.series(data, _choose_signal(data, "preview_signal")), "preview")


def overview(page: Page, loaded: Loaded) -> None:
    data = loaded.data
    if page.source and page.source.about:
        st.markdown(plain(page.source.about))
    facts = summary(data)
    for row in (facts[:4], facts[4:]):
        for column, fact in zip(st.columns(4), row, strict=True):
            column.metric(fact.name, plain(fact.value), help=plain(fact.meaning) or None)
    notes = () if data.synthetic else data.notes
    if notes:
        with st.expander(f"Notes on reading it ({len(notes)})", icon=":material/info:"):
            st.markdown("\n".join(f"- {plain(note)}" for note in notes))


def series_by_class(page: Page, loaded: Loaded) -> None:
    data, code = loaded.data, snippets.loading(loaded)
    with st.container(horizontal=True):
        signal = _choose_signal(data, "signal")
        per_class = st.selectbox(
            "Series of each class",
            (1, 3, 10),
            1,
            key="per_class",
            persist_state="session",
            width=160,
        )
        if page.lacks_time_unit:
            why = "The file does not say. With a unit, patterns read as “typically 3 h”."
            page.view.choice(
                "unit",
                st.selectbox,
                "Its times are in",
                list(UNITS),
                format_func=UNITS.get,
                help=why,
                width=200,
            )
    export.show(
        figures.series(data, signal, per_class),
        "series",
        (data.name, "series", signal),
        [*code, snippets.call("figures.series", "data", signal=signal, per_class=per_class)],
    )
    if data.labels is not None:
        balance = figures.class_balance(data)
        export.show(
            balance, "balance", (data.name, "classes"), [*code, "figures.class_balance(data)"]
        )


def _choose_signal(data: Dataset, key: str) -> str:
    if len(data.signals) == 1:
        return data.signals[0]
    busiest = int(data.lengths.sum(axis=0).argmax())
    key = f"{key}_{hash(tuple(data.signals))}"
    return st.selectbox(
        "Signal", data.signals, busiest, key=key, persist_state="session", width=340
    )
