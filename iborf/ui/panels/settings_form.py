"""The settings, folded away."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from iborf.data.dataset import Dataset
from iborf.data.splitting import DEFAULT_TEST_SHARE, has_own_split
from iborf.ui.shell import Page
from iborf.ui.state import settings as offered
from iborf.ui.state.settings import Settings


def settings_form(page: Page, data: Dataset) -> None:
    now = page.view.settings
    # Keys follow the settings in use, so the form always starts from them.
    tag = hash((now, page.view["data"]))
    usual_folds = replace(now, folds=None).folds_for(data)
    usual_share = "The data's own split" if has_own_split(data) else str(DEFAULT_TEST_SHARE)

    def several(
        place: Any,
        label: str,
        options: Sequence[Any],
        chosen: Sequence[Any] | None,
        empty: str,
        why: str,
        spell: Callable[[Any], str] = str,
    ) -> tuple[Any, ...] | None:
        default = [option for option in options if option in (chosen or ())]
        picked = place.multiselect(
            label, options, default, spell, f"{label}_{tag}", placeholder=empty, help=why
        )
        return tuple(option for option in options if option in picked) or None

    with (
        st.expander("Settings"),
        st.form(f"settings_{tag}", border=False),
    ):
        first, second, third = st.columns(3)
        grid, alphabet = (now.windows, now.dilations, now.word_lengths), now.alphabet
        max_patterns, values_only = now.max_patterns, now.values_only
        if now.preset == "compact":
            max_patterns = first.number_input(
                "Most patterns", offered.MOST_PATTERNS[0], offered.MOST_PATTERNS[-1], max_patterns,
                help="The model keeps fewer if they do about as well.",
            )  # fmt: skip
        else:
            grid = (
                several(
                    first, "Windows", offered.WINDOWS, now.windows, "The paper's: 4, 8, 16, …",
                    "How many observations a shape spans. Those longer than the data are skipped.",
                ),
                several(
                    second, "Dilations", offered.DILATIONS, now.dilations,
                    "The paper's: 1, 2, 4, …",
                    "A dilation of 2 takes every second observation, and so sees further.",
                ),
                several(
                    third, "Word lengths", offered.WORD_LENGTHS, now.word_lengths,
                    "The paper's: 2, 4, 8",
                    "How many equal segments a window is cut into. Longer words show finer shapes.",
                ),
            )  # fmt: skip
            alphabet = first.number_input(
                "Alphabet", offered.ALPHABETS[0], offered.ALPHABETS[-1], alphabet,
                help="How many heights a segment can have. The paper has 3: low, middle and high.",
            )  # fmt: skip
        theta = second.number_input(
            "Flatness θ", 0.0, 1.0, float(now.theta), 0.05,
            help="A window counts as flat if it varies less than θ times as much as its signal.",
        )  # fmt: skip
        signals = several(
            third, "Signals to use", data.signals, now.signals, "All",
            "Leave out signals that give the answer away, or that new data will not have.",
            data.names.of_signal,
        )  # fmt: skip
        test_share = first.number_input(
            "Test share", *offered.TEST_SHARES, now.test_share, 0.05,
            placeholder="None" if usual_folds or now.folds else usual_share,
            help="The share of each class that is held out for scoring. "
            "Giving one replaces the data's own split, or cross-validation.",
        )  # fmt: skip
        folds = second.number_input(
            "Cross-validation folds", offered.FOLDS[0], offered.FOLDS[-1], now.folds,
            placeholder=f"{usual_folds}, as there are few series" if usual_folds else "None",
            help="Scores every series by a model that has not seen it, in place of one split.",
        )  # fmt: skip
        seed = third.number_input(
            "Seed", 0, offered.MOST_SEED, now.seed,
            help="Decides which series are held out. It has no effect on the data's own split.",
        )  # fmt: skip
        if now.preset == "compact":
            values_only = st.toggle(
                "Values only", values_only, f"values_only_{tag}",
                help="Leaves out how long and how often each signal was measured.",
            )  # fmt: skip
        with st.container(horizontal=True):
            apply = st.form_submit_button("Fit with these settings", type="primary")
            reset = st.form_submit_button("Back to the defaults")
    if apply or reset:
        share = None if test_share is None else round(test_share, 4)
        if share and folds:  # They exclude each other: the one just given wins.
            share, folds = (share, None) if now.folds else (None, folds)
        scoring = share, seed, folds
        chosen = Settings(
            now.preset,
            *grid,
            alphabet,
            round(theta, 4),
            signals,
            *scoring,
            max_patterns,
            values_only,
        )
        page.view.use_settings(chosen if apply else Settings(now.preset))
        st.rerun()
