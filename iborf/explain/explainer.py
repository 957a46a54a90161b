"""SHAP explanations of a fitted model: the public face of this package."""

from copy import copy
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from iborf.data.arrays import as_dataset
from iborf.data.dataset import Dataset
from iborf.data.identity import rows_in
from iborf.errors import InputError, listing
from iborf.explain.amounts import Amounts
from iborf.explain.attribution import explain_series
from iborf.explain.background import Background
from iborf.explain.explanation import Explanation, evidence_of
from iborf.explain.faithfulness import faithfulness
from iborf.explain.findings.testing import find
from iborf.explain.narrative import sentences
from iborf.explain.occurrences import Occurrences
from iborf.explain.ranking import RankedPattern
from iborf.explain.shap_export import many_series
from iborf.explain.stability import stability
from iborf.model.estimator import Estimator, state_of
from iborf.progress import Progress, silent
from iborf.transform.conditions.condition import Condition
from iborf.transform.pattern import Pattern

if TYPE_CHECKING:
    import shap


class Explainer:
    """Explains a model's scores, for one series and over the training set.

    Parameters
    ----------
    model : IBORFClassifier or IBORFRegressor
        A fitted one.
    train : Dataset, optional
        The series that SHAP values are relative to, and that examples are drawn from. The
        default is the model's own training series.

    Examples
    --------
    >>> import iborf
    >>> train, test = iborf.load("vitals").split()
    >>> explainer = iborf.Explainer(iborf.IBORFClassifier().fit(train))
    >>> e = explainer.explain(test, series="s121")
    >>> e.predicted, round(e.base_value + e.saliency_total + e.absent_total - e.score, 9) == 0
    ('fever', True)
    """

    model: Estimator
    train: Dataset
    _background: Background

    def __init__(self, model: Estimator, train: Dataset | None = None) -> None:
        _attach(self, model, Background(state_of(model), train, model.n_jobs))

    def explain(
        self, data: Dataset, series: object = None, target: object = None, versus: object = None
    ) -> Explanation:
        """Explain one series.

        Parameters
        ----------
        data : Dataset, array or frame
            It holds the series.
        series : str, optional
            Its id. May be left out if ``data`` holds one series.
        target : class, optional
            The class to explain; by default the predicted one.
        versus : class, optional
            Another class, to explain why ``target`` rather than this: the difference of the two.

        Returns
        -------
        Explanation
        """
        data = as_dataset(data)
        if series is None and len(data) != 1:
            raise InputError(f"Say which series to explain: series= one of {listing(data.ids)}.")
        alone = data if series is None else data[data.index(series)]
        return explain_series(self._background, alone, target, versus)[0]

    def explain_all(
        self, data: Dataset, target: object = None, versus: object = None
    ) -> list[Explanation]:
        """Explain every series at once, which is much quicker than one by one.

        Parameters
        ----------
        data : Dataset, array or frame
            The series.
        target, versus : class, optional
            As in `explain`.

        Returns
        -------
        list of Explanation
            In the order of ``data``.
        """
        return explain_series(self._background, data, target, versus)

    def summarise(self, explanation: Explanation) -> str:
        """Put an explanation into two or three sentences.

        Parameters
        ----------
        explanation : Explanation
            From `explain`.

        Returns
        -------
        str
            The prediction with its probability, and the main reasons for and against.
        """
        return " ".join(sentences(explanation))

    def findings(self, test: Dataset | None, n: int = 10, target: object = None) -> pd.DataFrame:
        """Put the top patterns to the test, each among the series in which it could be measured.

        A pattern is confirmed if the class that it favours has more of it than another class: a
        one-sided Mann–Whitney test at 5%, with Holm's correction for all comparisons. For a number
        the test is Spearman's, it favours "higher" or "lower", and prevalence is by thirds.

        Parameters
        ----------
        test : Dataset or None
            Labelled series. Any that the model was fitted on are left out; if none remains, nothing
            is confirmed. With None, "compact" is tested on its training series by a permutation
            test that allows for the choice of its lines, and other presets are not tested.
        n : int, default 10
            How many patterns, at most. Near-copies of one count once.
        target : class, optional
            Rank for this class; by default, for all together.

        Returns
        -------
        DataFrame
            A row for each ``pattern``, with its ``name``; the class that it ``favours``; its
            ``share`` of the model's mean |SHAP|; ``confirmed``; the ``status``, which may also be
            "unconfirmed", "untested", or "correction" if the favoured class does not have most
            of it even in training; the corrected ``p_value``; all that as a ``sentence``; and
            for each class ``prevalence_CLASS``, with a 95% interval from ``low_CLASS`` to
            ``high_CLASS``. Then whether it is ``about`` "values", "recording" or a "covariate";
            ``n_measured``; the ``effect``, with a 95% interval from ``effect_low`` to
            ``effect_high``, which is the odds ratio of the favoured class ``versus`` one other, or
            the difference in the outcome, between the two values in ``contrast``; the classes that
            it ``separates`` from the favoured one; and the ``test`` that was used.

        Examples
        --------
        >>> import iborf
        >>> train, test = iborf.load("vitals").split()
        >>> explainer = iborf.Explainer(iborf.IBORFClassifier("compact").fit(train))
        >>> explainer.findings(test)["status"][0]
        'confirmed'
        """
        return find(self._background, test, n, target).table()

    def findings_for_paper(
        self, test: Dataset | None, n: int = 10, target: object = None
    ) -> pd.DataFrame:
        """Give `findings` as a table for a paper: in words and rounded, without the corrections.

        Parameters
        ----------
        test, n, target : optional
            As in `findings`.

        Returns
        -------
        DataFrame
            Texts. Each row has a finding, its effect with the 95% interval, and its p-value.
        """
        return find(self._background, test, n, target).paper_table()

    def to_shap(self, data: Dataset, n: int = 20, target: object = None) -> "shap.Explanation":
        """Give the SHAP values of many series, as `shap.plots.beeswarm` takes them.

        Parameters
        ----------
        data : Dataset, array or frame
            The series.
        n : int, default 20
            How many of `top_patterns` get a column. What the others add to a series' score is
            in its base value, so that the parts still add up.
        target : class, optional
            By default the last of ``classes_``, which of two is the one that scores are for.

        Returns
        -------
        shap.Explanation
            With values of shape (n_series, n).
        """
        target = self._background.model.target.labels[-1] if target is None else target
        return many_series(self._background, data, n, target)

    def top_patterns(
        self, n: int = 3, target: object = None, grouped: bool = False
    ) -> list[RankedPattern]:
        """List the patterns of largest mean |SHAP| over the training series.

        Parameters
        ----------
        n : int, default 3
            How many, at most.
        target : class, optional
            Rank for this class; by default, for all together.
        grouped : bool, default False
            Fold near-copies into the first of their kind.

        Returns
        -------
        list of RankedPattern
        """
        return self._background.top_patterns(n, target, grouped)

    def favoured_class(self, pattern: Pattern) -> Any:
        """Name the class whose score gains most from more of a pattern.

        Parameters
        ----------
        pattern : Pattern
            One of the model's.

        Returns
        -------
        class
            An entry of the model's ``classes_``; or, for a number, "higher" or "lower".
        """
        return self._background.favoured_label(pattern.column)

    def occurrences(self, pattern: Pattern) -> Occurrences:
        """Find a pattern in the training series.

        Parameters
        ----------
        pattern : Pattern
            One of the model's.

        Returns
        -------
        Occurrences
            With their medoid.
        """
        return self._background.occurrences(pattern.column)

    def frequencies(self, pattern: Pattern, target: object = None) -> pd.DataFrame:
        """Count a pattern in each training series.

        Parameters
        ----------
        pattern : Pattern
            One of the model's.
        target : class, optional
            The class that SHAP values are for; by default, each series' own.

        Returns
        -------
        DataFrame
            A row for each training series: ``series``, ``label``, ``count`` and ``shap``; and
            for a compact model the ``feature`` that is weighed, and the ``quantity`` behind it.
        """
        background, column = self._background, pattern.column
        background.model.patterns.require_column(column)
        target = background.model.target.sole_label or target
        if target is None:
            weight = np.append(background.weights[:, column], np.nan)[background.outcomes]
        else:
            weight = background.class_weights(target)[column]
        feature = background.column(column)
        table = pd.DataFrame(
            {
                "series": self.train.ids,
                "label": background.labels,
                "count": background.counts(column),
                "shap": weight * (feature - background.means[column]),
            }
        )
        if not isinstance(pattern, Condition):
            return table
        return table.assign(feature=feature, quantity=Amounts(background, column).in_training)

    def signal_importance(self, target: object = None) -> dict[str, float]:
        """Share out the importance by signal: the mean |sum of its patterns' SHAP values|.

        Parameters
        ----------
        target : class, optional
            For this class; by default, for all together.

        Returns
        -------
        dict of str to float
            Shares that add up to 1.
        """
        return self._background.shares("signal", target)

    def family_importance(self, target: object = None) -> dict[str, float]:
        """As `signal_importance`, for each family of patterns.

        Parameters
        ----------
        target : class, optional
            For this class; by default, for all together.

        Returns
        -------
        dict of str to float
            Shares that add up to 1.
        """
        return self._background.shares("family", target)

    def faithfulness(
        self, data: Dataset, n_series: int = 100, progress: Progress = silent
    ) -> pd.DataFrame:
        """Measure how far the score falls when the most salient stretches are interpolated away.

        Parameters
        ----------
        data : Dataset, array or frame
            Series to try it on. The score is that of each one's predicted class.
        n_series : int, default 100
            The size of a seeded sample of them.
        progress : callable, optional
            Called with the share done and the stage. It may raise to stop the work.

        Returns
        -------
        DataFrame
            Each row has the ``share`` of observations replaced; the mean fall for ``salient``
            stretches and for ``random`` ones; their standard errors; and ``n_series``.
        """
        return faithfulness(self._background, data, n_series, progress)

    def stability(
        self,
        n: int = 3,
        target: object = None,
        grouped: bool = False,
        rounds: int = 20,
        progress: Progress = silent,
    ) -> list[RankedPattern]:
        """Find how often each of `top_patterns` is listed again after a refit on a resample.

        Parameters
        ----------
        n, target, grouped : optional
            As in `top_patterns`. With ``grouped``, a near-copy of the pattern counts too.
        rounds : int, default 20
            Bootstrap refits. "compact" chooses its patterns anew in each, and stand-ins count.
        progress : callable, optional
            Called with the share done and the stage. It may raise to stop the work.

        Returns
        -------
        list of RankedPattern
            Each with its ``stability``.
        """
        return stability(self._background, n, target, grouped, rounds, progress)

    def most_similar(self, explanation: Explanation, label: object) -> str:
        """Find the training series of a class whose patterns are nearest, by cosine.

        Parameters
        ----------
        explanation : Explanation
            Of the series to match. If it is a training series, it is not matched with itself.
        label : class
            The class to look in; or, for a number, "higher" or "lower" for a third.

        Returns
        -------
        str
            An id of ``train``.
        """
        background = self._background
        is_candidate = background.cohorts == background.model.target.cohort(label)
        itself = rows_in(self.train, explanation.data)[0]
        if itself >= 0 and self.train.ids[itself] == explanation.series:
            is_candidate[itself] = False
        if not is_candidate.any():
            raise InputError(f"No other training series has the class {str(label)!r}.")
        cosines = background.cosines(evidence_of(explanation).features())
        return self.train.ids[np.where(is_candidate, cosines, -np.inf).argmax()]


def explainer_on(model: Estimator, background: Background) -> Explainer:
    """For a caller who has counted the training series' patterns already."""
    return _attach(Explainer.__new__(Explainer), model, background)


def background_of(explainer: Explainer) -> Background:
    """What figures and pages may know of an explainer, beyond what its user can."""
    if not isinstance(explainer, Explainer):
        raise InputError(f"Expected an Explainer, not {type(explainer).__name__}.")
    return explainer._background  # noqa: SLF001


def _attach(explainer: Explainer, model: Estimator, background: Background) -> Explainer:
    # Fitting replaces a model's attributes, so a shallow copy is safe from a later refit.
    explainer.model, explainer.train = copy(model), background.train
    explainer._background = background  # noqa: SLF001
    return explainer
