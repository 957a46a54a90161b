"""The ``transformer_`` of a model whose features are not counts of words alone."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from iborf.data.dataset import Dataset
from iborf.progress import Progress, silent
from iborf.transform.pattern import Pattern
from iborf.transform.pattern_set import PatternSet


class KeptPatterns:
    """The patterns of a compact model or one with covariates, with the methods of an `IBORF`.

    Attributes
    ----------
    signals_ : list of str
    n_patterns_ : int
    """

    def __init__(self, patterns: PatternSet) -> None:
        self._patterns = patterns
        self.signals_, self.n_patterns_ = patterns.signals, len(patterns)

    def transform(self, X: Dataset, *, progress: Progress = silent) -> csr_matrix:
        """Compute the features that ``coef_`` weighs.

        Parameters
        ----------
        X : Dataset, array or frame
            Series with the training signals, matched by name.
        progress : callable, optional
            Called with the share done and the stage. It may raise to stop the work.

        Returns
        -------
        scipy.sparse.csr_matrix of shape (n_series, n_patterns_)
            A ramp from 0 to 1, or the arcsinh of a count, as each pattern's ``detail`` says.
        """
        return self._patterns.measure(self._patterns.aligned(X), 1, progress).features()

    def pattern(self, column: int) -> Pattern:
        """What a column stands for.

        Parameters
        ----------
        column : int
            From 0 to ``n_patterns_ - 1``.

        Returns
        -------
        Pattern
            With its ``ramp``, ``period`` and ``about`` too.
        """
        return self._patterns.pattern(column)

    def get_feature_names_out(self, input_features: object = None) -> NDArray[Any]:
        """Each column's name.

        Parameters
        ----------
        input_features : object, optional
            Ignored.

        Returns
        -------
        ndarray of str objects, shape (n_patterns_,)
        """
        return np.array([str(self.pattern(j)) for j in range(self.n_patterns_)], dtype=object)
