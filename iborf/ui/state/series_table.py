"""Finding series: the table, its filters and its order. Nothing here knows of Streamlit."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from iborf.data.follow_up.censoring import censored_in
from iborf.data.names import Names
from iborf.evaluation.auditing import Evaluation
from iborf.evaluation.subgroups import subgroups
from iborf.model.targets import Number

UNCERTAIN_SHARE = 0.1
ONLY = {"": "All", "errors": "Misclassified", "uncertain": "Least certain"}
ORDERS = {
    "": "Test series first",
    "uncertain": "Least certain first",
    "certain": "Most certain first",
    "probable": "Highest probability first",
    "true": "True class",
    "predicted": "Predicted class",
}
NUMBER_ONLY = {"": "All", "largest": "Largest errors"}
NUMBER_ORDERS = {
    "": "Test series first",
    "error": "Largest error first",
    "true": "True outcome",
    "predicted": "Predicted outcome",
}


@dataclass(frozen=True)
class Filters:
    """An empty text lets everything through."""

    search: str = ""
    true: str = ""
    predicted: str = ""
    split: str = ""
    only: str = ""
    order: str = ""
    by: str = ""
    """The column of which ``subgroup`` is one."""
    subgroup: str = ""

    def __str__(self) -> str:
        return self.in_words(Names())

    def in_words(self, names: Names) -> str:
        parts = {
            ONLY.get(self.only, "").lower(): self.only in ("errors", "uncertain"),
            "largest errors": self.only == "largest",
            f"{names.of_signal(self.by)}: {self.subgroup}": self.by and self.subgroup,
            f"{self.split} split": self.split,
            f"true class {names.of_class(self.true)}": self.true,
            f"predicted {names.of_class(self.predicted)}": self.predicted,
            f"id contains “{self.search}”": self.search,
        }
        return ", ".join(text for text, applies in parts.items() if applies)


def series_table(
    evaluation: Evaluation, filters: Filters, interest: str | None = None
) -> pd.DataFrame:
    """The series that pass, in the chosen order, indexed by their position in the data.

    The probability is of the class of interest, or with more than two of the predicted class.
    """
    is_number = isinstance(evaluation.state.target, Number)
    table = _numbers(evaluation) if is_number else _classes(evaluation, interest)
    if evaluation.folds is not None:
        table["fold"] = pd.Series(evaluation.folds + 1, dtype="Int64").mask(evaluation.folds < 0)
        filters = replace(filters, split="")  # Every series is both trained on and scored.
    passes = table["series"].str.contains(filters.search.strip(), case=False, regex=False)
    for column in ("split",) if is_number else ("true", "predicted", "split"):
        if wanted := getattr(filters, column):
            passes &= table[column] == wanted
    if filters.subgroup and filters.by in evaluation.data.constants:
        passes &= subgroups(evaluation.data, filters.by).get(filters.subgroup, False)
    if is_number:
        return _numbers_in_order(table[passes], filters)
    return _classes_in_order(
        table[passes & (evaluation.is_wrong | (filters.only != "errors"))], filters
    )


def _numbers(evaluation: Evaluation) -> pd.DataFrame:
    data, predictions = evaluation.data, evaluation.predictions
    predicted = np.where(predictions.has_patterns, predictions.predicted, np.nan)
    table = pd.DataFrame({"series": data.ids, "true": evaluation.truth, "predicted": predicted})
    return table.assign(error=predicted - evaluation.truth, split=data.splits)


def _numbers_in_order(table: pd.DataFrame, filters: Filters) -> pd.DataFrame:
    by_error = table.sort_values("error", key=abs, ascending=False, kind="stable")
    if filters.only == "largest":
        by_error = table = by_error.head(int(np.ceil(UNCERTAIN_SHARE * table["error"].count())))
    if filters.order in ("true", "predicted"):
        return table.sort_values(filters.order, kind="stable")
    is_by_error = filters.order == "error" or filters.only == "largest"
    return by_error if is_by_error else table.sort_values("split", kind="stable")


def _classes(evaluation: Evaluation, interest: str | None) -> pd.DataFrame:
    data, predictions = evaluation.data, evaluation.predictions
    labels = evaluation.labels
    result = np.where(evaluation.is_wrong, "wrong", np.where(pd.isna(labels), "", "correct"))
    result = np.where(censored_in(data), "censored", result)
    outcome = evaluation.outcome_of_interest(interest)
    columns = predictions.scores.argmax(axis=1) if outcome is None else outcome
    probabilities = evaluation.probabilities[np.arange(len(data)), columns]
    return pd.DataFrame(
        {
            "series": data.ids,
            "true": np.where(pd.isna(labels), "", labels.astype(str)),
            "predicted": predictions.predicted.astype(str),
            "result": np.where(predictions.has_patterns, result, "too short"),
            "margin": np.where(predictions.has_patterns, predictions.margins, np.nan),
            "split": data.splits,
            "probability": np.where(predictions.has_patterns, probabilities, np.nan),
        }
    )


def _classes_in_order(table: pd.DataFrame, filters: Filters) -> pd.DataFrame:
    if filters.only == "uncertain":
        table = table.dropna(subset="margin").nsmallest(
            int(np.ceil(UNCERTAIN_SHARE * len(table))), "margin"
        )
        if not filters.order:
            return table
    scores = {"uncertain": "margin", "certain": "margin", "probable": "probability"}
    order = filters.order
    by = order if order in ("true", "predicted") else scores.get(order, "split")
    return table.sort_values(by, ascending=order not in ("certain", "probable"), kind="stable")
