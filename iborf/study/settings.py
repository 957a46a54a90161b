"""What a fit depends on besides the data."""

from dataclasses import dataclass, fields
from typing import Any

from iborf.data.dataset import Dataset
from iborf.evaluation.auditing import Evaluation
from iborf.evaluation.cross_validation import evaluate_by_folds
from iborf.evaluation.holdout import fit_and_evaluate
from iborf.model.classifier import IBORFClassifier
from iborf.model.estimator import Estimator
from iborf.model.regressor import IBORFRegressor
from iborf.progress import Progress

FOR_WORDS = ("windows", "dilations", "word_lengths", "alphabet")
FOR_LINES = ("max_patterns", "values_only")
FOR_MODEL = ("preset", "theta", *FOR_WORDS, *FOR_LINES)


@dataclass(frozen=True)
class FitSettings:
    """None stands for the paper's grid axis, for all signals, and for the data's own split."""

    preset: str = "paper"
    windows: tuple[int, ...] | None = None
    dilations: tuple[int, ...] | None = None
    word_lengths: tuple[int, ...] | None = None
    alphabet: int = 3
    theta: float = 0.15
    signals: tuple[str, ...] | None = None
    test_share: float | None = None
    seed: int = 0
    folds: int | None = None
    max_patterns: int = 20
    values_only: bool = False

    def changes(self) -> dict[str, Any]:
        """The settings that are not at their defaults."""
        return {f.name: own for f in fields(self) if (own := getattr(self, f.name)) != f.default}

    def model_arguments(self) -> dict[str, Any]:
        return {"preset": self.preset} | {k: v for k, v in self.changes().items() if k in FOR_MODEL}

    def new_model(self, data: Dataset) -> Estimator:
        return (IBORFRegressor if data.is_regression else IBORFClassifier)(**self.model_arguments())

    def selected(self, data: Dataset) -> Dataset:
        return data.select_signals(self.signals) if self.signals else data

    def folds_for(self, data: Dataset) -> int | None:
        """None if the data is to be split in two."""
        return self.folds

    def evaluate(self, data: Dataset, progress: Progress, **arguments: int) -> Evaluation:
        """Fit a model, with these further arguments, and score it on held-out series."""
        data = self.selected(data)
        model = self.new_model(data).set_params(**arguments)
        if folds := self.folds_for(data):
            return evaluate_by_folds(model, data, folds, None, self.seed, progress)
        return fit_and_evaluate(model, data, self.test_share, self.seed, progress)
