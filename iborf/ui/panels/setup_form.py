"""Setting up the study: its timing, classes, derived signals and cycle. It is folded away."""

from dataclasses import replace
from typing import Any

import streamlit as st

from iborf.data.covariates import possible_covariates
from iborf.data.dataset import Dataset
from iborf.data.follow_up.columns import likely_follow_ups
from iborf.data.irregularity import class_counts
from iborf.data.names import REVERSED
from iborf.reading.deriving import AUTO
from iborf.ui.shell import SETUP_PANEL, Page
from iborf.ui.state import naming
from iborf.ui.state.setup import Setup
from iborf.ui.state.suggestions import suggestions
from iborf.ui.widgets.text import plain
from iborf.wording import number

MOST_CLASSES = 50
"""More are not offered for joining, or as events."""


def setup_form(page: Page, data: Dataset) -> None:
    """``data`` is as it was read."""
    now, is_asked_for = Setup.from_text(page.view["setup"]), page.view["panel"] == SETUP_PANEL
    # Keys follow the set-up in use, so the form always starts from it.
    tag = hash((page.view["setup"], page.view["data"], is_asked_for))
    _suggest(page, data, now)
    box = st.expander(
        "Set up the study",
        is_asked_for or page.loaded is None,
        key=f"setup_{tag}_{page.loaded is None}",
        on_change="rerun",
    )
    if not box.open:
        return
    classes = list(class_counts(data))
    classes = classes if len(classes) <= MOST_CLASSES else []
    with box:
        timing, joining = st.container(), st.container()
        signals = _signals(data, now, tag)
        with joining:
            merge = _joined_classes(data, classes, now, tag) if len(classes) > 2 else {}
        with timing:
            joined = list(dict.fromkeys(merge.get(label, label) for label in classes))
            chosen = Setup(merge, **_timing(data, joined, now, is_asked_for, tag), **signals)
        with st.container(horizontal=True):
            # A callback's arguments would miss a text that was typed just before the click.
            is_used = st.button("Use this set-up", type="primary")
            is_undone = now != Setup() and st.button("Back to the data as read")
    if is_used or is_undone:
        page.view.use_setup(chosen.to_text() if is_used else "")
        st.rerun()


def _suggest(page: Page, data: Dataset, now: Setup) -> None:
    names = page.loaded.data.names if page.loaded else data.names
    with st.container(horizontal=True):
        for item in suggestions(data, now, set(names.axes)):
            if not st.button(plain(item.title), icon=":material/add:"):
                continue
            if item.reverse and page.loaded:
                names = replace(names, axes=names.axes | dict.fromkeys(item.reverse, REVERSED))
                changes = naming.changes_between(page.loaded.unnamed.data.names, names)
                page.view.update(names=naming.to_text(changes))
            else:
                page.view.use_setup(item.setup.to_text())
            st.rerun()


def _signals(data: Dataset, now: Setup, tag: int) -> dict[str, Any]:
    deriving, others = st.columns(2)
    rules = deriving.text_area(
        "Derived signals",
        "\n".join(now.derive),
        key=f"derive_{tag}",
        placeholder="ratio = a / b\nspeed = speed(latitude, longitude)",
        help="One to a line. Use `+ - * /`, `log`, `speed`, `distance`, `turn` and `magnitude`. "
        "Signals are paired by the nearest time; `within 4h` at the end sets the largest gap.",
    )
    derive = list(filter(None, map(str.strip, rules.splitlines())))
    signals = list(dict.fromkeys([*data.signals, *now.derived_names, *now.drop]))
    drop = others.multiselect("Leave out", signals, now.drop, key=f"drop_{tag}", placeholder="None")
    titles = {"": "No", AUTO: "By each series' own period", "24h": "By 24 hours"}
    columns = [name for name, column in data.constants.items() if column.dtype.kind == "f"]
    cycles = list(dict.fromkeys([*titles, *columns, now.cycle]))
    cycle = others.selectbox(
        "Fold onto one cycle",
        cycles,
        cycles.index(now.cycle),
        lambda choice: titles.get(choice, f"By {choice}"),
        f"cycle_{tag}",
        help="Or type a duration, such as 7d.",
        accept_new_options=True,
    )
    return {"derive": derive, "drop": drop, "cycle": cycle or ""}


def _timing(
    data: Dataset, classes: list[str], now: Setup, suggests: bool, tag: int
) -> dict[str, Any]:
    """The cut-off; and, if the labels could be events, the follow-up."""
    example = "As in 24h or 2y" if data.time_unit else "A number"
    read_until = "" if data.until is None else number(data.until, 15).replace(",", "")
    cut_off, column, event, horizon = st.columns(4)
    chosen = {
        "until": cut_off.text_input(
            "Use measurements until",
            now.until or read_until,
            key=f"until_{tag}",
            placeholder=example,
            help="The cut-off, counted from each series' first measurement.",
        ).strip()
    }
    likely = likely_follow_ups(data) if classes else []
    numeric = [
        name
        for name in possible_covariates(data)
        if name not in data.constants or data.constants[name].dtype.kind == "f"
    ]
    dated = list(data.constants) * (data.time_origin is not None)
    if not classes or not (columns := list(dict.fromkeys([*likely, *numeric, *dated]))):
        return chosen
    wanted = now.follow_up or (likely[0] if suggests and likely else None)
    follow_up = column.selectbox(
        "Follow-up time",
        [None, *columns],
        columns.index(wanted) + 1 if wanted in columns else 0,
        lambda name: "None" if name is None else name,
        f"follow_up_{tag}",
        help="If the label is an event: the column that says when it happened, or when the "
        "series was last known to be free of it.",
    )
    if follow_up is None:
        return chosen
    chosen["follow_up"] = follow_up
    chosen["event"] = (
        event.selectbox(
            "The event",
            classes,
            classes.index(now.event) if now.event in classes else None,
            data.names.of_class,
            f"event_{tag}",
            placeholder="Its label",
            help="Every other ending counts as censored.",
        )
        or ""
    )
    chosen["horizon"] = horizon.text_input(
        "Look ahead by",
        now.horizon,
        key=f"horizon_{tag}",
        placeholder=example,
        help="The horizon, counted from the cut-off.",
    ).strip()
    return chosen


def _joined_classes(data: Dataset, classes: list[str], now: Setup, tag: int) -> dict[str, str]:
    """A row for each new class, and one more while classes are left."""
    merge: dict[str, str] = {}
    earlier = list(dict.fromkeys(now.merge.values()))
    for row in range(len(classes)):
        if len(left := [label for label in classes if label not in merge]) < 2:
            break
        name = earlier[row] if row < len(earlier) else ""
        labels, new = st.columns(2)
        members = labels.multiselect(
            "Join classes" if not row else "Join other classes",
            left,
            [label for label in left if now.merge.get(label) == name],
            data.names.of_class,
            f"join_{row}_{tag}",
            placeholder="None",
        )
        if not members:
            break
        usual = " or ".join(map(data.names.of_class, members))
        name = new.text_input("Call them", name, key=f"joined_{row}_{tag}", placeholder=usual)
        merge |= dict.fromkeys(members, (name.strip() or usual).replace("=", " "))
    return merge
