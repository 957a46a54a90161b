"""The audit's checks of whether the label is an event whose follow-up was not accounted for."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import fisher_exact

from iborf.data.cutoff import full_durations
from iborf.data.cycles.cycle import unit_as_read
from iborf.data.dataset import Dataset
from iborf.data.follow_up.columns import likely_follow_ups
from iborf.evaluation.audit.concern import Concern, Harm
from iborf.evaluation.performance import Performance
from iborf.wording import number, span_text

FALSE_ALARM_RATE = 0.01
LEAST_DIFFERENCE, LEAST_RATIO = 0.1, 1.5
"""Between one class's share of series that end early, and that of the others."""
EARLY_SHARE = 0.9
"""A series ends early if it lasts under this share of the cut-off, and misses a usual gap too."""
SET_UP = "set up its follow-up (follow_up=, --follow-up)"


def follow_up(performance: Performance) -> Iterator[Concern]:
    state, data = performance.state, performance.data
    is_open = state.training.follow_up is None and len(state.target.classes) > 0
    columns = likely_follow_ups(data)
    used = [name for name in columns if name in state.patterns.covariates]
    for name in used:
        yield Concern(
            Harm.MODEL_SEES_FOLLOW_UP,
            f"the model uses {name!r}, which looks like a follow-up time and is known only later",
            f"The covariate {_with_range(data, name)} looks like a follow-up time. That is known "
            "only once the outcome is, so the scores would not hold for a new series. Leave it out"
            + (f"; and if the label is an event, {SET_UP}." if is_open else "."),
        )
    if not is_open:
        return
    early = _early_endings(performance)
    if columns and not used:
        yield Concern(
            Harm.IGNORES_FOLLOW_UP,
            f"{columns[0]!r} looks like a follow-up time, which this analysis ignores",
            f"The column {_with_range(data, columns[0])} looks like a follow-up time. If the label "
            "is an event, a series that was followed only briefly counts as free of it, and an "
            f"event before the cut-off counts as predicted. To allow for that, {SET_UP}. "
            f"{early}".strip(),
        )
    elif early:
        yield Concern(
            Harm.IGNORES_FOLLOW_UP,
            "series end before the cut-off more often in one class",
            f"{early} If the label is an event, it may have happened by then, and the model only "
            f"sees that the series has stopped. Choose an earlier cut-off, or {SET_UP}.",
        )


def _with_range(data: Dataset, name: str) -> str:
    if (column := data.constants[name]).dtype.kind != "f":
        return repr(name)
    return f"{name!r} ({number(np.nanmin(column))} to {number(np.nanmax(column))})"


def _early_endings(performance: Performance) -> str:
    """A sentence, if some class ends before the cut-off clearly more often than the others."""
    state, data, truth = performance.state, performance.data, performance.truth
    if data.until is None:
        return ""
    ends_early = full_durations(data) < min(EARLY_SHARE * data.until, data.until - _usual_gap(data))
    sizes, early = (
        np.bincount(truth[truth >= 0], own[truth >= 0]) for own in (truth >= 0, ends_early)
    )
    if np.count_nonzero(sizes) < 2:
        return ""
    other_sizes, other_early = sizes.sum() - sizes, early.sum() - early
    shares, others = early / np.maximum(sizes, 1), other_early / other_sizes
    k = int(np.argmax(shares - others))
    if shares[k] < max(others[k] + LEAST_DIFFERENCE, LEAST_RATIO * others[k]):
        return ""
    counts = [[early[k], sizes[k] - early[k]], [other_early[k], other_sizes[k] - other_early[k]]]
    if fisher_exact(counts, "greater").pvalue * len(sizes) > FALSE_ALARM_RATE:
        return ""
    return (
        f"{shares[k]:.0%} of the {state.target.series_of(state.names, k)} end before the cut-off "
        f"of {span_text(data.until, unit_as_read(data))}, and {others[k]:.0%} of the others."
    )


def _usual_gap(data: Dataset) -> float:
    """The median time between measurements of the signal that has most."""
    alone = data.select_signals([data.signals[data.lengths.sum(axis=0).argmax()]])
    rows = np.repeat(np.arange(len(data)), alone.lengths[:, 0])
    gaps = np.diff(alone.times)[np.diff(rows) == 0]
    return float(np.median(gaps)) if len(gaps) else 0.0
