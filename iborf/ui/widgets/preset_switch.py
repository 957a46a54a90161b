"""The switch at the top of every page: each preset, with its score."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import streamlit as st

from iborf.model.presets import PRESETS
from iborf.ui.state.browser import Browser
from iborf.ui.state.jobs import SPARE, Job, State
from iborf.ui.state.polling import redraw
from iborf.ui.state.results import Fit, Loaded, ahead_key, fit_key, run_ahead, score_of
from iborf.ui.state.view import View
from iborf.ui.widgets.text import plain
from iborf.wording import score_text

TITLES = {"paper": "I-BORF", "extended": "Extended", "compact": "Compact", "plain": "Plain"}
FITTING_ORDER = ("paper", "compact", "extended", "plain")
POLL_SECONDS = 2


def preset_switch(
    browser: Browser, view: View, source: Loaded, fit: Fit | None, wanted: set[Hashable]
) -> None:
    """Once ``fit``, the chosen preset's, is there, the others are fitted in spare time."""
    chosen, jobs = view.settings, {}
    # The scores outlive the fits, which may not all fit in memory together.
    known = st.session_state.setdefault("preset_scores", {})
    scores = known.setdefault(fit_key(source, replace(chosen, preset="paper")), {})
    scores = scores.setdefault((chosen.max_patterns, chosen.values_only), {})
    if fit:
        scores[chosen.preset] = score_of(fit.evaluation)
        for preset in FITTING_ORDER:
            settings = replace(chosen, preset=preset)
            if other := browser.queue.result(fit_key(source, settings)):
                scores.setdefault(preset, score_of(other.evaluation))
            if preset not in scores:
                wanted.add(key := ahead_key(source, settings))
                if job := browser.want(key, SPARE, partial(run_ahead, source.unnamed, settings)):
                    jobs[preset] = job
    is_waiting = any(job.is_active for job in jobs.values())
    (_polling_buttons if is_waiting else _buttons)(view, scores, jobs)


@st.fragment(run_every=POLL_SECONDS)
def _polling_buttons(view: View, scores: dict[str, float | None], jobs: dict[str, Job]) -> None:
    _buttons(view, scores, jobs)
    if not any(job.is_active for job in jobs.values()):
        redraw()


def _buttons(view: View, scores: dict[str, float | None], jobs: dict[str, Job]) -> None:
    scores |= {preset: job.result.score for preset, job in jobs.items() if job.state is State.DONE}
    with st.container(horizontal=True, gap="xxsmall", width="content", key="presets"):
        for preset, title in TITLES.items():
            score, is_chosen = scores.get(preset), preset == view.settings.preset
            is_waiting = preset in jobs and jobs[preset].is_active
            is_clicked = st.button(
                title + " …" * is_waiting if score is None else f"{title} · {score_text(score)}",
                key=f"preset_{preset}",
                type="primary" if is_chosen else "secondary",
                help=plain(PRESETS[preset].description),
            )
            if is_clicked and not is_chosen:
                view.use_settings(replace(view.settings, preset=preset))
                st.rerun()
