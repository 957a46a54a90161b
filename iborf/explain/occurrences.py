"""Where a pattern occurs in the training series, and which occurrence is the most typical."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iborf.data.dataset import Dataset
from iborf.transform.conditions.condition import Condition
from iborf.transform.conditions.rounding import roundest
from iborf.transform.counting.scanner import Windows
from iborf.transform.family import Floats, Integers
from iborf.transform.pattern import Pattern
from iborf.transform.pattern_set import PatternSet
from iborf.transform.words.registry import FAMILIES
from iborf.transform.words.shape import is_level
from iborf.wording import duration, number

MOST_OCCURRENCES = 300
FEW_LEVELS, SAME_LEVEL = 10, 0.5
"""So many occurrences share a level if most lie within this share of their signal's SD."""
MOST_FOR_STEADY = 0.6
"""The SD of a steady stretch, over that of its signal."""
LEAST_COVERED = 2 / 3
GRID_POINTS = 64


@dataclass(frozen=True, eq=False)
class Occurrence:
    """One real window of a training series."""

    series: str
    label: object
    times: Floats
    values: Floats
    signal_values: Floats
    """The whole signal that the window is part of."""

    @property
    def relative_sd(self) -> float:
        """Its standard deviation, over that of its whole signal."""
        return float(self.values.std() / (self.signal_values.std() or 1.0))

    @property
    def relative_times(self) -> Floats:
        """Times mapped to [0, 1]."""
        elapsed = self.times - self.times[0]
        return elapsed / elapsed[-1] if elapsed[-1] else np.array([0.5])


@dataclass(frozen=True, eq=False)
class Occurrences:
    """A pattern's training occurrences: all of them, or a seeded sample if there are many.

    Index it, or iterate over it, for each `Occurrence`.

    Attributes
    ----------
    pattern : Pattern
    total : int
        How many there are in all; ``len`` gives how many are here.
    """

    pattern: Pattern
    total: int
    _data: Dataset
    _windows: Windows

    def __len__(self) -> int:
        return len(self._windows.starts)

    def __getitem__(self, number: int) -> Occurrence:
        data, (starts, sizes, dilation) = self._data, self._windows
        span = slice(starts[number], starts[number] + sizes[number] * dilation, dilation)
        cell = np.searchsorted(data.offsets, starts[number], side="right") - 1
        row = cell // len(data.signals)
        label = None if data.labels is None else data.labels[row]
        whole = data.values[data.offsets[cell] : data.offsets[cell + 1]]
        return Occurrence(data.ids[row], label, data.times[span], data.values[span], whole)

    def __iter__(self) -> Iterator[Occurrence]:
        return map(self.__getitem__, range(len(self)))

    @cached_property
    def medoid(self) -> Occurrence:
        """The occurrence with the least total distance to the others."""
        if not len(self):
            raise ValueError(f"{self.pattern.name} does not occur in these training series.")
        grid = np.linspace(0, 1, GRID_POINTS)
        curves = np.array([np.interp(grid, *self.profile(occurrence)) for occurrence in self])
        apart = (curves - curve for curve in curves)
        distances = np.array([np.sqrt(np.einsum("ij,ij->i", x, x)).sum() for x in apart])
        pattern = self.pattern
        if isinstance(pattern, Condition) and pattern.ramp and pattern.family == "shape":
            # Its stretches all last equally long. One that is mostly a gap would show only a part.
            spans = np.array([np.ptp(occurrence.times) for occurrence in self])
            distances[spans < LEAST_COVERED * spans.max()] = np.inf
        return self[int(np.argmin(distances))]

    @property
    def name(self) -> str:
        """The pattern's name, with the median time that it lasts."""
        if isinstance(self.pattern, Condition):
            return self.pattern.name + self._level
        return f"{self.pattern.signal_name}: {self.pattern.summary}{self._level}; {self.extent}"

    @cached_property
    def short_name(self) -> str:
        """As in "heart rate steady for about 35 h". Several patterns may have the same."""
        if isinstance(self.pattern, Condition):
            return self.name
        if not len(self):
            return self._short_name(0.0, 0.0, is_about=True)
        # Beside a picture of the medoid, "about" must be true of that too.
        is_about = 2 / 3 * self._lasting <= np.ptp(self.medoid.times) <= 1.5 * self._lasting
        return self._short_name(self.medoid.relative_sd, self._lasting, bool(is_about))

    def name_in(self, times: Floats, values: Floats, places: list[Integers]) -> str:
        """`short_name`, as it fits the occurrences in one series.

        Parameters
        ----------
        times, values : ndarray
            The series' signal.
        places : list of ndarray
            From `Explanation.occurrences`.

        Returns
        -------
        str
        """
        if isinstance(self.pattern, Condition) or not places:
            return self.short_name
        sd, span = np.median([(values[own].std(), np.ptp(times[own])) for own in places], axis=0)
        return self._short_name(sd / (values.std() or 1.0), span, is_about=True)

    def _short_name(self, relative_sd: float, span: float, is_about: bool) -> str:
        pattern, unit, gist = self.pattern, self._data.time_unit, self.pattern.gist
        # Equal means of segments may hide a zigzag of any size.
        gist = "goes up and down" if gist == "steady" and relative_sd >= MOST_FOR_STEADY else gist
        name = f"{pattern.signal_name} {gist}{self._level}"
        link = " for" if name.endswith(("steady", "up and down")) else ", over"
        if span and unit:
            lasting = duration(roundest(span, 0.9 * span, 1.1 * span, unit), unit)
            if is_about:
                return f"{name}{link} about {lasting}"
            return f"{name}, typically {link.strip(', ')} {lasting}"
        if FAMILIES[pattern.family].lasts_fixed_time:
            return f"{name}, {pattern.extent}"
        size = (pattern.window - 1) * pattern.dilation + 1
        return f"{name}{link} {size} measurements" if size > 1 else name

    @cached_property
    def _lasting(self) -> float:
        """The median time from an occurrence's first measurement to its last."""
        starts, sizes, dilation = self._windows
        lasting = self._data.times[starts + (sizes - 1) * dilation] - self._data.times[starts]
        return float(np.median(lasting)) if len(lasting) else 0.0

    @cached_property
    def _level(self) -> str:
        """Where a flat shape lies, if nearly always at one level: a steady speed may be a halt."""
        if self.pattern.family != "shape" or not is_flat(self.pattern) or len(self) < FEW_LEVELS:
            return ""
        levels, spreads = np.array([(o.values.mean(), o.signal_values.std()) for o in self]).T
        low, middle, high = np.quantile(levels, [0.1, 0.5, 0.9])
        if not high - low < (leeway := SAME_LEVEL * float(np.median(spreads))):
            return ""
        level = number(roundest(middle, middle - leeway / 2, middle + leeway / 2), 9)
        return f", near {level} {self._data.names.units.get(self.pattern.signal, '')}".rstrip()

    @property
    def extent(self) -> str:
        """As in "16 measurements, typically 3 h"."""
        is_fixed = (
            isinstance(self.pattern, Condition) or FAMILIES[self.pattern.family].lasts_fixed_time
        )
        if is_fixed or not self._lasting or self._data.time_unit is None:
            return self.pattern.extent
        typical = duration(self._lasting, self._data.time_unit)
        return f"{self.pattern.extent}, typically {typical}"

    def profile(self, occurrence: Occurrence) -> tuple[Floats, Floats]:
        """What occurrences are compared by, against relative time.

        Parameters
        ----------
        occurrence : Occurrence
            One of these.

        Returns
        -------
        times, heights : ndarray
            Heights are z-normalised values for shapes, the values themselves for levels, and the
            gaps for rhythms.
        """
        times, values = occurrence.relative_times, occurrence.values
        drawn_as = FAMILIES[self.pattern.family].drawn_as
        if drawn_as == "gaps" and len(times) > 1:
            return times[1:], np.diff(occurrence.times)
        if drawn_as == "values":
            return times, values
        if values.min() == values.max():
            return times, np.zeros(len(values))
        return times, (values - values.mean()) / values.std()


def is_flat(pattern: Pattern) -> bool:
    """Whether a shape stands for no movement, so that drawings must not magnify its noise."""
    return is_level(pattern.word) or (not pattern.word and pattern.summary.startswith("steady "))


def sample_occurrences(
    patterns: PatternSet, train: Dataset, column: int, counts: Integers
) -> Occurrences:
    """Draw from the occurrences, reading only the series that the draw falls in."""
    total, ends = int(counts.sum()), np.cumsum(counts)
    drawn = np.arange(total)
    if total > MOST_OCCURRENCES:
        drawn = np.sort(np.random.default_rng(0).choice(total, MOST_OCCURRENCES, replace=False))
    rows = np.searchsorted(ends, drawn, side="right")
    if not total:
        return Occurrences(patterns.pattern(column), 0, train, Windows(rows, rows, 1))
    holders, holder_of_draw = np.unique(rows, return_inverse=True)
    subset = train[holders]
    found = patterns.locate(subset, column)
    chosen = drawn - ends[rows] + np.cumsum(counts[holders])[holder_of_draw]
    width = len(train.signals)
    shift = train.offsets[rows * width] - subset.offsets[holder_of_draw * width]
    windows = Windows(found.starts[chosen] + shift, found.sizes[chosen], found.dilation)
    return Occurrences(patterns.pattern(column), total, train, windows)
