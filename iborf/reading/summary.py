"""A reading in one sentence, and the choices that would repeat it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from iborf.data.dataset import Dataset
from iborf.data.encodings import are_events
from iborf.data.irregularity import class_counts
from iborf.data.outcomes import as_numbers, has_number_labels
from iborf.data.ragged import reduce_signals
from iborf.reading.choices import ReadingLog
from iborf.reading.layouts.roles import GUESSED
from iborf.wording import counted, duration, number

MOST_VALUES_NAMED = 8
_LONGEST_EXAMPLE = 30


def reading_sentence(data: Dataset, log: ReadingLog) -> str:
    """As in "7,990 stays (132539, 132540, …), 37 signals (BUN, GCS, …), over 48 h; outcome: …"."""
    series = f"{counted(len(data), data.names.noun)} ({_examples(data.ids[:9].tolist(), 2)})"
    return f"{series}, {_signals(data, log)}, {_times(data, log)}; {_outcome(data, log)}"


def short_reading(data: Dataset, log: ReadingLog) -> str:
    """Enough to tell it from another reading of the same file."""
    return f"{counted(len(data), 'series')}, {_signals(data, log)}, {_times(data, log)}"


def _signals(data: Dataset, log: ReadingLog) -> str:
    examples = f"({_examples(data.signals, 3)})"
    if not are_events(data.names, data.signals).all():
        return f"{counted(len(data.signals), 'signal')} {examples}"
    kinds = f" of {counted(len(data.signals), 'kind')} {examples}"
    return counted(int(data.values.sum()), "event") + kinds * bool(log.roles.get("events"))


def _examples(names: Sequence[Any], most: int) -> str:
    shown = [str(name) for name in names[: most + 2]]
    shown = [n if len(n) <= _LONGEST_EXAMPLE else n[:_LONGEST_EXAMPLE] + "…" for n in shown]
    return ", ".join(shown if len(shown) <= most + 1 else [*shown[:most], "…"])


def _times(data: Dataset, log: ReadingLog) -> str:
    if log.layout in ("long", "wide") and log.roles.get("time") == []:
        return "in the order of the rows"
    if data.time_unit is None:
        return f"at times {number(data.times.min(), 6)} to {number(data.times.max(), 6)}"
    first, last = (reduce_signals(data, ufunc, data.times) for ufunc in (np.minimum, np.maximum))
    spans = np.fmax.reduce(last, axis=1) - np.fmin.reduce(first, axis=1)
    usual, longest = float(np.nanmedian(spans)), float(np.nanmax(spans))
    if not usual:
        return f"{'most' if longest else 'each'} at a single time"
    if usual >= 0.9 * longest:
        return f"over {duration(longest, data.time_unit)}"
    return f"typically over {duration(usual, data.time_unit)}"


def _outcome(data: Dataset, log: ReadingLog) -> str:
    if data.labels is None:
        return "no outcome"
    if has_number_labels(data):
        numbers = as_numbers(data.labels)
        examples = f"{number(np.nanmin(numbers))} to {number(np.nanmax(numbers))}"
    else:
        examples = _examples([data.names.of_class(name) for name in class_counts(data)], 3)
    column = next(iter(log.roles.get("label", [])), None)
    return f"outcome: {column} ({examples})" if column else f"outcome: {examples}"


def repeating_choices(data: Dataset, log: ReadingLog, given: dict[str, Any]) -> dict[str, Any]:
    """The keywords of `iborf.load` that were given, after those for what was guessed."""
    in_rows = log.layout in ("long", "wide")
    found: dict[str, Any] = {} if in_rows or not log.layout else {"layout": log.layout}
    for role in ("id", "time", "signal", "value", "label", "split"):
        columns = log.roles.get(role)
        if columns is None or role in log.settled or log.layout == "columns":
            continue
        if role == "value":
            # Named, a column with no header would lose its signal's name, and words would be read.
            is_named = in_rows and log.has_header and not log.roles.get("signal")
            is_named &= len(columns) <= MOST_VALUES_NAMED and not log.standard
        else:
            is_named = bool(columns) or (in_rows and role in ("id", "time"))
        if is_named and (columns or role != "value"):
            found[role] = columns
    if "value" in found and data.labels is None:
        found["label"] = []  # With the values named, a column that is left would be guessed.
    return found | given


def further_notes(notes: Sequence[str]) -> list[str]:
    """Without the one on guesses, which the sentence and the choices replace."""
    return [note for note in notes if not note.startswith(GUESSED)]
