"""The parts of the Data page."""

import streamlit as st

from iborf import figures
from iborf.data.cycles.cycle import unit_as_read
from iborf.data.dataset import Dataset
from iborf.data.irregularity import summary
from iborf.data.outcomes import look_like_numbers
from iborf.errors import listing
from iborf.figures.parts.provenance import data_title
from iborf.model.targets import Target
from iborf.ui.panels.setup_form import setup_form
from iborf.ui.shell import Page, link
from iborf.ui.state.results import Loaded, fit_key
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.text import plain
from iborf.ui.widgets.upload import upload_panel
from iborf.ui.widgets.upload_choices import UNITS


def show(page: Page) -> None:
    """The whole page."""
    top = st.container()
    if _upload(page):
        if page.loaded:
            name = data_title(page.loaded.data)
            st.caption(plain(f"{name} stays in use until you press “Use this data”."))
        return
    with top:
        _next_step(page)
    with st.container():
        if page.as_read:
            setup_form(page, page.as_read.data)
    if page.loaded:
        _overview(page, page.loaded)
        _series_by_class(page, page.loaded)


def _next_step(page: Page) -> None:
    job = page.loaded and page.browser.queue.find(fit_key(page.loaded, page.view.settings))
    with st.container(horizontal=True, vertical_alignment="center"):
        if page.is_current:
            st.markdown("The model is ready: see why it decides as it does.", width="content")
            link("local", "Explain a series")
        elif job and job.is_active and page.browser.asked_for(job.key):
            st.markdown(
                "Look over the data while the model fits, then open **Local explanation** to see "
                "why it decides as it does."
            )


def _upload(page: Page) -> bool:
    """Whether the panel is open."""
    # A new key folds the panel away once its data is in use.
    box = st.expander(
        "Upload your own data",
        page.source is None,
        icon=":material/upload:",
        key=f"upload_box_{len(page.browser.uploads)}",
        on_change="rerun",
    )
    with box:
        chosen = upload_panel("data", action="Use this data", preview=preview, asks_names=True)
    if chosen:
        page.use_upload(Loaded(chosen.data, chosen.call), "upload", chosen.names)
    return bool(box.open)


def preview(data: Dataset) -> None:
    """A plot of what was understood, for an upload that is not yet in use."""
    if data.labels is not None and look_like_numbers(data.labels):
        data = data.for_regression()
    export.chart(figures.series(data, _choose_signal(data, "preview_signal")), "preview")


def _overview(page: Page, loaded: Loaded) -> None:
    data = loaded.data
    if page.source and page.source.about:
        st.markdown(plain(page.source.about))
    facts = summary(data)
    with st.container(horizontal=True, key="facts"):
        for fact in facts:
            st.metric(fact.name, plain(fact.value), help=plain(fact.meaning) or None)
    if data.covariates:
        st.caption(plain(f"The model also uses {listing(data.covariates)}."))
    if data.follow_up:
        code = [*snippets.loading(loaded), "figures.cohort_flow(data)"]
        export.show(figures.cohort_flow(data), "cohort", (data.name, "cohort"), code)
    notes = () if data.synthetic else data.notes
    if notes:
        with st.expander(f"Notes on reading it ({len(notes)})", icon=":material/info:"):
            st.markdown("\n".join(f"- {plain(note)}" for note in notes))


def _series_by_class(page: Page, loaded: Loaded) -> None:
    data, code = loaded.data, snippets.loading(loaded)
    with st.container(horizontal=True):
        signal = _choose_signal(data, "signal")
        per_class = st.selectbox(
            f"Series of each {Target.kind_of(data).phrases.cohort}",
            (1, 3, 10),
            1,
            key="per_class",
            persist_state="session",
            width=160,
        )
        if page.can_set_time_unit:
            _choose_time_unit(page, data)
    export.show(
        figures.series(data, signal, per_class),
        "series",
        (data.name, "series", signal),
        [*code, snippets.call("figures.series", "data", signal=signal, per_class=per_class)],
    )
    if data.labels is not None and not data.follow_up:
        balance = figures.class_balance(data)
        export.show(
            balance, "balance", (data.name, "classes"), [*code, "figures.class_balance(data)"]
        )


def _choose_time_unit(page: Page, data: Dataset) -> None:
    offered = UNITS if page.source_time_unit else {"": "not known"} | UNITS
    why = "Set or correct the unit, and patterns read as “typically 3 h”."
    page.view.choice(
        "unit", "Its times are in", offered, unit_as_read(data) or "", help=why, width=200
    )


def _choose_signal(data: Dataset, key: str) -> str:
    if len(data.signals) == 1:
        return data.signals[0]
    return st.selectbox(
        "Signal",
        data.signals,
        int(data.lengths.sum(axis=0).argmax()),
        data.names.of_signal,
        key=f"{key}_{hash(tuple(data.signals))}",
        persist_state="session",
        width=300,
    )
