"""The steps from files to a `Dataset`, which the library, the command line and the app share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from iborf.data.covariates import with_covariates
from iborf.data.dataset import Dataset
from iborf.errors import InputError, listing
from iborf.reading.advice import with_tried_advice
from iborf.reading.assembly.dataset import assemble
from iborf.reading.cells.floats import widened_cell
from iborf.reading.cells.table import Column, Table
from iborf.reading.choices import Choices, Question, ReadingLog, option
from iborf.reading.deriving import names_a_column
from iborf.reading.doubts.weighing import best_reading
from iborf.reading.filtering import conditions_by_table, filtered
from iborf.reading.formats.combine import combine
from iborf.reading.formats.files import RawFile, files_at
from iborf.reading.formats.frames import read_frame
from iborf.reading.formats.tables import for_labels, is_named_as_labels, read_tables
from iborf.reading.layouts.label_table import (
    SERIES_ROLES,
    find_label_tables,
    gives_label,
    only_listed,
    with_labels,
)
from iborf.reading.preparing import prepared
from iborf.reading.standards.matching import with_standard

MOST_SAMPLED = 200
"""Of so many columns, the log keeps a few cells to show."""


def read_files(files: Sequence[RawFile], name: str, choices: Choices, log: ReadingLog) -> Dataset:
    """Read files as one dataset. The log fills up on the way, even if reading then fails."""
    return read_source(partial(read_tables, files), name, choices, log)


def read_source(
    tables_of: Callable[[Choices, ReadingLog], list[Table]],
    name: str,
    choices: Choices,
    log: ReadingLog,
) -> Dataset:
    dataset = read_unprepared(tables_of, name, choices, log)
    with memory_returned():
        dataset = prepared(dataset, choices, log.progress)
    log.notes[:] = dataset.notes
    return dataset


def read_unprepared(
    tables_of: Callable[[Choices, ReadingLog], list[Table]],
    name: str,
    choices: Choices,
    log: ReadingLog,
) -> Dataset:
    """``tables_of`` is called again for each piece of advice that has to be tried."""

    def read(own: Choices, own_log: ReadingLog) -> Dataset:
        return _read_as_one(tables_of(own, own_log), name, own, own_log)

    with memory_returned():
        return with_tried_advice(read, choices, log)


@contextmanager
def memory_returned() -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise InputError(
            "There is not enough memory to read this data. Keep only the series that you need."
        ) from error
    finally:
        pa.default_memory_pool().release_unused()


def _read_as_one(tables: list[Table], name: str, choices: Choices, log: ReadingLog) -> Dataset:
    label_tables = _label_tables(tables, choices, log)
    is_regression = (
        choices.label is None and not label_tables and all(t.is_regression for t in tables)
    )
    table = combine([table for table in tables if table not in label_tables], name, log)
    labels = combine(label_tables, "the labels", log) if label_tables else None
    tables.clear()
    on_rows, on_series = conditions_by_table(choices.where or (), table, labels)
    log.samples = {
        c.name: _examples(c)
        for t in filter(None, [labels, table])
        for c in t.columns[:MOST_SAMPLED]
    }
    table = with_standard(filtered(table, on_rows, log, choices), choices, log)
    log.settled = tuple(name for name in table.known if getattr(choices, name) is None)
    choices = replace(
        choices, **{k: v for k, v in table.known.items() if getattr(choices, k) is None}
    )

    own, of_labels = choices, choices
    if labels is not None:
        labels.columns = [column for column in labels.columns if not column.is_added]
        own, of_labels = _shared_out(choices, table, labels)
    in_data, in_labels, covariates = _covariates(choices.covariate or (), table, labels)
    # Read like covariates, these columns are not guessed to be the time or the label.
    period = choices.cycle if choices.cycle and names_a_column(choices.cycle) else None
    here, there, _ = _covariates(list(filter(None, [choices.follow_up, period])), table, labels)
    in_data, in_labels = (*in_data, *here), (*in_labels, *there)
    own, of_labels = replace(own, covariate=in_data), replace(of_labels, covariate=in_labels)

    with _guesses_named(own, log):
        records = best_reading(table, own, log, name)
    if labels is not None and on_series:
        labels = filtered(labels, on_series, log, choices)
        records = only_listed(records, labels, log.roles.get("id", []))
    if labels is not None and own.labels is not None:
        records = with_labels(records, labels, log.roles.get("id", []), of_labels, log)
    elif labels is not None:
        note = f"Took nothing from the table {labels.name!r}, as it does not list the series."
        # If nothing was asked of it, it need not match.
        with nullcontext() if in_labels else suppress(InputError):
            records = with_labels(records, labels, log.roles.get("id", []), of_labels, log)
            facts = listing(records.constants, 4) or "none"
            note = f"Took facts about each series, and no labels, from {labels.name!r}: {facts}."
        log.note(note)
    with _guesses_named(choices, log):
        dataset = assemble(records, choices, log, name)
    log.roles.pop("covariate", None)
    if covariates:
        log.roles["covariate"] = covariates
        dataset = with_covariates(dataset, covariates)
    if is_regression and dataset.labels is not None:
        dataset = dataset.for_regression()
    return dataset


def _examples(column: Column) -> list[str]:
    top = (column.cell(row) for row in range(min(len(column), 50)))
    return list(dict.fromkeys(filter(None, [*top, *column.sample])))[:3]


@contextmanager
def _guesses_named(choices: Choices, log: ReadingLog) -> Iterator[None]:
    """A refusal may come of a wrong guess, so it names the guesses that it does not show."""
    try:
        yield
    except Question:
        raise
    except InputError as error:
        guesses = [
            f"{role} {' + '.join(map(repr, names))}"
            for role, names in log.roles.items()
            if role != "value"
            and getattr(choices, role) is None
            and not all(repr(name) in str(error) or name.lower() == role for name in names)
            and names != ["series"]
        ]
        if not guesses:
            raise
        raise InputError(f"{error} Guessed so far: {', '.join(guesses)}.") from error


def _shared_out(choices: Choices, table: Table, labels: Table) -> tuple[Choices, Choices]:
    """The choices for the data, and those for its table of labels."""
    given = {role: getattr(choices, role) for role in SERIES_ROLES}
    there = {role for role, names in given.items() if names and labels.find(names[0])}
    if choices.group and table.find(choices.group[0]):
        there.discard("group")
    if choices.label is None and not gives_label(
        labels, table, is_named=choices.labels is not None
    ):
        if "group" not in there:
            return replace(choices, labels=None), replace(choices, label=(), split=(), group=None)
        return replace(choices, labels=labels, group=()), replace(choices, label=(), split=())
    if choices.label is None:
        there.add("label")
    elif not there & {"label", "group"}:
        return replace(choices, labels=None), replace(choices, split=(), group=None)
    nothing: dict[str, Any] = dict.fromkeys(there, ())
    own = replace(choices, labels=labels, **nothing)
    return own, replace(choices, group=None) if own.group else choices


def _covariates(
    wanted: Sequence[str], table: Table, labels: Table | None
) -> tuple[tuple[str, ...], tuple[str, ...], list[str]]:
    """Those that are columns of the data; those of its table of labels; and the names of all.

    One that is in neither may be a signal of a long table.
    """
    in_data, in_labels, names = [], [], []
    for given in wanted:
        if column := table.find(given):
            in_data.append(given)
        elif labels is not None and (column := labels.find(given)):
            in_labels.append(given)
        names.append(column.name if column else given)
    return tuple(in_data), tuple(in_labels), list(dict.fromkeys(names))


def _label_tables(tables: Sequence[Table], choices: Choices, log: ReadingLog) -> list[Table]:
    source = choices.labels
    if source is None:
        return find_label_tables(tables)
    if not isinstance(source, str | PathLike | RawFile):
        return [_labels_in_memory(source, log)]
    if source == "":
        return []
    among = [table for table in tables if is_named_as_labels(table.name, choices)]
    if 0 < len(among) < len(tables):
        return among
    own = ReadingLog(notes=log.notes)
    files = [source] if isinstance(source, RawFile) else files_at(Path(source).expanduser(), own)
    found = read_tables(files, for_labels(choices), own, name_files=True)
    if len(found) > 1:
        raise InputError(f"The labels are in several files. Give one to {option('labels')}.")
    return found


def _labels_in_memory(source: Any, log: ReadingLog) -> Table:
    if isinstance(source, pd.Series):
        # Its items would be Python's floats, in which a float32 has further digits.
        source = pd.DataFrame({"series": source.index.to_flat_index(), "label": source.array})
    elif isinstance(source, Mapping):
        rows = [(widened_cell(name), widened_cell(label)) for name, label in source.items()]
        source = pd.DataFrame(rows, columns=["series", "label"])
    if not isinstance(source, pd.DataFrame) and not hasattr(source, "__arrow_c_stream__"):
        raise InputError("Give labels as a path, a DataFrame, or a mapping from id to label.")
    return replace(read_frame(source, Choices(), ReadingLog(notes=log.notes)), name="the labels")
