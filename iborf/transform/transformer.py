"""The I-BORF transformer."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from iborf.data.dataset import Dataset
from iborf.errors import InputError, listing
from iborf.parallel import Workers, workers
from iborf.progress import Progress, silent
from iborf.transform.config import explicit_configs, grid, whole_number
from iborf.transform.family import Batch, Family, GridSettings, Integers
from iborf.transform.pattern import Pattern
from iborf.transform.registry import FAMILIES
from iborf.transform.scanner import BATCH_WORDS, Counts, Scanner
from iborf.transform.vocabulary import Vocabulary

CHUNK_WORDS = 2**24
"""The most words in one task, which bounds the wait for progress and for Cancel."""


class IBORF(TransformerMixin, BaseEstimator):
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

    Attributes
    ----------
    signals_ : list of str
    n_patterns_ : int
        The number of columns: one for each signal, configuration and word seen in training.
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

    def fit(self, X: Dataset, y: object = None) -> Self:
        """Learn the grid and the columns from training series."""
        self.fit_transform(X)
        return self

    def fit_transform(
        self, X: Dataset, y: object = None, *, progress: Progress = silent
    ) -> csr_matrix:
        """`fit` and `transform` in one pass."""
        require_dataset(X)
        settings = self._settings(X)
        scanner = Scanner(
            [FAMILIES[name].fit(X, settings) for name in self.families], len(X.signals)
        )
        too_short = InputError(
            f"No series is long enough for any pattern: the longest signal has "
            f"{X.lengths.max(initial=0)} observation(s). The paper's smallest window needs 4. "
            "Check the id and time columns, or choose smaller windows."
        )
        if not scanner.families:
            raise too_short
        with workers(self.n_jobs) as pool, pool.local() as threads:
            pieces = _count(scanner, X, pool, progress)
            vocabulary = Vocabulary.seen_in(pieces, scanner.n_keys, threads)
            if not len(vocabulary.keys):
                raise too_short
            counts = vocabulary.matrix(pieces, threads, all_known=True)
        self._adopt(list(X.signals), scanner, vocabulary)
        return counts

    def transform(self, X: Dataset, *, progress: Progress = silent) -> csr_matrix:
        """Raw counts, of shape (n_series, n_patterns_). Words not seen in training are ignored.

        Within a row, column indices are not sorted.
        """
        data = self._aligned(X)
        small = self._scanner.n_slots(Batch.of(data)) <= BATCH_WORDS
        with workers(1 if small else self.n_jobs) as pool, pool.local() as threads:
            return self._vocabulary.matrix(_count(self._scanner, data, pool, progress), threads)

    def pattern(self, column: int) -> Pattern:
        """The signal, window, dilation and word of a column."""
        if not hasattr(self, "n_patterns_"):  # Quicker than the full check; this is called often.
            check_is_fitted(self)
        if not 0 <= column < self.n_patterns_:
            raise InputError(f"There is no pattern {column}. Use 0 to {self.n_patterns_ - 1}.")
        signal, family, config, word = self._scanner.decode(int(self._vocabulary.keys[column]))
        symbols = config.symbols(word)
        return Pattern(
            column=int(column),
            signal=self.signals_[signal],
            family=family.name,
            window=config.window,
            dilation=config.dilation,
            stride=config.stride,
            alphabet=config.alphabet,
            word=symbols,
            summary=family.describe(signal, config, symbols),
            extent=family.extent(config),
        )

    def get_feature_names_out(self, input_features: object = None) -> NDArray[Any]:
        """A readable, unique name for each column."""
        check_is_fitted(self)
        return np.array([str(self.pattern(j)) for j in range(self.n_patterns_)], dtype=object)

    def _adopt(self, signals: list[str], scanner: Scanner, vocabulary: Vocabulary) -> None:
        self.signals_ = signals
        self.n_patterns_ = len(vocabulary.keys)
        self._scanner = scanner
        self._vocabulary = vocabulary

    @property
    def _fitted_families(self) -> list[Family]:
        return self._scanner.families

    def _column_groups(self) -> tuple[Integers, Integers]:
        """For each column, its position in ``signals_`` and in ``_fitted_families``."""
        return self._scanner.signals_and_families(self._vocabulary.keys)

    def _aligned(self, data: Dataset) -> Dataset:
        """The data with its signals in training order."""
        check_is_fitted(self)
        require_dataset(data)
        lacking = [name for name in self.signals_ if name not in data.signals]
        unknown = [name for name in data.signals if name not in self.signals_]
        if lacking or unknown:
            faults = [f"it lacks {listing(lacking)}"] if lacking else []
            faults += [f"the model does not know {listing(unknown)}"] if unknown else []
            raise InputError(
                f"The data's signals are not the ones the model was fitted on: "
                f"{', and '.join(faults)}. Signals are matched by name. Rename them, or use "
                "data.select_signals(model.signals_, missing_ok=True) to drop unknown ones and "
                "treat lacking ones as never measured."
            )
        for family in self._fitted_families:
            family.check(data)
        return data.select_signals(self.signals_)

    def _settings(self, data: Dataset) -> GridSettings:
        alphabet = whole_number("alphabet", self.alphabet, least=2)
        if not isinstance(self.theta, Real) or not 0 <= self.theta < np.inf:
            raise InputError(f"theta is {self.theta!r}. Give a number of at least 0, such as 0.15.")
        chosen = list(self.families)
        if not chosen or len(set(chosen) & set(FAMILIES)) < len(chosen):
            raise InputError(
                f"families is {self.families!r}. Give a list of some of {listing(FAMILIES)}."
            )
        if self.configs is None:
            longest = most_timestamps(data)
            configs = grid(longest, alphabet, self.windows, self.dilations, self.word_lengths)
        else:
            configs = explicit_configs(self.configs, alphabet)
        return GridSettings(tuple(configs), float(self.theta), bool(self.time_weights))


def require_dataset(data: object) -> None:
    if not isinstance(data, Dataset):
        raise InputError(
            f"Expected a Dataset, not {type(data).__name__}. Make one with iborf.load, "
            "Dataset.from_frame or Dataset.from_arrays."
        )
    if not (np.isfinite(data.values).all() and np.isfinite(data.times).all()):
        raise InputError(
            "The dataset holds infinite or NaN numbers. Replace infinite ones, and build it "
            "with Dataset.from_arrays, which reads NaN as missing."
        )


def most_timestamps(data: Dataset) -> int:
    """The greatest number of distinct timestamps in one series, over all its signals."""
    best = int(data.lengths.max(initial=0))
    bounds = data.offsets[:: max(len(data.signals), 1)]
    totals = np.diff(bounds)
    candidates = np.flatnonzero(totals > best)
    for row in candidates[np.argsort(-totals[candidates])]:
        if totals[row] <= best:
            break
        best = max(best, len(np.unique(data.times[bounds[row] : bounds[row + 1]])))
    return best


def _count(scanner: Scanner, data: Dataset, pool: Workers, progress: Progress) -> list[Counts]:
    batch = Batch.of(data)
    share = scanner.n_slots(batch) // (4 * pool.count) + 1
    chunks = scanner.cut(batch, min(max(share, BATCH_WORDS), CHUNK_WORDS))
    progress(0.0, "Counting patterns")
    results = pool.map(
        scanner.count,
        [(chunk,) for chunk in chunks],
        lambda done: progress(done / len(chunks), "Counting patterns"),
    )
    return [piece for result in results for piece in result]
