"""Dataset shift: how new series differ from the training series, in values and in sampling."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.stats import hypergeom

from iborf.data.dataset import Dataset
from iborf.data.shift.checks import Blank, Check, Duration, Floats, Interval, Level, Profile, Scale
from iborf.errors import listing
from iborf.wording import counted

FALSE_ALARM_RATE = 0.01
"""The family-wise error rate of the tests on one set of new series (Bonferroni)."""
FEWEST_FOR_A_RANGE = 10
"""Fewer training values than this cannot show that one series is far outside."""


class Shift(NamedTuple):
    messages: list[str]
    marks: NDArray[Any]
    """For each series, a note if it lies far outside the training series, else ""."""


@dataclass(frozen=True, eq=False)
class Reference:
    """What the training series were like."""

    training: Dataset
    checks: list[Check]

    @classmethod
    def of(cls, training: Dataset) -> Self:
        profile = Profile.of(training, training)
        sources = range(len(profile.names))
        checks = [
            kind(source, profile)
            for kind in (Scale, Level, Duration, Interval, Blank)
            for source in (sources[:1] if kind is Duration else sources)
        ]
        return cls(training, [check for check in checks if len(check.training_values)])

    def shift_in(self, data: Dataset, compared: NDArray[np.bool_] | None = None) -> Shift:
        """``data`` has the training signals, in their order. By default all series are compared."""
        rows = np.arange(len(data)) if compared is None else np.flatnonzero(compared)
        marks = np.full(len(data), "", dtype=object)
        if not len(rows):
            return Shift([], marks)
        profile, alpha = Profile.of(data, self.training), FALSE_ALARM_RATE / (2 * len(self.checks))
        differing: dict[Check, float] = {}
        outliers: dict[int, tuple[Check, float]] = {}
        for check in self.checks:
            values = check.read(profile)[rows]
            is_far = check.is_far(values) & (len(check.training_values) >= FEWEST_FOR_A_RANGE)
            for row, value in zip(rows[is_far].tolist(), values[is_far].tolist(), strict=True):
                # A signal's Level replaces its Scale, as the mean has a sign and so says more.
                if outliers.get(row, (check,))[0].subject == check.subject:
                    outliers[row] = check, value
            known = values[~np.isnan(values)]
            if len(known) and check.differs(new := check.typical(known)):
                are_most_far = 2 * is_far.sum() > len(rows)
                if are_most_far or _fisher_p(check, known, new) < alpha:
                    differing[check] = new
        for row, (check, _) in outliers.items():
            marks[row] = f"far outside the training series: {check.subject}"
        # A difference that is reported for all the series is not repeated for single ones.
        reported = {check.subject for check in differing}
        unreported = {
            data.ids[row]: x for row, x in sorted(outliers.items()) if x[0].subject not in reported
        }
        return Shift([*_about_differences(differing), *_about_outliers(unreported)], marks)


def _fisher_p(check: Check, values: Floats, new: float) -> float:
    """Fisher's exact test that more new series are beyond the middle of the two typical values."""
    middle, sign = (check.usual + new) / 2, np.sign(new - check.usual)
    before, after = (np.sum(sign * (x - middle) > 0) for x in (check.training_values, values))
    n_series = len(check.training_values) + len(values)
    return float(hypergeom.sf(after - 1, n_series, before + after, len(values)))


def _about_differences(differing: dict[Check, float]) -> list[str]:
    """One message for each kind of difference, about the signal that most series have."""
    kept = [check for check in differing if not _follows_from_another(check, differing)]
    messages = []
    for _, checks in groupby(kept, type):
        first, *others = sorted(checks, key=lambda check: -len(check.training_values))
        also = f" Also affected: {listing([check.name for check in others], 3)}." if others else ""
        messages.append(first.message(differing[first]) + also)
    return messages


def _follows_from_another(check: Check, differing: dict[Check, float]) -> bool:
    """Another unit of value also moves the level, and another unit of time the intervals."""
    if isinstance(check, Level):
        return any(isinstance(other, Scale) and other.source == check.source for other in differing)
    return isinstance(check, Interval) and any(
        np.isclose(differing[check] / check.usual * other.usual, new, rtol=0.2, atol=0)
        for other, new in differing.items()
        if isinstance(other, Duration)
    )


def _about_outliers(unreported: dict[str, tuple[Check, float]]) -> list[str]:
    if not unreported:
        return []
    series, (check, value) = next(iter(unreported.items()))
    one = len(unreported) == 1
    return [
        f"{counted(len(unreported), 'series')} {'lies' if one else 'lie'} far outside the training "
        f"series: {listing(unreported, 3)}. In {series!r}, {check.outlier(value)}. "
        f"Do not rely on {'its prediction' if one else 'their predictions'}."
    ]
