"""The parts of the Predict page."""

from functools import partial

import streamlit as st

from iborf.data.preparation import choices_to_read
from iborf.evaluation.answers import TITLES
from iborf.evaluation.holdout import Evaluation, evaluate
from iborf.progress import Progress
from iborf.safe_text import file_stem, spreadsheet_csv
from iborf.ui.panels import series_panels
from iborf.ui.panels.data_panels import preview
from iborf.ui.shell import Page
from iborf.ui.state.results import Fit, Loaded
from iborf.ui.state.series_table import Filters, series_table
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.choosing import MOST_OPTIONS, clicked_row, number_columns, probability_column
from iborf.ui.widgets.text import plain
from iborf.ui.widgets.upload import upload_panel
from iborf.ui.widgets.verdict import verdict_button
from iborf.wording import counted


def new_data(page: Page) -> Loaded | None:
    browser = page.browser
    held = browser.queue.result(browser.to_predict.key) if browser.to_predict else None
    key = f"predict_box_{browser.to_predict.name if browser.to_predict else ''}"
    with st.expander("New data to predict", not held, key=key):
        st.caption("It needs the model's signals and covariates, by name. Labels are optional.")
        defaults = choices_to_read(page.fit.evaluation.state.training) if page.fit else {}
        chosen = upload_panel("predict", action="Predict", preview=preview, defaults=defaults)
    if chosen:
        browser.to_predict = browser.hold(chosen.loaded, "new")
        st.rerun()
    return held


def predictions(page: Page, fit: Fit, new: Loaded) -> None:
    work = partial(_audited, fit, new)
    result: Evaluation | None = page.compute(
        ("predict", fit.key, new.identity), "load", work, "Predicting", "predict"
    )
    if result is None:
        return
    st.header("Predictions")
    added_notes = result.data.notes[len(new.data.notes) :]
    for caveat in [*added_notes, *result.predictions.caveats, *result.shift.messages]:
        st.warning(plain(caveat), icon=":material/warning:")
    table = result.table()
    with st.container(horizontal=True, vertical_alignment="center"):
        summary = f"{counted(len(table), 'series')} of {new.data.name}."
        if result.answers:
            key = result.answers.headline[0]
            summary += (
                f" {TITLES[key]} is {result.answers.values()[key]:.3f} on the "
                f"{result.is_test.sum():,} labelled series that the model was not fitted on."
            )
        st.markdown(plain(summary), width="stretch")
        name = file_stem(new.data.name, "predictions") + ".csv"
        export.download(
            "Download predictions", partial(spreadsheet_csv, table), name, type="primary"
        )
    if result.answers:
        verdict_button(result, key="verdict_on_new")
    names, shown = fit.data.names, series_table(result, Filters(), page.interest).sort_index()
    if fit.classes:
        shown["predicted"] = shown["predicted"].where(result.predictions.has_patterns, "")
        shown[["true", "predicted"]] = shown[["true", "predicted"]].map(names.of_class)
        columns = ["probability", *(name for name in ("true", "result") if shown[name].any())]
        config = {"probability": probability_column(names, page.interest)}
    else:
        columns, config = ["true", "error"] * bool(shown["true"].count()), number_columns(shown)
    if "note" in table:
        shown["note"], columns = table["note"], [*columns, "note"]
    row = clicked_row(
        shown[["series", "predicted", *columns]], "predictions", 8, column_config=config
    )
    if fit.classes:
        st.caption(
            "The download has every class's points and probability, under its original label."
        )
    _explain(page, fit, new, result, None if row is None else table["series"].iloc[row])


def _audited(fit: Fit, new: Loaded, progress: Progress) -> Evaluation:
    result = evaluate(fit.evaluation.model, new.data, progress)
    result.caveats  # noqa: B018 (paid for here, under the progress bar)
    return result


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
        target = page.interest
        if target is None and fit.classes:
            texts = {"": "Predicted"} | {c: fit.data.names.of_class(c) for c in fit.classes}
            target = st.selectbox("Class to explain", texts, format_func=texts.__getitem__) or None
    signals = fit.evaluation.state.signals_for(new.data)
    code = [
        *snippets.fitting(fit),
        f"new = {new.call}.select_signals({signals}, missing_ok=True)",
        "e = " + snippets.call("explainer.explain", "new", series=series, target=target),
    ]
    series_panels.explanation(page, fit, fit.explainer.explain(data, series, target), code)
