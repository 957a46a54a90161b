"""Downloading a model, and opening one."""

import io
from dataclasses import replace

import streamlit as st

from iborf.errors import InputError
from iborf.model.estimator import state_of
from iborf.model.file_format.archive import write_state
from iborf.model.storage import read_model
from iborf.safe_text import file_stem
from iborf.ui.shell import Page
from iborf.ui.state.results import Fit, Loaded
from iborf.ui.widgets import export
from iborf.ui.widgets.text import plain


def download(fit: Fit) -> None:
    model = fit.evaluation.model

    def content() -> bytes:
        stream = io.BytesIO()
        write_state(state_of(model), stream)
        return stream.getvalue()

    export.download("Download model", content, file_stem(fit.data.name, model.preset) + ".iborf")
    st.caption("The file holds the training series, with ids and labels. Guard it as you do them.")


def open_saved(page: Page) -> None:
    key = f"model_file_{len(page.browser.uploads)}"
    file = st.file_uploader("Open a saved model (.iborf)", key=key)
    if file is None:
        return
    try:
        model = read_model(io.BytesIO(file.getvalue()), file.name)
    except InputError as error:
        st.error(plain(error), icon=":material/error:")
        return
    data = replace(
        state_of(model).training, notes=("These are the training series of a saved model.",)
    )
    page.use_upload(Loaded(data, f"iborf.load_model({file.name!r})", model), "model")
