"""The ordered steps that turn series as they were read into series as a model reads them.

A dataset lists the steps that it has been through. A model stores those of its training series,
and `prepare` repeats them on any other series.
"""

from dataclasses import dataclass, replace

import numpy as np

from iborf.data.cutoff import ROUNDING, select_observations, series_starts
from iborf.data.dataset import Dataset
from iborf.wording import SECONDS_PER_UNIT


@dataclass(frozen=True)
class CutOff:
    """Keeps the observations at most ``until`` after their series' start."""

    until: float
    signals: list[str]
    """A series starts with its first observation of any of these."""

    def apply(self, data: Dataset, time_unit: str | None) -> Dataset:
        """``until`` is in ``time_unit``, which need not be that of ``data``."""
        until = self.until
        if time_unit and data.time_unit:
            until *= SECONDS_PER_UNIT[time_unit] / SECONDS_PER_UNIT[data.time_unit]
        if data.until is not None and data.until <= until:
            return data
        starts = series_starts(data.select_signals(self.signals, missing_ok=True))
        starts = np.repeat(starts, data.lengths.sum(axis=1))
        kept = data.times - starts <= until + ROUNDING * (np.abs(starts) + until)
        steps = *data.steps, replace(self, until=until)
        return replace(select_observations(data, kept), until=until, steps=steps)


@dataclass(frozen=True)
class SelectSignals:
    """Keeps these signals, in this order. One that the data lacks was never measured."""

    signals: list[str]

    def apply(self, data: Dataset, time_unit: str | None) -> Dataset:
        return data.select_signals(self.signals, missing_ok=True)


Step = CutOff | SelectSignals
STEPS: dict[str, type[Step]] = {"cut_off": CutOff, "select_signals": SelectSignals}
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


def prepare(data: Dataset, training: Dataset) -> Dataset:
    """``data`` after the steps of a model's training series."""
    for step in training.steps:
        data = step.apply(data, training.time_unit)
    return data
