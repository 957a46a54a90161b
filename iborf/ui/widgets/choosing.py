"""Widgets for choosing a series, a class or a row, shared by several pages."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from iborf.data.names import Names
from iborf.transform.pattern import Pattern
from iborf.ui.state.results import Fit
from iborf.ui.state.series_table import Filters, series_table
from iborf.ui.state.view import View
from iborf.ui.widgets.text import plain

MOST_OPTIONS = 500
"""Longer lists make every click slow. Any other id can still be typed."""
ROW_HEIGHT = 35


def filters_of(view: View) -> Filters:
    return Filters(**{field.name: view[field.name] for field in fields(Filters)})


def interest_of(view: View, fit: Fit) -> str | None:
    """With two classes, the one that red stands for: the user's choice, else the usual one."""
    if len(fit.classes) != 2:
        return None
    return view["interest"] if view["interest"] in fit.classes else fit.evaluation.usual_interest


def chosen_pattern(view: View, fit: Fit, field: str) -> Pattern | None:
    patterns, column = fit.evaluation.state.patterns, view[field]
    is_known = column.isdecimal() and len(column) < 12 and int(column) < len(patterns)
    return patterns.pattern(int(column)) if is_known else None


def no_filters() -> dict[str, str]:
    return dict.fromkeys((field.name for field in fields(Filters)), "")


def clicked_row(table: pd.DataFrame, key: str, most_rows: int = 12, **more: Any) -> int | None:
    """A table that reports the position of the row just clicked."""
    clicks = st.session_state.get(f"clicks_{key}", 0)
    event: Any = st.dataframe(
        table,
        height=ROW_HEIGHT * (min(len(table), most_rows) + 1) + 2,
        row_height=ROW_HEIGHT,
        hide_index=True,
        key=f"table_{key}_{clicks}",
        on_select="rerun",
        selection_mode="single-cell",
        placeholder="",
        **more,
    )
    if not event.selection.cells or event.selection.cells[0][0] >= len(table):
        return None
    st.session_state[f"clicks_{key}"] = clicks + 1
    return int(event.selection.cells[0][0])


def series_box(
    view: View, name: str, label: str, ids: Sequence[str], current: str, **more: Any
) -> None:
    place = ids.index(current) if current in ids else 0
    first = max(place - MOST_OPTIONS // 2, 0)
    options = {series: series for series in [*ids[first : first + MOST_OPTIONS], current]}
    view.choice(name, label, options, current, accept_new_options=True, **more)


def choose_series(view: View, fit: Fit) -> tuple[str, str | None]:
    """A box with Previous and Next, which step through the series that pass the filters.

    Returns the series chosen, and the next one.
    """
    subject = fit.key, filters_of(view), interest_of(view, fit)
    if st.session_state.get("stepping", [None])[0] != subject:
        table = series_table(fit.evaluation, *subject[1:])
        st.session_state.stepping = subject, table["series"].tolist()
    ids = st.session_state.stepping[1]
    current = view["series"]
    if current not in fit.data:
        if current:
            st.toast(plain(f"There is no series “{current}”. Showing another."))
        current = ids[0] if ids else fit.data.ids[0]
        view.update(series=current)
    place = ids.index(current) if current in ids else -1
    series_box(view, "series", "Series", ids, current, label_visibility="collapsed", width=190)
    for text, to, icon in (
        ("Previous", place - 1, "chevron_left"),
        ("Next", place + 1, "chevron_right"),
    ):
        exists = 0 <= to < len(ids)
        st.button(
            text,
            icon=f":material/{icon}:",
            icon_position="right" if text == "Next" else "left",
            disabled=not exists,
            on_click=view.update,
            kwargs={"series": ids[to] if exists else current, "other": ""},
        )
    return current, ids[place + 1] if place + 1 < len(ids) else None


def choose_class(
    view: View, name: str, label: str, classes: list[str], none: str, **more: Any
) -> str | None:
    """None if the first option, called ``none``, is chosen."""
    titles = {"": none} | {key: _names_in_use().of_class(key) for key in classes}
    return view.choice(name, label, titles, **more) or None


def use_names(names: Names) -> None:
    """The words that this run's widgets show for classes."""
    st.session_state.names_in_use = names


def _names_in_use() -> Names:
    return st.session_state.get("names_in_use", Names())


def filter_reminder(view: View) -> None:
    if text := filters_of(view).in_words(_names_in_use()):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(plain(f"Previous and Next follow the filter: {text}."), width="content")
            st.button(
                "Clear the filter", type="tertiary", on_click=view.update, kwargs=no_filters()
            )


def probability_column(names: Names, interest: str | None) -> Any:
    """For the probability of the class of interest, or without one of the predicted class."""
    return st.column_config.ProgressColumn(
        "probability" if interest is None else f"probability of {names.in_text(interest)}",
        help="Of the predicted class." if interest is None else None,
        format="%.3f",
        min_value=0,
        max_value=1,
        color="violet" if interest is None else "red",
    )


def number_columns(table: pd.DataFrame) -> dict[str, Any]:
    """For predicted numbers, with decimals that suit their spread."""
    spread = table["predicted"].std()
    decimals = int(np.clip(2 - np.floor(np.log10(spread)), 0, 12)) if spread > 0 else 2
    return {
        "predicted": st.column_config.NumberColumn(format=f"%.{decimals}f"),
        "error": st.column_config.NumberColumn(
            format=f"%+.{decimals}f", help="Predicted less true."
        ),
    }
