"""The upload panel: what was read, and under it the means to read it otherwise."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import streamlit as st

from iborf.data.dataset import Dataset
from iborf.errors import listing
from iborf.reading.choices import OPTIONS, ReadingLog
from iborf.reading.formats.files import RawFile
from iborf.reading.summary import further_notes, reading_sentence
from iborf.study.file_format import is_study_name
from iborf.ui.paths import ASSETS
from iborf.ui.state import naming, study
from iborf.ui.state.results import Loaded
from iborf.ui.state.upload import Attempt, Upload, in_app_words
from iborf.ui.widgets import export
from iborf.ui.widgets.study_opening import go_to_study
from iborf.ui.widgets.text import plain
from iborf.ui.widgets.upload_choices import ChoiceForm

_COLUMNS_SHOWN = 60
_SIGNS_SHOWN = 200
_NAMES_IN_A_SHORT_CALL = 9


class Chosen(NamedTuple):
    loaded: Loaded
    names: str
    """The user's names for the classes, as the view holds them."""


def upload_panel(
    key: str,
    *,
    action: str,
    preview: Callable[[Dataset], None],
    defaults: dict[str, Any] | None = None,
    is_for_fitting: bool = False,
) -> Chosen | None:
    """What was read, on the run in which ``action`` is clicked.

    ``defaults`` are keywords of `iborf.load`, which apply where the user has chosen nothing.
    With ``is_for_fitting``, the classes can be named, and a study file among the files is opened.
    """
    upload: Upload = st.session_state.setdefault(f"upload_{key}", Upload())
    upload.use_defaults(defaults or {})
    _files(key, upload, is_for_fitting)
    if not upload.files:
        return None
    if is_for_fitting and any(map(is_study_name, upload.names)):
        go_to_study(upload.stamp, partial(study.open_uploaded, upload.files), upload.remove_files)
        return None
    with st.spinner("Reading", show_time=True):
        reading = upload.read()
    data, is_clicked = reading.dataset, False
    # One container for either outcome, so that the questions below keep their place.
    with st.container():
        if data is None:
            _refusal(key, upload, reading)
        else:
            _answer(data, reading.log)
            preview(data)
            is_clicked = st.button(action, key=f"upload_{key}_action", type="primary")
            _rivals(key, upload, reading, "Or read it as:")
    form = ChoiceForm(key, upload, reading)
    form.questions(is_for_fitting)
    form.further_choices()
    _details(upload, reading)
    if upload.choices:
        st.button("Guess again", key=f"upload_{key}_reset", on_click=upload.forget_choices)
    if not is_clicked or data is None:
        return None
    names = {label: name for label, name in upload.class_names.items() if name}
    origin = study.origin_of(upload) if is_for_fitting else None
    return Chosen(
        Loaded(data, upload.call, origin=origin),
        naming.to_text({"classes": names} if names else {}),
    )


def _answer(data: Dataset, log: ReadingLog) -> None:
    standard = f"Read as {log.standard}: " if log.standard else ""
    st.markdown(f"**{plain(standard + reading_sentence(data, log))}**")
    for fault in log.faults:
        st.warning(plain(f"{fault} Check the answers below."), icon=":material/warning:")


def _refusal(key: str, upload: Upload, reading: Attempt) -> None:
    message, *table = reading.error.split("\n  ")
    st.error(plain(in_app_words(message)), icon=":material/help:")
    if table:
        st.code("\n".join(table), None)
    _rivals(key, upload, reading, "Choose how to read it:")


def _details(upload: Upload, reading: Attempt) -> None:
    if notes := further_notes(reading.log.notes):
        is_advice = any(OPTIONS.search(note) for note in notes)
        with st.expander(f"Notes on this reading ({len(notes)})", is_advice):
            st.markdown("\n".join(f"- {plain(in_app_words(note))}" for note in notes))
    with st.expander("The top of the file, and the Python that reads it", bool(reading.error)):
        _raw_rows(reading.log)
        is_long = len(upload.files) > _NAMES_IN_A_SHORT_CALL
        st.code(upload.call, "python", wrap_lines=True, height=120 if is_long else "content")


def _rivals(key: str, upload: Upload, reading: Attempt, lead: str) -> None:
    if not reading.rivals:
        return
    with st.container(gap="xsmall"):
        st.caption(lead)
        for number, rival in enumerate(reading.rivals):
            name = f"upload_{key}_rival_{number}"
            st.button(plain(rival.title), key=name, on_click=upload.take, args=(rival,))


def _files(key: str, upload: Upload, takes_study: bool) -> None:
    widget = f"upload_{key}_files_{upload.generation}"

    def forget_if_emptied() -> None:
        if shown and not st.session_state[widget]:
            upload.replace_files([])

    shown = st.file_uploader(
        "A table (CSV, XLSX, Parquet, JSON, SAS, Stata, SPSS and more), a .ts or .h5 file, "
        "or a file per series, loose or zipped"
        + "; or a study (.toml) with its data"
        * takes_study,
        accept_multiple_files=True,
        key=widget,
        on_change=forget_if_emptied,
    )
    # Not in the callback, which a new run can cut short and a late poll can repeat.
    ids, taken = [file.file_id for file in shown], f"upload_{key}_taken"
    if shown and ids != st.session_state.get(taken):
        upload.replace_files([RawFile.of(file.name, file.getvalue()) for file in shown])
        st.session_state[taken] = ids
    with st.container(horizontal=True, vertical_alignment="center"):
        # The uploader forgets its files on a change of page; the session does not.
        if upload.files and not shown:
            st.caption(plain(f"Uploaded before: {listing(upload.names, 4)}."), width="content")
        if upload.files:
            st.button(
                "Remove the files",
                key=f"upload_{key}_remove",
                type="tertiary",
                icon=":material/close:",
                on_click=upload.remove_files,
            )
        sample, name = (ASSETS / "sample.csv").read_bytes(), f"upload_{key}_sample"
        export.download("Download a sample CSV", sample, "sample.csv", key=name, type="tertiary")


def _raw_rows(log: ReadingLog) -> None:
    rows, first = log.raw_rows, log.raw_start + 1
    cells = [[cell[:_SIGNS_SHOWN] for cell in row[:_COLUMNS_SHOWN]] for row in rows]
    if not any(cells):
        return
    width = max(map(len, cells))
    table = pd.DataFrame(
        [row + [""] * (width - len(row)) for row in cells],
        index=range(first, first + len(cells)),
        columns=[str(number + 1) for number in range(width)],
    )
    st.dataframe(table, height=min(len(table), 6) * 28 + 38, row_height=28)
