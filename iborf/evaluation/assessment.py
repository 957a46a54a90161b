"""The library's calls for scoring and auditing a model, and what they return."""

import pandas as pd

from iborf.data.arrays import as_dataset
from iborf.data.dataset import Dataset
from iborf.errors import InputError, listing
from iborf.evaluation.answers import AtThreshold
from iborf.evaluation.auditing import AuditWarning, Evaluation
from iborf.evaluation.cohort_table import cohort_table
from iborf.evaluation.cross_validation import DEFAULT_FOLDS, evaluate_by_folds
from iborf.evaluation.holdout import evaluate
from iborf.evaluation.performance import Metric
from iborf.evaluation.subgroups import subgroup_table
from iborf.model.estimator import Estimator
from iborf.progress import Progress, silent


class Assessment:
    """How a model does on series that it was not fitted on, and whether to believe it."""

    def __init__(self, evaluation: Evaluation) -> None:
        self._evaluation = evaluation

    def __repr__(self) -> str:
        return f"<Assessment: {self.verdict}>"

    @property
    def model(self) -> Estimator:
        """After cross-validation, the model fitted on all labelled series."""
        return self._evaluation.model

    @property
    def verdict(self) -> str:
        """The score and the gravest warning, in one plain line."""
        return self._evaluation.verdict

    @property
    def warnings(self) -> list[AuditWarning]:
        """What the audit found, gravest first."""
        return list(self._evaluation.warnings)

    @property
    def design(self) -> str:
        """How the scored series were held out."""
        return self._evaluation.design

    def scores(self, interest: object = None) -> pd.DataFrame:
        """List the scores, with 95% intervals and beside two baselines.

        Parameters
        ----------
        interest : label, optional
            With two classes, the one that average precision is about. By default it is the event,
            or else the rarer.

        Returns
        -------
        pandas.DataFrame
            The rows are macro_f1, accuracy, auroc, average_precision and brier; or r2 and mae.
            The columns are value, low, high, baseline (always the commonest class, or the mean)
            and no_values.
        """
        self._evaluation.require_answers()
        table = pd.DataFrame(self._evaluation.metrics(interest), columns=Metric._fields)
        return table.drop(columns="title").set_index("key").rename_axis("score")

    def at_threshold(self, threshold: float, interest: object = None) -> pd.DataFrame:
        """Say what follows from flagging the series whose probability reaches a threshold.

        Parameters
        ----------
        threshold : float
            From 0 to 1.
        interest : label, optional
            The class to flag. With two classes it is by default the event, or else the rarer.

        Returns
        -------
        pandas.DataFrame
            Sensitivity, specificity and the two predictive values, each with value, low and high.
        """
        if not 0 <= threshold <= 1:
            raise InputError(f"The threshold is {threshold}. Give a probability, from 0 to 1.")
        answers = self._evaluation.class_answers()
        if (outcome := self._evaluation.outcome_of_interest(interest)) is None:
            classes = listing(self._evaluation.predictions.target.labels)
            raise InputError(f"Name the class to flag with interest=, one of {classes}.")
        found = answers.at_threshold(outcome, threshold)
        return pd.DataFrame(found, AtThreshold._fields, ["value", "low", "high"])

    def by_subgroup(self, column: str, interest: object = None) -> pd.DataFrame:
        """Score each subgroup of the series apart, whether or not the model uses the column.

        Parameters
        ----------
        column : str
            A covariate, or another of the data's ``constants``. Numbers are cut near their thirds.
        interest : label, optional
            As in `scores`.

        Returns
        -------
        pandas.DataFrame
            A row for each ``subgroup`` and ``score``, with the number of ``series``, the ``value``
            and its 95% interval from ``low`` to ``high``.
        """
        return subgroup_table(self._evaluation, column, interest)

    def cohort_table(self) -> pd.DataFrame:
        """Describe the series by class, as the first table of a paper does.

        Returns
        -------
        pandas.DataFrame
            Texts, with a column for all series and for each class, or band of outcomes. The rows
            are the covariates; or, if none was chosen, the columns that could be.
        """
        return cohort_table(self._evaluation)

    def predictions(self) -> pd.DataFrame:
        """List each series' answer. After cross-validation it is out of fold, in the first repeat.

        Returns
        -------
        pandas.DataFrame
            The columns of ``iborf predict --probabilities``, then ``true``, and ``split`` or
            ``fold``. A series without a label is in fold -1, unless it is censored.
        """
        evaluation = self._evaluation
        table = evaluation.table()
        table["true"] = evaluation.data.labels
        if evaluation.folds is None:
            return table.assign(split=evaluation.data.splits)
        return table.assign(fold=evaluation.folds)


def evaluation_of(assessment: Assessment) -> Evaluation:
    """What the figures may know of an assessment, beyond what its user can."""
    return assessment._evaluation  # noqa: SLF001


def evaluated(model: Estimator | Assessment, test: Dataset | None) -> Evaluation:
    if isinstance(model, Assessment) != (test is None):
        raise InputError(
            "Give a model and its test series, or the result of iborf.cross_validate alone."
        )
    if isinstance(model, Assessment):
        return evaluation_of(model)
    return evaluate(model, as_dataset(test), lenient=False)


def assess(model: Estimator, data: Dataset, *, progress: Progress = silent) -> Assessment:
    """Score a fitted model, and audit it.

    Parameters
    ----------
    model : IBORFClassifier or IBORFRegressor
    data : Dataset
        Labelled series. Those that the model was fitted on are recognised, and not scored. With
        them in it, the audit can tell whether an unused column, like a subject, is on both sides.
    progress : callable, optional
        Called with the share done and the stage. It may raise to stop the work.

    Returns
    -------
    Assessment

    Examples
    --------
    >>> import iborf
    >>> train, test = iborf.load("vitals").split()
    >>> scores = iborf.assess(iborf.IBORFClassifier().fit(train), test).scores()
    >>> scores.loc["accuracy", ["value", "baseline"]].round(2).tolist()
    [0.99, 0.33]
    """
    return Assessment(evaluate(model, as_dataset(data), progress))


def audit(model: Estimator, data: Dataset) -> list[AuditWarning]:
    """Look for reasons not to believe a fitted model's scores and explanations.

    Parameters
    ----------
    model : IBORFClassifier or IBORFRegressor
    data : Dataset
        As in `assess`: best all series, those that the model was fitted on too.

    Returns
    -------
    list of AuditWarning
        Each has a ``message``, with its figure and what to do, and a ``kind``: "leak",
        "follow_up", "duplicates", "groups", "shift", "noise", "shortcut" or "small".

    Examples
    --------
    >>> import iborf
    >>> data = iborf.load("vitals")
    >>> model = iborf.IBORFClassifier().fit(data.split()[0])
    >>> iborf.audit(model, data)
    []
    >>> [warning.kind for warning in iborf.audit(model, data.split()[1][:12])]
    ['small']
    """
    evaluation = evaluate(model, as_dataset(data))
    evaluation.require_answers()
    return evaluation.warnings


def cross_validate(
    model: Estimator,
    data: Dataset,
    folds: int = DEFAULT_FOLDS,
    *,
    repeats: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Assessment:
    """Score a model's settings on every labelled series, and audit the result.

    Folds are stratified and keep groups whole. All tuning, selection and calibration is redone
    inside each, and they run through joblib.

    Parameters
    ----------
    model : IBORFClassifier or IBORFRegressor
        Gives the settings, and is left as it is.
    data : Dataset
        Its own split, if it has one, is ignored.
    folds : int, default 5
        With fewer groups or series than this, each is a fold.
    repeats : int, optional
        How often the folds are drawn; by default up to 5 times, for fewer than 300 series.
    seed : int, default 0
    progress : callable, optional
        Called with the share done and the stage. It may raise to stop the work.

    Returns
    -------
    Assessment
        Its scores are out of fold, and its ``model`` is fitted on all labelled series.

    Examples
    --------
    >>> import iborf
    >>> result = iborf.cross_validate(iborf.IBORFClassifier(), iborf.load("vitals")[:60], 3)
    >>> result.design
    'stratified 3-fold cross-validation, repeated 5 times, seed 0'
    """
    if not isinstance(model, Estimator):
        raise InputError(
            f"Expected an IBORFClassifier or IBORFRegressor, not {type(model).__name__}."
        )
    return Assessment(evaluate_by_folds(model, as_dataset(data), folds, repeats, seed, progress))
