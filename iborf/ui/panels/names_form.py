"""Where the user gives classes and signals their own words."""

from collections.abc import Callable

import streamlit as st

from iborf.data.names import REVERSED, SERIES
from iborf.errors import InputError
from iborf.model.targets import Target
from iborf.ui.shell import Page
from iborf.ui.state import naming
from iborf.ui.state.results import Loaded
from iborf.ui.widgets.text import plain

MOST_BOXES = 12
"""Of a longer list, the user picks the ones to name."""


def names_form(page: Page, loaded: Loaded) -> None:
    now, signals = loaded.data.names, loaded.sources
    whose = f"Name of {Target.kind_of(loaded.data).label_prefix}"
    tag = hash((page.view["data"], page.view["names"]))
    with st.expander("Names and units", key="names_box"):
        st.caption(
            "Your words for figures and sentences, such as “died” for class 1. They are saved "
            "with the model, and change no result."
        )
        shown_classes = _chosen("Classes to name", loaded.classes, now.classes.__contains__, tag)
        shown_signals = _chosen(
            "Signals to name", signals, (now.signals | now.units | now.axes).__contains__, tag
        )

        def box(kind: str, label: str, key: str, current: dict[str, str]) -> str:
            return st.text_input(
                f"{label} {plain(key)}",
                current.get(key, ""),
                naming.LONGEST_NAME,
                f"{kind}_{hash(key)}_{tag}",
                width=190,
            )

        with st.form(f"names_{tag}", border=False):
            with st.container(horizontal=True):
                noun = st.text_input(
                    "Each series is a",
                    now.nouns.get(SERIES, ""),
                    naming.LONGEST_NAME,
                    f"noun_{tag}",
                    placeholder="stay, star, trip",
                    width=190,
                )
                classes = {c: box("class", whose, c, now.classes) for c in shown_classes}
            renamed, units, axes = {}, {}, {}
            for signal in shown_signals:
                kind = "covariate" if signal in loaded.data.covariates else "signal"
                with st.container(horizontal=True, vertical_alignment="bottom"):
                    renamed[signal] = box("signal", f"Name of {kind}", signal, now.signals)
                    units[signal] = box("unit", "Unit of", signal, now.units)
                    if kind == "signal":
                        key = f"axis_{hash(signal)}_{tag}"
                        axes[signal] = REVERSED * st.checkbox(
                            "Reverse its axis", signal in now.axes, key
                        )
            if not st.form_submit_button("Use these names"):
                return
        try:
            names = now.changed(
                loaded.classes, signals, classes, renamed, units, axes, {SERIES: noun}
            )
        except InputError as error:
            st.error(plain(error), icon=":material/error:")
            return
    changes = naming.changes_between(loaded.unnamed.data.names, names)
    page.view.update(names=naming.to_text(changes))
    st.rerun()


def _chosen(label: str, keys: list[str], is_named: Callable[[str], bool], tag: int) -> list[str]:
    if len(keys) <= MOST_BOXES:
        return keys
    return st.multiselect(label, keys, list(filter(is_named, keys)), key=f"{label}_{tag}")
