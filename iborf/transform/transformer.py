"""The I-BORF transformer."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy.sparse import csr_matrix
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from iborf.data.dataset import Dataset
from iborf.errors import InputError
from iborf.progress import Progress, silent
from iborf.transform.counting.memory_estimate import room_to_count
from iborf.transform.pattern import Pattern
from iborf.transform.pattern_set import checked_dataset
from iborf.transform.words.word_set import WordSet, grid_settings, learn_words, scanner_for


# Not wrapped by scikit-learn, whose transform_output="pandas" refuses a sparse matrix.
class IBORF(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Count the time-weighted SAX words in irregular time series.

    Parameters
    ----------
    configs : list of dict, optional
        Explicit configurations, used instead of the grid. Each has ``window`` and
        ``word_length`` (which divides it), and optionally ``dilation``, ``stride``, ``alphabet``.
    windows, dilations, word_lengths : sequence of int, optional
        The axes of the grid. Each defaults to the paper's.
    alphabet : int, default 3
    theta : float, default 0.15
        A window is flat if its standard deviation is below this share of its signal's.
    time_weights : bool, default True
        False weighs all observations equally, which is plain BORF.
    families : sequence of str, default ("shape",)
        The families of patterns to count. The paper has only "shape"; the extended preset adds
        "level", "stage", "change", "spread", "rhythm" and "elapsed".
    n_jobs : int, default -1
        Workers, as in joblib. The output does not depend on it.
    dtype : numpy dtype, default numpy.int32
        The type of the counts. LightGBM needs ``numpy.float32`` or ``numpy.float64``.

    Attributes
    ----------
    signals_ : list of str
    n_patterns_ : int
        The number of columns: one for each signal, configuration and word seen in training.

    Examples
    --------
    >>> import iborf
    >>> counts = iborf.IBORF(windows=[4], dilations=[1]).fit_transform(iborf.load("vitals")[:5])
    >>> counts.shape[0], counts.format
    (5, 'csr')
    """

    def __init__(
        self,
        *,
        configs: Sequence[Mapping[str, int]] | None = None,
        windows: Sequence[int] | None = None,
        dilations: Sequence[int] | None = None,
        word_lengths: Sequence[int] | None = None,
        alphabet: int = 3,
        theta: float = 0.15,
        time_weights: bool = True,
        families: Sequence[str] = ("shape",),
        n_jobs: int | None = -1,
        dtype: DTypeLike = np.int32,
    ) -> None:
        self.configs = configs
        self.windows = windows
        self.dilations = dilations
        self.word_lengths = word_lengths
        self.alphabet = alphabet
        self.theta = theta
        self.time_weights = time_weights
        self.families = families
        self.n_jobs = n_jobs
        self.dtype = dtype

    def fit(self, X: Dataset, y: object = None) -> Self:
        """Learn the grid and the columns from training series.

        Parameters
        ----------
        X : Dataset, array or frame
            The training series.
        y : object, optional
            Ignored.

        Returns
        -------
        IBORF
            This transformer.
        """
        self.fit_transform(X)
        return self

    def fit_transform(
        self, X: Dataset, y: object = None, *, progress: Progress = silent
    ) -> csr_matrix:
        """`fit` and `transform` in one pass.

        Parameters
        ----------
        X : Dataset, array or frame
            The training series.
        y : object, optional
            Ignored.
        progress : callable, optional
            Called with the share done and the stage. It may raise to stop the work.

        Returns
        -------
        scipy.sparse.csr_matrix of shape (n_series, n_patterns_)
            The counts.
        """
        data, dtype = checked_dataset(X), self._count_type()
        settings = grid_settings(data, self.get_params(), self.time_weights)
        scanner = scanner_for(data, self.families, settings)
        with room_to_count(scanner, data, self.n_jobs, progress):
            words, measured = learn_words(data, scanner, self.n_jobs, progress)
        adopt_words(self, words)
        return _as_type(measured.counts, dtype)

    def transform(self, X: Dataset, *, progress: Progress = silent) -> csr_matrix:
        """Count the patterns. Words not seen in training are ignored.

        Parameters
        ----------
        X : Dataset, array or frame
            Series with the training signals, matched by name.
        progress : callable, optional
            Called with the share done and the stage. It may raise to stop the work.

        Returns
        -------
        scipy.sparse.csr_matrix of shape (n_series, n_patterns_)
            Raw counts. Within a row, column indices are not sorted.
        """
        check_is_fitted(self)
        dtype, words = self._count_type(), self._words
        data = words.aligned(X)
        with room_to_count(words.scanner, data, self.n_jobs, progress):
            return _as_type(words.measure(data, self.n_jobs, progress).counts, dtype)

    def pattern(self, column: int) -> Pattern:
        """What a column stands for.

        Parameters
        ----------
        column : int
            From 0 to ``n_patterns_ - 1``.

        Returns
        -------
        Pattern
            Its signal, window, dilation and word, and its name in plain words.
        """
        if not hasattr(self, "n_patterns_"):  # Quicker than the full check; this is called often.
            check_is_fitted(self)
        return self._words.pattern(column)

    def get_feature_names_out(self, input_features: object = None) -> NDArray[Any]:
        """A readable, unique name for each column.

        Parameters
        ----------
        input_features : object, optional
            Ignored.

        Returns
        -------
        ndarray of str objects, shape (n_patterns_,)
        """
        check_is_fitted(self)
        return np.array([str(self.pattern(j)) for j in range(self.n_patterns_)], dtype=object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accept scikit-learn's choice of output, as a pipeline passes it on to every step.

        Parameters
        ----------
        transform : str, optional
            Ignored: the counts stay sparse, as a table of them would not fit in memory.

        Returns
        -------
        IBORF
            This transformer.
        """
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = with_series_input(super().__sklearn_tags__())
        tags.transformer_tags.preserves_dtype = []
        return tags

    def _count_type(self) -> np.dtype[Any]:
        try:
            if np.dtype(self.dtype).name in ("int32", "int64", "float32", "float64"):
                return np.dtype(self.dtype)
        except TypeError:
            pass
        raise InputError(f"dtype is {self.dtype!r}. Give int32, int64, float32 or float64.")


def adopt_words(transformer: IBORF, words: WordSet) -> IBORF:
    """Set the fitted attributes of a transformer from words that were learned already."""
    transformer.signals_, transformer.n_patterns_ = words.signals, len(words)
    transformer._words = words  # noqa: SLF001
    return transformer


def with_series_input(tags: Tags) -> Tags:
    """Arrays are (series, signals, times), or (series, times); NaN is a missing observation."""
    tags.input_tags.three_d_array = tags.input_tags.allow_nan = True
    return tags


def _as_type(counts: csr_matrix, dtype: np.dtype[Any]) -> csr_matrix:
    # SciPy's astype would sort every row first.
    counts.data = counts.data.astype(dtype, copy=False)
    return counts
