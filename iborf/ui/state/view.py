"""What the user is looking at. The URL mirrors it, so a refresh or a bookmark returns to it."""

from contextlib import suppress
from typing import Any, NoReturn

import streamlit as st

from iborf.ui.state.browser import Browser
from iborf.ui.state.history import keep_one_entry_a_page
from iborf.ui.state.polling import show_value
from iborf.ui.state.settings import Settings
from iborf.ui.state.sources import DEFAULT

_OF_MODEL = ("pattern", "highlight")
"""Column numbers mean something else under another model."""
_OF_CLASSES = ("class", "versus", "scope", "true", "predicted", "only", "order", *_OF_MODEL)
_FIELDS = (
    *("data", "unit", "settings", "series", "class", "versus", "other", "scope"),
    *("interest", "threshold", "names", "predict", "by", "subgroup", "setup", "panel", "tour"),
    *("search", "true", "predicted", "split", "only", "order", *_OF_MODEL),
)


class View:
    """Named texts; an empty one is left out of the URL."""

    def __init__(self, browser: Browser) -> None:
        self._browser = browser
        asked = {name: st.query_params[name] for name in _FIELDS if name in st.query_params}
        # A page change empties the URL; then the view carries over.
        self._fields: dict[str, str] = st.session_state.setdefault(
            "view", dict(browser.last_address)
        )
        # The links of the last run were drawn before the page filled in its defaults.
        known = st.session_state.get("view_in_url"), st.session_state.get("view_in_links")
        if asked and asked not in known:
            self._fields.clear()
            self._fields.update(asked)
        self._fields.setdefault("data", DEFAULT)
        st.session_state.view_in_links = dict(self._fields)
        # On arrival Streamlit's own change of the URL would come before the script that tames it.
        self._has_just_arrived = known[0] is None
        if self._has_just_arrived:
            st.session_state.view_in_url = asked
        keep_one_entry_a_page(self._fields if self._has_just_arrived else None)
        self._publish()

    def __getitem__(self, name: str) -> str:
        return self._fields.get(name, "")

    @property
    def settings(self) -> Settings:
        return Settings.from_text(self["settings"])

    @property
    def threshold(self) -> float | None:
        with suppress(ValueError):
            if 0 <= (asked := float(self["threshold"])) <= 1:
                return asked
        return None

    def update(self, **changes: str) -> None:
        """``class_`` sets ``class``."""
        self._fields.update({name.rstrip("_"): text for name, text in changes.items()})
        for name in [name for name, text in self._fields.items() if not text]:
            del self._fields[name]
        self._publish()

    def use_data(self, name: str) -> None:
        """Only the preset carries over, as the rest belongs to the data."""
        settings = Settings(self.settings.preset).to_text()
        self._fields.clear()
        self.update(data=name, settings=settings)

    def use_settings(self, settings: Settings) -> None:
        self.update(settings=settings.to_text(), **dict.fromkeys(_OF_MODEL, ""))

    def use_kind(self, kind: str) -> None:
        self.update(predict=kind, **dict.fromkeys(_OF_CLASSES, ""))

    def use_setup(self, text: str) -> None:
        stale = ("panel", "series", "other", "interest", "threshold", *_OF_CLASSES)
        self.update(setup=text, **dict.fromkeys(stale, ""))

    def go(self, page: str, **changes: str) -> NoReturn:
        self.update(**changes)
        st.switch_page(f"pages/{page}.py", query_params=self._fields)

    def choice(
        self, name: str, label: str, titles: dict[str, str], current: str | None = None, **more: Any
    ) -> str:
        """A box that shows and sets one field. An unknown value counts as the first option."""
        return st.selectbox(label, **self._bound(name, titles, current), **more) or ""

    def segments(self, name: str, label: str, titles: dict[str, str], **more: Any) -> None:
        """`choice`, as a row of buttons."""
        st.segmented_control(label, required=True, **self._bound(name, titles, None), **more)

    def _bound(self, name: str, titles: dict[str, str], current: str | None) -> dict[str, Any]:
        """The arguments that tie a widget to a field."""
        value, key = self[name] if current is None else current, f"view_{name}"
        shown = value if value in titles else next(iter(titles))
        return {
            "options": list(titles),
            "format_func": lambda option: titles.get(option, option),  # It may have been typed.
            "key": key,
            "on_change": show_value(key, shown, lambda given: self.update(**{name: given or ""})),
        }

    def _publish(self) -> None:
        self._browser.last_address = dict(self._fields)
        if self._has_just_arrived:
            return
        if st.query_params.to_dict() != self._fields:
            st.query_params.from_dict(self._fields)
        st.session_state.view_in_url = dict(self._fields)
