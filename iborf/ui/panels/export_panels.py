"""The parts of the Export page."""

import io
import zipfile
from functools import partial

import pandas as pd
import streamlit as st

from iborf import figures
from iborf.errors import InputError
from iborf.evaluation.cohort_table import cohort_table
from iborf.figures.figure import MEDIA_TYPES
from iborf.figures.report import Checks, report_html, telling_series
from iborf.progress import Progress
from iborf.safe_text import file_stem, spreadsheet_csv
from iborf.ui.panels.finding_panels import paper_table, when_ready
from iborf.ui.panels.model_panels import stability_key
from iborf.ui.shell import Page, link
from iborf.ui.state import overview
from iborf.ui.state.results import Fit
from iborf.ui.state.series_table import series_table
from iborf.ui.state.study import spec_of
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.choosing import MOST_OPTIONS, filters_of
from iborf.ui.widgets.export import Size, size_choice
from iborf.ui.widgets.study_saving import save_study
from iborf.ui.widgets.text import plain
from iborf.wording import counted

MOST_ZIPPED = 200
MOST_REPORTED = 30
MOST_STABLE = 50


def figures_zip(
    fit: Fit,
    table: pd.DataFrame,
    target: str | None,
    kind: str,
    size: Size,
    progress: Progress,
) -> bytes:
    """A local figure for each row, and an index that gives each file's exact id and its caption."""
    stream, names, captions = io.BytesIO(), [], []
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for done, series in enumerate(table["series"]):
            progress(done / len(table), f"Figure {done + 1} of {len(table)}")
            # The number keeps apart ids that differ only in signs that a file name cannot hold.
            names.append(f"{file_stem(f'{done + 1:03d}', series)}.{kind}")
            figure = figures.local(fit.explainer.explain(fit.data, series, target))
            archive.writestr(names[-1], size.file(figure, kind))
            captions.append(figure.caption)
        index = table.assign(file=names, **({"caption": captions} if size.for_paper else {}))
        archive.writestr("index.csv", spreadsheet_csv(index))
    return stream.getvalue()


def report(page: Page, fit: Fit) -> list[str]:
    """Returns the series chosen for it."""
    st.markdown(
        "The report is one file: a summary of two pages, then an appendix with the methods."
    )
    checks = _checks_run(page, fit)
    current = [page.view["series"]] if page.view["series"] in fit.data else []
    default = [*current, *telling_series(fit.evaluation)]
    passing = series_table(fit.evaluation, filters_of(page.view))["series"].head(MOST_OPTIONS)
    series = st.multiselect(
        "Series to explain in it",
        list(dict.fromkeys([*default, *passing])),
        list(dict.fromkeys(default)),
        max_selections=MOST_REPORTED,
        help="Offered are the series that pass the filters under Browse, on the Series page.",
    )
    content = partial(report_html, fit.explainer, fit.evaluation, series, checks, page.interest)
    name = file_stem(fit.data.name, "report") + ".html"
    export.download("Download report", content, name, type="primary")
    found = {"faithfulness": checks.faithfulness is not None, "stability": bool(checks.stability)}
    if kept := [name for name, was_run in found.items() if was_run]:
        st.caption(f"It includes your check of {' and '.join(kept)}.")
    return series


def _checks_run(page: Page, fit: Fit) -> Checks:
    """Of several lists whose stability was measured, the longest for all classes is preferred."""
    result, lengths = page.browser.queue.result, range(MOST_STABLE, 0, -1)
    lists = (result(stability_key(fit, n, of)) for of in (None, *fit.classes) for n in lengths)
    return Checks(result(("faithfulness", fit.key)), next(filter(None, lists), ()))


def study(page: Page, fit: Fit) -> None:
    """A model that was opened from a file has no study."""
    if page.origin is None or page.as_read is None:
        return
    unit = page.as_read.data.time_unit
    corrected = unit if unit and unit != page.source_time_unit else ""
    try:
        save_study(page.browser, page.origin, spec_of(page.origin, page.view, fit, corrected), fit)
    except InputError as error:
        st.warning(plain(error), icon=":material/warning:")


def paper_tables(page: Page, fit: Fit) -> None:
    """The findings are tested only once the panel is unfolded."""
    box = st.expander("Tables for a paper", key="tables", on_change="rerun")
    if not box.open:
        return
    with box:
        if len(fit.evaluation.state.patterns) and (
            found := when_ready(page, fit, "Testing", overview.findings, page.interest)
        ):
            paper_table(fit, "Findings", found.paper_table())
        paper_table(fit, "Cohort", cohort_table(fit.evaluation))


def zipped_figures(page: Page, fit: Fit) -> None:
    filters = filters_of(page.view)
    passing = series_table(fit.evaluation, filters)
    table = passing.head(MOST_ZIPPED)
    target = page.view["class"] if page.view["class"] in fit.classes else None
    with st.container(horizontal=True, vertical_alignment="center"):
        which = f"that pass the filter ({filters})" if str(filters) else "(no filter is set)"
        first = f"the first {MOST_ZIPPED} of " if len(table) < len(passing) else ""
        whose = "its predicted class" if target is None else fit.data.names.in_text(target)
        whose = whose if fit.classes else "its prediction"
        zipped = f"{first}the {counted(len(passing), 'series')} {which}"
        st.markdown(plain(f"A zip of {zipped}, each explained for {whose}."), width="content")
        link("local", "Change the filter", panel="browse")
    with st.container(horizontal=True, gap="medium"):
        kinds = [kind for kind in MEDIA_TYPES if kind != "html"]
        kind = st.segmented_control(
            "Format",
            kinds,
            default="png",
            required=True,
            format_func=str.upper,
            key="zip_kind",
            persist_state="session",
        )
        size = size_choice("zip")
    if size.for_paper:
        st.caption("The captions are in the zip's index.csv.")
    key = ("zip", page.browser.token, fit.key, filters, target, kind, size)
    if not page.browser.asked_for(key):
        if not st.button("Draw the figures", icon=":material/folder_zip:", disabled=table.empty):
            return
        page.browser.retry(key)
    work = partial(figures_zip, fit, table, target, kind, size)
    if content := page.compute(key, "draw", work, "Drawing", "zip"):
        name = file_stem(fit.data.name, "figures") + ".zip"
        label = f"Download {counted(len(table), 'figure')}"
        export.download(label, lambda: content, name, type="primary")


def python_lines(fit: Fit, series: list[str]) -> None:
    scored = "result" if fit.evaluation.out_of_fold else "data"
    saving = snippets.call(
        "figures.save_report", "explainer", scored, '"report.html"', series=series
    )
    st.code(
        "\n".join([*snippets.fitting(fit), 'model.save("model.iborf")', saving]), wrap_lines=True
    )
    st.caption("Under each figure, About has the lines that draw it.")
