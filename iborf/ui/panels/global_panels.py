"""The parts of the Global page."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from iborf import figures
from iborf.data.names import OUTCOME
from iborf.explain.findings.finding import Findings
from iborf.explain.narrative import explained_name
from iborf.explain.ranking import RankedPattern
from iborf.figures.figure import Figure
from iborf.transform.pattern import Pattern
from iborf.ui.panels.model_panels import stability, stability_key
from iborf.ui.shell import Page
from iborf.ui.state import overview
from iborf.ui.state.results import Fit
from iborf.ui.state.settings import MOST_PATTERNS
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.choosing import clicked_row
from iborf.ui.widgets.text import plain

PATTERN_COUNTS = (3, overview.USUAL_PATTERNS, 10)
LISTED_SERIES = 10


def choose_count(fit: Fit) -> int:
    total = fit.evaluation.model.transformer_.n_patterns_
    counts = [n for n in PATTERN_COUNTS if n < total] + [total] * (total <= MOST_PATTERNS[-1])
    if len(counts) == 1:
        return counts[0]
    return st.segmented_control(
        "Patterns",
        counts,
        format_func=lambda n: f"All {n}" if n == total else str(n),
        default=overview.usual_count(fit),
        required=True,
        key=f"n_patterns_{counts[-1]}",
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


def top_patterns(page: Page, fit: Fit, target: str | None, n: int, found: Findings | None) -> None:
    st.header("The patterns up close")
    ranked, code = fit.explainer.top_patterns(n, target, grouped=True), snippets.fitting(fit)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _choose_pattern(page, ranked)
        wants_stability = stability_button(page, fit, n, target)
    with st.container():
        stable = stability(page, fit, n, target) if wants_stability else None
    arguments = ["explainer", "patterns=ranked" if stable else f"n={n}"]
    asked = partial(snippets.call, n=n, target=target)
    if stable:
        code.append("ranked = " + asked("explainer.stability", grouped=True))
    tested = found.tested if found else None
    if tested is not None:
        arguments.append("findings=" + asked("explainer.findings", snippets.test_series(fit)))
    call = snippets.call("figures.global_patterns", *arguments, target=target)
    figure = (
        figures.global_patterns(fit.explainer, target=target, patterns=stable, findings=tested)
        if stable
        else fit.kept(overview.patterns, target, n, found is not None)
    )
    _figure(page, figure, (fit.data.name, "patterns", target or "all"), [*code, call], target)


def one_pattern(page: Page, fit: Fit, target: str | None, pattern: Pattern) -> None:
    listed = f"patterns=[model.transformer_.pattern({pattern.column})]"
    call = snippets.call("figures.global_patterns", "explainer", listed, target=target)
    figure = figures.global_patterns(fit.explainer, target=target, patterns=[pattern])
    name = (fit.data.name, "pattern", pattern.signal, pattern.summary)
    _figure(page, figure, name, [*snippets.fitting(fit), call], target)

    st.header("Training series that have it most")
    st.caption("Click one to see where it occurs.")
    table = fit.explainer.frequencies(pattern, target)
    table = table.nlargest(LISTED_SERIES, ["feature", "count"] if "feature" in table else "count")
    table = table[table["count"] > 0].drop(columns="feature", errors="ignore")
    names = fit.data.names
    whose = explained_name(fit.evaluation.state, target, "its own class")
    columns = {
        "label": st.column_config.TextColumn("class" if fit.classes else names.of_class(OUTCOME)),
        "count": st.column_config.NumberColumn("occurrences"),
        "shap": st.column_config.NumberColumn(f"SHAP value for {whose}", format="%+.4f"),
    }
    shown = table.assign(label=[names.of_class(label) for label in table["label"]])
    row = clicked_row(shown, "holders", column_config=columns)
    with st.expander("Its exact definition"):
        st.markdown(plain(f"{pattern.name}: {pattern.detail}."))
    if row is not None:
        _explain(page, table["series"].iloc[row], str(pattern.column), target)


def _figure(
    page: Page, figure: Figure, name: Sequence[object], code: list[str], target: str | None
) -> None:
    st.caption("Click a dot to explain that series.")
    if clicked := export.show(figure, "global", name, code, clickable=True):
        column, _, series = clicked.partition(",")
        _explain(page, series, column, target)


def _explain(page: Page, series: str, column: str, target: str | None) -> None:
    # The class of interest is the Local page's default too, and stays free to change.
    chosen = "" if target == page.interest else target or ""
    page.view.go("local", series=series, highlight=column, class_=chosen, versus="", other="")


def _choose_pattern(page: Page, ranked: list[RankedPattern]) -> None:
    names = {"": "Choose a pattern"}
    for leader in ranked:
        names[str(leader.pattern.column)] = leader.pattern.name
        names |= {str(like.pattern.column): f"↳ like it: {like.pattern}" for like in leader.similar}
    page.view.choice("pattern", "Open one", names)
