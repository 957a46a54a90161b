"""Finding series: the table, its filters and its order. Nothing here knows of Streamlit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from iborf.evaluation.evaluating import Evaluation

UNCERTAIN_SHARE = 0.1
ONLY = {"": "All", "errors": "Misclassified", "uncertain": "Least certain"}
ORDERS = {
    "": "Test series first",
    "uncertain": "Least certain first",
    "certain": "Most certain first",
    "true": "True class",
    "predicted": "Predicted class",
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

    def __str__(self) -> str:
        parts = {
            ONLY.get(self.only, "").lower(): self.only in ("errors", "uncertain"),
            f"{self.split} split": self.split,
            f"true class {self.true}": self.true,
            f"predicted {self.predicted}": self.predicted,
            f"id contains “{self.search}”": self.search,
        }
        return ", ".join(text for text, applies in parts.items() if applies)


def series_table(evaluation: Evaluation, filters: Filters) -> pd.DataFrame:
    """The series that pass, in the chosen order, indexed by their position in the data."""
    data, predictions = evaluation.data, evaluation.predictions
    labels = np.full(len(data), None) if data.labels is None else data.labels
    result = np.where(evaluation.is_wrong, "wrong", np.where(pd.isna(labels), "", "correct"))
    table = pd.DataFrame(
        {
            "series": data.ids,
            "true": np.where(pd.isna(labels), "", labels.astype(str)),
            "predicted": predictions.predicted.astype(str),
            "result": np.where(predictions.has_patterns, result, "too short"),
            "margin": np.where(predictions.has_patterns, predictions.margins, np.nan),
            "split": data.splits,
        }
    )
    passes = table["series"].str.contains(filters.search.strip(), case=False, regex=False)
    for column in ("true", "predicted", "split"):
        if wanted := getattr(filters, column):
            passes &= table[column] == wanted
    table = table[passes & (evaluation.is_wrong if filters.only == "errors" else True)]
    if filters.only == "uncertain":
        table = table.dropna().nsmallest(int(np.ceil(UNCERTAIN_SHARE * len(table))), "margin")
        if not filters.order:
            return table
    sorted_by = {
        "uncertain": "margin",
        "certain": "margin",
        "true": "true",
        "predicted": "predicted",
    }
    by = sorted_by.get(filters.order, "split")
    return table.sort_values(by, ascending=filters.order != "certain", kind="stable")
