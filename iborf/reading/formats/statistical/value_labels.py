"""The value labels of Stata and SPSS: names for the codes in a column."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from iborf.errors import listing
from iborf.reading.cells.spelling import tidy
from iborf.reading.cells.table import Column, Table
from iborf.reading.choices import ReadingLog, option


def with_value_labels(table: Table, given: dict[Column, dict[Any, str]], log: ReadingLog) -> Table:
    """The columns with names for their codes, except where the labels describe a measurement."""
    read: dict[Column, Column] = {}
    unread = []
    for column, by_code in given.items():
        # Stata labels its missing values .a to .z by their letters.
        labels = {
            tidy(code) if isinstance(code, str) else f"{code:.15g}": tidy(label)
            for code, label in by_code.items()
            if tidy(label) and isinstance(code, str) != column.is_typed
        }
        if labels.keys().isdisjoint(column.text.names):
            continue
        if _are_categories(column, labels):
            read[column] = _labelled(column, labels, log)
        else:
            unread.append(column.name)
    if texts := [column.name for column in read.values() if not column.value_labels]:
        log.note(
            f"Read {len(texts):,} column(s) by their value labels: {listing(texts, 4)}. "
            f"One that is named in {option('value')} or {option('time')} keeps its numbers."
        )
    if unread:
        log.note(
            f"Did not use the value labels of {len(unread):,} column(s), as only some values have "
            f"one: {listing(unread, 4)}. If they are categories, label every code in the file."
        )
    return replace(table, columns=[read.get(column, column) for column in table.columns])


def _are_categories(column: Column, labels: dict[str, str]) -> bool:
    """Labels on the ends of a scale, or on a code such as 99 among ages, describe measurements."""
    codes = column.text
    has_label = np.array([code in labels for code in codes.names])
    if has_label.all():
        return True
    if len(labels) < max((~has_label).sum(), 2):
        return False
    if not column.is_typed:
        return True
    labelled, others = sorted(map(float, labels)), np.array(codes.names, float)[~has_label]
    if not all(map(float.is_integer, others.tolist())):
        return False
    has_neighbours = any(high - low == 1 for low, high in pairwise(labelled))
    is_scale = not has_neighbours and ((labelled[0] < others) & (others < labelled[-1])).any()
    return not is_scale and has_label.sum() >= (~has_label).sum()


def _labelled(column: Column, labels: dict[str, str], log: ReadingLog) -> Column:
    unlabelled = [code for code in column.text.names if code not in labels]
    # Codes that no row has count too, so that two files with the same labels get the same names.
    uses = Counter([*labels.values(), *unlabelled])
    names = {
        code: label if uses[label] == 1 else f"{label} ({code})" for code, label in labels.items()
    }
    if shared := [code for code in column.text.names if names.get(code) != labels.get(code)]:
        log.note(
            f"In column {column.name!r}, several codes have the label {labels[shared[0]]!r}. "
            f"They were kept apart: {listing((names[code] for code in shared), 4)}. "
            "To merge them, give them one code in the file."
        )
    column = replace(column, value_labels=names)
    if not unlabelled:
        return Column(column.name, column.named_cells, column.where)
    # The cells remain codes, since the column may also turn out to be a signal.
    log.note(
        f"In column {column.name!r}, {len(unlabelled):,} code(s) have no value label: "
        f"{listing(unlabelled, 4)}. As classes or categories, they keep their codes and the "
        "others get their labels."
    )
    return column
