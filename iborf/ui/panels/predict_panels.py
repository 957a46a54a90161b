"""The parts of the Predict page."""

from functools import partial

import streamlit as st

from iborf.evaluation.evaluating import Evaluation, evaluate
from iborf.safe_text import file_stem, spreadsheet_csv
from iborf.ui.panels import local_panels
from iborf.ui.panels.data_panels import preview
from iborf.ui.shell import Page
from iborf.ui.state.results import Fit, Loaded
from iborf.ui.widgets import snippets
from iborf.ui.widgets.choosing import MOST_OPTIONS, clicked_row
from iborf.ui.widgets.text import plain
from iborf.ui.widgets.upload import upload_panel
from iborf.wording import counted


def new_data(page: Page) -> Loaded | None:
    browser = page.browser
    held = browser.to_predict and browser.queue.find(browser.to_predict.key)
    key = f"predict_box_{browser.to_predict.name if browser.to_predict else ''}"
    with st.expander("New data to predict", not held, icon=":material/upload:", key=key):
        st.caption("It needs the model's signals, by name. Labels are optional.")
        chosen = upload_panel("predict", action="Predict", preview=preview)
    if chosen:
        browser.to_predict = browser.hold(Loaded(*chosen), "new")
        st.rerun()
    return held.result if held else None


def predictions(page: Page, fit: Fit, new: Loaded) -> None:
    work = partial(evaluate, fit.evaluation.model, new.data)
    result: Evaluation | None = page.compute(
        ("predict", fit.key, new.identity), "load", work, "Predicting", "predict"
    )
    if result is None:
        return
    st.header("Predictions")
    for caveat in [*result.data.notes[len(new.data.notes) :], *result.predictions.caveats]:
        st.warning(plain(caveat), icon=":material/warning:")
    table = result.predictions.table()
    with st.container(horizontal=True, vertical_alignment="center"):
        summary = (
            f"{counted(len(table), 'series')} of {new.data.name}. Scores are not probabilities."
        )
        if result.scores:
            summary += (
                f" Macro-F1 is {result.scores.macro_f1:.3f} on the {result.is_test.sum():,} "
                "labelled series that the model was not fitted on."
            )
        st.markdown(plain(summary), width="stretch")
        name = file_stem(new.data.name, "predictions") + ".csv"
        st.download_button(
            "Download predictions", partial(spreadsheet_csv, table), name, "text/csv",
            type="primary", icon=":material/download:", on_click="ignore",
        )  # fmt: skip
    score = st.column_config.NumberColumn(format="%+.3f")
    row = clicked_row(
        table, "predictions", 8, column_config=dict.fromkeys(table.select_dtypes("number"), score)
    )
    _explain(page, fit, new, result, None if row is None else table["series"].iloc[row])


def _explain(page: Page, fit: Fit, new: Loaded, result: Evaluation, clicked: str | None) -> None:
    data = result.data
    series = clicked or st.session_state.get("new_series")
    if series not in data:
        series = data.ids[0]
    st.session_state.new_series = series
    if clicked:
        st.rerun()
    with st.container(horizontal=True):
        options = list(dict.fromkeys([*data.ids[:MOST_OPTIONS], series]))
        label = "Series to explain (or click a row)"
        st.selectbox(label, options, key="new_series", accept_new_options=True)
        target = (
            st.selectbox(
                "Class to explain", ["", *fit.classes], format_func=lambda c: c or "Predicted"
            )
            or None
        )
    code = [
        *snippets.fitting(fit),
        f"new = {new.call}.select_signals(model.signals_, missing_ok=True)",
        "e = " + snippets.call("explainer.explain", "new", series=series, target=target),
    ]
    local_panels.explanation(page, fit, fit.explainer.explain(data, series, target), code)
