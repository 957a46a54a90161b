"""The quantities in which new series are compared with the training series, and their wording."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.data.ragged import reduce_signals
from iborf.wording import SECONDS_PER_UNIT, duration, number

Floats = NDArray[np.float64]

USUAL_RANGE = (0.025, 0.975)
"""The quantiles of the training series between which a value is usual."""
LEAST_SCALE_RATIO, LEAST_TIME_RATIO, LEAST_BLANK_CHANGE = 2.0, 1.5, 0.25
LEAST_LEVEL_CHANGE = 0.1
"""As a share of the signal's typical range within one series."""
FAR_WIDTHS = 10
"""One series is far outside if it is this many widths beyond the range of the training series."""
FAR_SMALLER = 100
"""Or if its values are this many times smaller than those of any training series."""


class Profile(NamedTuple):
    """Arrays have the shape (n_series, n_signals + n_covariates), with NaN for no value."""

    names: list[str]
    time_unit: str | None
    means: Floats
    sizes: Floats
    """The mean absolute values."""
    ranges: Floats
    intervals: Floats
    """The mean time between two observations."""
    blanks: Floats
    durations: Floats
    """Shape (n_series,)."""

    @classmethod
    def of(cls, data: Dataset, training: Dataset) -> Self:
        """With the covariates and the time unit of ``training``."""
        lengths, factor = data.lengths, 1.0
        if data.time_unit and training.time_unit:
            factor = SECONDS_PER_UNIT[data.time_unit] / SECONDS_PER_UNIT[training.time_unit]
        reduced = partial(reduce_signals, data)
        first, last = (reduced(ufunc, data.times) * factor for ufunc in (np.minimum, np.maximum))
        ranges = reduced(np.maximum, data.values) - reduced(np.minimum, data.values)
        numbers, gaps = _covariates(data, training)
        return cls(
            [training.names.of_signal(name) for name in (*data.signals, *training.covariates)],
            training.time_unit,
            np.hstack([reduced(np.add, data.values) / lengths, numbers]),
            np.hstack([reduced(np.add, np.abs(data.values)) / lengths, np.abs(numbers)]),
            np.hstack([ranges, 0 * numbers]),
            np.hstack([(last - first) / np.where(lengths > 1, lengths - 1, np.nan), np.nan * gaps]),
            np.hstack([lengths == 0, gaps]),
            np.fmax.reduce(last, axis=1) - np.fmin.reduce(first, axis=1),
        )


def _covariates(data: Dataset, training: Dataset) -> tuple[Floats, Floats]:
    """The values of those that are numbers, and where any is blank."""
    numbers, gaps = np.full((2, len(data), len(training.covariates)), np.nan)
    for place, name in enumerate(training.covariates):
        column = pd.Series(data.constants[name])
        gaps[:, place] = column.isna()
        if training.constants[name].dtype.kind == "f":
            numbers[:, place] = pd.to_numeric(column, errors="coerce")
    return numbers, gaps


@dataclass(frozen=True, eq=False)
class Check(ABC):
    """One quantity of one signal or covariate."""

    source: int
    profile: Profile
    """Of the training series."""

    @abstractmethod
    def read(self, profile: Profile) -> Floats:
        """The quantity in each series."""

    @abstractmethod
    def differs(self, new: float) -> bool:
        """Whether new series with this typical value differ by enough to matter."""

    @abstractmethod
    def message(self, new: float) -> str:
        """The new and the training value, and the likely cause."""

    def is_far(self, values: Floats) -> NDArray[np.bool_]:
        return np.zeros(len(values), dtype=bool)

    def typical(self, values: Floats) -> float:
        return float(np.median(values))

    def text(self, value: float) -> str:
        """With enough digits to tell apart values that vary little, such as latitudes."""
        size, width = np.abs(self.training_values).max(), np.ptp(self.training_values)
        digits = int(np.clip(np.log10(size / width) + 3, 3, 8)) if width else 6
        return number(float(f"{value:.{digits}g}"), digits)

    @property
    def name(self) -> str:
        return self.profile.names[self.source]

    @property
    def signal(self) -> str:
        """As it stands in a sentence, where a bare number would read as a value."""
        return self.name if any(map(str.isalpha, self.name)) else repr(self.name)

    @property
    def subject(self) -> str:
        return self.signal

    def outlier(self, value: float) -> str:
        low, high = map(self.text, self.training_values[[0, -1]])
        extent = low if low == high else f"{low} to {high}"
        return f"{self.subject} is about {self.text(value)}, against {extent} in training"

    @cached_property
    def training_values(self) -> Floats:
        """The known training values, sorted."""
        values = self.read(self.profile)
        return np.sort(values[~np.isnan(values)])

    @cached_property
    def usual(self) -> float:
        return self.typical(self.training_values)

    @cached_property
    def _usual_range(self) -> Floats:
        return np.quantile(self.training_values, USUAL_RANGE)

    def _is_unusual(self, value: float) -> bool:
        return not self._usual_range[0] <= value <= self._usual_range[1]

    def _far_limits(self) -> tuple[float, float]:
        margin = FAR_WIDTHS * (self.training_values[-1] - self.training_values[0])
        return self.training_values[0] - margin, self.training_values[-1] + margin

    def _ratio(self, new: float) -> float:
        """The larger of the two typical values over the smaller; 1 if that is 0."""
        smaller, larger = sorted((self.usual, new))
        return larger / smaller if smaller else 1.0

    def _comparison(self, new: float) -> str:
        return f"typically {self.text(new)}, against {self.text(self.usual)} in training"


class Scale(Check):
    def read(self, profile: Profile) -> Floats:
        return profile.sizes[:, self.source]

    def differs(self, new: float) -> bool:
        return self._is_unusual(new) and self._ratio(new) >= LEAST_SCALE_RATIO

    def is_far(self, values: Floats) -> NDArray[np.bool_]:
        is_large = values > max(self._far_limits()[1], LEAST_SCALE_RATIO * self.training_values[-1])
        return is_large | ((values > 0) & (values < self.training_values[0] / FAR_SMALLER))

    def message(self, new: float) -> str:
        ratio = self._ratio(new)
        power = 10 ** round(np.log10(ratio))
        times = number(power if 0.85 < ratio / power < 1.18 else float(f"{ratio:.2g}"))
        return (
            f"{self.signal} is about {times} times {'larger' if new > self.usual else 'smaller'} "
            f"than in training ({self.text(new)} against {self.text(self.usual)}): another unit?"
        )


class Level(Check):
    def read(self, profile: Profile) -> Floats:
        return profile.means[:, self.source]

    @cached_property
    def _range(self) -> float:
        """The typical range within a series; for a constant, what rounding could change."""
        ranges, size = self.profile.ranges[:, self.source], np.abs(self.training_values).max()
        return max(float(np.nanmedian(ranges)), 1e-5 * size)

    def differs(self, new: float) -> bool:
        return self._is_unusual(new) and abs(new - self.usual) > LEAST_LEVEL_CHANGE * self._range

    def is_far(self, values: Floats) -> NDArray[np.bool_]:
        low, high = self._far_limits()
        return (values < low - self._range) | (values > high + self._range)

    def message(self, new: float) -> str:
        return f"{self.signal} is {self._comparison(new)}: another unit, instrument or population?"


class _Time(Check):
    def text(self, value: float) -> str:
        unit = self.profile.time_unit
        return duration(value, unit) if unit else number(value)

    def differs(self, new: float) -> bool:
        return max(new, self.usual) > LEAST_TIME_RATIO * min(new, self.usual)

    def is_far(self, values: Floats) -> NDArray[np.bool_]:
        (low, high), (least, most) = self._far_limits(), self.training_values[[0, -1]]
        low, high = min(low, least / LEAST_TIME_RATIO), max(high, most * LEAST_TIME_RATIO)
        return (values < low) | (values > high)


class Duration(_Time):
    """Of the whole series, so ``source`` is not used."""

    subject = "the duration"

    def read(self, profile: Profile) -> Floats:
        return profile.durations

    def message(self, new: float) -> str:
        how, cause = ("longer", "a later end") if new > self.usual else ("shorter", "cut short")
        return f"The series are {how}, {self._comparison(new)}: {cause}, or another unit of time?"


class Interval(_Time):
    @property
    def subject(self) -> str:
        return f"the time between measurements of {self.signal}"

    def read(self, profile: Profile) -> Floats:
        return profile.intervals[:, self.source]

    def message(self, new: float) -> str:
        how, cause = ("less", "lost rows") if new > self.usual else ("more", "filled gaps")
        return (
            f"{self.signal} is measured {how} often, once in {self.text(new)} against once in "
            f"{self.text(self.usual)} in training: another schedule, or {cause}?"
        )


class Blank(Check):
    @property
    def subject(self) -> str:
        return f"whether {self.signal} is blank"

    def read(self, profile: Profile) -> Floats:
        return profile.blanks[:, self.source]

    def typical(self, values: Floats) -> float:
        return float(values.mean())

    def differs(self, new: float) -> bool:
        return abs(new - self.usual) >= LEAST_BLANK_CHANGE

    def message(self, new: float) -> str:
        cause = "lost in the export, or no longer recorded" if new > self.usual else "filled in"
        return (
            f"{self.signal} is blank in {new:.0%} of the series, against {self.usual:.0%} in "
            f"training: {cause}?"
        )
