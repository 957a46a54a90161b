"""The Findings page: one list, and the detail folded under it."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from iborf import figures
from iborf.data.splitting import DEFAULT_TEST_SHARE
from iborf.explain.findings.finding import Evidence, Findings, confirmation
from iborf.explain.findings.wording import main_answer, question
from iborf.figures.figure import Figure
from iborf.figures.global_figures import rhythm_caveat
from iborf.memo import Result
from iborf.progress import Progress
from iborf.reading.cells.table import unique_names
from iborf.safe_text import file_stem, spreadsheet_csv
from iborf.ui.panels import pattern_panel, tour
from iborf.ui.shell import Page, link
from iborf.ui.state import overview
from iborf.ui.state.results import Fit
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.choosing import choose_class, chosen_pattern, clicked_row
from iborf.ui.widgets.scrolling import scroll_on_change
from iborf.ui.widgets.text import plain


def show(page: Page) -> None:
    """The whole page."""
    fit, view = page.require_fit(), page.view
    scroll_on_change("pattern", view["pattern"])
    target = view["scope"] if view["scope"] in fit.classes else page.interest
    if not len(fit.evaluation.state.patterns):
        st.title("Nothing was found")
        st.markdown(
            "More series, other signals or a check of the labels may help. The other presets will "
            "still list patterns, but those would describe noise."
        )
        link("model", "See the model")
    elif pattern := chosen_pattern(view, fit, "pattern"):
        pattern_panel.show(page, fit, target, pattern)
    else:
        tour.step(page, "global")
        answer = st.container(gap=None, key="answer")
        answer.title(plain(question(fit.evaluation.state, target)))
        if found := when_ready(page, fit, "Testing the patterns", overview.findings, target):
            answer.markdown(plain(main_answer(found)))
            _list(page, fit, found, target)
            _effect_sizes(page, fit, found)
            _signals(page, fit, target)
            _method(fit, found, target)


def _list(page: Page, fit: Fit, found: Findings, target: str | None) -> None:
    n_all, is_whole = len(found.listed), st.session_state.get("all_findings") == fit.job_key
    n_rows = max(n_all, overview.FIRST_ROWS) if is_whole else overview.FIRST_ROWS

    def buttons() -> None:
        if n_all > overview.FIRST_ROWS:
            label = "Show fewer" if is_whole else f"Show {n_all - n_rows} more"
            choice = None if is_whole else fit.job_key
            st.button(label, on_click=partial(st.session_state.update, all_findings=choice))
        if len(fit.classes) > 2 or (fit.classes and page.view["scope"]):
            usual = "The class of interest" if page.interest else "All classes"
            choose_class(
                page.view,
                "scope",
                "Class",
                fit.classes,
                usual,
                label_visibility="collapsed",
                width=190,
            )
        if fit.evaluation.out_of_fold and found.evidence is Evidence.NONE:
            _offer_to_hold_out(page, fit)

    if not n_all:
        st.info("The top patterns only correct one another, so none is a finding. Try Compact.")
        return
    figure = fit.kept(overview.listing, target, n_rows)
    test = snippets.test_series(fit)
    call = snippets.call("figures.findings", "explainer", test, target=target, n_rows=n_rows)
    name, code = (fit.data.name, "findings"), [*snippets.fitting(fit), call]
    if clicked := export.show(figure, "findings", name, code, True, is_lead=True, buttons=buttons):
        column, _, series = clicked.partition(",")
        if series:
            favoured = found.background.favoured_label(int(column))
            label = page.interest or (str(favoured) if fit.classes else None)
            pattern_panel.explain_series(page, series, column, label)
        page.view.update(pattern=column)
        st.rerun()


def _effect_sizes(page: Page, fit: Fit, found: Findings) -> None:
    title = f"Table with {fit.evaluation.state.target.phrases.effect}s"
    box = st.expander(title, key="effect_sizes", on_change="rerun")
    if not box.open:
        return
    with box:
        row = paper_table(fit, "Findings", found.paper_table())
    if row is not None:
        items = [item for item in found.items if not item.is_correction]
        page.view.update(pattern=str(items[row].pattern.column))
        st.rerun()


def paper_table(fit: Fit, title: str, table: pd.DataFrame) -> int | None:
    """Returns the row just clicked."""
    # A class may be called "all", and the grid refuses two columns of one name.
    shown = table.set_axis(unique_names(list(table)), axis=1)
    widths = {shown.columns[0]: st.column_config.Column(width=340)}
    row = clicked_row(shown, title, column_config=widths)
    name = file_stem(fit.data.name, title.lower(), "table") + ".csv"
    export.download(f"{title} as CSV", partial(spreadsheet_csv, table), name)
    return row


def _signals(page: Page, fit: Fit, target: str | None) -> None:
    box = st.expander(
        "Each signal as a whole, and when it matters", key="signals_box", on_change="rerun"
    )
    if not box.open:
        return

    def draw(name: str, figure: Figure | None, *arguments: str) -> None:
        if figure:
            call = snippets.call(f"figures.{name}", "explainer", *arguments, target=target)
            export.show(figure, name, (fit.data.name, name), [*snippets.fitting(fit), call])

    def mapping(progress: Progress) -> Figure:
        return figures.evidence_map(fit.explainer, fit.unseen, target)

    test, patterns = snippets.test_series(fit), fit.evaluation.state.patterns
    with box:
        draw(
            "effects",
            when_ready(page, fit, "Summing up each signal", overview.effects, target),
            test,
        )
        draw(
            "evidence_map",
            page.compute(("map", fit.key, target), "draw", mapping, "Mapping", "map"),
            test,
        )
        if len(patterns.signals) > 1 or len(patterns.family_names) > 1:
            draw("importance", figures.importance(fit.explainer, target))


def _method(fit: Fit, found: Findings, target: str | None) -> None:
    box = st.expander("How findings are tested", key="method_box", on_change="rerun")
    if not box.open:
        return
    told = [found.headline, *rhythm_caveat(fit.explainer, target)]
    if found.evidence is not Evidence.NONE:
        told.append(
            f"A pattern is confirmed if {confirmation(fit.evaluation.state, found.evidence)}."
        )
    if corrections := [item.name for item in found.items if item.is_correction]:
        told.append(
            f"These only correct other patterns, and are no findings: {'. '.join(corrections)}."
        )
    box.markdown("\n\n".join(map(plain, told)))


def when_ready(
    page: Page, fit: Fit, doing: str, make: Callable[..., Result], *arguments: Hashable
) -> Result | None:
    """`Fit.kept`, as a background job unless the result is at hand."""
    name = make.__name__
    return fit.memo.get((make, *arguments)) or page.compute(
        (name, *arguments, fit.key), "draw", lambda _: fit.kept(make, *arguments), doing, name
    )


def _offer_to_hold_out(page: Page, fit: Fit) -> None:
    st.button(
        f"Hold out {DEFAULT_TEST_SHARE:.0%} to test them",
        help="This model was fitted on every series, so none is left. Compact needs none.",
        on_click=page.view.use_settings,
        args=(replace(fit.settings, folds=None, test_share=DEFAULT_TEST_SHARE),),
    )
