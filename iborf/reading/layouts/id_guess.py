"""Guessing which columns tell series and signals apart, in a table with a row per time.

Headers count most. Beyond them, the evidence is that no time should occur twice in one signal.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.reading.cells import vocabulary
from iborf.reading.cells.table import Column, group_codes
from iborf.reading.cells.times import Times
from iborf.reading.formats.combine import FILE, FOLDER, SPLIT, added
from iborf.reading.layouts.roles import (
    Roles,
    count_groups,
    has_numbers_among_text,
    holds_units,
    is_constant,
    is_discrete,
)

_ROWS_JUDGED = 200_000
_SOME_REPEATS = 0.05
_MOST_SIGNAL_NAMES = 500
_NUMBERED_SIGNALS = ("channel", "signalid", "dim", "dimension", "band", "passband")


def guess_named_signal(roles: Roles) -> None:
    free = roles.free()
    has_value = any(map(_is_value_name, free + roles["value"]))
    n_numeric = sum(column.kind == "number" for column in free + roles["value"])

    def holds_names(column: Column) -> bool:
        # In "time,signal" the signal column holds the measurements.
        if column.kind != "number":
            return column.n_distinct > 0
        is_few = column.n_distinct <= len(column) / 3
        if has_value:
            has_series = any(vocabulary.id_rank(c.name) == 4 for c in roles.table.columns)
            return is_few or has_series or is_discrete(column)
        is_channel = vocabulary.key(column.name) in _NUMBERED_SIGNALS
        return is_channel and is_few and is_discrete(column) and n_numeric > 2

    named = filter(holds_names, roles.free_named(vocabulary.SIGNAL))
    roles.guess("signal", sorted(named, key=lambda c: vocabulary.key(c.name) != "signal")[:1])


def is_sure_id(column: Column) -> bool:
    rank = vocabulary.id_rank(column.name)
    return column.is_added or rank > 2 or (rank == 2 and column.n_distinct > 1)


def _is_value_name(column: Column) -> bool:
    return vocabulary.key(column.name) in vocabulary.VALUE


class KeyGuesser:
    def __init__(self, roles: Roles, times: Times | None) -> None:
        self._roles = roles
        self._times = times
        self._ids = list(roles["id"])
        self._judged: tuple[NDArray[Any], NDArray[Any]] | None = None

    def guess(self) -> None:
        roles = self._roles
        lone: list[Column] = []
        if roles.is_open("id"):
            named = self._named_id()
            roles.guess("id", named)
            # A column with one entry, such as a country, names the series only if no other does.
            lone = [c for c in named if vocabulary.id_rank(c.name) < 4 and c.n_distinct == 1]
            self._ids = [] if lone else named
        is_settled = not roles.is_open("id") or (
            bool(self._ids) and vocabulary.id_rank(self._ids[0].name) == 4
        )
        self._guess_hinted_signal()
        if roles.is_open("id") or self._may_have_signal():
            while (column := self._next_key(is_settled)) is not None:
                self._ids.append(column)
            self._pick_signal_from_ids()
        self._ids = self._ids or lone
        order = roles.table.columns
        roles.guess("id", sorted(self._ids, key=lambda c: 0 if c.is_added else 1 + order.index(c)))

    def _named_id(self) -> list[Column]:
        table = self._roles.table
        named = [
            column
            for column in self._roles.free_for_id()
            if vocabulary.id_rank(column.name) == 4
            or (
                vocabulary.id_rank(column.name) > 1
                and 0 < column.n_distinct <= max(len(column) / 1.5, 1)
            )
        ]
        named = list(filter(self._is_filled_with_times, named))

        def merit(column: Column) -> tuple[bool, bool, int, int]:
            rank = vocabulary.id_rank(column.name)
            return rank == 4, column.n_distinct > 1, rank, column.n_distinct

        best = sorted(named, key=merit)[-1:] if len(named) > 1 else named
        file, folder = added(table, FILE), added(table, FOLDER)
        if file is None:
            return best
        paths = [column for column in (added(table, SPLIT), folder, file) if column]
        files, n_files = group_codes(*(column.distinct[0] for column in paths))
        restarts = bool(best) and vocabulary.words(best[0].name)[0] in vocabulary.REPETITIONS
        if restarts and count_groups(files, best[0].distinct[0]) > max(best[0].n_distinct, n_files):
            return [*paths, *best]
        if best and (
            vocabulary.id_rank(best[0].name) == 4
            or not is_constant(best[0].distinct[0], files)
            or best[0].n_distinct == n_files
        ):
            return best
        if file in self._roles["signal"]:
            return [folder] if folder else []
        while len(paths) > 1 and count_groups(*(c.distinct[0] for c in paths[1:])) == n_files:
            paths.pop(0)
        return paths

    def _candidates(self) -> list[Column]:
        roles = self._roles
        numeric = [column for column in roles.free() if column.kind == "number"]
        only_value = numeric if len(numeric) == 1 and not roles["value"] else []
        return [
            column
            for column in [*roles.free_for_id(), *(c for c in roles.table.columns if c.is_added)]
            if column not in [*self._ids, *only_value, *roles["signal"]]
            and (is_discrete(column) or vocabulary.id_rank(column.name) > 1)
            and not has_numbers_among_text(column)
            and not _is_value_name(column)
            and not _is_remark(column)
            and not holds_units(column)
            and self._is_filled_with_times(column)
        ]

    def _is_filled_with_times(self, column: Column) -> bool:
        """Devices list their settings in rows with no time, and in columns of their own."""
        if self._times is None or not column.cells.null_count:
            return True
        return bool((column.cells.is_valid().to_numpy() & ~np.isnan(self._times.values)).any())

    def _may_have_signal(self) -> bool:
        """Whether the values stand in one column, which may then mix several signals."""
        roles = self._roles
        if not roles.is_open("signal") or roles["signal"] or roles.choices.events is not None:
            return False
        if roles.choices.layout == "wide":
            return False
        numeric = [c for c in roles.free() + roles["value"] if c.kind == "number"]
        numeric = [column for column in numeric if column not in self._ids]
        is_long = roles.choices.layout == "long"
        return is_long or len(numeric) == 1 or any(map(_is_value_name, numeric))

    def _guess_hinted_signal(self) -> None:
        if self._roles["id"] and self._may_have_signal():
            hinted = [
                column
                for column in self._candidates()
                if vocabulary.key(column.name) in vocabulary.SIGNAL_HINTS
                and (column.kind == "text" or "item" in vocabulary.key(column.name))
                and self._n_series([column]) > self._n_series([])
            ]
            self._roles.guess("signal", hinted[:1])

    def _n_series(self, more: Sequence[Column]) -> int:
        columns = [*self._ids, *more]
        return count_groups(*(column.distinct[0] for column in columns)) if columns else 1

    def _repeats(self, more: Sequence[Column]) -> float:
        """The share of rows whose series, signal and time occur in an earlier row."""
        if self._times is None:
            return 0.0
        if self._judged is None:
            # Rows are sampled by their time, so that those which repeat one stay together.
            moments = group_codes(self._times.values)[0]
            step = len(moments) // _ROWS_JUDGED + 1
            rows = np.flatnonzero((moments % step == 0) & ~np.isnan(self._times.values))
            self._judged = rows, moments[rows]
        rows, moments = self._judged
        keys = [c.distinct[0][rows] for c in [*self._ids, *self._roles["signal"], *more]]
        return 1 - count_groups(moments, *keys) / len(rows) if len(rows) else 0.0

    def _next_key(self, only_signals: bool) -> Column | None:
        candidates = self._candidates()
        if only_signals:
            takes_signal = self._may_have_signal() and not self._unnamed_texts()
            candidates = [
                column
                for column in candidates
                if (column.is_added and self._roles.is_open("id"))
                or (takes_signal and _may_name_signals(column))
            ]
        elif self._ids or candidates:
            candidates += [column for column in self._roles["label"] if column not in self._ids]
        if not candidates:
            return None
        before = self._repeats([])
        if before == 0 and self._ids:
            candidates = [c for c in candidates if vocabulary.id_rank(c.name) > 1]
        merits = {}
        for column in candidates[:100]:
            if 1 < column.n_distinct <= len(column) / 2:
                after = self._repeats([column])
                if self._tells_apart(column, before, after):
                    rank = vocabulary.id_rank(column.name), vocabulary.may_be_id(column.name)
                    merits[column] = (-after, rank, not column.is_added, -column.n_distinct)
        return max(merits, key=merits.__getitem__, default=None)

    def _tells_apart(self, column: Column, before: float, after: float) -> bool:
        groups, n_groups = group_codes(*(c.distinct[0] for c in [*self._ids, column]))
        if n_groups == self._n_series([]) or n_groups > len(column) / 2:
            return False
        if vocabulary.id_rank(column.name) > 1:
            # Session 1 of two subjects is two series, even if they share no time.
            return True
        is_label = column in self._roles["label"]
        is_name = column.kind == "text" or vocabulary.id_rank(column.name) > 0 or is_label
        n_blocks = 1 + int(np.count_nonzero(np.diff(groups)))
        n_signals = self._roles["signal"][0].n_distinct if self._roles["signal"] else 1
        in_blocks = n_blocks <= min(n_groups * n_signals, len(column) / 2)
        if before >= _SOME_REPEATS and (after == 0 or 1 - after > 1.3 * (1 - before)):
            # Whole numbers may be measurements, which tell rows apart by chance.
            times_per_series = len(column) * (1 - before) / self._n_series([])
            is_grid = len(column) * (1 - after) / n_groups > 0.5 * times_per_series
            return is_name or in_blocks or (is_grid and n_groups < len(column) / 3)
        if is_label or self._roles.choices.cut:
            return False
        if before > 0 and after == 0 and in_blocks and (not self._ids or is_name):
            return not self._ids or column.is_added or vocabulary.id_rank(column.name) > 0
        if self._explains_label(column, groups, n_groups):
            return is_name
        is_name |= in_blocks and vocabulary.may_be_id(column.name)
        if not is_name or self._ids or vocabulary.label_rank(column.name):
            return False
        is_thing = vocabulary.id_rank(column.name) > 0
        is_like_id = in_blocks or is_thing or self._is_numbered_and_grouped(column)
        return is_like_id and not vocabulary.time_rank(column.name)

    def _is_numbered_and_grouped(self, column: Column) -> bool:
        """Names such as "p12", or names that another column sorts into groups."""
        codes = column.distinct[0]
        return all(cell[-1].isdigit() for cell in column.sample) or any(
            1 < other.n_distinct <= column.n_distinct / 3 and is_constant(other.distinct[0], codes)
            for other in self._roles.free()
            if other.kind == "text"
        )

    def _explains_label(self, column: Column, groups: NDArray[Any], n_groups: int) -> bool:
        """Whether the label changes within the series so far, and hardly so with this column."""
        if not self._roles["label"]:
            return False
        label = self._roles["label"][0]
        changes = self._n_series([label]) > self._n_series([]) and n_groups > label.n_distinct
        return changes and count_groups(groups, label.distinct[0]) <= 1.1 * n_groups

    def _unnamed_texts(self) -> list[Column]:
        named = self._roles["id"] + self._roles["group"]
        return [c for c in self._ids if c not in named and _may_name_signals(c)]

    def _pick_signal_from_ids(self) -> None:
        found = self._unnamed_texts()
        hinted = [c for c in found if vocabulary.key(c.name) in vocabulary.SIGNAL_HINTS]
        is_long = self._roles.choices.layout == "long"
        has_other_id = len(self._ids) > 1 or not self._roles.is_open("id")
        if found and self._may_have_signal() and (has_other_id or is_long):
            signal = min(hinted or found, key=lambda column: column.n_distinct)
            self._ids.remove(signal)
            self._roles.guess("signal", [signal])


def _is_remark(column: Column) -> bool:
    is_numbered_unit = vocabulary.words(column.name) == ("unit",) and column.kind == "number"
    is_remark = vocabulary.is_remark(column.name) or vocabulary.marks_rows(column.name)
    return is_remark and not is_numbered_unit


def _may_name_signals(column: Column) -> bool:
    is_hinted = vocabulary.key(column.name) in vocabulary.SIGNAL_HINTS
    has_other_role = vocabulary.id_rank(column.name) or vocabulary.label_rank(column.name)
    return (
        column.kind == "text"
        and not column.is_added
        and (is_hinted or not has_other_role)
        and column.n_distinct <= _MOST_SIGNAL_NAMES
    )
