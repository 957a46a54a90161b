"""Downloading the study on screen, and keeping it on this computer."""

import secrets
from dataclasses import replace
from functools import partial

import streamlit as st

from iborf.model.presets import PRESETS
from iborf.safe_text import file_stem
from iborf.study.file_format import SUFFIX, to_toml
from iborf.study.keeping import keep
from iborf.study.kept_list import place_for
from iborf.study.spec import StudySpec
from iborf.ui.state.browser import Browser, is_shared
from iborf.ui.state.jobs import Work
from iborf.ui.state.results import Fit, Origin, ahead_key, fit_key, score_of
from iborf.ui.widgets import export
from iborf.ui.widgets.progress_bar import result_of

LONGEST_TITLE = 80
KEEPING, KEPT = "keeping_study", "kept_study"


def save_study(browser: Browser, origin: Origin, spec: StudySpec, fit: Fit) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        export.download("Download study", to_toml(spec), file_stem(fit.data.name) + SUFFIX)
        if not is_shared():
            usual = (origin.title or fit.data.name)[:LONGEST_TITLE]
            title = st.text_input("Keep it as", usual, LONGEST_TITLE, width=220).strip() or usual
            is_kept = place_for(title).exists()
            label = "Replace the kept study" if is_kept else "Keep on this computer"
            # With this key, a click on "Keep" cannot replace a study by mistake.
            if st.button(label, key=f"keep_{is_kept}", icon=":material/save:"):
                work = _keeping(browser, title, origin, spec, fit)
                st.session_state[KEEPING] = (browser.token, secrets.token_hex(8)), spec, work
    st.caption(
        "The study file holds every choice, and no data: with the data, it repeats this analysis."
        + " A kept study has the data and models too." * (not is_shared())
    )
    key, kept_spec, work = st.session_state.get(KEEPING, (None, None, None))
    if work and (path := result_of(browser, key, "keep", work, "Keeping the study", "keep")):
        del st.session_state[KEEPING]  # The work holds the fits.
        st.session_state[KEPT] = kept_spec, path
    kept_spec, path = st.session_state.get(KEPT, (None, None))
    if kept_spec == spec and path.exists() and KEEPING not in st.session_state:
        st.success(
            "Kept. The first screen lists it, also after a restart.", icon=":material/check:"
        )


def _keeping(browser: Browser, title: str, origin: Origin, spec: StudySpec, fit: Fit) -> Work:
    """With every preset that has been fitted, and the scores of those that were only scored."""
    fits, scores = {}, {}
    for preset in PRESETS:
        # The study has only the settings of its own preset, and the others will open with those.
        settings = replace(fit.settings.in_effect(), preset=preset)
        ahead = browser.queue.result(ahead_key(fit.source, settings))
        if ahead:
            scores[preset] = ahead.score
        if other := browser.queue.result(fit_key(fit.source, settings)) or (ahead and ahead.fit):
            fits[preset], scores[preset] = other.evaluation, score_of(other.evaluation)
    fits.setdefault(fit.settings.preset, fit.evaluation.with_names(fit.source.unnamed.data.names))
    return partial(keep, title, spec, origin.inputs, fits, scores)
