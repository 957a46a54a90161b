"""The quantities that a model may choose from. No label is looked at here."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.data.names import EVENTS, STATE, Names
from iborf.data.ragged import reduce_signals
from iborf.transform.conditions.covariates import Covariate
from iborf.transform.conditions.rounding import roundest
from iborf.transform.conditions.signal import Signal
from iborf.transform.family import Floats
from iborf.transform.lines.quantities import Source
from iborf.transform.lines.shape_kernel import LEAST_MEASUREMENTS, read_examples
from iborf.transform.lines.table import (
    OF_RECORDING,
    SEGMENTS,
    TIMED,
    Lines,
    Statistic,
    is_among,
    lines,
)
from iborf.wording import CLOCK_UNITS

LEVELS = (Statistic.MEAN, Statistic.LOWEST, Statistic.HIGHEST)
SPREADS = (Statistic.RANGE, Statistic.SD, Statistic.TREND)
TAILS = (Statistic.LOW_DECILE, Statistic.HIGH_DECILE, Statistic.SKEW)
MOVES = (Statistic.RISE, Statistic.FALL, Statistic.TYPICAL_CHANGE)
WHOLE_SERIES = (-np.inf, np.inf)
PARTS = (2, 4, 8, 16, 32)
FEW_SIGNALS = 8
"""With more, periods are no finer than quarters, and a shape needs a measurement per segment."""
LEAST_FOR_LEVEL, LEAST_FOR_SPREAD, LEAST_FOR_TAILS, LEAST_FOR_SHAPE = 2.5, 4, 10, 6
"""How many measurements the median series must have in a period or a stretch."""
LEAST_FOR_ANY_SHAPE = 16
"""In the median series. With fewer, levels and changes say all that a shape could."""
LEAST_FOR_MOVE = 1.5
"""The shortest duration of a rise or fall, in median gaps."""
N_SHAPES = 1200
SHAPE_SHARES = (3 / 4, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32, 1 / 64)
"""A shape's durations, as shares of the median series."""
MOST_MOVE_DURATIONS = 8


@dataclass(frozen=True, eq=False)
class Catalogue:
    """What the candidates of all signals have in common."""

    length: float
    """How long the median series lasts."""
    time_unit: str | None
    has_few_signals: bool
    n_shapes: int
    """For each signal that is measured often enough to have any."""
    values_only: bool
    signals: list[str]
    names: Names

    @classmethod
    def of(cls, data: Dataset, starts: Floats, values_only: bool) -> Self:
        lengths = np.fmax.reduce(reduce_signals(data, np.maximum, data.times), axis=1) - starts
        counts = np.array([_positive_median(column) for column in data.lengths.T])
        n_shapes = N_SHAPES // max(int(np.sum(counts >= LEAST_FOR_ANY_SHAPE)), 1)
        few = len(data.signals) <= FEW_SIGNALS
        return cls(
            _positive_median(lengths),
            data.time_unit,
            few,
            n_shapes,
            values_only,
            data.signals,
            data.names,
        )

    def quantities_of(self, source: Source, number: int) -> Lines:
        if isinstance(source, Covariate):
            table = _of_covariate(source)
        elif self.names.kinds.get(self.signals[number]) == EVENTS:
            table = self._of_events(source)
            table["signal"] = number
            return table  # When events happen is no matter of recording.
        elif codes := self.names.ticks(self.signals[number]):
            table = self._of_categories(source, self.signals[number], list(codes))
        else:
            count = _positive_median(source.lengths)
            parts = [self._whole(count)]
            if self.length and count > 1:
                parts += [self._moves(source), self._in_periods(count)]
                parts += self._shapes(source, count)
            table = np.concatenate(parts)
        table["signal"] = number
        return table[~is_among(table, OF_RECORDING)] if self.values_only else table

    @property
    def _handy_duration(self) -> float:
        """The unit of trends and gaps: the largest that the median series holds three times."""
        if self.time_unit not in CLOCK_UNITS:
            return 1.0
        sizes = np.array(list(CLOCK_UNITS.values())) / CLOCK_UNITS[self.time_unit]
        return float(sizes[3 * sizes <= self.length].max(initial=sizes[0]))

    def _round(self, duration: float) -> float:
        return roundest(duration, 0.8 * duration, 1.25 * duration, self.time_unit)

    def _whole(self, count: float) -> Lines:
        statistics = [*LEVELS, Statistic.LAST, Statistic.FIRST, Statistic.MEDIAN]
        statistics += [*SPREADS, Statistic.CHANGE] * (count > 1)
        statistics += TAILS * (count >= LEAST_FOR_TAILS)
        statistics += [Statistic.UNMEASURED, Statistic.LENGTH, Statistic.COUNT]
        statistics += [Statistic.LONGEST_GAP] * (count > 2)
        return self._table(statistics, [WHOLE_SERIES])

    def _moves(self, signal: Signal) -> Lines:
        """Durations run from the median gap to half the median series, and roughly double."""
        ends = signal.batch.offsets[1:-1]
        gaps = np.diff(signal.batch.times)
        gap = _positive_median(np.delete(gaps, ends[(ends > 0) & (ends <= len(gaps))] - 1))
        shortest, longest = LEAST_FOR_MOVE * gap, self.length / 2
        count = int(np.clip(np.log2(longest / shortest) + 1, 0, MOST_MOVE_DURATIONS))
        durations = np.unique([self._round(d) for d in np.geomspace(shortest, longest, count)])
        return lines(statistic=MOVES, duration=durations[:, None])

    def _of_events(self, signal: Signal) -> Lines:
        count = _positive_median(signal.lengths)
        whole = [Statistic.EVENTS, *[Statistic.LENGTH, Statistic.LONGEST_GAP] * (count > 1)]
        in_periods = self._table([Statistic.EVENTS], self._periods(count))
        return np.concatenate([self._table(whole, [WHOLE_SERIES]), in_periods])

    def _of_categories(self, signal: Signal, name: str, codes: list[float]) -> Lines:
        count, is_state = _positive_median(signal.lengths), self.names.kinds[name] == STATE
        statistics = [Statistic.LAST, Statistic.FIRST, Statistic.UNMEASURED, Statistic.COUNT]
        statistics += [] if is_state else [*LEVELS, Statistic.CHANGE]
        parts = [self._table(statistics, [WHOLE_SERIES])]
        periods = self._periods(count) * (count > 2)
        if not is_state:
            parts.append(self._table([Statistic.MEAN], periods))
        # Of two categories, one says everything.
        for code in filter(float.is_integer, codes[is_state:] * (count > 1)):
            parts.append(self._table([Statistic.TIME_IN], [WHOLE_SERIES, *periods]))
            parts[-1]["category"] = code
        return np.concatenate(parts)

    def _periods(self, count: float) -> list[tuple[float, float]]:
        """Round parts of the median series, pairs of neighbours, and its start and its end."""
        periods: set[tuple[float, float]] = set()
        for n_parts in PARTS if self.length else ():
            if n_parts > 4 and (not self.has_few_signals or count / n_parts < LEAST_FOR_LEVEL):
                break
            step = self._round(self.length / n_parts)
            inner = [float(f"{k * step:.15g}") for k in range(1, round(self.length / step))]
            edges = [-np.inf, *inner, np.inf]
            periods |= {*pairwise(edges), *zip(edges, edges[2:], strict=False)}
            if n_parts <= 8:
                periods |= {(-np.inf, edge) for edge in inner} | {(edge, np.inf) for edge in inner}
        return sorted(periods - {WHOLE_SERIES})

    def _in_periods(self, count: float) -> Lines:
        table = self._table([*LEVELS, *SPREADS, Statistic.COUNT], self._periods(count))
        lengths = np.minimum(table["end"], self.length) - np.maximum(table["start"], 0)
        shares = lengths / self.length
        is_open = np.isinf(table["start"]) | np.isinf(table["end"])
        least = np.where(is_among(table, SPREADS), LEAST_FOR_SPREAD, LEAST_FOR_LEVEL * ~is_open)
        return table[count * shares >= least]

    def _table(self, statistics: list[Statistic], periods: list[tuple[float, float]]) -> Lines:
        starts, ends = np.reshape(periods, (-1, 2, 1)).transpose(1, 0, 2)
        table = lines(statistic=statistics, start=starts, end=ends)
        table["duration"][is_among(table, TIMED)] = self._handy_duration
        return table

    def _shapes(self, signal: Signal, count: float) -> list[Lines]:
        if count < LEAST_FOR_ANY_SHAPE:
            return []
        least = LEAST_FOR_SHAPE if self.has_few_signals else SEGMENTS
        shares = [share for share in SHAPE_SHARES if count * share >= least]
        durations = sorted({self._round(self.length * share) for share in shares})
        rng = np.random.default_rng(0)
        return [_examples(signal, d, self.n_shapes // len(durations), rng) for d in durations]


@np.errstate(all="ignore")  # Squares of huge values overflow. Such a shape is then never measured.
def _examples(signal: Signal, duration: float, n_wanted: int, rng: np.random.Generator) -> Lines:
    """Stretches of the series, each from a random measurement. Every other one is scaled."""
    values, times, offsets, _ = signal.batch
    rows = np.repeat(np.arange(len(signal)), signal.lengths)
    places = np.flatnonzero(times + duration <= times[offsets[rows + 1] - 1])
    third = np.minimum(places + LEAST_MEASUREMENTS - 1, len(times) - 1)
    places = places[(rows[third] == rows[places]) & (times[third] <= times[places] + duration)]
    # Each series is as likely as any other to give an example, however long it is.
    odds = np.bincount(rows[places])[rows[places]] * rng.exponential(size=len(places))
    places = places[np.argpartition(odds, n_wanted)[:n_wanted]] if len(odds) > n_wanted else places
    places.sort()
    shapes = np.empty((len(places), SEGMENTS))
    read_examples(values, times, offsets, rows[places], times[places], duration, shapes)
    sizes, lengths = shapes.std(axis=1), np.maximum(signal.lengths, 1)
    means = np.bincount(rows, values, len(signal)) / lengths
    stds = np.sqrt(np.bincount(rows, (values - means[rows]) ** 2, len(signal)) / lengths)
    is_steady = sizes <= np.maximum(signal.theta * stds, 1e-12 * np.abs(means))[rows[places]]
    is_scaled = (np.arange(len(places)) % 2 == 0) & ~is_steady
    shapes[is_scaled] /= sizes[is_scaled, None]
    table = lines(statistic=Statistic.SHAPE + is_scaled, duration=duration, origin=rows[places])
    table["shape"] = shapes
    # As in the paper's words, a stretch that hardly moves is flat. One example stands for all.
    steady = lines(statistic=[Statistic.SHAPE] * bool(is_steady.any()), duration=duration)
    return np.concatenate([steady, table[~is_steady]])


def _of_covariate(covariate: Covariate) -> Lines:
    unknown = lines(statistic=[Statistic.UNKNOWN])
    if covariate.categories is None:
        return np.concatenate([lines(statistic=[Statistic.NUMBER]), unknown])
    sizes = np.bincount(covariate.values[~np.isnan(covariate.values)].astype(int))
    # Of two categories, the rarer says everything.
    kept = np.argsort(sizes, kind="stable")[: len(sizes) - (len(sizes) <= 2)]
    return np.concatenate([lines(statistic=Statistic.CATEGORY, category=kept), unknown])


def _positive_median(numbers: NDArray[Any]) -> float:
    positive = numbers[numbers > 0]
    return float(np.median(positive)) if len(positive) else 0.0
