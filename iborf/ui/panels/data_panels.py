"""The parts of the Data page."""

import streamlit as st

from iborf import figures
from iborf.data.cycles.cycle import unit_as_read
from iborf.data.dataset import Dataset
from iborf.data.irregularity import summary
from iborf.data.names import EVENTS, STATE
from iborf.data.outcomes import look_like_numbers
from iborf.figures.parts.provenance import data_title
from iborf.model.targets import Target
from iborf.ui.panels.names_form import names_form
from iborf.ui.panels.setup_form import setup_form
from iborf.ui.shell import Page
from iborf.ui.state.results import Loaded
from iborf.ui.state.upload import in_app_words
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.text import plain
from iborf.ui.widgets.upload import upload_panel
from iborf.ui.widgets.upload_choices import UNITS
from iborf.wording import counted, listed, plural


def show(page: Page) -> None:
    """The whole page."""
    top = st.container()
    if _upload(page):
        top.title("Your own data")
        if page.loaded:
            name = data_title(page.loaded.data)
            st.caption(plain(f"{name} stays in use until you press “Use this data”."))
        return
    with top:
        if page.loaded:
            _lead(page, page.loaded)
        else:
            st.title(page.title)
    with st.container():
        if page.as_read:
            setup_form(page, page.as_read.data)
    if page.loaded:
        names_form(page, page.loaded)
        _single_series(page.loaded)
        _sampling(page.loaded)


def _lead(page: Page, loaded: Loaded) -> None:
    data, code = loaded.data, snippets.loading(loaded)
    told = f"{counted(len(data), data.names.noun)}, with {counted(len(data.signals), 'signal')}"
    if data.covariates:
        told += (
            f". The model also uses {listed([data.names.of_signal(c) for c in data.covariates])}"
        )
    with st.container(gap=None, key="answer"):
        st.title(plain(data_title(data)))
        st.markdown(plain(f"{told}. {page.source.about if page.source else ''}"))
    with st.container(horizontal=True):
        signal = _choose_signal(data, "signal")
        if page.can_set_time_unit:
            _choose_time_unit(page, data)
    # A median of events, or of a state, would say nothing.
    name = "series" if data.names.kinds.get(signal) in (EVENTS, STATE) else "class_curves"
    call = snippets.call(f"figures.{name}", "data", signal=signal)
    export.show(getattr(figures, name)(data, signal), "curves", (data.name, signal), [*code, call])
    if data.follow_up:
        code.append("figures.cohort_flow(data)")
        export.show(figures.cohort_flow(data), "cohort", (data.name, "cohort"), code)


def _upload(page: Page) -> bool:
    """Whether the panel is open."""
    # A new key folds the panel away once its data is in use.
    box = st.expander(
        "Upload your own data",
        page.source is None,
        key=f"upload_box_{len(page.browser.uploads)}",
        on_change="rerun",
    )
    with box:
        chosen = upload_panel("data", action="Use this data", preview=preview, is_for_fitting=True)
    if chosen:
        page.use_upload(chosen.loaded, "upload", chosen.names)
    return bool(box.open)


def preview(data: Dataset) -> None:
    """A plot of what was understood, for an upload that is not yet in use."""
    if data.labels is not None and look_like_numbers(data.labels):
        data = data.for_regression()
    export.chart(figures.series(data, _choose_signal(data, "preview_signal")), "preview")


def _sampling(loaded: Loaded) -> None:
    notes = () if loaded.data.synthetic else loaded.data.notes
    title = "How it was sampled" + f", and {counted(len(notes), 'note')} on reading it" * bool(
        notes
    )
    box = st.expander(title, key="sampling_box", on_change="rerun")
    if not box.open:
        return
    with box:
        with st.container(horizontal=True, key="facts"):
            for fact in summary(loaded.data):
                st.metric(fact.name, plain(fact.value), help=plain(fact.meaning) or None)
        st.markdown("\n".join(f"- {plain(in_app_words(note))}" for note in notes))


def _single_series(loaded: Loaded) -> None:
    data = loaded.data
    box = st.expander(
        f"Single {plain(plural(data.names.noun))}", key="single_box", on_change="rerun"
    )
    if not box.open:
        return
    with box:
        with st.container(horizontal=True):
            signal = _choose_signal(data, "single_signal")
            label = f"Of each {Target.kind_of(data).phrases.cohort}"
            count = st.selectbox(
                label, (1, 3, 10), 1, key="per_class", persist_state="session", width=160
            )
        call = snippets.call("figures.series", "data", signal=signal, per_class=count)
        figure, name = figures.series(data, signal, count), (data.name, "series", signal)
        export.show(figure, "series", name, [*snippets.loading(loaded), call])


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
