"""The lines at the top of every page: whether to believe the model, and whether one is better."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import streamlit as st

from iborf.evaluation.auditing import Evaluation
from iborf.evaluation.rivals import Advice, Standing, advice
from iborf.model.estimator import state_of
from iborf.model.presets import PRESETS
from iborf.ui.state.browser import Browser
from iborf.ui.state.jobs import SPARE, Job, State
from iborf.ui.state.polling import redraw
from iborf.ui.state.results import Fit, fit_key, run_rival
from iborf.ui.state.upload import in_app_words
from iborf.ui.state.view import View
from iborf.ui.widgets.text import plain

RIVALS = ("extended", "compact")
POLL_SECONDS = 2


def verdict_line(evaluation: Evaluation, with_reasons: bool, key: str = "verdict") -> None:
    kinds = {warning.kind for warning in evaluation.warnings}
    colour, icon = "green", "check_circle"
    if "noise" in kinds:
        colour, icon = "red", "error"
    elif kinds - {"small"}:
        colour, icon = "orange", "warning"
    elif kinds or evaluation.answers is None:
        colour, icon = "gray", "info"
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, key=key):
        st.markdown(f":{colour}[:material/{icon}:] {plain(evaluation.verdict)}", width="stretch")
        if kinds and with_reasons:
            with st.popover("What to do", type="tertiary", key=f"{key}_reasons"):
                warnings(evaluation)


def warnings(evaluation: Evaluation) -> None:
    for warning in evaluation.warnings:
        st.warning(plain(in_app_words(warning.message)), icon=":material/warning:")


def better_preset_line(browser: Browser, view: View, fit: Fit, wanted: set[Hashable]) -> None:
    """Have the other presets fitted in spare time, and say so if one is worth a switch."""
    training, jobs = state_of(fit.evaluation.model).training, []
    for preset in RIVALS:
        if preset != fit.settings.preset:
            settings = replace(fit.settings, preset=preset)
            wanted.add(key := ("standing", fit_key(fit.source, settings)))
            if job := browser.want(key, SPARE, partial(run_rival, training, settings)):
                jobs.append(job)
    active = [job for job in jobs if job.is_active]
    done = [job for job in jobs if job.state is State.DONE and job not in active]
    if found := _advice(fit, done):
        with st.container(horizontal=True, vertical_alignment="center", key="advice"):
            st.markdown(f":violet[:material/lightbulb:] {plain(found.message)}", width="content")
            st.button(
                f"Switch to {PRESETS[found.preset].title}",
                key="take_advice",
                on_click=view.use_settings,
                args=(replace(fit.settings, preset=found.preset),),
            )
    if active:
        with st.container(key="unseen_rivals"):
            _await(active)


@st.fragment(run_every=POLL_SECONDS)
def _await(jobs: list[Job]) -> None:
    if any(job.state is State.DONE for job in jobs):
        redraw()


def _advice(fit: Fit, done: list[Job]) -> Advice | None:
    subject = [job.key for job in done], fit.job_key
    if done and st.session_state.get("advised", [None])[0] != subject:
        own = Standing.of(fit.evaluation.model)
        st.session_state.advised = subject, advice(own, [job.result for job in done])
    return st.session_state.advised[1] if done else None
