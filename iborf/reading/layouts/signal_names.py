"""Signals that one column does not name fully: by their specimen or their unit."""

import unicodedata

import numpy as np

from iborf.errors import listing
from iborf.reading.cells import vocabulary
from iborf.reading.cells.table import Coded, Column, group_codes
from iborf.reading.layouts.roles import Roles

LEAST_RATIO = 1.25
"""Outside a standard, two units whose values are closer than this are spellings of one."""


def named_signals(roles: Roles) -> tuple[Coded | None, dict[str, str]]:
    """The signal of each row, unless each column of values is one; and the signals' units."""
    table, signal = roles.table, roles.text("signal")
    if len(roles["value"]) != 1:
        return signal, {}
    conventions, value = table.conventions, roles["value"][0]
    if conventions and signal:
        signal = Coded(signal.codes, [conventions.signal_names.get(n, n) for n in signal.names])
    names = signal or Coded.same(value.name, len(table))
    for name in conventions.qualifiers if conventions else ():
        if (column := table.find(name)) and column not in roles["id"] + roles["signal"]:
            names = _told_apart(names, column, column.text, roles)
    units = dict.fromkeys(names.names, conventions.value_unit if conventions else "")
    if column := unit_column(roles):
        by_row = _units(column, names, roles)
        names = _told_apart(names, column, by_row, roles)
        rows = np.flatnonzero((by_row.codes >= 0) & (names.codes >= 0))
        codes, firsts = np.unique(names.codes[rows], return_index=True)
        if column.kind == "text":  # Or they are the codes of units.
            units = {names.names[c]: by_row.at(r) for c, r in zip(codes, rows[firsts], strict=True)}
    units = {name: unit.strip("{}") for name, unit in units.items() if unit}
    return names if signal or names.names != [value.name] else None, units


def unit_column(roles: Roles) -> Column | None:
    if conventions := roles.table.conventions:
        column = roles.table.find(conventions.unit or "")
        return None if column in roles["signal"] else column
    found = [
        column
        for column in roles.free()
        if column.kind == "text" and vocabulary.key(column.name).endswith(("unit", "units", "uom"))
    ]
    return found[0] if len(found) == 1 and roles["signal"] else None


def _units(column: Column, signal: Coded, roles: Roles) -> Coded:
    """Each row's unit, spelt as it first is. A blank stands for its signal's commonest."""
    spellings: dict[str, str] = {}
    spelt = [spellings.setdefault(_unit_key(unit), unit) for unit in column.text.names]
    units = Coded.of(spelt).spread(column.text.codes)
    values = np.abs(roles.numbers.without_sentinels(roles["value"][0]))
    pairs, n_pairs = group_codes(signal.codes, units.codes)
    examples = np.zeros(n_pairs, np.int64)
    examples[pairs] = np.arange(len(pairs))
    sizes = np.bincount(pairs, ~np.isnan(values))
    codes = units.codes[examples]
    commonest: dict[int, int] = {}
    for pair in np.lexsort((-sizes, codes < 0)).tolist():
        usual = commonest.setdefault(int(signal.codes[examples[pair]]), pair)
        if codes[pair] < 0 or not sizes[pair] or not sizes[usual]:
            codes[pair] = codes[usual]
        elif usual != pair and not roles.table.conventions:
            low, high = sorted(np.nanmedian(values[pairs == own]) for own in (pair, usual))
            if high <= LEAST_RATIO * low:
                roles.log.note(
                    f"Took {listing(units.names[codes[own]] for own in (usual, pair))} for one "
                    f"unit of {signal.at(int(examples[pair]))!r}, as their values are alike."
                )
                codes[pair] = codes[usual]
    return Coded(codes[pairs], units.names)


def _unit_key(unit: str) -> str:
    return "".join(unicodedata.normalize("NFKC", unit).casefold().split()).rstrip(".")


def _told_apart(signal: Coded, column: Column, parts: Coded, roles: Roles) -> Coded:
    """As in "glucose (urine)", for each signal in which ``parts`` differ."""
    pairs, n_pairs = group_codes(signal.codes, parts.codes)
    examples = np.zeros(n_pairs, np.int64)
    examples[pairs] = np.arange(len(pairs))
    owners, is_named = signal.codes[examples], parts.codes[examples] >= 0
    is_split = np.bincount(owners + 1, is_named)[owners + 1] > 1
    is_split &= is_named & (owners >= 0)
    if not is_split.any():
        return signal
    lead = f"{column.name} " * (column.kind == "number")
    names = [
        signal.at(row) + f" ({lead}{parts.at(row)})" * bool(split)
        for row, split in zip(examples.tolist(), is_split, strict=True)
    ]
    kept_apart = sorted(name for name, split in zip(names, is_split, strict=True) if split)
    roles.log.note(f"Kept apart by {column.name!r}: {listing(kept_apart, 4)}.")
    return Coded.of(names).spread(pairs)
