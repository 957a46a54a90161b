"""A collection of irregular time series, stored without padding."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iborf.data.follow_up.censoring import FollowUp
from iborf.data.names import REVERSED, SERIES, Names
from iborf.data.outcomes import as_numbers
from iborf.data.splitting import held_out_mask
from iborf.errors import InputError, listing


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
    time_unit : {"ms", "s", "min", "h", "d", "wk", "mo", "yr", "cycle"} or None
        The unit of ``times``, where it is known. In "cycle", they are phases from 0 to 1.
    name : str
    notes : tuple of str
        What was dropped, merged, ignored or assumed while reading.
    synthetic : bool
    groups : ndarray of str objects, shape (n_series,), or None
        The subject or site of each series. Splits, folds and intervals keep a group whole.
    groups_are_implied : bool
        The groups are the recordings that ``cut=`` divided. `split` then ignores them.
    constants : dict of str to ndarray of shape (n_series,)
        Columns of the source that have one value in each series and no role: floats with NaN
        for a gap, or text with None. The audit sees them, and a model only if they are chosen.
    covariates : tuple of str
        The names of the ``constants`` that a model is to use, as chosen with ``covariate=``.
    is_regression : bool
        The labels are numbers to predict; see `for_regression`.
    until : float or None
        The cut-off: the series end this long after their start, in the unit of ``times``.
    steps : tuple
        How the series were prepared, such as by the cut-off. A model repeats that on new series.
    follow_up : object or None
        After ``follow_up=``: each series' ``times`` from the cut-off, ``has_event`` and censoring
        ``weights``; and the cohort's ``flow`` of counts. A censored series has no label.
    durations_as_read : ndarray of shape (n_series,), or None
        After a cut-off or folding: how long each series lasted before it.
    track : Dataset or None
        The coordinates that a speed or its like was derived from. They are only drawn.
    is_numbered : bool
        The source had no ids, so iborf numbered the series.
    names : object
        What is shown for classes and signals; see `with_names`.

    Examples
    --------
    >>> import iborf
    >>> data = iborf.Dataset.from_arrays([[70, 72, 75], [88, 91]], [[0, 2, 5], [1, 4]], ["a", "b"])
    >>> data
    <Dataset 'data': 2 series, 1 signal(s), 5 observations>
    >>> data.observations(1, 0)
    (array([1., 4.]), array([88., 91.]))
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
    groups: NDArray[Any] | None = None
    groups_are_implied: bool = False
    constants: dict[str, NDArray[Any]] = field(default_factory=dict)
    until: float | None = None
    is_numbered: bool = False
    names: Names = field(default_factory=Names)
    covariates: tuple[str, ...] = ()
    is_regression: bool = False
    steps: tuple[Any, ...] = ()
    follow_up: FollowUp | None = None
    durations_as_read: NDArray[np.float64] | None = None
    track: "Dataset | None" = None

    @classmethod
    def from_frame(cls, frame: Any, **choices: Any) -> "Dataset":
        """Read a table. Column roles are guessed, or named as in `iborf.load`.

        Parameters
        ----------
        frame : pandas or polars DataFrame, or Arrow table
            Also sktime's panels, whose series keep their order: a frame with a MultiIndex of
            series and time, a nested frame with a Series in each cell, or a list of frames.
        **choices
            The keywords of `iborf.load`.

        Returns
        -------
        Dataset
        """
        from iborf.reading.loading import load_frame

        return load_frame(frame, **choices)

    @classmethod
    def from_arrays(
        cls,
        values: ArrayLike | Sequence[ArrayLike],
        times: ArrayLike | Sequence[ArrayLike] | None = None,
        labels: ArrayLike | None = None,
        *,
        ids: Sequence[object] | None = None,
        signals: Sequence[object] | None = None,
        groups: ArrayLike | None = None,
    ) -> "Dataset":
        """Read arrays, in which NaN means missing. The series keep their order.

        Parameters
        ----------
        values : array of shape (n_series, n_signals, m), or (n_series, m) for one signal
            Or a list with an array of shape (n_signals, m) or (m,) for each series, where m may
            differ from series to series.
        times : array of numbers or dates, of shape (n_series, m), or (m,) if all share them
            Or a list with an array for each series. Without times, the steps count 0, 1, 2, …
        labels : array of shape (n_series,), optional
        ids, signals : names of the series and of the signals, optional
        groups : array of shape (n_series,), optional
            The subject or site of each series. A series with None is a group of its own.

        Returns
        -------
        Dataset
        """
        from iborf.data.arrays import read_arrays

        return read_arrays(values, times, labels, ids, signals, groups)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return (
            f"<Dataset {self.name!r}: {len(self):,} series, {len(self.signals)} signal(s), "
            f"{len(self.values):,} observations>"
        )

    def __iter__(self) -> Iterator["Dataset"]:
        return (self[row] for row in range(len(self)))

    def __contains__(self, series: object) -> bool:
        """Whether a series has this id."""
        return str(series) in self._rows_by_id

    @property
    def shape(self) -> tuple[int]:
        """``(n_series,)``; with it, scikit-learn's splitters index a dataset like an array."""
        return (len(self),)

    def __getitem__(self, key: Any) -> "Dataset":
        """The series at a position, slice, list of positions or boolean mask."""
        if isinstance(key, str):
            key = self.index(key)
        rows = np.atleast_1d(np.arange(len(self))[key])
        width, durations = len(self.signals), self.durations_as_read
        return replace(
            self._gather((rows[:, None] * width + np.arange(width)).ravel()),
            ids=self.ids[rows],
            labels=None if self.labels is None else self.labels[rows],
            splits=None if self.splits is None else self.splits[rows],
            groups=None if self.groups is None else self.groups[rows],
            constants={name: column[rows] for name, column in self.constants.items()},
            follow_up=self.follow_up and self.follow_up[rows],
            durations_as_read=None if durations is None else durations[rows],
            track=None if self.track is None else self.track[rows],
        )

    def index(self, series: object) -> int:
        """The position of a series.

        Parameters
        ----------
        series : str
            Its id.

        Returns
        -------
        int
        """
        row = self._rows_by_id.get(str(series))
        if row is None:
            raise InputError(
                f"There is no series {str(series)!r}. Use one of the ids: {listing(self.ids)}."
            )
        return row

    def observations(
        self, row: int, signal: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The observations of one signal of one series.

        Parameters
        ----------
        row, signal : int
            The positions of the series and of the signal.

        Returns
        -------
        times, values : ndarray of shape (n_observations,)
        """
        cell = row * len(self.signals) + signal
        span = slice(self.offsets[cell], self.offsets[cell + 1])
        return self.times[span], self.values[span]

    def select_signals(self, signals: Sequence[str], missing_ok: bool = False) -> "Dataset":
        """The same series with only these signals, in this order.

        Parameters
        ----------
        signals : list of str
        missing_ok : bool
            If true, a signal that the data lacks is one that was never measured.

        Returns
        -------
        Dataset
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

        Every class keeps at least one training series, and unlabelled series go to the test.
        Censored series are divided like a class, and groups that were named stay whole.

        Parameters
        ----------
        test_share : float, optional
            Asks for a new split even if the data has its own. The default share is 0.3.
        seed : int

        Returns
        -------
        train, test : Dataset
        """
        is_test = held_out_mask(self, test_share, seed)
        return self[~is_test], self[is_test]

    def for_regression(self) -> "Dataset":
        """The same series, with labels that are numbers to predict, and no classes.

        `split` then balances their range, and figures show them in bands. An `IBORFRegressor`
        takes data either way.

        Returns
        -------
        Dataset
        """
        if self.labels is None:
            raise InputError("The data has no labels. Name the column of the outcome with label=.")
        numbers: NDArray[Any] = as_numbers(self.labels)
        if (is_gap := np.isnan(numbers)).any():
            numbers = numbers.astype(object)
            numbers[is_gap] = None
        return replace(self, labels=numbers, is_regression=True)

    def with_names(
        self,
        classes: Mapping[Any, str] | None = None,
        signals: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        reverse: Sequence[str] | None = None,
        series: str | None = None,
    ) -> "Dataset":
        """The same series, with the words that figures and sentences should use.

        A model fitted on them keeps the words. Labels, predictions and keys do not change.

        Parameters
        ----------
        classes : dict, optional
            From a label to its name, as in ``{1: "died"}``. A number's label is "outcome". With
            follow-up, the event's own label names the class, as in "died within 5 yr".
        signals, units : dict, optional
            From a signal or covariate to its name, and to its unit.
        reverse : list of str, optional
            All the signals to draw with high values at the bottom, as magnitudes are.
        series : str, optional
            What one series is called, such as "stay" or "star".

        Returns
        -------
        Dataset
        """
        from iborf.data.follow_up.landmark import with_event_named

        classes = with_event_named(self, classes)
        labels = [] if self.labels is None or self.is_regression else self.labels.tolist()
        known = sorted(map(str, set(labels) - {None})), [*self.signals, *self.covariates]
        nouns = None if series is None else {SERIES: series}
        names = self.names.changed(*known, classes, signals, units, nouns=nouns)
        if reverse is not None:
            wanted = dict.fromkeys([reverse] if isinstance(reverse, str) else reverse, REVERSED)
            names = replace(names, axes={}).changed(*known, None, None, None, wanted)
        return replace(self, names=names)

    @property
    def lengths(self) -> NDArray[np.int64]:
        """Observations by series and signal."""
        return np.diff(self.offsets).reshape(len(self), len(self.signals))

    @cached_property
    def _rows_by_id(self) -> dict[str, int]:
        return {series: row for row, series in enumerate(self.ids)}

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
