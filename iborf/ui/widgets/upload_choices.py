"""The widgets that show how an upload was read, and let the user say otherwise."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from iborf.data.irregularity import class_counts
from iborf.data.outcomes import has_number_labels
from iborf.errors import listing
from iborf.reading.flags import LAYOUTS, TIME_FORMATS
from iborf.ui.state.naming import LONGEST_NAME
from iborf.ui.state.polling import show_value
from iborf.ui.state.upload import TITLES, Attempt, Upload, advised_conditions
from iborf.ui.widgets.text import plain

_LAYOUT_TITLES = {
    "long": "Long: a row per observation",
    "wide": "A column per signal",
    "rows": "A row per series",
    "columns": "A column per series",
}
UNITS = {
    "ms": "milliseconds",
    "s": "seconds",
    "min": "minutes",
    "h": "hours",
    "d": "days",
    "wk": "weeks",
    "mo": "months",
    "yr": "years",
}
_STUDY_CHOICES = ("covariate", "split", "group")
_FILE_CHOICES = (
    "layout",
    "skip_rows",
    "header_rows",
    "sheet",
    "separator",
    "decimal",
    "encoding",
    "labels",
)
_CLEANING_CHOICES = ("time_format", "cut", "until", "missing", "skip_text", "where")
_CONDITIONS_OFFERED = 50
_MOST_CLASSES_NAMED, _MOST_SAMPLED, _SIGNS_OF_A_SAMPLE = 6, 3, 20
_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949")
_HELP = {
    "id": "The columns that say which series a row belongs to.",
    "time": "One column, or a date and a time of day. With none, rows count as evenly spaced.",
    "value": "The columns of measurements. Yes and no, scales and categories work too.",
    "events": "For a log with no values: the column that says what happened.",
    "label": "Each series' class, or a number. It is needed to fit, and not to predict.",
    "signal": "In a long table, the column that says what was measured.",
    "split": "A column that says train or test. With none, the series are split at random.",
    "group": "Series with the same one stay on the same side of every split.",
    "covariate": "Columns with one value in each series, such as age. None is used unless you "
    "choose it: leave out whatever is known only after the outcome.",
    "until": "Keeps each series up to this long after its start. Type a number or a duration.",
    "time_format": "Choose one, or type a pattern such as `%d.%m.%Y`.",
    "time_unit": "The unit of times that are plain numbers.",
    "missing": "Type what stands for no value, such as -200. Blanks and NA always do.",
    "skip_text": "Treats every text among the numbers as missing. A note counts them.",
    "where": "Type `COLUMN=TEXT` to keep rows, `COLUMN!=TEXT` to drop them, or a comparison such "
    "as `age>=18`. No text is a blank.",
    "sheet": "Several are read together, as signals or as series.",
    "cut": "For long recordings: type a duration, or choose *label* for runs of one label.",
}


class ChoiceForm:
    def __init__(self, key: str, upload: Upload, reading: Attempt) -> None:
        self._key, self._upload, self._reading = key, upload, reading
        self._log = reading.log

    def questions(self, asks_names: bool) -> None:
        layout = self._upload.choices.get("layout", self._log.layout)
        who, when, what, outcome = (*st.columns(2, border=True), *st.columns(2, border=True))
        with who:
            self._columns("id", "Who or what is each series?")
        with when:
            self._columns("time", "When?", fixed="The headers" if layout == "rows" else "")
            data = self._reading.dataset
            if data is None or data.time_origin is None:
                known = UNITS.get(data.time_unit or "") if data else None
                self._pick("time_unit", UNITS, known or "Not known", format_func=UNITS.get)
        with what:
            if "events" in self._upload.in_effect or self._log.roles.get("events"):
                self._events("What happened?")
            else:
                self._columns("value", "What was measured?")
                self._column("signal")
        with outcome:
            self._column("label", "What is to be predicted?")
            if asks_names:
                self._class_names()

    def further_choices(self) -> None:
        with st.expander("Facts, splits and groups", self._matters(_STUDY_CHOICES)):
            offered = self._reading.possible_covariates
            self._several(
                "covariate", offered, f"None; there is {listing(offered, 3)}" if offered else "None"
            )
            for place, role in zip(st.columns(2), ("split", "group"), strict=True):
                with place:
                    self._column(role)
        with st.expander("Times, gaps and rows to keep", self._matters(_CLEANING_CHOICES)):
            self._cleaning()
        is_open = self._matters(_FILE_CHOICES) or len(self._log.sheets) > 1
        with st.expander("Layout and file format", is_open), st.container(horizontal=True):
            layout = self._upload.choices.get("layout", self._log.layout)
            self._widget("layout", st.selectbox, layout, LAYOUTS, format_func=_LAYOUT_TITLES.get)
            if "events" not in self._upload.in_effect and not self._log.roles.get("events"):
                self._events()
            self._file_format()

    def _events(self, question: str = "") -> None:
        chosen = self._upload.in_effect.get("events", self._log.roles.get("events") or None)
        shown = None if chosen is None else next(iter(_as_list(chosen)), "")
        options = list(dict.fromkeys(["", *self._log.columns, shown or ""]))
        self._widget(
            "events",
            st.selectbox,
            shown,
            options,
            None,
            question=question,
            format_func=lambda name: self._with_samples(name) if name else "All of one kind",
            placeholder="No",
        )

    def _class_names(self) -> None:
        data, names = self._reading.dataset, self._upload.class_names
        classes = class_counts(data) if data and not has_number_labels(data) else {}
        if len(classes) > _MOST_CLASSES_NAMED:
            return
        with st.container(horizontal=True):
            for label in classes:
                key = f"upload_{self._key}_class_{hash(label)}"
                use = show_value(key, names.get(label, ""), partial(names.__setitem__, label))
                title = f"Your name for {plain(label)}"
                st.text_input(title, max_chars=LONGEST_NAME, key=key, on_change=use, width=170)

    def _with_samples(self, column: str) -> str:
        cells = [cell[:_SIGNS_OF_A_SAMPLE] for cell in self._log.samples.get(column, [])]
        return f"{column} ({', '.join(cells)})" if cells else column

    def _show_samples(self, columns: Sequence[str]) -> None:
        if known := [name for name in columns if self._log.samples.get(name)]:
            st.caption(plain("; ".join(map(self._with_samples, known[:_MOST_SAMPLED]))))

    def _matters(self, names: Sequence[str]) -> bool:
        """Whether one of these choices is in use, or is advised by a message."""
        flags = [f"--{name.replace('_', '-')}" for name in names]
        is_asked = any(flag in self._reading.error for flag in flags)
        is_advised = any(f"{flag} " in note for flag in flags for note in self._log.notes)
        return is_asked or is_advised or any(name in self._upload.in_effect for name in names)

    def _cleaning(self) -> None:
        times, rows = st.columns(3), st.columns(2)
        with times[0]:
            self._pick("time_format", TIME_FORMATS, accept_new_options=True)
        with times[1]:
            self._pick("cut", ("label", "1h", "1D", "1W"), "No", accept_new_options=True)
        with times[2]:
            self._pick("until", ("6h", "24h", "7D"), "The end", accept_new_options=True)
        with rows[0]:
            usual = ("-200", "-999", "-9999", "inf")
            self._several("missing", usual, "Blank and NA", accept_new_options=True)
            is_on = bool(self._upload.choices.get("skip_text"))
            self._widget("skip_text", st.checkbox, is_on, meaning=lambda choice: choice or None)
        with rows[1]:
            self._several("where", self._conditions(), "All rows", accept_new_options=True)

    def _conditions(self) -> list[str]:
        """Those that a message advises; then one for each signal, and for each column's blanks."""
        data, roles = self._reading.dataset, self._log.roles
        is_long = self._log.layout == "long" and len(roles.get("value", [])) == 1
        signals = data.signals if data and is_long and roles.get("signal") else []
        return [
            *advised_conditions(" ".join([self._reading.error, *self._log.notes])),
            *(f"{roles['signal'][0]}!={name}" for name in signals),
            *(f"{name}!=" for name in self._log.columns[:_CONDITIONS_OFFERED]),
        ]

    def _file_format(self) -> None:
        for name in ("skip_rows", "header_rows"):
            shown = self._upload.choices.get(name)
            self._widget(name, st.number_input, shown, 0, 999, None, placeholder="Guessed")
        if self._log.sheets:
            self._several("sheet", self._log.sheets, "The largest")
        else:
            self._pick("separator", (",", ";", "tab", "|", "space"), accept_new_options=True)
            self._pick("encoding", _ENCODINGS, accept_new_options=True)
        self._pick("decimal", (".", ","), format_func={".": "Point", ",": "Comma"}.get)
        if len(self._upload.files) > 1:
            self._pick("labels", self._upload.names)

    def _widget(
        self,
        name: str,
        widget: Callable[..., Any],
        shown: Any,
        *arguments: Any,
        meaning: Callable[[Any], Any] = lambda choice: choice,
        question: str = "",
        **keywords: Any,
    ) -> None:
        """The upload holds the truth, and the widget is set from it: pages may come and go."""
        key, upload = f"upload_{self._key}_{name}", self._upload
        widget(
            f"**{question}** {TITLES[name]}" if question else TITLES[name],
            *arguments,
            key=key,
            help=_HELP.get(name),
            on_change=show_value(key, shown, lambda given: upload.choose(name, meaning(given))),
            **keywords,
        )

    def _pick(
        self, name: str, options: Iterable[str], placeholder: str = "Guessed", **keywords: Any
    ) -> None:
        shown = self._upload.choices.get(name)
        options = list(dict.fromkeys([*options, *([] if shown is None else [shown])]))
        self._widget(name, st.selectbox, shown, options, None, placeholder=placeholder, **keywords)

    def _role(self, role: str) -> tuple[list[str], list[str]]:
        """The columns that have a role, and those that could."""
        chosen = self._upload.in_effect.get(role)
        if chosen is None:
            chosen = self._log.roles.get(role, [])
        shown = _as_list(chosen)
        return shown, list(dict.fromkeys([*self._log.columns, *shown]))

    def _columns(self, role: str, question: str, fixed: str = "") -> None:
        shown, options = self._role(role)
        is_known = role in self._log.roles or role in self._upload.choices
        placeholder = fixed or ("None" if is_known else "Not guessed yet")
        self._widget(
            role,
            st.multiselect,
            shown,
            options,
            question=question,
            placeholder=placeholder,
            disabled=bool(fixed),
            # A chosen column has room only for its name.
            format_func=lambda name: name if name in shown else self._with_samples(name),
        )
        self._show_samples(shown)

    def _column(self, role: str, question: str = "") -> None:
        shown, options = self._role(role)
        self._widget(
            role,
            st.selectbox,
            next(iter(shown), ""),
            ["", *options],
            question=question,
            format_func=lambda name: self._with_samples(name) or "(none)",
        )

    def _several(
        self, name: str, options: Iterable[str], placeholder: str, **keywords: Any
    ) -> None:
        shown = _as_list(self._upload.in_effect.get(name, []))
        # None would bring back the default, so an emptied box has to say that it names nothing.
        emptied = "" if name in self._upload.defaults else None
        self._widget(
            name,
            st.multiselect,
            shown,
            list(dict.fromkeys([*shown, *options])),
            meaning=lambda choice: choice or emptied,
            placeholder=placeholder,
            **keywords,
        )


def _as_list(chosen: str | Iterable[str]) -> list[str]:
    return list(filter(None, [chosen] if isinstance(chosen, str) else chosen))
