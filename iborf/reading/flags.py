"""The command-line flags that say how to read data. Each is a keyword of `iborf.load`."""

from argparse import ArgumentParser, Namespace
from typing import Any

LAYOUTS = {
    "long": "a row per observation, with a column that names the signal",
    "wide": "a column per signal",
    "rows": "a row per series, with times as headers",
    "columns": "a column per series",
}
TIME_UNITS = ("ms", "s", "min", "h", "d", "wk", "mo", "yr")
TIME_FORMATS = ("day-first", "month-first", "year-first", "epoch", "excel", "duration", "number")

_FLAGS: dict[str, dict[str, Any]] = {
    "id": {
        "action": "append",
        "metavar": "COLUMN",
        "help": "the column that names the series; repeat for an id of several columns",
    },
    "time": {
        "action": "append",
        "metavar": "COLUMN",
        "help": "the time column; repeat for a date and a time of day",
    },
    "value": {
        "action": "append",
        "metavar": "COLUMN",
        "help": "a column of measurements; repeatable",
    },
    "label": {"metavar": "COLUMN", "help": "the column that holds the class or outcome"},
    "signal": {"metavar": "COLUMN", "help": "the column that names the signal"},
    "split": {"metavar": "COLUMN", "help": "the column that says train or test"},
    "group": {
        "metavar": "COLUMN",
        "help": "the subject or site of each series; splits and folds keep a group whole",
    },
    "covariate": {
        "action": "append",
        "metavar": "COLUMN",
        "help": "a fact about each series, such as age, for the model to use; repeatable",
    },
    "events": {
        "metavar": "COLUMN",
        "help": "each row is an event, of the kind in this column; '' if all are of one kind",
    },
    "missing": {
        "action": "append",
        "metavar": "TEXT",
        "help": "a text or number that means no value, such as -200; repeatable",
    },
    "skip_text": {
        "action": "store_true",
        "default": None,
        "help": "treat every text among the numbers as no value",
    },
    "where": {
        "action": "append",
        "metavar": "CONDITION",
        "help": "keep the rows where COLUMN=TEXT, COLUMN!=TEXT, or such as age>=18; "
        "no TEXT means blank; repeatable",
    },
    "time_format": {
        "metavar": "FORMAT",
        "help": ", ".join(TIME_FORMATS) + ", or a pattern such as %%d.%%m.%%Y",
    },
    "time_unit": {
        "metavar": "UNIT",
        "help": "the unit of times that are plain numbers: " + ", ".join(TIME_UNITS),
    },
    "cut": {
        "metavar": "RULE",
        "help": "cut recordings into series: by a duration such as 1D or 30min, "
        "or 'label' for runs of one label",
    },
    "until": {
        "metavar": "TIME",
        "help": "keep each series up to this long after its start: a number, or such as 24h",
    },
    "follow_up": {
        "metavar": "COLUMN",
        "help": "the time of the event or of the last contact; needs --event, --until, --horizon",
    },
    "event": {"metavar": "LABEL", "help": "the label that counts as the event"},
    "horizon": {"metavar": "TIME", "help": "how far beyond --until to look for the event, as 5y"},
    "merge": {
        "action": "append",
        "metavar": "LABELS=NAME",
        "help": "join classes, as in 0,1=alive; repeatable",
    },
    "derive": {
        "action": "append",
        "metavar": "NAME=EXPRESSION",
        "help": "add a signal, as in 'colour = g - r' or 'speed = speed(lat, lon)'; repeatable",
    },
    "drop": {
        "action": "append",
        "metavar": "SIGNAL",
        "help": "leave a signal out, after deriving others from it; repeatable",
    },
    "cycle": {
        "metavar": "PERIOD",
        "help": "fold each series onto one cycle: auto, a duration such as 24h, or a column",
    },
    "labels": {"metavar": "FILE", "help": "a separate table with the label of each series"},
    "layout": {
        "choices": tuple(LAYOUTS),
        "help": "; ".join(f"{name}: {meaning}" for name, meaning in LAYOUTS.items()),
    },
    "skip_rows": {"type": int, "metavar": "N", "help": "how many rows stand above the table"},
    "header_rows": {"type": int, "metavar": "N", "help": "how many header rows; 0 for none"},
    "sheet": {"action": "append", "metavar": "NAME", "help": "a sheet of a workbook; repeatable"},
    "separator": {"metavar": "TEXT", "help": "what stands between cells: a sign, tab or space"},
    "decimal": {"choices": (".", ","), "metavar": "SIGN", "help": "the decimal mark, . or ,"},
    "encoding": {"metavar": "NAME", "help": "the text encoding, such as cp1252"},
}


def add_data_flags(parser: ArgumentParser) -> None:
    """Add the reading flags, as a group of their own."""
    group = parser.add_argument_group(
        "reading the data",
        "What is not given is guessed. Name a column by its header or its number, from 1; "
        "an empty name ('') says that there is no such column.",
    )
    for name, settings in _FLAGS.items():
        group.add_argument("--" + name.replace("_", "-"), **settings)


def data_choices(namespace: Namespace) -> dict[str, Any]:
    """The keyword arguments of `iborf.load` for the flags that were given."""
    given = {name: getattr(namespace, name, None) for name in _FLAGS}
    return {name: choice for name, choice in given.items() if choice is not None}
