"""The roles of a table's columns, and the guesses that all layouts share."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from iborf.errors import InputError, listing
from iborf.reading.cells import vocabulary
from iborf.reading.cells.numbers import NumberReader
from iborf.reading.cells.spelling import kind_of, plain_signs
from iborf.reading.cells.table import Coded, Column, Table, Where, group_codes
from iborf.reading.cells.times import Times
from iborf.reading.choices import ROLES, Choices, ReadingLog, option
from iborf.reading.flags import LAYOUTS
from iborf.reading.formats.combine import FOLDER, SPLIT, added

GUESSED = "Guessed: "
_MOST_NUMBERED_CLASSES = 12


@dataclass(frozen=True)
class Records:
    """What every layout comes down to: records with a series, a time and one or more values."""

    roles: "Roles"
    series: Coded
    times: Times
    values: dict[str, Column]
    signal: Coded | None
    label: Coded | None
    split: Coded | None
    where: Where
    group: Coded | None = None
    spare: Sequence[Column] = ()
    """Columns with no role and a cell for each record. Some may be constant in each series."""
    constants: dict[str, NDArray[Any]] = field(default_factory=dict)
    """What else is known of each of ``series.names``."""
    is_numbered: bool = False
    keeps_order: bool = False
    rows: NDArray[Any] | None = None
    """The row of each record in the table of ``roles``; None if the records are its rows."""
    left_out: frozenset[str] = frozenset()
    """The series that a condition on the table of labels drops."""
    units: dict[str, str] = field(default_factory=dict)


class Roles:
    """The columns of each role: the user's choices first, then guesses among the rest."""

    def __init__(
        self, table: Table, numbers: NumberReader, choices: Choices, log: ReadingLog
    ) -> None:
        self.table, self.numbers, self.choices, self.log = table, numbers, choices, log
        log.columns = [column.name for column in table.columns]
        self._columns: dict[str, list[Column]] = {}
        for role in ROLES:
            if (columns := table.pick(getattr(choices, role), role)) is not None:
                self._columns[role] = columns
                log.roles[role] = [column.name for column in columns]
        self._refuse_double_roles()

    def __getitem__(self, role: str) -> list[Column]:
        return self._columns.get(role, [])

    def is_open(self, role: str) -> bool:
        """Whether the user left this role to a guess."""
        return getattr(self.choices, role) is None

    def guess(self, role: str, columns: Iterable[Column]) -> None:
        if self.is_open(role):
            self._columns[role] = list(columns)
            self.log.roles[role] = [column.name for column in self[role]]

    def free(self) -> list[Column]:
        """The file's own columns that have no role."""
        taken = {column for columns in self._columns.values() for column in columns}
        own = self.table.conventions.own if self.table.conventions else ()
        return [
            c for c in self.table.columns if c not in taken and not c.is_added and c.name not in own
        ]

    def free_named(self, headers: Container[str]) -> list[Column]:
        """The columns with no role whose header is one of these."""
        return [column for column in self.free() if vocabulary.key(column.name) in headers]

    def free_for_id(self) -> list[Column]:
        """The group's column may name the series too."""
        free = {*self.free(), *(c for c in self["group"] if c not in self["label"])}
        return [c for c in self.table.columns if c in free and not c.is_added]

    def spare(self) -> list[Column]:
        """The columns with no role, and the parts of an id that have no other."""
        roles = [role for role in ROLES if role != "id" or len(self["id"]) == 1]
        taken = {column for role in roles for column in self[role]}
        if self["label"] and self["label"][0].name in self.table.synonyms:
            taken |= {c for c in self.table.columns if c.name in self.table.synonyms}
        taken -= set(self["covariate"])
        return [column for column in self.table.columns if column not in taken]

    def text(self, role: str) -> Coded | None:
        coded = self[role][0].text if self[role] else None
        if role == "group" and coded is not None and not coded.names:
            raise InputError(
                f"Column {self[role][0].name!r} is blank, so it names no groups. "
                f"Name another with {option('group')}."
            )
        return coded if coded is not None and coded.names else None

    def _refuse_double_roles(self) -> None:
        pairs = [(role, other) for role in ("time", "value") for other in ROLES if other != role]
        pairs += [("group", "signal"), ("covariate", "signal"), ("covariate", "label")]
        for role, other in pairs:
            if both := [column for column in self[role] if column in self[other]]:
                if self.table.find(self.choices.follow_up or "") is both[0]:
                    role, other = (r.replace("covariate", "follow_up") for r in (role, other))
                raise InputError(
                    f"Column {both[0].name!r} is named as {role} and as {other}. "
                    f"Change {option(role)} or {option(other)}."
                )

    def guess_named(self) -> None:
        """The split and the label, where a header or a folder names them."""
        known = vocabulary.TRAIN | vocabulary.TEST | vocabulary.VALIDATION
        splits = [
            column
            for column in self.free_named(vocabulary.SPLIT)
            if (column.name.lower() == "split" and column.kind != "number")
            or (column.sample and {cell.lower() for cell in column.sample} <= known)
        ]
        self.guess("split", splits[:1] or filter(None, [added(self.table, SPLIT)]))
        labels = self.free_named(vocabulary.LABEL)
        self.guess("label", sorted(labels, key=lambda c: c.name.lower() != "label")[:1])

    def guess_label(self, series: Coded) -> None:
        """A column that sorts whole series into a few groups."""
        if self["label"] or not self.is_open("label"):
            return
        n_series = len(series.names)
        parts = self["id"] if len(self["id"]) > 1 else []
        likely = [
            column
            for column in [*self.free(), *(c for c in parts if vocabulary.label_rank(c.name))]
            if column not in self["group"]
            and vocabulary.key(column.name) not in vocabulary.SPLIT | vocabulary.REMARKS
            and (vocabulary.label_rank(column.name) or not vocabulary.time_rank(column.name))
            and is_discrete(column)
        ]
        candidates = [
            column
            for column in likely
            if (_is_constant_text(column, series) or _has_slips(column, series))
            and len(column.text.names) > 1
        ]
        named = [
            column
            for column in candidates
            if vocabulary.label_rank(column.name) and len(column.text.names) <= n_series / 2 + 2
        ]
        few = [
            column
            for column in candidates
            if len(column.text.names) <= n_series / 2
            and (
                column.kind == "text"
                or column.is_category
                or (self.table.header and len(column.text.names) <= _MOST_NUMBERED_CLASSES)
            )
        ]
        folder = added(self.table, FOLDER)
        folder = None if folder in self["group"] else folder
        # A label with slips is refused later, by its rows. It must not oust a clean one.
        named = [column for column in named if _is_constant_text(column, series)] or named
        clean = [column for column in few if _is_constant_text(column, series)]
        few = clean or (few if len(few) == 1 else [])
        if named:
            self.guess("label", [max(named, key=lambda c: vocabulary.label_rank(c.name))])
        elif folder and len(folder.text.names) < n_series and _is_constant_text(folder, series):
            self.guess("label", [folder])
        elif len(few) == 1:
            self.guess("label", few)
        elif few:
            self.log.note(
                f"No label was guessed. {listing(c.name for c in few)} could each be it: "
                f"choose with {option('label')}."
            )

    def note_unused(self, reasons: Mapping[Column, str], offer: str = "") -> None:
        """One line for all the columns that have no role, each with why."""
        kinds = {why: [c.name for c in reasons if reasons[c] == why] for why in reasons.values()}
        if parts := [f"{listing(names, 4)} ({why})" for why, names in kinds.items()]:
            self.log.note(f"Not used: {'; '.join(parts)}.{offer}")

    def note_guesses(self, layout: str) -> None:
        """Say what was guessed, unless the headers say it themselves."""
        guesses = [
            f"{role} {' + '.join(repr(column.name) for column in self[role])}"
            for role in ROLES
            if role != "value"
            and (role != "signal" or self.choices.events is None)
            and self.is_open(role)
            and self[role]
            and [column.name.lower() for column in self[role]] not in ([role], ["series"])
        ]
        if layout in ("rows", "columns") and self.choices.layout is None:
            guesses.insert(0, f"layout {layout!r} ({LAYOUTS[layout]})")
        if guesses:
            self.log.note(f"{GUESSED}{', '.join(guesses)}.")


def is_discrete(column: Column) -> bool:
    """Text, categories or whole numbers, as ids and labels are."""
    if column.is_category:
        return column.kind != "empty"
    if column.kind != "number":
        return column.kind == "text"
    try:
        return all(float(plain_signs(cell)).is_integer() for cell in column.sample)
    except ValueError:
        return False


def holds_units(column: Column) -> bool:
    """Whether a column has several units, such as mg/dL and %."""
    names = set(column.sample) if column.kind == "text" else set()
    n_units = sum(map(vocabulary.is_unit, names))
    if vocabulary.key(column.name).endswith(("unit", "units", "uom")):
        return len(names) > 1 and n_units >= len(names) / 3
    return n_units >= max(len(names) * 2 / 3, 2) and any("/" in name for name in names)


def has_numbers_among_text(column: Column) -> bool:
    """Measurements that "<0.5" or "error" outnumber, and not names, some of which are numerals."""
    if column.kind != "text" or vocabulary.id_rank(column.name):
        return False
    if vocabulary.REMARKS.intersection(vocabulary.words(column.name)):
        return False
    numbers = {cell for cell in column.sample if kind_of(cell) == "number"}
    has_bounds = any(cell[0] in "<>" and kind_of(cell[1:]) == "number" for cell in column.sample)
    return len(numbers) > 1 and (has_bounds or not all(map(str.isdigit, numbers)))


def count_groups(*keys: NDArray[Any]) -> int:
    return group_codes(*keys)[1]


def is_constant(values: NDArray[Any], groups: NDArray[Any]) -> bool:
    """Whether each group, numbered from -1, has one value."""
    if not len(values):
        return True
    one = np.empty(int(groups.max()) + 2, dtype=values.dtype)
    one[groups] = values
    return bool((one[groups] == values).all())


def _has_slips(column: Column, series: Coded) -> bool:
    """Whether a text is constant in nearly all series, and in the rest looks mistyped."""
    if column.kind != "text" or len(set(column.sample)) > _MOST_NUMBERED_CLASSES * 2:
        return False
    rows = np.flatnonzero((column.text.codes >= 0) & (series.codes >= 0))
    texts, owners = column.text.codes[rows].astype(np.int64), series.codes[rows]
    pairs = np.unique(pc.unique(owners.astype(np.int64) << 32 | texts).to_numpy())
    odd = np.flatnonzero(np.diff(pairs >> 32) == 0)
    if len(series.names) < 3 or not 0 < len(odd) <= max(len(series.names) / 10, 1):
        return False
    spellings = [
        [column.text.names[pair & 0xFFFFFFFF] for pair in pairs[at : at + 2]] for at in odd
    ]
    # Under a header such as "group" or "outcome", any change is a slip.
    return vocabulary.names_classes(column.name) or all(_are_alike(*two) for two in spellings)


def _are_alike(one: str, other: str) -> bool:
    one, other = (text.casefold().strip(".,;: ") for text in (one, other))
    same_digits = list(filter(str.isdigit, one)) == list(filter(str.isdigit, other))
    return same_digits and SequenceMatcher(None, one, other).ratio() >= 0.85


def _is_constant_text(column: Column, series: Coded) -> bool:
    # The first rows rule out most columns without reading them whole.
    top = Column(column.name, column.cells[:2000], column.where)
    for part in (top, column):
        codes = part.text.codes
        if not is_constant(codes[codes >= 0], series.codes[: len(codes)][codes >= 0]):
            return False
    return True
