"""One pattern up close, on the Findings page."""

import streamlit as st

from iborf import figures
from iborf.data.names import OUTCOME
from iborf.explain.narrative import explained_name
from iborf.transform.pattern import Pattern
from iborf.ui.shell import Page
from iborf.ui.state.results import Fit
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.choosing import clicked_row
from iborf.ui.widgets.text import plain
from iborf.wording import capitalised

LISTED_SERIES = 10


def show(page: Page, fit: Fit, target: str | None, pattern: Pattern) -> None:
    st.button(
        "Back to the findings",
        icon=":material/arrow_back:",
        on_click=page.view.update,
        kwargs={"pattern": ""},
    )
    st.title(plain(capitalised(fit.explainer.occurrences(pattern).short_name)))
    listed = f"patterns=[model.transformer_.pattern({pattern.column})]"
    call = snippets.call("figures.global_patterns", "explainer", listed, target=target)
    figure = figures.global_patterns(fit.explainer, target=target, patterns=[pattern])
    name = (fit.data.name, "pattern", pattern.signal, pattern.summary)
    if clicked := export.show(figure, "global", name, [*snippets.fitting(fit), call], True):
        explain_series(page, clicked.partition(",")[2], str(pattern.column), target)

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
        explain_series(page, table["series"].iloc[row], str(pattern.column), target)


def explain_series(page: Page, series: str, column: str, target: str | None) -> None:
    # The class of interest is the Series page's default too, and stays free to change.
    chosen = "" if target == page.interest else target or ""
    page.view.go(
        "local", series=series, highlight=column, class_=chosen, versus="", other="", panel=""
    )
