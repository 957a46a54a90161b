"""The first screen's list of kept studies, to open or delete."""

import secrets
from functools import partial

import streamlit as st

from iborf.errors import InputError
from iborf.study.kept_list import Kept, delete, kept_studies
from iborf.ui.starting import loading_code
from iborf.ui.widgets.study_opening import go_to_study
from iborf.ui.widgets.text import plain

MOST_UNFOLDED = 4
OPENING = "opening_kept_study"


def kept_studies_list() -> None:
    if not (studies := kept_studies()):
        return
    with st.container(border=True, gap="xsmall", key="kept"):
        st.caption("Kept on this computer")
        for study in studies[:MOST_UNFOLDED]:
            _row(study)
        if older := studies[MOST_UNFOLDED:]:
            with st.expander(f"{len(older)} older"):
                for study in older:
                    _row(study)
    if OPENING in st.session_state:
        with loading_code():
            from iborf.ui.state.study import open_kept
        path, click = st.session_state[OPENING]
        go_to_study(click, partial(open_kept, path), partial(st.session_state.pop, OPENING))


def _row(study: Kept) -> None:
    key = study.path.stem
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"{plain(study.title)} :gray[· {study.day.day} {study.day:%B %Y}]")
        if st.button("Open", key=f"open_{key}"):
            st.session_state[OPENING] = study.path, secrets.token_hex(8)
        with st.popover("Delete", type="tertiary", key=f"ask_{key}"):
            st.markdown("This deletes the kept study, with its copy of the data and its models.")
            if st.button("Delete it", key=f"delete_{key}", type="primary"):
                st.session_state.pop(OPENING, None)
                try:
                    delete(study.path)
                    st.rerun()
                except InputError as error:
                    st.error(plain(error), icon=":material/error:")
