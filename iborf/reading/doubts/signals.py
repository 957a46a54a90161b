"""Doubts about what was measured: signals that were taken for series, or blended into one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from iborf.reading.cells import vocabulary
from iborf.reading.cells.calendar import month_number
from iborf.reading.cells.table import Column, group_codes
from iborf.reading.choices import quoted
from iborf.reading.doubts.evidence import (
    Codes,
    Doubt,
    Evidence,
    differ_in_size,
    names,
    separation,
)
from iborf.reading.formats.combine import SHEET, added
from iborf.reading.layouts.roles import count_groups, is_constant

APART, PLAINLY_APART = 0.5, 0.7
"""Thresholds of `separation`. Two groups of one size that do not overlap at all reach 0.75."""

_SOME_REPEATS = 0.1
_MOST_SIGNAL_NAMES = 2000
_VALUES_OFFERED = 3


def _may_take_signal(evidence: Evidence) -> bool:
    roles = evidence.roles
    is_open = roles.is_open("signal") and not roles["signal"] and roles.choices.events is None
    return is_open and roles.choices.layout != "wide" and not roles.table.conventions


def signal_as_id(evidence: Evidence) -> Doubt | None:
    """Tests became the series, while the subjects were ignored or joined to them."""
    roles = evidence.roles
    if not (_may_take_signal(evidence) and roles.is_open("id")):
        return None
    for column in roles["id"]:
        is_hinted = vocabulary.hints_at_signals(column.name)
        if column.is_added or (vocabulary.id_rank(column.name) > 1 and not is_hinted):
            continue
        others = [other for other in roles["id"] if other is not column]
        has_units, codes = evidence.has_own_units(column), evidence.codes(column)
        owner = _owner(evidence, column, others, is_hinted or has_units)
        is_new_owner = owner is not None
        others = others if owner is None else [owner]
        is_named = any(vocabulary.may_be_id(other.name) for other in others)
        within = group_codes(*map(evidence.codes, others))[0] if others else None
        measured = _measurements(evidence, column, within, leave_out=others)
        if not measured or evidence.n_distinct(column) < 2:
            continue
        value, apart = measured[0]
        # A header such as "value" does not say what was measured, so some column should.
        is_bare = vocabulary.says_value(value.name)
        is_plain = apart >= PLAINLY_APART and differ_in_size(evidence.values(value), codes)
        is_nameless = not vocabulary.id_rank(column.name) and not vocabulary.label_rank(column.name)
        n_signs = is_hinted + is_bare + (is_nameless and is_hinted)
        # Tests are done when a subject comes in; sectors and shops share one calendar.
        has_own_times = within is not None and _owns_times(evidence, within)
        n_signs += (is_nameless and is_plain) * (1 + (is_named if is_new_owner else has_own_times))
        if not ((has_units and apart >= 0.2) or (others and apart >= APART and n_signs >= 2)):
            continue
        is_clear = bool(others) and (is_named or not is_new_owner)
        is_clear &= has_units or (
            is_hinted and is_plain and (is_bare or (is_named and is_nameless))
        )
        rivals = _with_values(evidence, {"id": names(others), "signal": column.name}, measured)
        why = "have units of their own" if has_units else f"differ widely in {value.name!r}"
        return Doubt(
            f"The entries of column {column.name!r}, such as {_example(column)}, {why}, as "
            "signals do and series seldom do.",
            rivals,
            {"id": names(roles["id"]), "signal": ""},
            "clear" if is_clear and len(rivals) == 1 else "open",
        )
    return None


def _owns_times(evidence: Evidence, owners: Codes) -> bool:
    """Whether several rows share each time, and mostly those of one owner."""
    n_times = count_groups(evidence.times)
    return count_groups(owners, evidence.times) <= 1.4 * n_times < len(evidence.rows)


def _owner(
    evidence: Evidence, signal: Column, others: list[Column], is_likely: bool
) -> Column | None:
    """The unused column that would best name the series, if it beats the rest of the id."""
    n_signals = evidence.n_distinct(signal)

    def repeats(columns: list[Column]) -> float:
        keys = map(evidence.codes, [signal, *columns])
        return evidence.repeats(series=group_codes(*keys)[0])

    def fits(column: Column) -> bool:
        n_own, n_pairs = evidence.n_distinct(column), evidence.n_distinct(signal, column)
        n_moments = count_groups(evidence.codes(column), evidence.times)
        if n_pairs < 1.5 * max(n_own, n_signals) or n_moments < 1.5 * n_own:
            return False
        if column in evidence.unit_columns or _is_calendar(column) or repeats([column]) > 0.25:
            return False
        is_sorted = evidence.n_blocks(column) <= min(n_pairs, len(evidence.rows) / 2)
        owns_times = _owns_times(evidence, evidence.codes(column))
        if vocabulary.may_be_id(column.name):
            return is_likely or is_sorted or owns_times
        return evidence.is_full(column) and (is_sorted or (owns_times and column.kind == "text"))

    def merit(column: Column) -> tuple[Any, ...]:
        is_named = vocabulary.may_be_id(column.name)
        is_subject = is_named and not vocabulary.is_place(column.name)
        rank, count = vocabulary.id_rank(column.name), evidence.n_distinct(column)
        is_sorted = evidence.n_blocks(column) <= count
        # Among ids, a patient is coarser than a stay. Among the rest, finer than an age or a sex.
        return is_subject, rank, is_sorted, column.kind == "text", -count if is_named else count

    best = max(filter(fits, evidence.keys), key=merit, default=None)
    if best is None or not others:
        return best
    is_weak = not any(merit(other)[0] for other in others)
    return best if is_weak and merit(best)[0] and repeats([best]) <= repeats(others) else None


def blended_signals(evidence: Evidence) -> Doubt | None:
    """An unused column tells apart values that were averaged or interleaved as one signal."""
    roles = evidence.roles
    if not _may_take_signal(evidence):
        return None

    def merit(column: Column) -> tuple[bool, bool, bool, int]:
        is_hinted = vocabulary.hints_at_signals(column.name)
        is_unit = column in evidence.unit_columns
        return is_unit, not is_hinted, column.kind != "text", -evidence.n_distinct(column)

    for column in sorted(evidence.keys, key=merit):
        is_sheet = column is added(roles.table, SHEET)
        is_hinted = vocabulary.hints_at_signals(column.name) and column.kind == "text"
        is_coded = column.kind == "text" or vocabulary.is_bookkeeping(column.name)
        is_coded |= vocabulary.may_be_id(column.name)
        if not (is_coded or vocabulary.hints_at_signals(column.name)) or column in roles["group"]:
            continue
        if evidence.n_distinct(column) > _MOST_SIGNAL_NAMES or not evidence.is_full(column):
            continue
        if vocabulary.counts_rows(column.name) or not evidence.varies_in_series(column):
            continue
        if not (measured := _measurements(evidence, column, evidence.series)):
            continue
        (value, apart), codes = measured[0], evidence.codes(column)
        has_units = evidence.has_own_units(column)
        before = evidence.repeats()
        is_single = len(measured) == 1
        is_plain = apart >= PLAINLY_APART and differ_in_size(evidence.values(value), codes)
        if before >= _SOME_REPEATS and evidence.repeats(codes) <= before / 3:
            is_doubt = has_units or is_hinted or is_sheet or apart >= APART
            is_clear = has_units or is_plain or ((is_hinted or is_sheet) and apart >= APART)
            harm = f"{before:.0%} of the rows would be averaged into others, but column"
        else:
            takes_turns = evidence.takes_turns(column)
            is_named = (is_hinted or is_sheet) and takes_turns and (apart >= APART or is_hinted)
            is_neutral = not (
                vocabulary.label_rank(column.name) or vocabulary.is_remark(column.name)
            )
            is_bare = vocabulary.says_value(value.name)
            is_apart = (is_neutral and takes_turns and not _is_calendar(column)) and (
                (is_plain and is_bare)
                or (is_single and _parts_all_values(evidence, column, value))
                or (is_single and column.kind == "number" and apart >= APART)
            )
            is_doubt = (has_units and apart >= 0.2) or is_named or is_apart
            is_clear = has_units or (is_named and apart >= APART)
            harm = f"The values of {value.name!r} would be blended into one signal, but column"
        if not is_doubt:
            continue
        # Several tests may share a unit.
        is_clear &= column not in evidence.unit_columns or evidence.repeats(codes) == 0 < before
        rivals = _with_values(evidence, {"signal": column.name}, measured)
        is_clear &= len(rivals) == 1
        if roles.is_open("id") and not (has_units or is_hinted):
            rivals.append({"id": names([*roles["id"], column]), "signal": ""})
        return Doubt(
            f"{harm} {column.name!r}, with entries such as {_example(column)}, tells them apart.",
            rivals,
            {"signal": ""},
            "clear" if is_clear else "open",
        )
    return None


def _is_calendar(column: Column) -> bool:
    is_named = vocabulary.key(column.name) in ("weekday", "dayofweek", "season", "quarter")
    return (
        is_named
        or (vocabulary.mentions_steps(column.name) and not vocabulary.may_be_id(column.name))
        or all(map(month_number, column.sample))
    )


def _parts_all_values(evidence: Evidence, column: Column, value: Column) -> bool:
    is_name = column.kind == "text" and not column.is_added
    is_name &= not vocabulary.id_rank(column.name) or vocabulary.hints_at_signals(column.name)
    is_few = evidence.n_distinct(column) <= len(evidence.rows) / 3
    return is_name and is_few and separation(evidence.values(value), evidence.codes(column)) > APART


def _measurements(
    evidence: Evidence, signal: Column, within: Codes | None, leave_out: Sequence[Column] = ()
) -> list[tuple[Column, float]]:
    """The columns that could hold the values of a long table, with how far the signals part them.

    Reference ranges go with the signal, and visit numbers with the time: neither is measured.
    """
    roles, codes = evidence.roles, evidence.codes(signal)
    moments, n_moments = group_codes(evidence.times, *([] if within is None else [within]))
    found = []
    for column in roles["value"]:
        values = evidence.values(column)
        known = ~np.isnan(values)
        if not known.any() or count_groups(codes[known]) < 2:
            continue
        is_shared = known.sum() >= 1.5 * n_moments and is_constant(values[known], moments[known])
        is_fixed = is_shared or is_constant(values[known], codes[known])
        is_count = vocabulary.is_bookkeeping(column.name) or vocabulary.may_be_id(column.name)
        is_other = roles.is_open("value") and len(roles["value"]) > 1 and (is_fixed or is_count)
        if column is not signal and column not in leave_out and not is_other:
            found.append((column, separation(values, codes, within)))
    return sorted(found, key=lambda pair: (not vocabulary.says_value(pair[0].name), -pair[1]))


def _with_values(
    evidence: Evidence, choices: dict[str, Any], measured: list[tuple[Column, float]]
) -> list[dict[str, Any]]:
    """The reading with this signal column; one for each likely column of values."""
    roles = evidence.roles
    if not roles.is_open("value") or len(roles["value"]) == 1:
        return [choices]
    columns = [column for column, _ in measured]
    named = [column for column in columns if vocabulary.says_value(column.name)]
    parted = [column for column, apart in measured if apart >= APART]
    likely = (named or parted or columns[:1])[:_VALUES_OFFERED]
    rivals = [choices | {"value": column.name} for column in likely]
    return rivals if named or len(columns) == 1 else [*rivals, choices]


def placeholder_rows(evidence: Evidence) -> Doubt | None:
    """Rows of another kind, such as doses, hold a zero where nothing was measured."""
    roles = evidence.roles
    if roles.choices.where is not None or roles.table.conventions:
        return None
    flags = [
        column
        for column in evidence.keys
        if evidence.n_distinct(column) <= (5 if vocabulary.marks_rows(column.name) else 2)
        and not vocabulary.hints_at_signals(column.name)
    ]
    if not flags or not (any(vocabulary.marks_rows(c.name) for c in flags) or evidence.repeats()):
        return None
    moments = group_codes(evidence.series, evidence.signal, evidence.times)[0]
    for column in sorted(flags, key=lambda flag: not vocabulary.marks_rows(flag.name)):
        codes = evidence.codes(column)
        for code in np.unique(codes[codes >= 0]):
            marked = codes == code
            is_averaged = np.isin(moments[marked], moments[~marked]).mean() >= 0.25
            if marked.sum() < 2 or not (is_averaged or vocabulary.marks_rows(column.name)):
                continue
            for value in roles["value"]:
                values = evidence.values(value)
                rest = values[~marked & ~np.isnan(values)]
                is_measured = count_groups(rest) > 2 and (rest == 0).mean() < 0.2
                if value is not column and (values[marked] == 0).all() and is_measured:
                    mark = column.cell(evidence.rows[np.argmax(marked)])
                    return Doubt(
                        f"{value.name!r} is 0 in every row where {column.name!r} is "
                        f"{quoted(mark)}, as if nothing was measured there.",
                        [{"where": f"{column.name}!={mark}"}],
                        {"where": ""},
                    )
    return None


def _example(column: Column) -> str:
    return quoted(column.sample[0], 30)
