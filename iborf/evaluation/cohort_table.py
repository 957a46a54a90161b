"""The series and their covariates by class, as the first table of a paper has them."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.cycles.cycle import unit_as_read
from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import censored_in
from iborf.data.follow_up.landmark import landmark_of
from iborf.data.irregularity import in_reading_order
from iborf.evaluation.auditing import Evaluation
from iborf.evaluation.subgroups import FEW_NUMBERS, UNKNOWN, dividing_columns, subgroups
from iborf.transform.family import Floats
from iborf.wording import handy_unit, number

Rows = NDArray[np.bool_]
Cell = Callable[[Rows], str]


def cohort_table(evaluation: Evaluation) -> pd.DataFrame:
    """Counts are of series, and take no weights."""
    data, target, names = evaluation.data, evaluation.state.target, evaluation.state.names
    cohorts, labels = target.cohorts(evaluation.truth), list(map(str, target.cohort_labels))
    is_censored = censored_in(data)
    columns = [("all", (cohorts >= 0) | is_censored)]
    for label in in_reading_order(labels) if len(target.classes) else labels:
        cohort = target.cohort(label)
        columns.append((target.cohort_title(names, cohort), cohorts == cohort))
    columns += [("censored", is_censored)] * bool(is_censored.any())
    rows = [[title, *(cell(own) for _, own in columns)] for title, cell in _cells(data)]
    return pd.DataFrame(rows, columns=["characteristic", *(title for title, _ in columns)])


def _cells(data: Dataset) -> Iterator[tuple[str, Cell]]:
    yield "series", lambda rows: f"{rows.sum():,}"
    landmark = landmark_of(data)
    for name in data.covariates or dividing_columns(data):
        column, title = data.constants[name], data.names.with_unit(name)
        if landmark and name == landmark.column:
            continue
        if column.dtype.kind == "f" and pd.Series(column).nunique() > FEW_NUMBERS:
            yield f"{title}, median (IQR)", partial(_quartiles, column)
            parts = {UNKNOWN: np.isnan(column)} if np.isnan(column).any() else {}
        else:
            parts = subgroups(data, name)
        yield from (
            (f"{title}: {part}, n (%)", partial(_count, own)) for part, own in parts.items()
        )
    if data.follow_up:
        times, title = data.follow_up.times, "follow-up after the cut-off"
        if time_unit := unit_as_read(data):
            unit, factor = handy_unit(float(np.median(times)), time_unit)
            times, title = times * factor, f"{title} ({unit})"
        yield f"{title}, median (IQR)", partial(_quartiles, times)


def _quartiles(numbers: Floats, rows: Rows) -> str:
    if not len(known := numbers[rows & ~np.isnan(numbers)]):
        return ""
    return "{} ({} to {})".format(*map(number, np.quantile(known, [0.5, 0.25, 0.75])))


def _count(is_counted: Rows, rows: Rows) -> str:
    return f"{np.sum(is_counted & rows):,} ({is_counted[rows].mean():.0%})" if rows.any() else ""
