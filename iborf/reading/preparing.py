"""From the user's choices to the steps that prepare series, each with its note."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iborf.data.covariates import possible_covariates, with_covariates
from iborf.data.dataset import Dataset
from iborf.data.follow_up.landmark import Landmark
from iborf.data.irregularity import class_counts
from iborf.data.outcomes import label_like
from iborf.data.preparation import MergeClasses, up_to
from iborf.errors import InputError, listing
from iborf.progress import Progress, silent
from iborf.reading.cells import vocabulary
from iborf.reading.cells.numbers import NumberReader
from iborf.reading.cells.table import Table, text_column
from iborf.reading.cells.times import TimeReader
from iborf.reading.choices import Choices, ReadingLog, option
from iborf.reading.deriving import derived, dropped, folded
from iborf.reading.durations import length_of
from iborf.wording import handy_unit, listed, number, span_text

OF_FOLLOW_UP = {
    "follow_up": "the column with the time of the event or of the last contact",
    "event": "the label that counts as the event",
    "until": "the cut-off, up to which measurements are used",
    "horizon": "how far beyond the cut-off to look",
}
HEAVY_WEIGHT = 10
"""A larger censoring weight means that under a tenth of the series were followed so long."""


def prepared(data: Dataset, choices: Choices, progress: Progress = silent) -> Dataset:
    """The data after every step that the choices ask for."""
    if choices.merge:
        data = _merged(data, choices.merge)
    if choices.until:
        data = _cut_off(data, choices.until)
    if choices.follow_up or choices.event or choices.horizon:
        data = _at_risk(data, choices)
    # These come after the cut-off, so that nothing later can enter a pair or a period.
    for rule in choices.derive:
        data = derived(data, rule)
    if choices.drop:
        data = dropped(data, choices.drop)
    if choices.cycle:
        data = folded(data, choices, progress)
    return data


def merged_labels(data: Dataset, rules: Sequence[str]) -> dict[str, str]:
    """The new label of each class that the rules name."""
    if not (classes := list(class_counts(data))):
        raise InputError(f"There are no classes to join. Leave out {option('merge')}.")
    new_labels: dict[str, str] = {}
    for rule in rules:
        joined, _, name = (part.strip() for part in rule.rpartition("="))
        if not joined or not name:
            raise InputError(
                f"{rule!r} does not say which classes to join. Write their labels and the new "
                f"one, as in {option('merge', ','.join(classes[:2]) + '=both')}."
            )
        # A label may hold a comma.
        for text in [joined] if joined in classes else joined.split(","):
            if (label := label_like(text.strip(), classes)) is None:
                raise InputError(
                    f"There is no class {text.strip()!r} to join. In {option('merge')}, choose "
                    f"from {listing(classes)}."
                )
            if new_labels.setdefault(label, name) != name:
                raise InputError(
                    f"The class {label!r} is joined to both {new_labels[label]!r} and {name!r}. "
                    f"Name it once in {option('merge')}."
                )
    return new_labels


def _merged(data: Dataset, rules: Sequence[str]) -> Dataset:
    new_labels = merged_labels(data, rules)
    notes = [
        f"Joined {listing(old for old, new in new_labels.items() if new == name)} as {name!r}."
        for name in dict.fromkeys(new_labels.values())
    ]
    merged = MergeClasses(new_labels).apply(data, data.time_unit)
    return replace(merged, notes=(*data.notes, *notes))


def _cut_off(data: Dataset, until: str) -> Dataset:
    length = length_of(until, data.time_unit, "until", "keep the series until")
    kept = up_to(data, length)
    if data.until is not None and length > data.until:
        raise InputError(
            f"The series were read only until {span_text(data.until, data.time_unit)}. Read them "
            f"again without that, or give {option('until')} no more."
        )
    if kept is data:
        return data
    unit, factor = handy_unit(length, data.time_unit) if data.time_unit else ("time units", 1)
    n_shortened = int((kept.lengths != data.lengths).any(axis=1).sum())
    note = f"Kept each series until {number(length * factor, 6)} {unit} after its start" + (
        f": that leaves out {len(data.values) - len(kept.values):,} of {len(data.values):,} "
        f"observations, in {n_shortened:,} series."
        if n_shortened
        else ". No series lasts longer, so nothing was left out."
    )
    return replace(kept, notes=(*data.notes, note))


def _at_risk(data: Dataset, choices: Choices) -> Dataset:
    """The series that are still at risk after the cut-off, with their classes and weights."""
    lacking = [
        f"{option(name)} for {meaning}"
        for name, meaning in OF_FOLLOW_UP.items()
        if (data.until is None if name == "until" else not getattr(choices, name))
    ]
    if (until := data.until) is None or lacking:
        raise InputError(f"To predict an event with follow-up, also set {listed(lacking)}.")
    if not class_counts(data):
        raise InputError(
            f"The data has no classes. With {option('label')}, name the column that says how each "
            "series' follow-up ended."
        )
    horizon = length_of(str(choices.horizon), data.time_unit, "horizon", "look ahead by")
    if not horizon:
        raise InputError(f"The horizon is 0. Give {option('horizon')} a time above 0.")
    data, name = _with_follow_up_column(data, choices)
    unit = vocabulary.any_unit_in(name)
    if data.time_origin is not None and data.constants[name].dtype.kind == "f":
        unit = unit or choices.time_unit
        if unit is None:
            raise InputError(
                f"The times are dates, and the follow-up {name!r} is a number of an unknown unit. "
                f"Set {option('time_unit', 'd')} or its like, or say so in its header, as in "
                f"'{name}_days'."
            )
    data = Landmark(name, str(choices.event), until, horizon, unit).labelled(data)
    follow_up = data.follow_up
    assert follow_up is not None
    flow, span = follow_up.flow, span_text(horizon, data.time_unit)
    if not flow.n_event_free:
        longest = span_text(follow_up.times.max(), data.time_unit)
        raise InputError(
            f"No series is followed for {span} beyond the cut-off without the event; the longest "
            f"follow-up is {longest}. Shorten {option('horizon')}."
        )
    if not flow.n_events:
        raise InputError(
            f"No series has the event within {span} of the cut-off. Lengthen {option('horizon')}, "
            f"or shorten {option('until')}."
        )
    if (heaviest := follow_up.weights.max()) > HEAVY_WEIGHT:
        note = (
            f"Few series were followed to the horizon, so one stands for up to {heaviest:.0f}, and "
            "the results rest on those few. A shorter horizon would be safer."
        )
        data = replace(data, notes=(*data.notes, note))
    return data[follow_up.is_at_risk]


def _with_follow_up_column(data: Dataset, choices: Choices) -> tuple[Dataset, str]:
    """With that column among the constants, and its dates in ISO form; and the column's name."""
    offered = possible_covariates(data)
    if (name := label_like(str(choices.follow_up), offered)) is None:
        raise InputError(
            f"The follow-up {choices.follow_up!r} is not a column with one value in each series. "
            + (f"These are: {listing(offered)}. " if offered else "")
            + "Add it to the data or to the table of labels, or correct it where it changes."
        )
    if name in data.covariates:
        raise InputError(
            f"The follow-up {name!r} is only known afterwards, so a model must not see it. Leave "
            f"it out of {option('covariate')}."
        )
    data = replace(with_covariates(data, [name]), covariates=data.covariates)
    texts = data.constants[name]
    if texts.dtype.kind == "f":
        return data, name
    column = text_column(name, texts.tolist(), lambda row: f"series {data.ids[row]!r}")
    numbers, log = NumberReader(Table(data.name, [column], column.where), choices), ReadingLog()
    if column.kind != "date":
        return replace(data, constants=data.constants | {name: numbers.measurements(column)}), name
    dates = TimeReader(numbers, _for_dates(choices, column.sample[0]), log).read([column]).values
    spelt = np.datetime_as_string(dates).astype(object)
    spelt[np.isnat(dates)] = None
    notes = *data.notes, *log.notes
    return replace(data, constants=data.constants | {name: spelt}, notes=notes), name


def _for_dates(choices: Choices, example: str) -> Choices:
    """The order of day and month holds for every column, but a pattern only for the times."""
    pattern = choices.time_format or ""
    if "%d" in pattern and "%m" in pattern and not example[:4].isdigit():
        pattern = "day-first" if pattern.index("%d") < pattern.index("%m") else "month-first"
    return Choices(time_format=pattern if pattern.endswith("-first") else None)
