"""The step that folds each series onto one cycle."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from iborf.data.cutoff import converted, full_durations, series_starts
from iborf.data.cycles.cycle import ALIAS, PERIOD, QUALITY, STRENGTH, UNCLEAR, Cycle, cycle_of
from iborf.data.cycles.period_search import FEWEST_MEASUREMENTS, find_periods
from iborf.data.cycles.periodogram import Floats, fitted_sine
from iborf.data.dataset import Dataset
from iborf.data.encodings import are_events
from iborf.data.ragged import to_ragged
from iborf.errors import InputError, listing
from iborf.progress import Progress, silent
from iborf.wording import CYCLE, SECONDS_PER_UNIT, counted, handy_unit, number

MONDAY = np.datetime64("2001-01-01")
"""Cycles by the clock are counted from this midnight."""
DECIMALS = 9
"""Of a phase, so that one time of day is the same number on every day."""


@dataclass(frozen=True)
class Fold(Cycle):
    """What is None of ``reference`` and ``period_unit`` is settled by the first data."""

    def apply(self, data: Dataset, time_unit: str | None, progress: Progress = silent) -> Dataset:
        if earlier := cycle_of(data):
            return data if earlier == self else self._as_own(data, earlier)
        if STRENGTH in data.constants:
            raise InputError(
                f"These series have {STRENGTH!r}, so they seem folded already. Give them as they "
                "were measured."
            )
        if self.length is not None:
            return self._by_fixed_length(data, self.length)
        if self.column is None:
            step, data, periods = self._with_found_periods(data, progress)
        else:
            step, periods = self, self._known_periods(data) * converted(1.0, self.period_unit, data)
        phases = (data.times - _spread(series_starts(data), data)) / _spread(periods, data)
        return step._aligned(step._folded(data, phases, 1.0, CYCLE))

    def _by_fixed_length(self, data: Dataset, length: float) -> Dataset:
        if (data.time_origin is not None) != self.has_dates:
            kind = "dates" if self.has_dates else "plain numbers"
            raise InputError(f"The model folds series whose times are {kind}. Give such times.")
        own_length, offset = converted(length, self.time_unit, data), 0.0
        if data.time_origin is not None:
            offset = (data.time_origin - MONDAY) / np.timedelta64(1, "s") % own_length
        return self._folded(data, (data.times + offset) / own_length, length, self.time_unit)

    def _known_periods(self, data: Dataset) -> Any:
        periods = pd.to_numeric(
            data.constants.get(str(self.column), [np.nan] * len(data)), "coerce"
        )
        if len(lacking := data.ids[~(np.isfinite(periods) & (periods > 0))]):
            raise InputError(
                f"The period {self.column!r} is not a number above 0 in {len(lacking):,} series: "
                f"{listing(lacking, 3)}. Give each its period, or leave those series out."
            )
        return periods

    def _with_found_periods(
        self, data: Dataset, progress: Progress
    ) -> tuple["Fold", Dataset, Floats]:
        found = find_periods(data.select_signals(self.signals, missing_ok=True), progress)
        periods = np.array([period.length for period in found], float)
        quality = np.array([period.quality for period in found], dtype=object)
        clear, unit = np.where(quality == UNCLEAR, np.nan, periods), self.period_unit
        if unit is None and data.time_unit:
            unit = data.time_unit
            if self.has_dates and not np.isnan(clear).all():
                unit = handy_unit(float(np.nanmedian(clear)), unit)[0]
        notes = [
            f"{counted(len(ids), 'series')} {'has' if len(ids) == 1 else 'have'} {what}: "
            f"{listing(ids, 3)}. {remark}"
            for kind, what, remark in (
                (UNCLEAR, "no clear period", "It is left blank, and the best guess is folded by."),
                (
                    ALIAS,
                    "a period that may be an alias of the sampling",
                    "It is used all the same.",
                ),
            )
            if len(ids := data.ids[quality == kind])
        ]
        constants = {PERIOD: clear / converted(1.0, unit, data), QUALITY: quality}
        data = replace(data, constants=data.constants | constants, notes=(*data.notes, *notes))
        # A series that is too short to search keeps its order, within one cycle.
        whole = 1.01 * full_durations(replace(data, durations_as_read=None))
        periods = np.where(np.isnan(periods), whole + (whole == 0), periods)
        return replace(self, period_unit=unit), data, periods

    def _folded(self, data: Dataset, phases: Floats, length: float, unit: str | None) -> Dataset:
        power = _sines(data, phases)[1][:, np.isin(data.signals, self.signals)]
        strength = pd.DataFrame(power).mean(axis=1).to_numpy()
        named = [*data.covariates, *filter(None, [self.column]), *self.covariates]
        return replace(
            _at_phases(data, phases, length),
            time_origin=None,
            time_unit=unit,
            durations_as_read=full_durations(data),
            constants=data.constants | {STRENGTH: strength},
            covariates=tuple(dict.fromkeys(named)),
            steps=(*data.steps, self),
            track=None,
        )

    def _aligned(self, data: Dataset) -> Dataset:
        """Phase 0 goes to the trough of the reference; or else of the series' clearest signal."""
        amplitudes, power = _sines(data, data.times)
        power, rows = np.nan_to_num(power), np.arange(len(data))
        reference = self.reference or data.signals[power.sum(axis=0).argmax()]
        chosen = np.argmax(power + (power > 0) * (np.array(data.signals) == reference), axis=1)
        troughs = np.nan_to_num(np.angle(amplitudes[rows, chosen]) / (2 * np.pi) + 0.5)
        steps = [s for s in data.steps if not isinstance(s, Cycle)]
        return replace(
            _at_phases(data, data.times - _spread(troughs, data), 1.0),
            steps=(*steps, replace(self, reference=reference)),
        )

    def _as_own(self, data: Dataset, earlier: Cycle) -> Dataset:
        """Series that were folded when they were read, in the same way as the model's."""
        if (earlier.length, earlier.column) != (self.length, self.column) or (
            self.length is not None and earlier.time_unit != self.time_unit
        ):
            raise InputError(
                "These series are folded in another way than the model's. Read them without "
                "cycle=, and the model will fold them."
            )
        if self.is_searched and self.period_unit and earlier.period_unit:
            factor = SECONDS_PER_UNIT[earlier.period_unit] / SECONDS_PER_UNIT[self.period_unit]
            data = replace(
                data, constants=data.constants | {PERIOD: data.constants[PERIOD] * factor}
            )
        return data if self.length is not None else self._aligned(data)


def folding_note(series: Dataset) -> str:
    """What one series was folded by, if that is its own period."""
    if (cycle := cycle_of(series)) is None or cycle.length is not None:
        return ""
    period = float(series.constants[cycle.column or PERIOD][0])
    if np.isnan(period):
        return "This series has no clear period, so its folded curve may mean nothing."
    is_alias = cycle.is_searched and ALIAS in series.constants.get(QUALITY, ())
    text = f"Folded by its period of {number(period, 6)} {cycle.period_unit or 'time units'}"
    return text + (", which may be an alias of the sampling." if is_alias else ".")


def _spread(by_series: Floats, data: Dataset) -> Floats:
    return np.repeat(by_series, data.lengths.sum(axis=1))


def _cells(data: Dataset) -> Any:
    return np.repeat(np.arange(data.lengths.size), data.lengths.ravel())


def _at_phases(data: Dataset, phases: Floats, length: float) -> Dataset:
    times = np.round(phases % 1, DECIMALS) % 1 * length
    if length > 1:  # So that 06:00 is 21,600 s exactly.
        times = np.round(times, DECIMALS - 2 - int(np.log10(length))) % length
    adds = are_events(data.names, data.signals)
    ragged = to_ragged(_cells(data), times, data.values, data.lengths.size, adds)
    return replace(data, values=ragged.values, times=ragged.times, offsets=ragged.offsets)


def _sines(data: Dataset, phases: Floats) -> tuple[Any, Floats]:
    """By series and signal: the fitted sine, and its share of variance. NaN for too few values."""
    cells, sizes = _cells(data), np.maximum(data.lengths.ravel(), 1)

    def means(numbers: Any) -> Any:
        real, imaginary = (np.bincount(cells, x, len(sizes)) for x in (numbers.real, numbers.imag))
        return (real + 1j * imaginary) / sizes

    rotations = np.exp(2j * np.pi * (phases % 1))
    levels = means(data.values).real
    centred = data.values - levels[cells]
    amplitudes, explained = fitted_sine(*map(means, (centred * rotations, rotations, rotations**2)))
    variances = means(centred**2).real
    is_usable = (sizes >= FEWEST_MEASUREMENTS) & (variances > (1e-12 * levels) ** 2)
    power = explained / np.where(is_usable, variances, np.nan)
    shape = data.lengths.shape
    return np.where(is_usable, amplitudes, np.nan).reshape(shape), power.reshape(shape)
