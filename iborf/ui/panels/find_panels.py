"""The parts of the Find page."""

from functools import partial

import streamlit as st

from iborf.safe_text import file_stem, spreadsheet_csv
from iborf.ui.shell import Page
from iborf.ui.state.results import Fit
from iborf.ui.state.series_table import ONLY, ORDERS, UNCERTAIN_SHARE, series_table
from iborf.ui.widgets.choosing import choose_class, clicked_row, filters_of, no_filters
from iborf.wording import counted

MARGIN = st.column_config.NumberColumn(
    format="%.3f", help="How far the predicted class's score is ahead of the next. Small is unsure."
)


def filters(page: Page, fit: Fit) -> None:
    view, scores = page.view, fit.evaluation.scores
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.session_state.search = view["search"]
        st.text_input(
            "Search ids",
            key="search",
            icon=":material/search:",
            on_change=lambda: view.update(search=st.session_state.search),
        )
        choose_class(view, "true", "True class", scores.classes if scores else fit.classes, "Any")
        choose_class(view, "predicted", "Predicted class", fit.classes, "Any")
        view.choice("order", st.selectbox, "Order", list(ORDERS), format_func=ORDERS.get)
    splits = {"": "Both", "test": "Test", "train": "Training"}
    with st.container(horizontal=True, gap="medium"):
        why = f"Least certain is the {UNCERTAIN_SHARE:.0%} with the smallest margin."
        view.choice(
            "only",
            st.segmented_control,
            "Show",
            list(ONLY),
            format_func=ONLY.get,
            required=True,
            help=why,
        )
        view.choice(
            "split",
            st.segmented_control,
            "Split",
            list(splits),
            format_func=splits.get,
            required=True,
        )


def matches(page: Page, fit: Fit) -> None:
    table = series_table(fit.evaluation, filters_of(page.view))
    clear = partial(st.button, "Clear the filters", on_click=page.view.update, kwargs=no_filters())
    if table.empty:
        st.info("No series passes these filters. Loosen or clear them.")
        clear()
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"**{len(table):,}** of {counted(len(fit.data), 'series')}. Click one to explain it."
        )
        if len(table) < len(fit.data):
            clear(type="tertiary")
        name = file_stem(fit.data.name, "series") + ".csv"
        st.download_button(
            "CSV",
            partial(spreadsheet_csv, table),
            name,
            "text/csv",
            icon=":material/download:",
            on_click="ignore",
        )
        from_first = st.button("Explain them in turn", type="primary")
    row = clicked_row(table, "series", 14, column_config={"margin": MARGIN})
    if from_first or row is not None:
        page.view.go("local", series=table["series"].iloc[row or 0], other="", highlight="")
