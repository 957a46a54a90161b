"""Subgroups of the series by a constant column, for filters and for scores."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.data.irregularity import in_reading_order
from iborf.errors import InputError, listing
from iborf.evaluation.answers import Answers
from iborf.evaluation.auditing import Evaluation
from iborf.transform.conditions.covariates import category_texts
from iborf.transform.conditions.rounding import round_thresholds
from iborf.wording import band_names

MOST_SUBGROUPS = 12
FEW_NUMBERS = 5
"""A column of so few different numbers is categorical. Any other is cut near its tertiles."""
UNKNOWN, OTHERS = "not known", "all others"


def dividing_columns(data: Dataset) -> list[str]:
    """The constant columns that divide the series into subgroups, covariates first."""

    def divides(column: NDArray[Any]) -> bool:
        distinct = pd.Series(column).nunique(dropna=False)
        return distinct > 1 and (column.dtype.kind == "f" or 2 * distinct <= len(column))

    names = dict.fromkeys([*data.covariates, *data.constants])
    return [name for name in names if divides(data.constants[name])]


def subgroups(data: Dataset, name: str) -> dict[str, NDArray[np.bool_]]:
    """Each subgroup's series, in order."""
    if name not in data.constants:
        known = f"Use one of {listing(data.constants)}." if data.constants else "The data has none."
        raise InputError(f"There is no column {name!r} with one value in each series. {known}")
    column = pd.Series(data.constants[name])
    is_known, cuts = column.notna().to_numpy(), np.empty(0)
    if column.dtype.kind == "f" and column.nunique() > FEW_NUMBERS:
        cuts = round_thresholds(np.sort(column.dropna()), np.array([1, 2]) / 3)
    if len(cuts):
        bands = np.searchsorted(cuts, column)
        found = {band: is_known & (bands == k) for k, band in enumerate(band_names(cuts))}
    else:
        texts = category_texts(column)
        commonest = texts[is_known].value_counts().index[:MOST_SUBGROUPS]
        found = {
            text: is_known & (texts == text).to_numpy() for text in in_reading_order(commonest)
        }
        found.setdefault(OTHERS, is_known & ~texts.isin(commonest).to_numpy())
    found[UNKNOWN] = found.get(UNKNOWN, False) | ~is_known
    return {label: rows for label, rows in found.items() if rows.any()}


def answers_by(evaluation: Evaluation, name: str) -> dict[str, Answers]:
    answers, scored = evaluation.require_answers(), evaluation.is_test
    found = subgroups(evaluation.data, name).items()
    return {label: answers.among(rows[scored]) for label, rows in found if rows[scored].any()}


def subgroup_table(evaluation: Evaluation, name: str, interest: object = None) -> pd.DataFrame:
    outcome = evaluation.outcome_of_interest(interest)
    rows = [
        (label, len(answers.truth), key, *found)
        for label, answers in answers_by(evaluation, name).items()
        for key, found in answers.estimates(outcome).items()
    ]
    return pd.DataFrame(rows, columns=["subgroup", "series", "score", "value", "low", "high"])
