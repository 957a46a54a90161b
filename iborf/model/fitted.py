"""A fitted model, as one frozen object. Storage, evaluation and explanation read only this."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from iborf.data.covariates import with_covariates
from iborf.data.dataset import Dataset
from iborf.data.names import Names
from iborf.data.preparation import prepare, signals_to_read, with_model_codes
from iborf.data.shift.comparison import Reference
from iborf.errors import InputError, listing
from iborf.memory import explained_shortage
from iborf.model.calibration import Calibration
from iborf.model.targets import Outcomes, Target
from iborf.progress import Progress, silent
from iborf.transform.family import Floats, Integers
from iborf.transform.pattern_set import Measured, PatternSet, checked_dataset, require_signals

SCORED_OBSERVATIONS = 1_000_000
"""Observations scored at a time, which bounds the memory that predicting takes."""


class HeldOut(NamedTuple):
    """Scores of some or all training series, each from a fit that left it and its group out."""

    rows: Integers
    scores: Floats
    """Shape (len(rows), n_outputs)."""


class Scored(NamedTuple):
    scores: Floats
    """Shape (n_series, n_classes)."""
    has_patterns: NDArray[np.bool_]
    """False where a series is too short for its score to say anything about it."""


class Selection(NamedTuple):
    """How a head that selects its patterns came to these."""

    curves: dict[str, Floats]
    """Out-of-fold scores, by name, for each size from 0."""
    stand_ins: NDArray[Any]
    """Rows like those of the model's own table."""
    lines: Integers
    """The column that each stand-in could replace."""
    correlations: Floats


@dataclass(frozen=True, eq=False)
class Tuning:
    """What the head chose on held-out scores."""

    alpha: float
    column_scales: Floats | None = None
    """If given, ``alpha`` is the penalty for ``features * column_scales``. The coefficients have
    the scales folded in."""
    selection: Selection | None = None


@dataclass(frozen=True, eq=False)
class FittedModel:
    """Outputs are ``coefficients @ features + intercepts``; ``patterns`` gives the features."""

    settings: dict[str, Any]
    """The estimator's parameters at the time of the fit, less ``n_jobs``."""
    patterns: PatternSet
    target: Target
    coefficients: Floats
    """Shape (n_outputs, n_patterns)."""
    intercepts: Floats
    feature_means: Floats
    tuning: Tuning
    training: Dataset
    """With the labels that were fitted, no splits, and the steps that prepare other series."""
    weights: Floats | None = None
    """Of the training series. Their mean is 1, except in files of version 2."""
    held_out: HeldOut | None = None
    calibration: Calibration | None = None
    """None for a number; and, like ``held_out``, for a version-1 file until it is needed."""
    censored: tuple[str, ...] = ()
    """The ids of the series that were given to the fit, and left out of it as censored."""

    @property
    def preset(self) -> str:
        return self.settings["preset"]

    @property
    def signals(self) -> list[str]:
        return self.patterns.signals

    @property
    def sources(self) -> list[str]:
        """What the patterns are about: the signals, then the covariates."""
        return [*self.signals, *self.patterns.covariates]

    @property
    def no_pattern_note(self) -> str:
        """What to say if there is none."""
        phrases = self.target.phrases
        return (
            f"The model kept no pattern: none {phrases.purpose} better than chance does. It gives "
            f"every series {phrases.default_answer}, so there is nothing to explain."
        )

    @property
    def names(self) -> Names:
        return self.training.names

    @property
    def caveats(self) -> list[str]:
        """What anyone who uses the model must be told."""
        caveats = self.target.caveats(self.outcomes)
        return caveats if len(self.patterns) else [*caveats, self.no_pattern_note]

    @cached_property
    def outcomes(self) -> Outcomes:
        """Of the training series."""
        return self.target.outcomes(np.asarray(self.training.labels))

    @cached_property
    def reference(self) -> Reference:
        """What `prepared` series are compared with, to find those that the model cannot judge."""
        return Reference.of(self.training)

    def with_names(self, names: Names) -> "FittedModel":
        training = replace(self.training, names=names)
        return replace(self, patterns=self.patterns.with_names(names), training=training)

    def signals_for(self, data: Dataset) -> str:
        """The signals that ``data`` needs, as Python."""
        needed = signals_to_read(self.training, data)[0]
        return "model.signals_" if needed == self.signals else repr(needed)

    def prepared(
        self, series: object, lenient: bool = False, progress: Progress = silent
    ) -> Dataset:
        """New series as the model reads them, with notes.

        They must have the model's signals, unless ``lenient``: a file may well lack a rare
        signal, hold more than the model uses, or hold a covariate as a signal.
        """
        data = with_model_codes(checked_dataset(series), self.training)
        needed, known = signals_to_read(self.training, data)
        if not lenient:
            require_signals(data, needed, known, self.signals_for(data))
        else:
            if strays := [name for name in self.patterns.covariates if name in data.signals]:
                data = with_covariates(data, strays)
            data = replace(data, notes=(*data.notes, *_signal_notes(data, needed, known)))
        data = prepare(_with_unit_notes(data, self.names), self.training, progress)
        return replace(self.patterns.with_notes(data), names=self.names)

    def probabilities(self, scores: Floats) -> Floats:
        """Of the shape of ``scores``. NaN for a number, and for a model that is not calibrated."""
        if self.calibration is None:
            return np.full(scores.shape, np.nan)
        return self.calibration.probabilities(scores)

    @staticmethod
    def portions(data: Dataset, most_series: int) -> list[slice]:
        """Runs of series with about `SCORED_OBSERVATIONS` each, however uneven their lengths."""
        starts = data.offsets[: -1 : max(len(data.signals), 1)]
        full = np.searchsorted(starts, np.arange(0, len(data.values), SCORED_OBSERVATIONS))
        bounds = {*full.tolist(), *range(0, len(data), max(most_series, 1)), len(data)}
        return [slice(start, stop) for start, stop in pairwise(sorted(bounds))]

    @explained_shortage()
    def score(self, data: Dataset, n_jobs: int | None, progress: Progress = silent) -> Scored:
        """Of `prepared` series."""
        scores, known = np.empty((len(data), len(self.target.labels))), np.empty(len(data), bool)
        for rows in self.portions(data, len(data)):
            progress(rows.start / len(data), "Scoring series")
            some = data[rows]
            measured = self.patterns.measure(some, n_jobs)
            scores[rows], known[rows] = self.score_measured(some, measured)
        return Scored(scores, known)

    def score_measured(self, data: Dataset, measured: Measured) -> Scored:
        features = measured.features()
        outputs = np.array([features @ weights for weights in self.coefficients])
        scores = self.target.for_each(outputs + self.intercepts[:, None]).T
        return Scored(scores, self.patterns.has_patterns(data, measured))


def _with_unit_notes(data: Dataset, names: Names) -> Dataset:
    notes = [
        f"{signal!r} is in {unit} here, but in {known} in training. If those differ, convert it."
        for signal, unit in data.names.units.items()
        if signal in data.signals
        and (known := names.units.get(signal, unit)).casefold() != unit.casefold()
    ]
    return replace(data, notes=(*data.notes, *(note for note in notes if note not in data.notes)))


def _signal_notes(data: Dataset, needed: list[str], known: set[str]) -> list[str]:
    """Lacking signals together with unknown ones look like a misspelt name, and are refused."""
    lacking = [name for name in needed if name not in data.signals]
    unused = [name for name in data.signals if name not in known]
    if lacking and unused:
        raise InputError(
            f"The model needs the signal(s) {listing(lacking)}, but the data has "
            f"{listing(unused)} instead. Signals are matched by name: rename them in the data, "
            "or remove the ones that the model does not know."
        )
    if lacking:
        return [f"Not in the data, so taken as never measured: {listing(lacking)}."]
    return [f"Not used by the model, so ignored: {listing(unused)}."] if unused else []
