"""One series' explanation, as the Local and Predict pages show it."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from iborf import figures
from iborf.explain.explanation import Explanation, evidence_of
from iborf.explain.narrative import sentences, standing
from iborf.explain.ranking import RankedPattern
from iborf.figures.figure import Figure
from iborf.figures.local_figures import signals_to_draw
from iborf.figures.parts.track import MOST_POINTS
from iborf.figures.path_figure import track_of
from iborf.transform.conditions.condition import Condition
from iborf.transform.pattern import Pattern
from iborf.ui.shell import Page
from iborf.ui.state.results import Fit
from iborf.ui.state.series_table import series_table
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.choosing import choose_class, filters_of
from iborf.ui.widgets.scrolling import scroll_on_change
from iborf.ui.widgets.text import plain
from iborf.ui.widgets.width import last_width
from iborf.wording import counted, signed

USUAL_SIGNALS = 4
LISTED_PATTERNS = 5
SIGNAL_COUNTS = (1, 4, 12, 40)


def chosen_pattern(page: Page, fit: Fit, field: str) -> Pattern | None:
    transformer, column = fit.evaluation.model.transformer_, page.view[field]
    if column.isdecimal() and len(column) < 12 and int(column) < transformer.n_patterns_:
        return transformer.pattern(int(column))
    return None


def class_to_explain(
    page: Page, fit: Fit, field: str, label: str, none: str, **more: Any
) -> str | None:
    """With two classes it is the class of interest, and no box is shown unless a link set one."""
    if not fit.classes:
        return None
    if page.interest is None:
        return choose_class(page.view, field, label, fit.classes, none, **more)
    if page.view[field] not in fit.classes:
        return page.interest
    none = "The class of interest"
    return choose_class(page.view, field, label, fit.classes, none, **more) or page.interest


def start_on_a_telling_series(page: Page, fit: Fit) -> None:
    """With none chosen, the first of the filter's series that has a pattern in it."""
    if not page.view["series"]:
        rows = series_table(fit.evaluation, filters_of(page.view), page.interest).index
        telling = rows[fit.evaluation.predictions.has_patterns[rows]]
        page.view.update(series=fit.data.ids[telling[0]] if len(telling) else "")


def explanation(page: Page, fit: Fit, e: Explanation, code: Sequence[str], whose: str = "") -> None:
    """``code`` ends by making the explanation ``e``; ``whose`` says which model it is of."""
    verdict, *reasons = _sentences(e)
    with st.container(gap="xsmall"):
        st.markdown("  \n".join([f"**{plain(verdict)}**", *map(plain, reasons)]))
        st.caption(plain(whose))
    if not len(evidence_of(e).weights):
        return
    highlight = chosen_pattern(page, fit, "highlight")
    if highlight and not evidence_of(e).counts()[highlight.column]:
        highlight = None
    name, is_track = (e.data.name, e.series, e.target), track_of(e.data) is not None
    if is_track:
        export.show(figures.path(e), "path", (*name, "path"), [*code, "figures.path(e)"])
    figure_slot = st.container()
    n_signals, time_range = _drawing_choices(e)
    arguments = ["e"] + (
        [f"highlight=model.transformer_.pattern({highlight.column})"] if highlight else []
    )
    call = snippets.call("figures.local", *arguments, n_signals=n_signals, time_range=time_range)
    with figure_slot:
        figure = _main_figure(e, n_signals, highlight, time_range)
        export.show(figure, "local", name, [*code, call])
    export.head_start()
    scroll_on_change("highlight", page.view["highlight"] or None)
    breakdown = _breakdown(e)
    export.show(breakdown, "breakdown", (*name, "score"), [*code, "figures.score_breakdown(e)"])
    if not is_track:
        _path(e, name, code)
    st.header("Patterns that it contains")
    st.caption("Each one's SHAP value is spread over the places where it occurs.")
    _pattern_list(page, fit, e, e.contained(LISTED_PATTERNS, grouped=True), highlight)
    if not evidence_of(e).background.can_be_lacked.any():
        return
    st.header("Patterns that it lacks")
    st.caption(
        "It was measured often enough to show these, and does not. That moves the score too."
    )
    _pattern_list(page, fit, e, evidence_of(e).lacked(3), highlight)


def _path(e: Explanation, name: Sequence[object], code: Sequence[str]) -> None:
    measured = [signal for signal, saliency in e.saliency.items() if len(saliency)]
    if len(measured) < 2:
        return
    title = "Its path through two signals, such as x and y"
    box = st.expander(title, icon=":material/route:", key="path_box", on_change="rerun")
    if not box.open:
        return
    with box:
        shown, tag = e.data.names.of_signal, hash(tuple(measured))
        with st.container(horizontal=True):
            x = st.selectbox("Across", measured, format_func=shown, key=f"path_x_{tag}")
            others = [signal for signal in measured if signal != x]
            y = st.selectbox("Up", others, format_func=shown, key=f"path_y_{tag}_{hash(x)}")
        call = snippets.call("figures.path", "e", x=x, y=y)
        export.show(figures.path(e, x, y), "path", (*name, "path"), [*code, call])


def prepare(fit: Fit, series: str, target: str | None, versus: str | None) -> None:
    """Work out the slow parts of a series that is likely to be next, while the user reads."""
    # A click has to wait for this to end, so long series are left alone.
    if fit.data.lengths[fit.data.index(series)].sum() <= MOST_POINTS:
        e = fit.explain(series, target, versus)
        _sentences(e)
        n_signals = st.session_state.get("n_signals", USUAL_SIGNALS)
        for figure in (_main_figure(e, n_signals, None, None), _breakdown(e)):
            export.lay_out(figure, last_width())
        for item in e.contained(LISTED_PATTERNS, grouped=True):
            fit.explainer.occurrences(item.pattern)


def _sentences(e: Explanation) -> list[str]:
    return evidence_of(e).memo.get_or_make("sentences", partial(sentences, e))


def _main_figure(
    e: Explanation, n_signals: int, highlight: Pattern | None, times: tuple[float, float] | None
) -> Figure:
    draw = partial(figures.local, e, n_signals=n_signals, highlight=highlight, time_range=times)
    return (
        draw()
        if highlight or times
        else evidence_of(e).memo.get_or_make(("figure", n_signals), draw)
    )


def _breakdown(e: Explanation) -> Figure:
    return evidence_of(e).memo.get_or_make("breakdown", partial(figures.score_breakdown, e))


def _drawing_choices(e: Explanation) -> tuple[int, tuple[float, float] | None]:
    n_signals, time_range, measured = USUAL_SIGNALS, None, len(signals_to_draw([e]))
    if measured > n_signals:
        n_signals = st.segmented_control(
            f"Signals to draw, of {measured}",
            SIGNAL_COUNTS,
            format_func=lambda n: "All" if n == SIGNAL_COUNTS[-1] >= measured else str(n),
            default=USUAL_SIGNALS,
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
            if not item.similar:
                continue
            label = f"{len(item.similar)} similar"
            group = st.popover(label, width=115, key=f"group_{column}", on_change="rerun")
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
    down, up = fit.evaluation.state.target.phrases.sides
    colour, side = ("red", up) if item.value > 0 else ("blue", down)
    often = counted(item.count, "time") + ", less than usual" * evidence_of(e).is_scarce(pattern)
    often = standing(e, pattern) if isinstance(pattern, Condition) else often * bool(item.count)
    times = f" :gray[:small[({plain(often)})]]" * bool(often)
    effect = f":{colour}[**{signed(item.value)}** {side}]"
    st.markdown(f"{effect} · {plain(name)}{times}", width="stretch", help=plain(pattern.detail))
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
        is_usual = str(e.target) in (page.interest, fit.evaluation.state.target.sole_label)
        page.view.go("global", pattern=column, scope="" if is_usual else str(e.target))
