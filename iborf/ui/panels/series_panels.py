"""One series' explanation, as the Series and Predict pages show it."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from iborf import figures
from iborf.explain import narrative
from iborf.explain.explanation import Explanation, evidence_of
from iborf.figures.figure import Figure
from iborf.figures.local_figures import signals_to_draw
from iborf.figures.parts.track import MOST_POINTS
from iborf.figures.path_figure import track_of
from iborf.safe_text import file_stem, spreadsheet_csv
from iborf.transform.pattern import Pattern
from iborf.ui.panels import browse_panels, compare_panels, tour
from iborf.ui.shell import Page
from iborf.ui.state.results import Fit
from iborf.ui.state.series_table import series_table
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.choosing import (
    choose_class,
    choose_series,
    chosen_pattern,
    clicked_row,
    filter_reminder,
    filters_of,
)
from iborf.ui.widgets.scrolling import scroll_on_change
from iborf.ui.widgets.text import plain
from iborf.ui.widgets.width import last_width
from iborf.wording import plural

BROWSE, COMPARE = "browse", "compare"
"""The parts of the page that the view's ``panel`` can open."""
FIRST_SIGNALS, MOST_SIGNALS = 3, 40
FIRST_MISSING = 2


def show(page: Page, panel: str = "") -> None:
    """The whole page."""
    fit, view, panel = page.require_fit(), page.view, panel or page.view["panel"]
    if panel == BROWSE:
        browse_panels.show(page, fit)
        return
    tour.step(page, "local")
    _start_on_a_telling_series(page, fit)
    with st.container(horizontal=True, vertical_alignment="center", key="stepping"):
        series, following = choose_series(view, fit)
        if st.button(f"Browse all {plain(plural(fit.data.names.noun))}"):
            view.go("local", panel=BROWSE)
    filter_reminder(view)
    target = view["class"] if view["class"] in fit.classes else page.interest
    explained = target or str(fit.explain(series, None, None).predicted)
    others = [name for name in fit.classes if name != explained]
    versus = view["versus"] if view["versus"] in others else None
    call = snippets.call("explainer.explain", "data", series=series, target=target, versus=versus)
    code, e = [*snippets.fitting(fit), f"e = {call}"], fit.explain(series, target, versus)
    explanation(
        page,
        fit,
        e,
        code,
        fit.whose_explanation(e),
        partial(_choose_classes, page, fit, others),
    )
    compare_panels.show(page, fit, e, panel == COMPARE)
    if following:
        _prepare(fit, following, target, versus)


def _start_on_a_telling_series(page: Page, fit: Fit) -> None:
    """With none chosen, the first of the filter's series that has a pattern in it."""
    if not page.view["series"]:
        rows = series_table(fit.evaluation, filters_of(page.view), page.interest).index
        telling = rows[fit.evaluation.predictions.has_patterns[rows]]
        page.view.update(series=fit.data.ids[telling[0]] if len(telling) else "")


def _choose_classes(page: Page, fit: Fit, others: list[str]) -> None:
    """With two classes there is nothing to choose, unless a link has chosen."""
    if len(fit.classes) > 2 or (fit.classes and (page.view["class"] or page.view["versus"])):
        with st.popover("Another class", type="tertiary"):
            usual = "The class of interest" if page.interest else "The predicted one"
            choose_class(page.view, "class", "Explain class", fit.classes, usual)
            choose_class(page.view, "versus", "rather than", others, "Any other")


def explanation(
    page: Page,
    fit: Fit,
    e: Explanation,
    code: Sequence[str],
    whose: str = "",
    more_buttons: Callable[[], None] = lambda: None,
) -> None:
    """``code`` ends by making the explanation ``e``; ``whose`` says which model it is of."""
    model = fit.evaluation.state
    told = narrative.comparison(e) if e.has_patterns else narrative.TOO_SHORT
    key = narrative.colour_key(e) + " The band is the usual range." * (
        set(e.saliency) != set(model.names.kinds)
    )
    key = key if len(model.patterns) else model.no_pattern_note
    with st.container(gap=None, key="answer"):
        st.title(plain(narrative.headline(e)))
        st.markdown(f"{plain(told)} {plain(whose)} :gray[{plain(key)}]")
    if not len(model.patterns):
        return
    highlight = chosen_pattern(page.view, fit, "highlight")
    if highlight and not evidence_of(e).counts()[highlight.column]:
        highlight = None
    name, n_signals = (e.data.name, e.series, e.target), _n_signals()
    slot = st.container()
    time_range = _zoom(e, n_signals)
    arguments = ["e"] + [
        f"highlight=model.transformer_.pattern({p.column})" for p in [highlight] if p
    ]
    sizes = {"n_signals": n_signals, "n_absent": _n_missing(n_signals), "time_range": time_range}

    def buttons() -> None:
        _offer_more_signals(e, n_signals)
        if highlight:
            _offer_finding(page, e, highlight)
        more_buttons()

    with slot:
        if is_track := track_of(e.data) is not None:
            export.show(
                figures.path(e), "path", (*name, "path"), [*code, "figures.path(e)"], is_lead=True
            )
        figure = _main_figure(e, n_signals, highlight, time_range)
        call = snippets.call("figures.local", *arguments, **sizes)
        export.show(figure, "local", name, [*code, call], is_lead=True, buttons=buttons)
    scroll_on_change("highlight", page.view["highlight"] or None)
    _added_up(page, e, name)
    if not is_track:
        _path(e, name, code)


def _n_signals() -> int:
    return st.session_state.get("n_signals", FIRST_SIGNALS)


def _n_missing(n_signals: int) -> int:
    return FIRST_MISSING if n_signals == FIRST_SIGNALS else 2 * FIRST_MISSING


def _offer_more_signals(e: Explanation, n_signals: int) -> None:
    has_more = min(len(signals_to_draw([e], n_signals)), MOST_SIGNALS) > n_signals
    for label, count, is_offered in (
        ("More signals", min(3 * n_signals, MOST_SIGNALS), has_more),
        ("Fewer signals", FIRST_SIGNALS, n_signals > FIRST_SIGNALS),
    ):
        if is_offered:
            st.button(label, on_click=partial(st.session_state.update, n_signals=count))


def _offer_finding(page: Page, e: Explanation, pattern: Pattern) -> None:
    if st.button("Open this pattern"):
        _open_pattern(page, e, pattern.column)
    st.button(
        "Remove the marks", type="tertiary", on_click=page.view.update, kwargs={"highlight": ""}
    )


def _open_pattern(page: Page, e: Explanation, column: int) -> None:
    is_usual = str(e.target) in (page.interest, evidence_of(e).background.model.target.sole_label)
    page.view.go("global", pattern=str(column), scope="" if is_usual else str(e.target))


def _added_up(page: Page, e: Explanation, name: Sequence[object]) -> None:
    box = st.expander("All reasons, added up", key="reasons_box", on_change="rerun")
    if not box.open:
        return
    table = evidence_of(e).memo.get_or_make("added up", lambda: [narrative.added_up(e)])[0]
    with box:
        st.caption("A signal's effect includes that of the patterns under it. Click one to see it.")
        widths = {"reason": st.column_config.Column(width="large")}
        row = clicked_row(
            table.drop(columns=["shap", "column"]).fillna(""), "reasons", 16, column_config=widths
        )
        content = partial(spreadsheet_csv, table)
        export.download("CSV", content, file_stem(*name, "reasons") + ".csv", key="reasons_csv")
    if row is None or pd.isna(column := table["column"][row]):
        return
    if not evidence_of(e).counts()[column]:
        _open_pattern(page, e, column)
    page.view.update(highlight=str(column))
    st.rerun()


def _path(e: Explanation, name: Sequence[object], code: Sequence[str]) -> None:
    measured = [signal for signal, saliency in e.saliency.items() if len(saliency)]
    if len(measured) < 2:
        return
    title = "One signal against another"
    box = st.expander(title, key="path_box", on_change="rerun")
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


def _prepare(fit: Fit, series: str, target: str | None, versus: str | None) -> None:
    """Work out the slow parts of a series that is likely to be next, while the user reads."""
    # A click has to wait for this to end, so long series are left alone.
    if (
        len(fit.evaluation.state.patterns)
        and fit.data.lengths[fit.data.index(series)].sum() <= MOST_POINTS
    ):
        figure = _main_figure(fit.explain(series, target, versus), _n_signals(), None, None)
        export.lay_out(figure, last_width(), is_lead=True)


def _main_figure(
    e: Explanation, n_signals: int, highlight: Pattern | None, times: tuple[float, float] | None
) -> Figure:
    sizes = {"n_signals": n_signals, "n_absent": _n_missing(n_signals)}
    draw = partial(figures.local, e, **sizes, highlight=highlight, time_range=times)
    return (
        draw()
        if highlight or times
        else evidence_of(e).memo.get_or_make(("figure", n_signals), draw)
    )


def _zoom(e: Explanation, n_signals: int) -> tuple[float, float] | None:
    if e.data.lengths.max() <= MOST_POINTS // min(len(e.saliency), n_signals):
        return None
    label = "Zoom in time, to draw more of the measurements"
    shares = st.slider(label, 0.0, 100.0, (0.0, 100.0), 0.1, "%.1f%%")
    start, end = e.data.times.min() + np.ptp(e.data.times) * np.array(shares) / 100
    return None if shares == (0.0, 100.0) else (float(start), float(end))
