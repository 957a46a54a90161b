"""A collection of irregular time series, stored without padding."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iborf.errors import InputError, listing

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_TEST_SHARE = 0.3


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Irregular time series. Make one with `iborf.load`, `from_frame` or `from_arrays`.

    Attributes
    ----------
    values, times : ndarray of float64, shape (n_observations,)
        Every observation, by series, then signal, then strictly increasing time. All finite.
    offsets : ndarray of int64, shape (n_series * n_signals + 1,)
        Signal ``s`` of series ``i`` starts at ``offsets[i * n_signals + s]``.
    ids : ndarray of str objects, shape (n_series,)
    signals : list of str
    labels : ndarray of shape (n_series,), or None
        An entry is None where one series has no label.
    splits : ndarray of "train" and "test", shape (n_series,), or None
    time_origin : numpy.datetime64 or None
        Where the source had dates: the moment of time 0. Times are then in seconds.
    time_unit : {"ms", "s", "min", "h", "d"} or None
        The unit of ``times``, where it is known.
    name : str
    notes : tuple of str
        What was dropped, merged, ignored or assumed while reading.
    synthetic : bool
    """

    values: NDArray[np.float64]
    times: NDArray[np.float64]
    offsets: NDArray[np.int64]
    ids: NDArray[Any]
    signals: list[str]
    labels: NDArray[Any] | None = None
    splits: NDArray[Any] | None = None
    time_origin: np.datetime64 | None = None
    time_unit: str | None = None
    name: str = "data"
    notes: tuple[str, ...] = ()
    synthetic: bool = False

    @classmethod
    def from_frame(cls, frame: "pd.DataFrame", **choices: Any) -> "Dataset":
        """Read a pandas table. Column roles are guessed, or named as in `iborf.load`."""
        from iborf.data.loading import load_frame

        return load_frame(frame, **choices)

    @classmethod
    def from_arrays(
        cls,
        values: ArrayLike,
        times: ArrayLike,
        labels: ArrayLike | None = None,
        *,
        ids: Sequence[object] | None = None,
        signals: Sequence[object] | None = None,
    ) -> "Dataset":
        """Read padded arrays, in which NaN means missing.

        Parameters
        ----------
        values : array of shape (n_series, n_signals, m), or (n_series, m) for one signal
        times : array of numbers or dates, of shape (n_series, m), or (m,) if all share them
        labels : array of shape (n_series,), optional
        ids, signals : names of the series and of the signals, optional
        """
        from iborf.data.arrays import read_arrays

        return read_arrays(values, times, labels, ids, signals)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return (
            f"<Dataset {self.name!r}: {len(self):,} series, {len(self.signals)} signal(s), "
            f"{len(self.values):,} observations>"
        )

    def __iter__(self) -> Iterator["Dataset"]:
        return (self[row] for row in range(len(self)))

    @property
    def shape(self) -> tuple[int]:
        """``(n_series,)``; with it, scikit-learn's splitters index a dataset like an array."""
        return (len(self),)

    def __getitem__(self, key: Any) -> "Dataset":
        """The series at a position, slice, list of positions or boolean mask."""
        if isinstance(key, str):
            key = self.index(key)
        rows = np.atleast_1d(np.arange(len(self))[key])
        width = len(self.signals)
        return replace(
            self._gather((rows[:, None] * width + np.arange(width)).ravel()),
            ids=self.ids[rows],
            labels=None if self.labels is None else self.labels[rows],
            splits=None if self.splits is None else self.splits[rows],
        )

    def index(self, series: object) -> int:
        """The position of the series with this id."""
        row = self._rows_by_id.get(str(series))
        if row is None:
            raise InputError(
                f"There is no series {str(series)!r}. Use one of the ids: {listing(self.ids)}."
            )
        return row

    def observations(
        self, row: int, signal: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The times and values of one signal of one series, both given by position."""
        cell = row * len(self.signals) + signal
        span = slice(self.offsets[cell], self.offsets[cell + 1])
        return self.times[span], self.values[span]

    def select_signals(self, signals: Sequence[str], missing_ok: bool = False) -> "Dataset":
        """The same series with only these signals, in this order.

        With ``missing_ok``, a signal that the data lacks is one that was never measured.
        """
        if list(signals) == self.signals:
            return self
        positions = {name: position for position, name in enumerate(self.signals)}
        if not missing_ok and (unknown := [name for name in signals if name not in positions]):
            raise InputError(
                f"The data has no signal {listing(unknown)}. "
                f"Its signals are {listing(self.signals)}."
            )
        wanted = np.array([positions.get(name, -1) for name in signals], dtype=np.int64)
        cells = np.arange(len(self))[:, None] * len(self.signals) + wanted
        cells[:, wanted < 0] = -1
        return replace(self._gather(cells.ravel()), signals=list(signals))

    def split(self, test_share: float | None = None, seed: int = 0) -> tuple["Dataset", "Dataset"]:
        """Training and test series: the data's own split, else a stratified, seeded one.

        A ``test_share`` asks for a new split even if the data has its own; the default share is
        0.3. Every class keeps at least one training series, and unlabelled series go to the test.
        """
        is_test = self._test_mask(test_share, seed)
        return self[~is_test], self[is_test]

    @property
    def _has_own_split(self) -> bool:
        return self.splits is not None and 0 < np.sum(self.splits == "test") < len(self)

    def _test_mask(self, test_share: float | None, seed: int) -> NDArray[np.bool_]:
        if test_share is None and self._has_own_split:
            return np.asarray(self.splits == "test")
        share = DEFAULT_TEST_SHARE if test_share is None else test_share
        if not 0 < share < 1:
            raise InputError(f"The test share is {share}. Give a number between 0 and 1.")
        if seed < 0:
            raise InputError(f"The seed is {seed}. Give a whole number of at least 0.")
        labels = np.zeros(len(self)) if self.labels is None else self.labels.astype(str)
        # Shuffling in the order of ids makes the split independent of the order of a file's rows.
        by_id = np.argsort(self.ids, kind="stable")
        shuffled = np.random.default_rng(seed).permutation(by_id)
        is_test = np.zeros(len(self), dtype=bool)
        for label in np.unique(labels):
            members = shuffled[labels[shuffled] == label]
            is_test[members[: min(max(round(share * len(members)), 1), len(members) - 1)]] = True
        if self.labels is not None:
            is_test |= np.array([label is None for label in self.labels], dtype=bool)
        return is_test

    @property
    def lengths(self) -> NDArray[np.int64]:
        """Observations by series and signal."""
        return np.diff(self.offsets).reshape(len(self), len(self.signals))

    @cached_property
    def _rows_by_id(self) -> dict[str, int]:
        return {series: row for row, series in enumerate(self.ids)}

    @cached_property
    def _fingerprint(self) -> str:
        """Equal for equal content, whatever the name and notes."""
        digest = hashlib.sha256()
        for numbers in (self.values, self.times, self.offsets):
            digest.update(np.ascontiguousarray(numbers).data)
        texts = [None if a is None else a.tolist() for a in (self.ids, self.labels, self.splits)]
        digest.update(repr([texts, self.signals, self.time_origin, self.time_unit]).encode())
        return digest.hexdigest()

    def _series_digests(self) -> list[int]:
        """For each series, a number that is equal only if its id and values are."""
        bounds = self.offsets[:: len(self.signals)]
        spans = zip(self.ids, bounds, bounds[1:], strict=False)
        return [hash((series, self.values[start:stop].tobytes())) for series, start, stop in spans]

    def _gather(self, cells: NDArray[np.int64]) -> "Dataset":
        """The observations of these (series, signal) pairs; -1 gives none."""
        starts = self.offsets[cells]
        lengths = np.where(cells < 0, 0, self.offsets[cells + 1] - starts)
        offsets = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)
        positions = np.repeat(starts - offsets[:-1], lengths)
        positions += np.arange(offsets[-1])
        return replace(
            self, values=self.values[positions], times=self.times[positions], offsets=offsets
        )
