"""Doubts that arise in any layout: about files and sheets, classes, and the layout itself."""

import numpy as np

from iborf.errors import listing
from iborf.reading.cells.table import group_codes
from iborf.reading.doubts.evidence import Doubt, differ_in_size, names, separation
from iborf.reading.doubts.signals import APART, PLAINLY_APART
from iborf.reading.formats.combine import FILE, SHEET, added
from iborf.reading.layouts.layout import MANY_STEPS
from iborf.reading.layouts.matrix import is_from_archive
from iborf.reading.layouts.roles import Records, count_groups, is_constant
from iborf.reading.layouts.series import first_conflict

_MANY_SERIES = 30
_RECORDS_JUDGED = 200_000


def parts_as_series(records: Records) -> Doubt | None:
    """Files or sheets that hold the same series, each with another signal."""
    roles = records.roles
    sheet = added(roles.table, SHEET)
    part = sheet or added(roles.table, FILE)
    if part is None or part not in roles["id"] or not roles.is_open("id"):
        return None
    others = [column for column in roles["id"] if column is not part]
    rows = slice(None) if records.rows is None else records.rows
    parts = part.text.codes[rows]
    owners, n_owners = group_codes(np.zeros(len(parts)), *(c.text.codes[rows] for c in others))
    if count_groups(owners, parts) < 1.5 * n_owners:
        return None
    label = records.label
    if label and not is_constant(label.codes[label.codes >= 0], owners[label.codes >= 0]):
        return None
    what = "sheets" if sheet else "files"
    columns = [roles.numbers.without_sentinels(column) for column in records.values.values()]
    if len(columns) > 1:
        if any(count_groups(parts[~np.isnan(values)]) > 1 for values in columns):
            return None
        reason = f"The {what} have no column of values in common, so each adds its signals."
        return Doubt(reason, [{"id": names(others)}], {"id": names(roles["id"])}, "clear")
    if not others or roles["signal"] or not roles.is_open("signal"):
        return None
    some = slice(None, None, len(parts) // _RECORDS_JUDGED + 1)
    apart = separation(columns[0][some], parts[some], owners[some])
    is_plain = apart >= APART and differ_in_size(columns[0][some], parts[some])
    if not sheet and not (is_plain and apart >= PLAINLY_APART):
        return None
    return Doubt(
        f"The {what} {listing(part.text.names, 3)} hold series of the same names"
        + (", with values that lie far apart." if is_plain else "."),
        [{"signal": part.name}],
        {"signal": ""},
        "clear" if sheet and is_plain else "open",
    )


def channels_as_steps(records: Records) -> Doubt | None:
    """With no header, a recording of several channels can pass for a row per series."""
    roles = records.roles
    table = roles.table
    if roles.log.layout != "rows" or table.header or roles.choices.layout or is_from_archive(table):
        return None
    reason = ""
    if roles["label"] and roles.is_open("label") and roles["label"][0].kind == "number":
        label = roles["label"][0]
        classes, sizes = np.unique(roles.numbers.lenient(label).values, return_counts=True)
        are_rare = (sizes == 1).sum() >= len(sizes) / 2
        are_scattered = np.nanmax(classes) - np.nanmin(classes) > 5 * len(classes)
        if len(classes) >= (4 if are_rare else 10) and (
            are_scattered or (are_rare and len(table) > 12)
        ):
            reason = f"{label.name!r} would make {len(classes):,} classes of {len(table):,} rows"
    if not reason and len(table.columns) < MANY_STEPS <= len(table):
        inner = [roles.numbers.without_sentinels(column) for column in roles["value"][1:-1]]
        spreads = np.array(
            [np.nanstd(v.clip(-1e100, 1e100)) for v in inner if np.isfinite(v).sum() > 1]
        )
        spreads = np.trim_zeros(spreads)  # Series may be padded to one length.
        low, high = np.minimum(spreads[1:], spreads[:-1]), np.maximum(spreads[1:], spreads[:-1])
        if (high > 20 * low).any():
            reason = "neighbouring columns differ too much in size to be steps of one signal"
    if not reason:
        return None
    rivals = [{"layout": "wide", "time": ""}]
    rivals += [{"layout": "rows", "label": ""}] if roles["label"] and roles.is_open("label") else []
    reason = f"The table has no header. Each row may be a series, but {reason}."
    return Doubt(reason, rivals, {"layout": "rows"})


def class_for_each_series(records: Records) -> Doubt | None:
    """Names were taken for classes. Numbers may be what a regression is to predict."""
    roles, label = records.roles, records.label
    if label is None or not roles.is_open("label") or roles.choices.cut:
        return None
    column, n_series = roles["label"][0], len(records.series.names)
    if column.kind == "number" or n_series < 8 or len(label.names) < 0.9 * n_series:
        return None
    if first_conflict(records.series, label)[1]:
        return None
    return Doubt(
        f"Column {column.name!r} was guessed to be the label, but it makes {len(label.names):,} "
        f"classes of {n_series:,} series.",
        [{"label": ""}],
        {"label": column.name},
        "open" if n_series >= _MANY_SERIES else "slight",
    )
