"""One series' explanation, as the Local and Predict pages show it."""

import time
from collections.abc import Sequence

import numpy as np
import streamlit as st

from iborf import figures
from iborf.explain.explanation import Explanation, evidence_of
from iborf.explain.narrative import TOO_SHORT
from iborf.explain.ranking import RankedPattern
from iborf.figures.local_figures import signals_to_draw
from iborf.figures.track import MOST_POINTS
from iborf.transform.pattern import Pattern
from iborf.ui.shell import Page
from iborf.ui.state.results import Fit
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.scrolling import scroll_on_change
from iborf.ui.widgets.text import plain
from iborf.wording import counted, signed

FIGURE_HEAD_START_SECONDS = 0.2
LISTED_PATTERNS = 5
SIGNAL_COUNTS = (1, 4, 12, 40)


def chosen_pattern(page: Page, fit: Fit, field: str) -> Pattern | None:
    transformer, column = fit.evaluation.model.transformer_, page.view[field]
    if column.isdecimal() and len(column) < 12 and int(column) < transformer.n_patterns_:
        return transformer.pattern(int(column))
    return None


def explanation(page: Page, fit: Fit, e: Explanation, code: Sequence[str]) -> None:
    """``code`` ends by making the explanation ``e``."""
    if not e.has_patterns:
        st.warning(TOO_SHORT, icon=":material/warning:")
    highlight = chosen_pattern(page, fit, "highlight")
    if highlight and highlight.column not in evidence_of(e).columns:
        highlight = None
    figure_slot = st.container()
    n_signals, time_range = _drawing_choices(e)
    arguments = ["e"] + (
        [f"highlight=model.transformer_.pattern({highlight.column})"] if highlight else []
    )
    call = snippets.call("figures.local", *arguments, n_signals=n_signals, time_range=time_range)
    name = (e.data.name, e.series, e.target)
    with figure_slot:
        figure = figures.local(e, n_signals=n_signals, highlight=highlight, time_range=time_range)
        export.show(figure, "local", name, [*code, call])
    # The browser draws whatever has arrived in one go. Without a head start, the figure would
    # wait for the lists below it, which are off screen.
    time.sleep(FIGURE_HEAD_START_SECONDS)
    scroll_on_change("highlight", page.view["highlight"] or None)
    st.header("Patterns that it contains")
    st.caption("Each one's SHAP value is spread over the places where it occurs.")
    _pattern_list(page, fit, e, e.contained(LISTED_PATTERNS, grouped=True), highlight)
    st.header("Patterns that it lacks")
    st.caption("Lacking a pattern moves the score too, but has no place in time.")
    _pattern_list(page, fit, e, e.absent(3, grouped=True), highlight)
    breakdown = figures.score_breakdown(e)
    export.show(breakdown, "breakdown", (*name, "score"), [*code, "figures.score_breakdown(e)"])


def prepare(fit: Fit, series: str, target: str | None, versus: str | None) -> None:
    """Work out the slow parts of a series that is likely to be next, while the user reads."""
    # A click has to wait for this to end, so long series are left alone.
    if fit.data.lengths[fit.data.index(series)].sum() <= MOST_POINTS:
        e = fit.explain(series, target, versus)
        figures.local(e)
        for item in e.contained(LISTED_PATTERNS, grouped=True):
            fit.explainer.occurrences(item.pattern)


def _drawing_choices(e: Explanation) -> tuple[int, tuple[float, float] | None]:
    n_signals, time_range, measured = 4, None, len(signals_to_draw([e]))
    if measured > n_signals:
        n_signals = st.segmented_control(
            f"Signals to draw, of {measured}",
            SIGNAL_COUNTS,
            format_func=lambda n: "All" if n == SIGNAL_COUNTS[-1] >= measured else str(n),
            default=4,
            required=True,
            key="n_signals",
            persist_state="session",
        )
    if e.data.lengths.max() > MOST_POINTS // min(measured, n_signals):
        shares = st.slider(
            "Zoom in time, to draw more of the observations",
            0.0,
            100.0,
            (0.0, 100.0),
            0.1,
            "%.1f%%",
        )
        if shares != (0.0, 100.0):
            start, end = e.data.times.min() + np.ptp(e.data.times) * np.array(shares) / 100
            time_range = float(start), float(end)
    return n_signals, time_range


def _pattern_list(
    page: Page, fit: Fit, e: Explanation, items: list[RankedPattern], highlight: Pattern | None
) -> None:
    if not items:
        st.markdown("None.")
    for item in items:
        column = item.pattern.column
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            _pattern_row(page, fit, e, item, highlight, True)
            label = f"{len(item.similar)} similar"
            group = st.popover(
                label,
                disabled=not item.similar,
                width=115,
                key=f"group_{column}",
                on_change="rerun",
            )
        if group.open:
            with group, st.container(width=760):
                for member in item.similar:
                    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                        _pattern_row(page, fit, e, member, highlight, False)


def _pattern_row(
    page: Page,
    fit: Fit,
    e: Explanation,
    item: RankedPattern,
    highlight: Pattern | None,
    with_duration: bool,
) -> None:
    pattern, column = item.pattern, str(item.pattern.column)
    name = fit.explainer.occurrences(pattern).name if with_duration else pattern.name
    colour, side = ("red", "for") if item.value > 0 else ("blue", "against")
    detail = f"{counted(item.count, 'occurrence')}; " * bool(item.count) + pattern.detail
    effect = f":{colour}[**{signed(item.value)}** {side}]"
    st.markdown(f"{effect} · {plain(name)}  \n:gray[:small[{plain(detail)}]]", width="stretch")
    if item.count:
        shown = pattern == highlight
        if st.button(
            "Shown" if shown else "Show where",
            key=f"where_{column}",
            type="primary" if shown else "secondary",
            width=115,
        ):
            page.view.update(highlight="" if shown else column)
            st.rerun()
    if st.button("Global view", key=f"global_{column}"):
        page.view.go("global", pattern=column, scope=str(e.target))
