"""The parts of the Global page."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from iborf import figures
from iborf.explain.ranking import RankedPattern
from iborf.figures.figure import Figure
from iborf.figures.global_figures import rhythm_caveat
from iborf.model.classifier import state_of
from iborf.transform.pattern import Pattern
from iborf.ui.panels.model_panels import STABLE_PATTERNS, stability, stability_key
from iborf.ui.shell import Page
from iborf.ui.state.results import Fit
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.choosing import clicked_row
from iborf.ui.widgets.text import plain

PATTERN_COUNTS = (3, STABLE_PATTERNS, 10)
LISTED_SERIES = 10


def choose_count() -> int:
    return st.segmented_control(
        "Patterns",
        PATTERN_COUNTS,
        default=STABLE_PATTERNS,
        required=True,
        key="n_patterns",
        persist_state="session",
    )


def stability_button(page: Page, fit: Fit, n: int, target: str | None) -> bool:
    """Whether this browser has asked for the stability of these patterns."""
    key = stability_key(fit, n, target)
    if page.browser.asked_for(key):
        return True
    why = "Refits the model on 20 resamples, and shows how often each pattern stays on top."
    clicked = st.button("Check their stability", icon=":material/fact_check:", help=why)
    if clicked:
        page.browser.retry(key)
    return clicked


def top_patterns(page: Page, fit: Fit, target: str | None, n: int, wants_stability: bool) -> None:
    for caveat in rhythm_caveat(fit.explainer, target):
        st.warning(plain(caveat), icon=":material/warning:")
    ranked, code = None, snippets.fitting(fit)
    with st.container():
        if wants_stability:
            ranked = stability(page, fit, n, target)
    call = snippets.call("figures.global_patterns", "explainer", n=n, target=target)
    if ranked:
        code.append(
            "ranked = " + snippets.call("explainer.stability", n=n, target=target, grouped=True)
        )
        call = snippets.call(
            "figures.global_patterns", "explainer", "patterns=ranked", target=target
        )
    ranked = ranked or fit.explainer.top_patterns(n, target, grouped=True)
    figure = figures.global_patterns(fit.explainer, target=target, patterns=ranked)
    _figure(page, figure, (fit.data.name, "patterns", target or "all"), [*code, call], target)

    st.header("Follow a pattern")
    for item in ranked:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            name = fit.explainer.occurrences(item.pattern).name
            st.markdown(
                f"{plain(name)}  \n:gray[:small[{plain(item.pattern.detail)}]]", width="stretch"
            )
            column = str(item.pattern.column)
            st.button(
                "Open", key=f"open_{column}", on_click=page.view.update, kwargs={"pattern": column}
            )
            with st.popover(f"{len(item.similar)} similar", disabled=not item.similar, width=115):
                _group(page, item)


def importance(fit: Fit, target: str | None) -> None:
    if len(fit.data.signals) == len(state_of(fit.evaluation.model).patterns.family_names) == 1:
        return
    call = snippets.call("figures.importance", "explainer", target=target)
    name_parts = (fit.data.name, "importance", target or "all")
    export.show(
        figures.importance(fit.explainer, target),
        "importance",
        name_parts,
        [*snippets.fitting(fit), call],
    )


def one_pattern(page: Page, fit: Fit, target: str | None, pattern: Pattern) -> None:
    listed = f"patterns=[model.transformer_.pattern({pattern.column})]"
    call = snippets.call("figures.global_patterns", "explainer", listed, target=target)
    figure = figures.global_patterns(fit.explainer, target=target, patterns=[pattern])
    name = (fit.data.name, "pattern", pattern.signal, pattern.summary)
    _figure(page, figure, name, [*snippets.fitting(fit), call], target)

    st.header("Training series that have it most")
    st.caption("Click one to see where it occurs.")
    table = fit.explainer.frequencies(pattern, target).nlargest(LISTED_SERIES, "count")
    table = table[table["count"] > 0].astype({"label": str})
    columns = {
        "label": st.column_config.TextColumn("class"),
        "count": st.column_config.NumberColumn("occurrences"),
        "shap": st.column_config.NumberColumn(
            f"SHAP value for {'its own class' if target is None else 'the chosen class'}",
            format="%+.4f",
        ),
    }
    row = clicked_row(table, "holders", column_config=columns)
    if row is not None:
        page.view.go(
            "local",
            series=table["series"].iloc[row],
            highlight=str(pattern.column),
            class_=target or "",
            versus="",
            other="",
        )


def _figure(
    page: Page, figure: Figure, name: Sequence[object], code: list[str], target: str | None
) -> None:
    st.caption("Click a dot to explain that series.")
    if clicked := export.show(figure, "global", name, code, clickable=True):
        column, _, series = clicked.partition(",")
        page.view.go(
            "local", series=series, highlight=column, class_=target or "", versus="", other=""
        )


def _group(page: Page, leader: RankedPattern) -> None:
    table = pd.DataFrame(
        [(item.pattern.name, item.pattern.detail, item.value) for item in leader.similar],
        columns=["pattern", "detail", "mean |SHAP|"],
    )
    st.caption("Near-copies among the top patterns. Click one to open it.")
    row = clicked_row(table, f"group_{leader.pattern.column}", 8, width=760)
    if row is not None:
        page.view.update(pattern=str(leader.similar[row].pattern.column))
        st.rerun()
