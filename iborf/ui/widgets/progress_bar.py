"""Showing a background job: its progress, Cancel, and why it failed."""

from collections.abc import Hashable
from typing import Any

import streamlit as st

from iborf.ui.state.browser import Browser
from iborf.ui.state.jobs import MOST_RUNNING, Job, State, Work
from iborf.ui.state.polling import redraw
from iborf.ui.widgets.text import plain

POLL_SECONDS = 0.4
PATIENCE_SECONDS = 0.25
"""Work that ends this soon is waited for, which spares a flash of the progress bar."""


def result_of(
    browser: Browser, key: Hashable, lane: str, work: Work, doing: str, name: str
) -> Any | None:
    """A job's result; until there is one, its state is drawn here and None is returned.

    ``doing`` completes "… was cancelled", and ``name`` tells this job's widgets from others'.
    """
    job = browser.want(key, lane, work)
    if job and job.state is State.RUNNING and not job.share:
        job.ended.wait(PATIENCE_SECONDS)
    if job and job.state is State.DONE:
        return job.result
    if job and job.is_active:
        _watch(browser, job, doing, name)
        return None
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        if job:
            st.error(plain(f"{doing} failed. {job.error}"), icon=":material/error:")
        else:
            st.info(plain(f"{doing} was cancelled."), icon=":material/cancel:")
        st.button("Try again", key=f"retry_{name}", on_click=browser.retry, args=(key,))
    return None


@st.fragment(run_every=POLL_SECONDS)
def _watch(browser: Browser, job: Job, doing: str, name: str) -> None:
    if not job.is_active or browser.queue.find(job.key) is not job:
        redraw()
    stage = f"{job.stage.lower()[:1]}{job.stage[1:]}, {job.share:.0%}"
    if job.state is State.QUEUED:
        stage = f"waiting, with {browser.queue.ahead_of(job)} ahead ({MOST_RUNNING} run at a time)"
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, border=True):
        st.progress(job.share, plain(f"{doing}: {stage}"))
        if st.button("Cancel", key=f"cancel_{name}"):
            browser.cancel(job.key)
            st.rerun()
