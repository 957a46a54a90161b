"""The one way in for data: built-in names, files, folders, the catalogue and pandas frames."""

import os
import re
from collections.abc import Mapping, Sequence
from datetime import timedelta
from itertools import takewhile
from pathlib import Path
from typing import Any

import pandas as pd

from iborf.data.dataset import Dataset
from iborf.data.generators import BUILT_IN
from iborf.data.ragged import natural_order
from iborf.errors import InputError, listing
from iborf.progress import Progress, silent
from iborf.reading.catalogue import load_catalogue_dataset
from iborf.reading.cells.table import Table
from iborf.reading.choices import PREPARATION, Choices, ReadingLog, option
from iborf.reading.formats.files import (
    files_at,
    is_data,
    is_hidden,
    named_apart,
    opening,
    stem,
)
from iborf.reading.formats.frames import read_frame
from iborf.reading.preparing import prepared
from iborf.reading.steps import read_files, read_source

CATALOGUE_PREFIX = "pyrregular:"

PathName = str | os.PathLike[str]
ColumnName = str | int
ColumnNames = ColumnName | Sequence[ColumnName]


def load(
    source: PathName | Sequence[PathName],
    *,
    id: ColumnNames | None = None,
    time: ColumnNames | None = None,
    value: ColumnNames | None = None,
    label: ColumnName | None = None,
    signal: ColumnName | None = None,
    split: ColumnName | None = None,
    group: ColumnName | None = None,
    covariate: ColumnNames | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    skip_text: bool | None = None,
    where: str | Sequence[str] | Mapping[str, Any] | None = None,
    time_format: str | None = None,
    time_unit: str | None = None,
    cut: str | float | None = None,
    until: str | float | timedelta | None = None,
    labels: "PathName | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None" = None,
    layout: str | None = None,
    skip_rows: int | None = None,
    header_rows: int | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    follow_up: str | None = None,
    event: object = None,
    horizon: str | float | timedelta | None = None,
    merge: str | Sequence[str] | Mapping[Any, Any] | None = None,
    derive: str | Sequence[str] | Mapping[str, str] | None = None,
    drop: str | Sequence[str] | None = None,
    cycle: str | float | timedelta | None = None,
    events: ColumnName | None = None,
    progress: Progress = silent,
) -> Dataset:
    """Read irregular time series. Whatever is not given is guessed; see ``notes`` on the result.

    Parameters
    ----------
    source : str, path or list of paths
        A built-in name such as "abf", a file, a folder, an archive, or "pyrregular:NAME".
    id, time, value : column or list of columns
    label, signal, split : column
        A column is named by its header or by its number, from 1. "" says that there is none.
    group : column
        The subject or site of each series, in the data or in the table of labels. Splits, folds
        and intervals keep a group whole.
    covariate : column or list of columns
        Facts about each series for a model to use, such as age or treatment: numbers or
        categories with one value in each series, in the data or in the table of labels.
    missing : text, number or list of them
        What stands for "no value", beyond blanks and the usual spellings of NA.
    skip_text : bool
        Treats every text among the numbers, such as "<0.5", as missing. A note counts them.
    where : str, list of str or mapping
        "COLUMN=TEXT" keeps rows and "COLUMN!=TEXT" drops them; an empty TEXT means blank. Numbers
        and dates also take <, <=, > and >=. All must hold, except that of several "=" on one
        column any will do. A mapping stands for "=". A column of the table of labels keeps series.
    time_format : str
        "day-first", "month-first", "year-first", "epoch", "excel", "duration", "number",
        or a pattern such as "%d.%m.%Y".
    time_unit : {"ms", "s", "min", "h", "d", "wk", "mo", "yr"}
        The unit of times that are numbers. It rescales nothing.
    cut : str or number
        Cuts recordings into series: a duration such as "1D", or "label" for runs of one label.
    until : str, number or timedelta
        Keeps each series up to and including this long after its start: a number in the unit of
        the times, or a duration such as "24h" or "2y".
    labels : path, DataFrame or mapping
        The label of each series, where the data does not hold it.
    layout : {"long", "wide", "rows", "columns"}
        A row per observation, a column per signal, a row per series, or a column per series.
    skip_rows, header_rows : int
        How many rows stand above the table, and how many form its header.
    sheet : str, int or list of them
        The sheets of a workbook. Several combine as several files do.
    separator, decimal, encoding : str
        How the file is written.
    follow_up : column
        The time of each series' event or last contact: on the data's own clock, or a duration from
        the series' start. Only series still at risk after ``until`` are kept. Their class is "with
        event" or "event-free", and those censored before the horizon are allowed for by weights.
    event : label
        The one that counts as the event. Any other ending counts as censored.
    horizon : str, number or timedelta
        How far beyond ``until`` to look for the event.
    merge : str, list of str or mapping
        Joins classes, as in "0,1=alive" or ``{"alive": [0, 1]}``.
    derive : str, list of str or mapping
        New signals, as in "colour = g - r" or "speed = speed(latitude, longitude)".
    drop : str or list of str
        Signals to leave out, once others are derived from them.
    cycle : str, number or timedelta
        Folds each series onto one cycle: "auto" for its own period, a duration such as "24h", or
        a column of periods.
    events : column
        Reads each row as an event, of the kind in this column; or with "", all of one kind.
    progress : callable, optional
        Called with the share done and the stage of a download or a period search. It may raise.

    Returns
    -------
    Dataset

    Raises
    ------
    InputError
        If the data cannot be read, or can be read in more than one way.

    Examples
    --------
    >>> import iborf
    >>> data = iborf.load("vitals", until="12h")
    >>> data.until, data.time_unit
    (12.0, 'h')
    """
    keywords = dict(locals())
    del keywords["source"], keywords["progress"]
    return load_with_log(source, keywords, ReadingLog(progress=progress))


def load_with_log(source: Any, keywords: dict[str, Any], log: ReadingLog) -> Dataset:
    """`load`, for a caller that wants to know how the data was read."""
    choices, progress = Choices.of(**keywords), log.progress
    if isinstance(source, str) and source.lower().startswith(CATALOGUE_PREFIX):
        return load_catalogue_dataset(
            source[len(CATALOGUE_PREFIX) :], progress, choices=choices, log=log
        )
    if isinstance(source, str) and is_built_in(source):
        keywords = keywords | dict.fromkeys(PREPARATION) | {"skip_text": choices.skip_text or None}
        if given := [name for name, choice in keywords.items() if choice is not None]:
            raise InputError(
                f"{source!r} is built in, so {option(given[0])} does not apply. Leave it out; "
                f"or to read a file or folder of this name, write './{source}'."
            )
        return prepared(BUILT_IN[source.lower()].generate(), choices, progress)

    paths = _paths(source)
    if len(paths) == 1 and paths[0].suffix.lower() == ".toml":
        raise InputError(
            f"{paths[0].name!r} is a study, and not data. Give it to `iborf fit` or "
            "iborf.load_study, or give the data that it names."
        )
    files = named_apart([(path.absolute(), path.is_dir(), files_at(path, log)) for path in paths])
    name = name_for([path.resolve().name if path.is_dir() else path.name for path in paths])
    return read_files(files, name, choices, log)


def is_built_in(source: object) -> bool:
    return isinstance(source, str) and source.lower() in BUILT_IN


def load_frame(frame: Any, keeps_order: bool = False, /, **keywords: Any) -> Dataset:
    """Read a table in memory, with the keywords of `load`.

    With ``keeps_order``, a table with a row per series or a MultiIndex keeps the series' order.
    """
    log, choices = ReadingLog(progress=keywords.pop("progress", silent)), Choices.of(**keywords)

    def tables_of(own: Choices, own_log: ReadingLog) -> list[Table]:
        table = read_frame(frame, own, own_log)
        if keeps_order and getattr(getattr(frame, "index", None), "nlevels", 1) > 1:
            table.keeps_order = True
        table.keeps_row_order = keeps_order
        return [table]

    return read_source(tables_of, "data", choices, log)


def _paths(source: Any) -> list[Path]:
    several = source if isinstance(source, list | tuple) else [source]
    if not several or not all(isinstance(entry, str | os.PathLike) and entry for entry in several):
        raise InputError(
            "The source must be a built-in name, a path or a list of paths. "
            "For data in memory, use Dataset.from_frame or Dataset.from_arrays."
        )
    paths = []
    for entry in several:
        try:
            paths.append(Path(entry).expanduser())
            paths[-1].stat()
        except (OSError, RuntimeError, ValueError) as error:
            if isinstance(error, PermissionError):
                continue
            hint = "Download it first. " if "://" in str(entry) else ""
            raise InputError(
                f"There is no file or folder {str(entry)!r}. {hint}Give a path, a built-in name "
                f"({listing(BUILT_IN)}), or '{CATALOGUE_PREFIX}NAME'."
            ) from None
    return list(dict.fromkeys(paths))


def name_for(file_names: Sequence[str]) -> str:
    """The name of a dataset: its file's stem, or what the stems of its files start with."""
    stems = [stem(name).encode(errors="replace").decode() for name in file_names]
    if len(stems) == 1:
        return stems[0] or "data"
    words = zip(*(re.split(r"([_. -])", name) for name in stems), strict=False)
    shared = takewhile(lambda found: len(set(found)) == 1, words)
    return "".join(found[0] for found in shared).rstrip("_. -") or "data"


def list_sources(folder: PathName) -> list[Path]:
    """The data files in a folder, and the folders in it that hold data files."""
    root = Path(folder).expanduser()

    def is_source(path: Path) -> bool:
        if not path.is_dir():
            return is_data(path.name) and path.is_file()
        return not is_hidden(path.name) and any(
            is_data(name) for _, _, names in os.walk(path) for name in names
        )

    with opening(root):
        found = [path for path in root.iterdir() if os.access(path, os.R_OK) and is_source(path)]
    return [found[position] for position in natural_order([path.name for path in found])]


def describe_call(source: PathName | Sequence[PathName], choices: Mapping[str, Any]) -> str:
    """The `iborf.load` call that repeats these choices."""

    def spell(choice: Any) -> str:
        if isinstance(choice, list | tuple):
            several = f"[{', '.join(map(spell, choice))}]"
            return several if len(choice) > 1 else spell(choice[0] if choice else "")
        return repr(os.fspath(choice) if isinstance(choice, os.PathLike) else choice)

    given = [f"{name}={spell(choice)}" for name, choice in choices.items() if choice is not None]
    return f"iborf.load({', '.join([spell(source), *given])})"
