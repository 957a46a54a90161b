"""The ordered steps that turn series as they were read into series as a model reads them.

A dataset lists the steps that it has been through. A model stores those of its training series,
and `prepare` repeats them on any other series.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from iborf.data.cutoff import (
    ROUNDING,
    converted,
    full_durations,
    select_observations,
    series_starts,
)
from iborf.data.cycles.cycle import cycle_of, unit_as_read
from iborf.data.cycles.folding import Fold
from iborf.data.dataset import Dataset
from iborf.data.derived.step import Derive
from iborf.data.encodings import Categories, Events
from iborf.data.follow_up.landmark import Landmark
from iborf.data.irregularity import class_counts
from iborf.data.outcomes import label_like
from iborf.errors import InputError
from iborf.progress import Progress, silent

UNNAMED = "value"
"""A lone signal that its file does not name. A model of one takes a lone signal of any name."""


@dataclass(frozen=True)
class MergeClasses:
    """Gives some labels another one, so that their classes become one."""

    new_labels: dict[str, str]

    def apply(self, data: Dataset, time_unit: str | None) -> Dataset:
        if data.labels is None or self in data.steps:
            return data
        classes = list(class_counts(data))
        new = {label_like(old, classes): name for old, name in self.new_labels.items()}
        labels = np.array([new.get(str(old), str(old)) for old in data.labels], dtype=object)
        labels[pd.isna(data.labels)] = None
        return replace(data, labels=labels, steps=(*data.steps, self))


@dataclass(frozen=True)
class CutOff:
    """Keeps the observations at most ``until`` after their series' start."""

    until: float
    signals: list[str]
    """A series starts with its first observation of any of these."""

    def apply(self, data: Dataset, time_unit: str | None) -> Dataset:
        """``until`` is in ``time_unit``, which need not be that of ``data``."""
        until = converted(self.until, time_unit, data)
        if data.until is not None and data.until <= until:
            return data
        if cycle_of(data):
            raise InputError("Folded series cannot be cut off. Read them without cycle=.")
        # Series from which the sources of derived signals were dropped may have none of these.
        signals = [name for name in self.signals if name in data.signals] or data.signals
        starts = series_starts(data.select_signals(signals))
        starts = np.repeat(starts, data.lengths.sum(axis=1))
        kept = data.times - starts <= until + ROUNDING * (np.abs(starts) + until)
        return replace(
            select_observations(data, kept),
            until=until,
            steps=(*data.steps, replace(self, until=until)),
            durations_as_read=full_durations(data),
        )


@dataclass(frozen=True)
class DropSignals:
    """Leaves these signals out, so that neither a period search nor a model sees them."""

    signals: list[str]

    def apply(self, data: Dataset, time_unit: str | None) -> Dataset:
        kept = data.select_signals([name for name in data.signals if name not in self.signals])
        return kept if self in data.steps else replace(kept, steps=(*data.steps, self))


@dataclass(frozen=True)
class SelectSignals:
    """Keeps these signals, in this order. One that the data lacks was never measured."""

    signals: list[str]

    def apply(self, data: Dataset, time_unit: str | None) -> Dataset:
        return data.select_signals(self.signals, missing_ok=True)


Step = (
    Categories
    | Events
    | MergeClasses
    | CutOff
    | Landmark
    | Derive
    | DropSignals
    | Fold
    | SelectSignals
)
STEPS: dict[str, type[Step]] = {
    "categories": Categories,
    "events": Events,
    "merge_classes": MergeClasses,
    "cut_off": CutOff,
    "landmark": Landmark,
    "derive": Derive,
    "drop_signals": DropSignals,
    "fold": Fold,
    "select_signals": SelectSignals,
}
"""By their names in a model file."""


def up_to(data: Dataset, until: float) -> Dataset:
    """The series cut off at ``until`` after their start, in the unit of their times."""
    return CutOff(float(until), list(data.signals)).apply(data, data.time_unit)


def steps_of(training: Dataset) -> tuple[Step, ...]:
    """The steps that a model of these series applies to new ones. Signals are selected last."""
    steps: list[Step] = [step for step in training.steps if not isinstance(step, SelectSignals)]
    # Files before version 3, and datasets built by hand, have a cut-off and no step for it.
    if training.until is not None and not any(isinstance(step, CutOff) for step in steps):
        steps.append(CutOff(training.until, list(training.signals)))
    return *steps, SelectSignals(list(training.signals))


def with_model_labels(data: Dataset, training: Dataset) -> Dataset:
    """``data`` with the classes that a model's training series would have been given."""
    for step in training.steps:
        if isinstance(step, MergeClasses | Landmark):
            data = step.apply(data, unit_as_read(training))
    return data


def without_label_steps(data: Dataset) -> Dataset:
    """For series that are given other labels than those that the steps made."""
    steps = tuple(step for step in data.steps if not isinstance(step, MergeClasses | Landmark))
    return replace(data, steps=steps, follow_up=None)


def signals_to_read(training: Dataset, data: Dataset) -> tuple[list[str], set[str]]:
    """The signals that ``data`` needs to go through a model's steps, and all that it may have."""
    needed, known = list(training.signals), set(training.signals)
    for step in reversed(training.steps):
        if isinstance(step, Fold):
            known.update(step.signals)
            needed += [] if cycle_of(data) else step.signals
        elif isinstance(step, DropSignals | Categories | Events):
            known.update(step.signals)
        elif isinstance(step, Derive):
            known.update([step.name, *step.sources])
            if step.name in needed and step.name not in data.signals:
                needed = [*(name for name in needed if name != step.name), *step.sources]
    return list(dict.fromkeys(needed)), known


def choices_to_read(training: Dataset) -> dict[str, Any]:
    """The keywords of `iborf.load` that new series need, as no guess would arrive at them."""
    made = cycle.covariates if (cycle := cycle_of(training)) else []
    choices: dict[str, Any] = {}
    if covariates := [name for name in training.covariates if name not in made]:
        choices["covariate"] = covariates
    for step in training.steps:
        if isinstance(step, Categories) and step.columns:
            choices["value"] = step.columns
        elif isinstance(step, Events):
            choices["events"] = step.column
    return choices


def with_model_codes(data: Dataset, training: Dataset) -> Dataset:
    """``data`` with the codes and names for its signals that a model's training series had."""
    if training.signals == [UNNAMED] and len(data.signals) == 1:
        return replace(data, signals=[UNNAMED])
    for step in training.steps:
        if isinstance(step, Categories | Events):
            data = step.apply(data, None)
    return data


def prepare(data: Dataset, training: Dataset, progress: Progress = silent) -> Dataset:
    """``data`` after the steps of a model's training series."""
    if cycle_of(data) and not cycle_of(training):
        raise InputError("These series are folded, and the model's were not. Leave out cycle=.")
    for step in training.steps:
        if isinstance(step, Fold):
            data = step.apply(data, step.time_unit, progress)
        else:
            data = step.apply(data, unit_as_read(training))
    return data
