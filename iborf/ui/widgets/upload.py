"""The upload panel: the raw rows, how they were read, and what came of it."""

from collections.abc import Callable, Sequence

import pandas as pd
import streamlit as st

from iborf.data.dataset import Dataset
from iborf.data.irregularity import class_counts
from iborf.data.outcomes import has_number_labels
from iborf.errors import listing
from iborf.reading.choices import ReadingLog
from iborf.reading.formats.files import RawFile
from iborf.ui.paths import ASSETS
from iborf.ui.state.upload import Attempt, Upload, in_app_words
from iborf.ui.widgets import export
from iborf.ui.widgets.text import plain
from iborf.ui.widgets.upload_choices import ChoiceForm
from iborf.wording import counted

_COLUMNS_SHOWN = 60
_SIGNS_SHOWN = 200
_NAMES_IN_A_SHORT_CALL = 9


def upload_panel(
    key: str, *, action: str, preview: Callable[[Dataset], None], covariates: Sequence[str] = ()
) -> tuple[Dataset, str] | None:
    """The dataset and its `iborf.load` call, on the run in which ``action`` is clicked.

    ``covariates`` are named by default, so that none is guessed to be the label or a signal.
    """
    upload: Upload = st.session_state.setdefault(f"upload_{key}", Upload())
    upload.use_defaults({"covariate": list(covariates)} if covariates else {})
    _files(key, upload)
    if not upload.files:
        return None
    with st.spinner("Reading", show_time=True):
        reading = upload.read()

    _raw_rows(reading.log, upload)
    if reading.error:
        st.error(plain(in_app_words(reading.error)), icon=":material/help:")
        _rivals(key, upload, reading, "Choose how to read it:")
    ChoiceForm(key, upload, reading).draw()
    dataset = reading.dataset
    if dataset is not None:
        st.markdown(f"**{_summary(dataset)}**")
        _rivals(key, upload, reading, "Or read it as:")
    if notes := reading.log.notes:
        st.markdown("\n".join(f"- {plain(in_app_words(note))}" for note in notes))
    with st.container(horizontal=True):
        is_clicked = st.button(
            action, key=f"upload_{key}_action", type="primary", disabled=dataset is None
        )
        if upload.choices:
            st.button("Guess again", key=f"upload_{key}_reset", on_click=upload.forget_choices)
    if dataset is not None:
        preview(dataset)
    is_long = len(upload.files) > _NAMES_IN_A_SHORT_CALL
    st.code(upload.call, "python", wrap_lines=True, height=120 if is_long else "content")
    return (dataset, upload.call) if is_clicked and dataset is not None else None


def _rivals(key: str, upload: Upload, reading: Attempt, lead: str) -> None:
    if not reading.rivals:
        return
    with st.container(gap="xsmall"):
        st.caption(lead)
        for number, rival in enumerate(reading.rivals):
            name = f"upload_{key}_rival_{number}"
            st.button(plain(rival.title), key=name, on_click=upload.take, args=(rival,))


def _files(key: str, upload: Upload) -> None:
    widget = f"upload_{key}_files_{upload.generation}"

    def forget_if_emptied() -> None:
        if shown and not st.session_state[widget]:
            upload.replace_files([])

    shown = st.file_uploader(
        "A table (CSV, XLSX, Parquet, JSON, SAS, Stata, SPSS and more), a .ts or .h5 file, "
        "or a file per series, loose or zipped",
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


def _raw_rows(log: ReadingLog, upload: Upload) -> None:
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
    st.caption("The top of the first file" if len(upload.files) > 1 else "The top of the file")
    st.dataframe(table, height=min(len(table), 6) * 28 + 38, row_height=28)


def _summary(dataset: Dataset) -> str:
    n_classes = len(class_counts(dataset))
    classes = counted(n_classes, "class") if n_classes else "no labels"
    if has_number_labels(dataset):
        classes = "a number to predict"
    return (
        f"Read {len(dataset):,} series, {counted(len(dataset.signals), 'signal')}, "
        f"{len(dataset.values):,} observations and {classes}."
    )
