"""The Model page: its score, its card, checks of the explanations, and the settings."""

import pandas as pd
import streamlit as st

from iborf import figures
from iborf.explain.card import has_card
from iborf.explain.explainer import background_of
from iborf.explain.ranking import RankedPattern
from iborf.progress import Progress
from iborf.ui.panels import score_panels
from iborf.ui.panels.settings_form import settings_form
from iborf.ui.shell import Page
from iborf.ui.state.results import Fit
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.choosing import clicked_row
from iborf.wording import counted

USUAL_PATTERNS = 5


def show(page: Page) -> None:
    """The whole page."""
    with st.container():
        if fit := page.fit:
            score_panels.lead(page, fit)
            _card(page, fit)
            score_panels.details(page, fit)
            _evidence(page, fit)
        else:
            st.title(page.title)
            st.caption("The score appears here once a model is fitted.")
    if page.loaded and page.loaded.model is None:
        settings_form(page, page.loaded.data)


def _card(page: Page, fit: Fit) -> None:
    """Draws nothing for a model that is too large to have one."""
    background = background_of(fit.explainer)
    if not has_card(background):
        return
    code, n_lines, clicked = snippets.fitting(fit), len(background.model.patterns), None
    title = (
        f"The whole model, in {counted(n_lines, 'line')}" if n_lines else "Why it kept no pattern"
    )
    box = st.expander(title, key="card_box", on_change="rerun")
    if not box.open:
        return
    with box:
        slot = st.container()
        if n_lines:
            with st.container():
                stable = stability(page, fit, n_lines, None)
            with slot:
                figure = figures.model_card(fit.explainer, page.interest, stability=stable or [])
                call = snippets.call("figures.model_card", "explainer", target=page.interest)
                clicked = export.show(figure, "card", (fit.data.name, "card"), [*code, call], True)
        curve = figures.size_curve(fit.explainer)
        export.show(
            curve, "size", (fit.data.name, "size"), [*code, "figures.size_curve(explainer)"]
        )
    if clicked:
        page.view.go("global", pattern=clicked.partition(",")[0], scope="")


def _evidence(page: Page, fit: Fit) -> None:
    if len(fit.evaluation.state.patterns):
        with st.expander("Do the explanations hold?", key="evidence_box"):
            _checks(page, fit)


def _checks(page: Page, fit: Fit) -> None:
    key = ("faithfulness", fit.key)
    if not page.browser.asked_for(key):
        st.markdown(
            "Test whether the prediction changes when salient stretches are removed, and whether "
            "the top patterns stay on top when the model is refitted on resampled series."
        )
        if not st.button("Check the explanations", icon=":material/fact_check:"):
            return
        page.browser.retry(key)

    def measure(progress: Progress) -> pd.DataFrame:
        series = fit.data if fit.unseen is None else fit.unseen
        return fit.explainer.faithfulness(series, progress=progress)

    curve = page.compute(key, "fit", measure, "Measuring faithfulness", "faithfulness")
    if curve is not None:
        series = "data" if fit.unseen is None else "test"
        last = f"figures.faithfulness(explainer.faithfulness({series}))"
        name = (fit.data.name, "faithfulness")
        export.show(
            figures.faithfulness(curve), "faithfulness", name, [*snippets.fitting(fit), last]
        )
    if has_card(background_of(fit.explainer)):  # The card gives each line's stability.
        return
    if ranked := stability(page, fit, USUAL_PATTERNS, None):
        names = [fit.explainer.occurrences(item.pattern).name for item in ranked]
        table = pd.DataFrame(
            {"top pattern": names, "stays on top": [item.stability for item in ranked]}
        )
        bar = st.column_config.ProgressColumn(
            format="percent", min_value=0, max_value=1, color="violet", width=110
        )
        row = clicked_row(
            table,
            "stability",
            column_config={
                "top pattern": st.column_config.TextColumn(width=740),
                "stays on top": bar,
            },
        )
        st.caption(
            f"How many of 20 bootstrap refits have in their top {USUAL_PATTERNS} the pattern or "
            "a near-copy of it. Click one to open it."
        )
        if row is not None:
            page.view.go("global", pattern=str(ranked[row].pattern.column), scope="")


def stability_key(fit: Fit, n: int, target: str | None) -> tuple[object, ...]:
    return "stability", fit.key, n, target


def stability(page: Page, fit: Fit, n: int, target: str | None) -> list[RankedPattern] | None:
    def measure(progress: Progress) -> list[RankedPattern]:
        return fit.explainer.stability(n, target, grouped=True, progress=progress)

    key = stability_key(fit, n, target)
    return page.compute(key, "fit", measure, "Measuring stability", "stability")
