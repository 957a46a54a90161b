"""The table of all series, with its filters, on the Series page."""

from functools import partial

import streamlit as st

from iborf.evaluation.subgroups import subgroups
from iborf.safe_text import file_stem, spreadsheet_csv
from iborf.ui.shell import Page
from iborf.ui.state.polling import show_value
from iborf.ui.state.results import Fit
from iborf.ui.state.series_table import (
    NUMBER_ONLY,
    NUMBER_ORDERS,
    ONLY,
    ORDERS,
    UNCERTAIN_SHARE,
    series_table,
)
from iborf.ui.widgets import export
from iborf.ui.widgets.choosing import (
    choose_class,
    clicked_row,
    filters_of,
    no_filters,
    number_columns,
    probability_column,
)
from iborf.ui.widgets.text import plain
from iborf.wording import counted, plural

MARGIN = st.column_config.NumberColumn(
    format="%.3f",
    help="By how many points the predicted class is ahead of the next. Small is unsure.",
)


def show(page: Page, fit: Fit) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(f"All {plain(plural(fit.data.names.noun))}")
        if st.button("Back", icon=":material/arrow_back:"):
            page.view.go("local", panel="")
    _filters(page, fit)
    _matches(page, fit)


def _filters(page: Page, fit: Fit) -> None:
    view, scores = page.view, fit.evaluation.confusion
    only, orders = (ONLY, ORDERS) if fit.classes else (NUMBER_ONLY, NUMBER_ORDERS)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.text_input(
            "Search ids",
            key="search",
            icon=":material/search:",
            on_change=show_value("search", view["search"], lambda text: view.update(search=text)),
        )
        if fit.classes:
            true_classes = scores.classes if scores else fit.classes
            choose_class(view, "true", "True class", true_classes, "Any")
            choose_class(view, "predicted", "Predicted class", fit.classes, "Any")
        orders = orders | ({"": "As in the data"} if fit.evaluation.out_of_fold else {})
        view.choice("order", "Order", orders)
    with st.container(horizontal=True, gap="medium"):
        why = f"Least certain is the {UNCERTAIN_SHARE:.0%} with the smallest margin."
        why = why if fit.classes else f"The {UNCERTAIN_SHARE:.0%} that are furthest from the truth."
        view.segments("only", "Show", only, help=why)
        _subgroup(page, fit)
        if not fit.evaluation.out_of_fold:
            view.segments("split", "Split", {"": "Both", "test": "Test", "train": "Training"})


def _subgroup(page: Page, fit: Fit) -> None:
    if not fit.dividing_columns:
        return
    view, names = page.view, fit.data.names
    columns = {"": "None"} | {name: names.of_signal(name) for name in fit.dividing_columns}
    by = view.choice("by", "Subgroup by", columns, width=180)
    offered = fit.kept(_subgroup_titles, by) if by else {}
    if view["subgroup"] not in ("", *offered):
        view.update(subgroup="")
    if by:
        view.choice("subgroup", "Subgroup", offered, width=180)


def _subgroup_titles(fit: Fit, by: str) -> dict[str, str]:
    return {name: name or "Any" for name in ("", *subgroups(fit.data, by))}


def _matches(page: Page, fit: Fit) -> None:
    table = series_table(fit.evaluation, filters_of(page.view), page.interest)
    clear = partial(st.button, "Clear the filters", on_click=page.view.update, kwargs=no_filters())
    if table.empty:
        st.info("No series passes these filters. Loosen or clear them.")
        clear()
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"**{len(table):,}** of {plain(counted(len(fit.data), fit.data.names.noun))}. "
            "Click one to explain it."
        )
        if len(table) < len(fit.data):
            clear(type="tertiary")
        name = file_stem(fit.data.name, "series") + ".csv"
        export.download("CSV", partial(spreadsheet_csv, table), name)
        from_first = st.button("Explain them in turn", type="primary")
    names = fit.data.names
    last = "fold" if "fold" in table else "split"
    if fit.classes:
        shown = table.assign(**{c: table[c].map(names.of_class) for c in ("true", "predicted")})
        config = {"margin": MARGIN, "probability": probability_column(names, page.interest)}
        columns = ["result", "probability", "margin"]
    else:
        shown, config, columns = table, number_columns(table), ["error"]
    row = clicked_row(
        shown[["series", "true", "predicted", *columns, last]], "series", 14, column_config=config
    )
    if fit.evaluation.out_of_fold:
        st.caption(
            "These predictions are out of fold: each comes from a model that had not seen the "
            "series. Explanations are of the model fitted on all series, which may differ."
        )
    elif filters_of(page.view).split != "test":
        st.caption("Training series look better than they are, as the model was fitted on them.")
    if from_first or row is not None:
        page.view.go(
            "local", series=table["series"].iloc[row or 0], other="", highlight="", panel=""
        )
