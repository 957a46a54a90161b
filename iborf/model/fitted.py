"""A fitted model, as one frozen object. Storage, evaluation and explanation read only this."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from iborf.data.cutoff import up_to
from iborf.data.dataset import Dataset
from iborf.data.names import OUTCOME, Names
from iborf.data.shift.comparison import Reference
from iborf.memory import explained_shortage
from iborf.model.calibration import Calibration
from iborf.model.targets import Number, Outcomes, Target
from iborf.progress import Progress, silent
from iborf.transform.conditions.table import Conditions
from iborf.transform.family import Floats, Integers
from iborf.transform.pattern_set import Measured, PatternSet
from iborf.wording import SECONDS_PER_UNIT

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
    stand_ins: Conditions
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
    """With the labels that were fitted, and no splits."""
    weights: Floats | None = None
    """Of the training series. Their mean is 1, except in files of version 2."""
    held_out: HeldOut | None = None
    calibration: Calibration | None = None
    """None for a number; and, like ``held_out``, for a version-1 file until it is needed."""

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
    def is_regression(self) -> bool:
        return isinstance(self.target, Number)

    @property
    def no_pattern_note(self) -> str:
        """What to say if there is none."""
        does, gives = "tells the classes apart", "the classes' training shares"
        if self.is_regression:
            does, gives = "follows the outcome", "the mean outcome"
        return (
            f"The model kept no pattern: none {does} better than chance does. It gives every "
            f"series {gives}, so there is nothing to explain."
        )

    def series_of(self, cohort: int) -> str:
        """As in "series of “died”", or "series with SOFA above 8"."""
        label = self.target.cohort_labels[cohort]
        if self.is_regression:
            return f"series with {self.names.in_text(OUTCOME)} {label}"
        return f"series of {self.names.in_text(label)}"

    @property
    def names(self) -> Names:
        return self.training.names

    @property
    def caveats(self) -> list[str]:
        """What anyone who uses the model must be told."""
        return self.target.caveats(self.outcomes) + [self.no_pattern_note] * (
            not len(self.patterns)
        )

    @cached_property
    def outcomes(self) -> Outcomes:
        """Of the training series."""
        return self.target.outcomes(np.asarray(self.training.labels))

    @cached_property
    def reference(self) -> Reference:
        """What `prepared` series are compared with, to find those that the model cannot judge."""
        return Reference.of(self.training)

    def with_names(self, names: Names) -> "FittedModel":
        patterns, training = (
            self.patterns.with_names(names),
            replace(self.training, names=names),
        )
        return replace(self, patterns=patterns, training=training)

    def prepared(self, series: object) -> Dataset:
        """New series as the model reads them: its signals in its order, up to its cut-off."""
        data, until = replace(self.patterns.aligned(series), names=self.names), self.training.until
        if until is None:
            return data
        if self.training.time_unit and data.time_unit:
            until *= SECONDS_PER_UNIT[self.training.time_unit] / SECONDS_PER_UNIT[data.time_unit]
        return up_to(data, until)

    @staticmethod
    def portions(data: Dataset, most_series: int) -> list[slice]:
        """Runs of series with about `SCORED_OBSERVATIONS` each, however uneven their lengths."""
        starts = data.offsets[: -1 : max(len(data.signals), 1)]
        full = np.searchsorted(starts, np.arange(0, len(data.values), SCORED_OBSERVATIONS))
        bounds = {*full.tolist(), *range(0, len(data), max(most_series, 1)), len(data)}
        return [slice(start, stop) for start, stop in pairwise(sorted(bounds))]

    @explained_shortage()
    def score(self, series: object, n_jobs: int | None, progress: Progress = silent) -> Scored:
        data = self.prepared(series)
        scores, known = np.empty((len(data), len(self.target.labels))), np.empty(len(data), bool)
        for rows in self.portions(data, len(data)):
            progress(rows.start / len(data), "Scoring series")
            some = data[rows]
            scores[rows], known[rows] = self.score_measured(
                some, self.patterns.measure(some, n_jobs)
            )
        return Scored(scores, known)

    def score_measured(self, data: Dataset, measured: Measured) -> Scored:
        features = measured.features()
        outputs = np.array([features @ weights for weights in self.coefficients])
        scores = self.target.for_each(outputs + self.intercepts[:, None]).T
        return Scored(scores, self.patterns.has_patterns(data, measured))
