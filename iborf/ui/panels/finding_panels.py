"""The answers on the Global page: findings, effect curves, and when the evidence falls."""

from collections.abc import Callable, Hashable
from dataclasses import replace

import streamlit as st

from iborf import figures
from iborf.data.splitting import DEFAULT_TEST_SHARE
from iborf.explain.explainer import background_of
from iborf.explain.findings.finding import Evidence, Findings
from iborf.figures.figure import Figure
from iborf.figures.finding_figures import findings_figure
from iborf.figures.global_figures import rhythm_caveat
from iborf.memo import Result
from iborf.progress import Progress
from iborf.ui.panels import card_panel
from iborf.ui.shell import Page
from iborf.ui.state import overview
from iborf.ui.state.results import Fit
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.text import plain


def findings(page: Page, fit: Fit, target: str | None, n: int) -> Findings | None:
    found = when_ready(page, fit, "Testing the patterns", overview.findings, target, n)
    if found is None:
        return None
    if fit.evaluation.out_of_fold and found.evidence is Evidence.NONE:
        _offer_to_hold_out(page, fit)
    call = snippets.call(
        "figures.findings", "explainer", snippets.test_series(fit), n=n, target=target
    )
    name, code = (fit.data.name, "findings"), [*snippets.fitting(fit), call]
    if clicked := export.show(findings_figure(found), "findings", name, code, clickable=True):
        page.view.update(pattern=clicked.partition(",")[0])
        st.rerun()
    for caveat in rhythm_caveat(fit.explainer, target):
        st.warning(plain(caveat), icon=":material/warning:")
    export.head_start()
    return found


def effects(page: Page, fit: Fit, target: str | None) -> None:
    if figure := when_ready(page, fit, "Summing up each signal", overview.effects, target):
        call = snippets.call(
            "figures.effects", "explainer", snippets.test_series(fit), target=target
        )
        export.show(figure, "effects", (fit.data.name, "effects"), [*snippets.fitting(fit), call])


def when_and_where(page: Page, fit: Fit, target: str | None) -> None:
    box = st.expander(
        "When and where the evidence falls",
        icon=":material/grid_on:",
        key="when",
        on_change="rerun",
    )
    if not box.open:
        return

    def work(progress: Progress) -> Figure:
        return figures.evidence_map(fit.explainer, fit.unseen, target)

    code, patterns = snippets.fitting(fit), background_of(fit.explainer).model.patterns
    with box:
        if figure := page.compute(("map", fit.key, target), "draw", work, "Mapping", "map"):
            call = snippets.call(
                "figures.evidence_map", "explainer", snippets.test_series(fit), target=target
            )
            export.show(figure, "map", (fit.data.name, "when"), [*code, call])
        if len(patterns.signals) > 1 or len(patterns.family_names) > 1:
            call = snippets.call("figures.importance", "explainer", target=target)
            name = (fit.data.name, "importance", target or "all")
            export.show(
                figures.importance(fit.explainer, target), "importance", name, [*code, call]
            )


def nothing_found(page: Page, fit: Fit) -> None:
    st.info(
        "There is no finding to show. More series, other signals or a check of the labels may "
        "help. The other presets will still list patterns, but those would describe noise."
    )
    card_panel.card(page, fit)


def when_ready(
    page: Page, fit: Fit, doing: str, make: Callable[..., Result], *arguments: Hashable
) -> Result | None:
    """`Fit.kept`, as a background job unless the result is at hand."""
    name = make.__name__
    return fit.memo.get((make, *arguments)) or page.compute(
        (name, *arguments, fit.key), "draw", lambda _: fit.kept(make, *arguments), doing, name
    )


def _offer_to_hold_out(page: Page, fit: Fit) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(
            "This model was fitted on every series, so none is left to confirm its patterns. "
            "Compact needs none.",
            width="content",
        )
        st.button(
            f"Hold out {DEFAULT_TEST_SHARE:.0%} to test them",
            on_click=page.view.use_settings,
            args=(replace(fit.settings, folds=None, test_share=DEFAULT_TEST_SHARE),),
        )
