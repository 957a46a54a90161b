"""The step that turns labels and follow-up times into "event within the horizon" or not."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.cutoff import converted, full_durations, series_starts
from iborf.data.cycles.cycle import cycle_of, unit_as_read
from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import (
    EVENT_FREE,
    WITH_EVENT,
    CohortFlow,
    FollowUp,
    censoring_weights,
    kaplan_meier,
)
from iborf.data.follow_up.columns import follow_up_times
from iborf.data.irregularity import class_counts
from iborf.data.outcomes import label_like
from iborf.data.splitting import has_own_split
from iborf.errors import InputError, listing
from iborf.wording import span_text

SAME_TIME = 1e-12
"""Times that differ by this share of their size differ by rounding alone."""


@dataclass(frozen=True)
class Landmark:
    """It follows the cut-off, which is the landmark. Durations are in the unit of the times."""

    column: str
    event: str
    until: float
    horizon: float
    """From the cut-off."""
    unit: str | None = None
    """Of the column's numbers, if it is not that of the times."""

    def apply(self, data: Dataset, time_unit: str | None) -> Dataset:
        """No series is dropped, as any can be predicted. Only those at risk get a class."""
        until, horizon = (converted(x, time_unit, data) for x in (self.until, self.horizon))
        step, earlier = replace(self, until=until, horizon=horizon), landmark_of(data)
        if data.labels is None or (earlier and np.allclose(earlier.times, step.times)):
            return data
        if not earlier and set(class_counts(data)) <= {EVENT_FREE, WITH_EVENT}:
            return data
        if not earlier and self.column in data.constants and not cycle_of(data):
            with suppress(InputError):
                return step.labelled(data)
        unit = unit_as_read(data)
        note = (
            "The labels were set aside. To score these series, read them as the model's were: "
            f"follow-up {self.column!r}, event {self.event!r}, cut-off "
            f"{span_text(until, unit)} and horizon {span_text(horizon, unit)}."
        )
        return replace(data, labels=None, follow_up=None, notes=(*data.notes, note))

    @property
    def times(self) -> tuple[float, float]:
        return self.until, self.horizon

    def labelled(self, data: Dataset) -> Dataset:
        """With the two classes, the follow-up and its notes. Raises `InputError` if it cannot."""
        times, has_event, notes = self._since_cut_off(data)
        at_risk, weights = times > 0, np.zeros(len(data))
        if not at_risk.any():
            raise InputError(
                f"No series is followed beyond the cut-off, {span_text(self.until, data.time_unit)}"
                f". Choose an earlier one, or check the unit of {self.column!r}."
            )
        # The two sides of the data's own split may be censored differently.
        sides = np.asarray(data.splits == "test") if has_own_split(data) else at_risk
        for rows in (at_risk & sides, at_risk & ~sides):
            if rows.any():
                weights[rows] = censoring_weights(times[rows], has_event[rows], self.horizon)
        is_case = at_risk & has_event & (times <= self.horizon)
        labels = np.where(is_case, WITH_EVENT, EVENT_FREE).astype(object)
        labels[weights == 0] = None
        flow = CohortFlow(
            n_total=len(data),
            n_left_before=int(np.sum(times <= 0)),
            n_at_risk=int(at_risk.sum()),
            n_events=int(is_case.sum()),
            n_censored=int(np.sum(at_risk & (weights == 0))),
            n_event_free=int(np.sum(labels == EVENT_FREE)),
            risk=1 - float(kaplan_meier(times[at_risk], has_event[at_risk]).evaluate(self.horizon)),
        )
        follow_up = FollowUp(np.where(at_risk, times, 0.0), has_event, weights, flow)
        classes = {WITH_EVENT: self.event_name(self.event, data.time_unit)}
        return replace(
            data,
            labels=labels,
            follow_up=follow_up,
            steps=(*data.steps, self),
            names=replace(data.names, classes=classes),
            notes=(*data.notes, *notes, self.flow_text(flow, data.time_unit)),
        )

    def event_name(self, event: str, time_unit: str | None) -> str:
        """As in "died within 5 yr". A code such as 2 or "yes" says nothing of the event."""
        is_word = sum(map(str.isalpha, event)) > 1 and event.lower() not in ("yes", "true")
        return f"{event if is_word else 'event'} within {span_text(self.horizon, time_unit)}"

    def flow_text(self, flow: CohortFlow, time_unit: str | None) -> str:
        unknown = f"{flow.n_unknown:,} have no label or no follow-up, " * bool(flow.n_unknown)
        return (
            f"Of {flow.n_total:,} series, {unknown}{flow.n_left_before:,} left by the cut-off and "
            f"{flow.n_at_risk:,} were still at risk. In the next "
            f"{span_text(self.horizon, time_unit)}, {flow.n_events:,} had the event, "
            f"{flow.n_censored:,} were censored and {flow.n_event_free:,} stayed event-free: a "
            f"Kaplan–Meier risk of {flow.risk:.1%}."
        )

    def _since_cut_off(
        self, data: Dataset
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_], list[str]]:
        """Each series' time, or NaN if that or its label is blank; whether it is of the event."""
        classes = list(class_counts(data))
        if (event := label_like(self.event, classes)) is None:
            raise InputError(
                f"No series has the label {self.event!r}, which is named as the event. "
                f"Choose one of {listing(classes)}."
            )
        has_event = np.asarray(data.labels).astype(str) == event
        times, is_on_clock = follow_up_times(data, self.column, self.unit, has_event)
        times[pd.isna(data.labels)] = np.nan
        self._check(data, times, has_event, is_on_clock)
        starts, notes = series_starts(data), []
        if data.time_origin is None and starts.any():
            reading = "a duration from each series' first measurement."
            if is_on_clock:
                reading = (
                    "a time on the data's own clock. If it counts from each series' first "
                    "measurement, put the word “duration” in its header."
                )
            notes.append(f"Read the follow-up {self.column!r} as {reading}")
        if len(others := [label for label in classes if label != event]) > 1:
            notes.append(f"The endings {listing(others)} all count as censored.")
        tolerance = SAME_TIME * (np.abs(starts) + self.until + self.horizon)
        times -= self.until
        for edge in (0.0, self.horizon):
            times[np.abs(times - edge) <= tolerance] = edge
        return times, has_event, notes

    def _check(
        self,
        data: Dataset,
        times: NDArray[np.float64],
        has_event: NDArray[np.bool_],
        is_on_clock: bool,
    ) -> None:
        if not is_on_clock and len(negative := np.flatnonzero(times < 0)):
            raise InputError(
                f"The follow-up {self.column!r} is negative in {len(negative):,} series, such as "
                f"{data.ids[negative[0]]!r}. Give the time of the last contact for every series "
                "that had no event."
            )
        known = ~np.isnan(times)
        if np.sum(~known & ~has_event & ~pd.isna(data.labels)) > np.sum(known & ~has_event):
            raise InputError(
                f"Most series without the event have no {self.column!r}. Give the time of their "
                "last contact: leaving them out would overstate the risk."
            )
        outlasts = (full_durations(data) > 2 * times)[known & ~has_event]
        if 2 * outlasts.sum() > len(outlasts):
            raise InputError(
                f"Most series are measured long after their last contact in {self.column!r}. If "
                f"it has another unit than the times, say so in its header, as in "
                f"'{self.column}_years'."
            )


def landmark_of(data: Dataset) -> Landmark | None:
    """The step that gave the series their classes, if they have follow-up."""
    steps = (step for step in data.steps if isinstance(step, Landmark))
    return next(steps, None) if data.follow_up else None


def with_event_named(data: Dataset, classes: Mapping[Any, str] | None) -> Mapping[Any, str] | None:
    """Names of classes, in which one for the event's own label goes to the class that it became."""
    if not (step := landmark_of(data)) or not isinstance(classes, Mapping):
        return classes
    named = {str(label): text for label, text in classes.items()}
    if (event := label_like(step.event, list(named))) is not None:
        named[WITH_EVENT] = step.event_name(str(named.pop(event) or ""), unit_as_read(data))
    return named
