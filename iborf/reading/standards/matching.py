"""Recognising a standard by its headers, and settling the roles that the user left open."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from iborf.reading.cells import vocabulary
from iborf.reading.cells.table import Column, Conventions, Table
from iborf.reading.choices import ROLES, Choices, ReadingLog, option, quoted
from iborf.reading.layouts.roles import count_groups
from iborf.reading.standards.table import OTHER_COLUMNS, STANDARDS, Standard
from iborf.wording import counted

LEAST_FILL = 0.95
"""A column is passed over if it has fewer cells than this share of a later choice's."""


def with_standard(table: Table, choices: Choices, log: ReadingLog) -> Table:
    """The table with the choices that its standard settles, if it follows one."""
    if table.known or not table.header or choices.layout in ("rows", "columns"):
        return table
    headers = _Headers(table)
    if (standard := next(filter(headers.follow, STANDARDS), None)) is None:
        return table
    log.standard = standard.title
    log.note(f"Read as {standard.title}.")
    table = _without_other_rows(table, standard, choices, log)
    headers = _Headers(table)
    own = {c for spec in _specs(standard) for option_ in headers.all(spec) for c in option_}
    own -= {column for option_ in headers.all(standard.id) for column in option_}
    found = {role: headers.best(getattr(standard, role)) for role in ("time", "signal", "events")}
    # A column of numbers is rightly blank where the result is a text.
    found["value"] = next(iter(headers.all(standard.value)), [])
    is_tagged = standard.id == OTHER_COLUMNS
    found["id"] = _tags(table, own, choices) if is_tagged else headers.best(standard.id)
    if choices.layout == "wide" or choices.value is not None:
        found["events"] = []
    if choices.layout == "wide":
        found["signal"] = []
    if choices.events is not None:
        found["signal"] = found["value"] = []
    taken = {table.find(name) for role in ROLES for name in getattr(choices, role) or ()}
    known: dict[str, Any] = {
        role: tuple(column.name for column in columns)
        for role, columns in found.items()
        if (columns or (role == "id" and is_tagged))
        and getattr(choices, role) is None
        and (taken.isdisjoint(columns) or (role == "id" and choices.group))
    }
    if "time" in known and found["time"][0].kind == "number" and not choices.time_unit:
        is_study_day = re.fullmatch(r"\w*DY", known["time"][0].upper())
        known |= (
            {"time_unit": unit} if (unit := standard.time_unit or (is_study_day and "d")) else {}
        )
    conventions = Conventions(
        qualifiers=tuple(c.name for spec in standard.qualifiers for c in headers.best(spec)),
        unit=_unit_column(headers, standard, (choices.value or known.get("value", ()))[:1]),
        own=frozenset(column.name for column in own),
        signal_names=standard.signal_names if "signal" in known else {},
        value_unit=standard.value_unit if "value" in known else "",
    )
    return replace(table, known=known, conventions=conventions)


class _Headers:
    def __init__(self, table: Table) -> None:
        self.table = table
        self._by_key = {_key(c.name): c for c in reversed(table.columns) if not c.is_added}
        tests = (re.fullmatch("([a-z]{2})test(cd)?", key) for key in self._by_key)
        self._domain = next((match[1] for match in tests if match), "??")

    def follow(self, standard: Standard) -> bool:
        # Without its time, a table of signals is still known, and the reader then asks for one.
        time = "" if standard.signal else standard.time
        roles = (standard.id, time, standard.signal, standard.value, standard.events)
        return all(self.all(s) for s in (*roles, *standard.needs) if s not in ("", OTHER_COLUMNS))

    def all(self, spec: str) -> list[list[Column]]:
        """The choices that the table has, and that are not blank."""
        keys = [
            [_key(name.replace("--", self._domain)) for name in choice.split("+")]
            for choice in spec.split("|")
        ]
        found = [
            [self._by_key[k] for k in own]
            for own in keys
            if spec and set(own) <= self._by_key.keys()
        ]
        return [columns for columns in found if _fill(columns)]

    def best(self, spec: str) -> list[Column]:
        found = self.all(spec)
        # A code of 0 stands for "not mapped".
        found = [own for own in found if set(own[0].sample) != {"0"}] or found
        most = max(map(_fill, found), default=0)
        return next((own for own in found if _fill(own) >= LEAST_FILL * most), [])


def _key(header: str) -> str:
    return re.sub(r"[\W_]", "", header.casefold())


def _fill(columns: list[Column]) -> int:
    return min(len(c) - c.cells.null_count if c.kind != "empty" else 0 for c in columns)


def _specs(standard: Standard) -> list[str]:
    roles = [standard.time, standard.signal, standard.value, standard.unit, standard.events]
    needs = () if not standard.value and not standard.events else standard.needs
    return [*roles, *needs, *standard.qualifiers, *standard.left_out, standard.others]


def _unit_column(headers: _Headers, standard: Standard, value: tuple[str, ...]) -> str | None:
    """SDTM has results as they were reported and as standardised, each with its own units."""
    units, column = standard.unit.split("|"), headers.table.find(value[0]) if value else None
    if "--" in standard.unit:
        pairs = zip(standard.value.split("|"), units, strict=True)
        units = [unit for spec, unit in pairs if [column] in headers.all(spec)]
    return next((found[0][0].name for unit in units if (found := headers.all(unit))), None)


def _tags(table: Table, own: set[Column], choices: Choices) -> list[Column]:
    """The further columns that tell series apart, less those that others imply."""
    named = {table.find(name) for name in (*(choices.label or ()), *(choices.covariate or ()))}
    tags = [
        c for c in table.columns if c not in own | named and not c.is_added and c.n_distinct > 1
    ]
    n_series = count_groups(*(c.distinct[0] for c in tags)) if tags else 1
    for tag in sorted(tags, key=lambda c: (vocabulary.id_rank(c.name), c.n_distinct)):
        fewer = [other for other in tags if other is not tag]
        if fewer and count_groups(*(c.distinct[0] for c in fewer)) == n_series:
            tags = fewer
    return tags


def _without_other_rows(
    table: Table, standard: Standard, choices: Choices, log: ReadingLog
) -> Table:
    """Any choice of ``where``, an empty one too, on a column overrules the standard on it."""
    headers, is_kept = _Headers(table), np.ones(len(table), dtype=bool)
    for spec, pattern in standard.left_out.items():
        column = next(iter(headers.best(spec)), None)
        if (
            column is None
            or choices.where == ()
            or any(column.name in c for c in choices.where or ())
        ):
            continue
        is_other = [bool(re.fullmatch(pattern, text, re.IGNORECASE)) for text in column.text.names]
        rows = np.flatnonzero(np.array([*is_other, False])[column.text.codes] & is_kept)
        if 0 < len(rows) < is_kept.sum():
            is_kept[rows] = False
            log.note(
                f"Left out {counted(len(rows), 'row')} where {column.name!r} is such as "
                f"{quoted(column.cell(rows[0]))}, as the standard does not count them as "
                f"measurements. To keep them, set {option('where', '')}."
            )
    return table if is_kept.all() else table.take(np.flatnonzero(is_kept))
