"""What every page has: the sidebar, the data, and the fit with its progress.

Each page calls `open_page` itself, as a deep link reaches it without passing through app.py.
"""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NoReturn

import streamlit as st

from iborf.errors import InputError
from iborf.evaluation.answers import TITLES
from iborf.figures.parts.provenance import settings_line
from iborf.memory import OUT_OF_MEMORY
from iborf.model.estimator import state_of
from iborf.reading.flags import TIME_UNITS
from iborf.ui.paths import ASSETS
from iborf.ui.state import overview, sources
from iborf.ui.state.browser import Browser, remember, this_browser
from iborf.ui.state.jobs import SPARE, State, Work
from iborf.ui.state.polling import numbered_run, show_value
from iborf.ui.state.results import NUMBER, Fit, Loaded, Origin, ahead_key, fit_key, run_fit
from iborf.ui.state.settings import Settings
from iborf.ui.state.setup import Setup, set_up, setup_key
from iborf.ui.state.sources import Source
from iborf.ui.state.view import View
from iborf.ui.widgets import choosing, preset_switch, sidebar, verdict
from iborf.ui.widgets.progress_bar import result_of
from iborf.ui.widgets.text import plain
from iborf.wording import counted

PAGES = {
    "data": ("Data", "database"),
    "model": ("Model", "tune"),
    "global": ("Findings", "lightbulb"),
    "local": ("Series", "timeline"),
    "predict": ("Predict", "online_prediction"),
    "share": ("Export", "download"),
}
"""By their addresses, which older links have too."""
SETUP_PANEL = "setup"
"""In the view's ``panel``, it unfolds the set-up on the Data page."""


class _Unready(Exception):
    """Ends a page that has said what it is waiting for."""


@dataclass
class Page:
    browser: Browser
    view: View
    title: str
    source: Source | None = None
    origin: Origin | None = None
    as_read: Loaded | None = None
    """Before the set-up; None if it cannot be set up."""
    loaded: Loaded | None = None
    fit: Fit | None = None
    is_current: bool = False
    """False while ``fit`` is an earlier model, kept until its successor is ready."""
    can_set_time_unit: bool = False
    """The times are numbers, and no saved model depends on their unit."""
    source_time_unit: str | None = None
    """The unit that the data came with."""
    can_choose_kind: bool = False
    """The labels could be classes, or a number to predict."""
    wanted: set[Hashable] = field(default_factory=set)

    @property
    def interest(self) -> str | None:
        """With two classes, the one that red stands for: the user's choice, else the usual one."""
        return choosing.interest_of(self.view, self.fit) if self.fit else None

    def compute(self, key: Hashable, lane: str, work: Work, doing: str, name: str) -> Any | None:
        """`result_of`, for work that is called off when the data or the settings change."""
        self.wanted.add(key)
        return result_of(self.browser, key, lane, work, doing, name)

    def fit_with(self, settings: Settings, name: str) -> Fit | None:
        assert self.loaded is not None
        kept = self.browser.kept_fits.get(fit_key(self.loaded, settings))
        work: Work = partial(run_fit, self.loaded.unnamed, settings, kept=kept)
        if (ahead := self.browser.queue.result(ahead_key(self.loaded, settings))) and ahead.fit:
            work = lambda _: ahead.fit  # noqa: E731
        doing = f"Fitting {self.loaded.data.name} ({preset_switch.TITLES[settings.preset]})"
        doing = "Opening the model" if self.loaded.model or kept else doing
        return self.compute(fit_key(self.loaded, settings), "fit", work, doing, name)

    def use_upload(self, loaded: Loaded, kind: str, names: str = "") -> NoReturn:
        """Add it to this browser's picker, and switch to it."""
        source = self.browser.hold(loaded, kind)
        self.browser.uploads[source.name] = source
        self.view.use_data(source.name)
        self.view.update(names=names)
        st.rerun()

    def require_fit(self) -> Fit:
        """The fit; or, without one, a word on what to do, and the end of the page."""
        if self.fit:
            return self.fit
        st.title(self.title)
        if self.loaded and self.loaded.data.labels is not None:
            st.info(
                "This page fills in once the model is fitted. Meanwhile you can look at the data, "
                "or change the settings on the Model page."
            )
        elif self.loaded is None and self.as_read:
            st.info("This page fills in once the study is set up, on the Data page.")
        elif self.loaded is None:
            st.info(
                "This page needs data. Wait for it, pick a dataset in the sidebar, or upload one."
            )
        link("data", "Go to the data")
        raise _Unready


def link(page: str, label: str | None = None, **changes: str) -> None:
    title, icon = PAGES[page]
    st.page_link(
        f"pages/{page}.py",
        label=label or title,
        icon=f":material/{icon}:",
        width="content" if label else "stretch",
        # With the view in it, a link opens in a new tab too, and Back meets no bare address.
        query_params=dict(st.session_state.view) | changes,
    )


@contextmanager
def open_page(name: str) -> Iterator[Page]:
    with numbered_run():
        page = _begin_page(name)
        try:
            yield page
        except _Unready:
            pass
        except InputError as error:
            st.error(plain(error), icon=":material/error:")
        except MemoryError:
            st.error(OUT_OF_MEMORY, icon=":material/error:")


def _begin_page(name: str) -> Page:
    title = PAGES[name][0]
    st.set_page_config(f"{title} · iborf", str(ASSETS / "icon.svg"), "wide", 250)
    st.html(ASSETS / "style.css")
    st.logo(str(ASSETS / "logo.svg"), size="large", icon_image=str(ASSETS / "icon.svg"))
    browser = this_browser()
    page = Page(browser, View(browser), title)
    with st.sidebar:
        page.source = _pick_source(page)
        choices = st.container()
        with st.container(key="navigation"):
            for other in PAGES:
                link(other)
        st.page_link("pages/upload.py", label="Bring your data", icon=":material/upload:")
        with st.container(key="unseen"):
            remember(browser)
    top = st.container(horizontal=True, vertical_alignment="center", key="top")
    # One container whatever it holds, so that the page below keeps its place and its state.
    with st.container():
        _load(page)
        _use_own_choices(page)
        _fit(page)
        _prompt(page, name)
    with top:
        _top_line(page)
    with choices:
        _offer_choices(page)
    _call_off_abandoned(page)
    held: set[Hashable] = {item.key for item in (page.source, browser.to_predict) if item}
    browser.queue.show(browser.token, held | ({page.fit.job_key} if page.fit else set()))
    return page


def _pick_source(page: Page) -> Source | None:
    offered = [
        *reversed(page.browser.uploads.values()),
        *sources.built_in_sources(),
        *sources.folder_sources(),
        *sources.catalogue_sources(),
    ]
    by_name = {source.name: source for source in offered}
    source = by_name.get(page.view["data"])
    st.selectbox(
        "Dataset",
        list(by_name),
        0 if source else None,
        lambda name: by_name[name].title,
        key="picker",
        on_change=show_value(
            "picker",
            source.name if source else None,
            lambda name: page.view.use_data(name or sources.DEFAULT),
        ),
        placeholder="Choose a dataset",
        help="Type to search. The pyrregular datasets are downloaded when first chosen.",
    )
    return source


def _call_off_abandoned(page: Page) -> None:
    """Release the jobs that were wanted for earlier data or settings."""
    subject = [page.view[name] for name in ("data", "unit", "setup", "predict", "settings")]
    before, wanted = st.session_state.get("wanted", (subject, set()))
    if before != subject:
        # Those asked for just now, such as the fits of the other presets, carry on.
        for key in wanted - page.wanted:
            page.browser.retry(key)
        wanted = set()
    page.wanted |= wanted
    st.session_state.wanted = subject, page.wanted


def _load(page: Page) -> None:
    source = page.source
    if source and source.work:
        name = source.title.split(" · ")[0]
        page.loaded = page.compute(source.key, "load", source.work, f"Loading {name}", "load")
        if page.loaded is None and source.name.startswith(sources.FILE_PREFIX):
            job = page.browser.queue.find(source.key)
            if job and job.state is State.FAILED:
                st.caption("To choose columns and formats, upload the file on the Data page.")
    elif source and (held := page.browser.queue.result(source.key)):
        page.loaded = held
    elif source:
        st.warning("This upload was dropped to free memory. Upload it again on the Data page.")
    else:
        st.warning(
            "This link is to data that is not here: an upload from another browser or from before "
            "a restart, or a file outside the data folder. Upload it again, or pick a dataset."
        )


def _use_own_choices(page: Page) -> None:
    """The user's time unit, set-up, kind of label, and names."""
    if (loaded := page.loaded) is None:
        return
    page.origin = loaded.origin
    page.can_set_time_unit = loaded.data.time_origin is None and loaded.model is None
    page.source_time_unit, unit = loaded.data.time_unit, page.view["unit"]
    if page.can_set_time_unit and unit in TIME_UNITS and unit != page.source_time_unit:
        loaded = loaded.with_time_unit(unit)
    page.as_read = loaded if loaded.model is None else None
    if page.as_read and (setup := Setup.from_text(page.view["setup"])).keywords():
        key, work = setup_key(loaded, setup), partial(set_up, loaded, setup, origin=page.origin)
        page.loaded = loaded = page.compute(key, "load", work, "Setting up the study", "setup")
        if loaded is None:
            return
    kinds = loaded.kinds_of_label
    page.can_choose_kind = len(kinds) > 1
    kind = page.view["predict"] if page.view["predict"] in kinds else kinds[0]
    if kind == NUMBER and not loaded.data.is_regression:
        loaded = loaded.as_numbers
    page.loaded = loaded.with_names(page.view["names"])
    choosing.use_names(page.loaded.data.names)


def _fit(page: Page) -> None:
    if page.loaded is None or page.source is None:
        return
    if page.loaded.data.labels is None:
        st.info(
            "This data has no labels, so no model can be fitted on it. Upload it again with a "
            "label column or a table of labels; or pick labelled data, and use the Predict page."
        )
        return
    page.fit = page.fit_with(page.view.settings, "fit")
    page.is_current = page.fit is not None
    if page.is_current:
        page.browser.last_good[page.source.name] = page.view.settings
    elif (earlier := page.browser.last_good.get(page.source.name)) is not None:
        page.fit = page.browser.queue.result(fit_key(page.loaded, earlier))
        if page.fit:
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.warning(
                    plain(f"Below is the earlier model ({earlier}), not one with the new settings.")
                )
                st.button("Keep it", on_click=page.view.use_settings, args=(earlier,))
    page.fit = page.fit and page.fit.with_names_of(page.loaded)


def _prompt(page: Page, name: str) -> None:
    if page.can_choose_kind and not page.view["predict"] and page.loaded:
        sidebar.offer_number(page.view, len(page.loaded.classes))
    if page.fit is None:
        return
    if name != "global":
        page.wanted.add(key := ("overview", page.fit.key, page.interest))
        page.browser.want(key, SPARE, partial(overview.prepare, page.fit, page.interest))
    kinds = [warning.kind for warning in page.fit.evaluation.warnings]
    if "follow_up" in kinds and page.as_read and page.view["panel"] != SETUP_PANEL:
        link("data", "Set up the follow-up", panel=SETUP_PANEL)


def _top_line(page: Page) -> None:
    """The presets with their scores, what those are, and the verdict."""
    loaded, fit = page.loaded, page.fit
    if loaded and loaded.model is None and loaded.data.labels is not None:
        current = fit if page.is_current else None
        preset_switch.preset_switch(page.browser, page.view, loaded, current, page.wanted)
    if fit:
        st.caption(plain(_origin(fit)), width="stretch")
        verdict.verdict_button(fit.evaluation)


def _offer_choices(page: Page) -> None:
    if page.can_choose_kind:
        sidebar.choose_kind(page.view)
    if page.fit and page.interest is not None:
        sidebar.choose_interest(page.view, page.fit, page.interest)


def _origin(fit: Fit) -> str:
    evaluation = fit.evaluation
    if fit.source.model:
        return f"Model opened from a file: {settings_line(state_of(fit.source.model))}"
    scored = evaluation.scored.replace("series", fit.data.names.noun)
    key, n_scored = evaluation.main_score, int(evaluation.is_test.sum())
    parts = [f"{TITLES[key]} on {counted(n_scored, scored)}"] if key else []
    return "; ".join([*parts, *str(fit.settings).split(", ", 1)[1:]])
