"""The conditions that a model may choose from. No label is looked at here."""

from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.transform.conditions.rounding import computed_thresholds, round_thresholds, roundest
from iborf.transform.conditions.signal import Signal
from iborf.transform.conditions.table import WHOLE, Conditions, Form, Measure, conditions
from iborf.transform.config import Config
from iborf.transform.counting.scanner import Scanner
from iborf.transform.family import Floats
from iborf.transform.words.shape import ShapeFamily

SPANS = {
    Measure.LEVEL: (1, 4, 16, WHOLE),
    Measure.CHANGE: (1, 4, 16, WHOLE),
    Measure.SPREAD: (2, 8, 32, WHOLE),
    Measure.GAP: (1,),
    Measure.FIRST: (1,),
    Measure.LAST: (1,),
}
TAILS = np.array([0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4])
QUANTILES = np.r_[TAILS, 0.5, 1 - TAILS[::-1]]
COMMONEST = 0.6
"""A condition that more of the windows meet is left to its opposite, which says it more plainly."""
FEW_SIGNALS = 8
WORD_SHARE = 0.1
"""Of the series, that must hold a shape word."""
MOST_SAMPLED_OBSERVATIONS = 200_000


@dataclass(frozen=True, eq=False)
class Catalogue:
    """What the candidates of all signals have in common."""

    periods: Floats
    """Rows of start and end, the whole series first."""
    has_few_signals: bool
    time_unit: str | None
    configs: tuple[Config, ...]

    @classmethod
    def of(cls, data: Dataset, starts: Floats, configs: tuple[Config, ...]) -> Self:
        few = len(data.signals) <= FEW_SIGNALS
        return cls(_periods(data, starts, 8 if few else 4), few, data.time_unit, configs)

    def conditions_on(self, signal: Signal) -> Conditions:
        """With 0 for the signal's number. Quantiles come from an even sample of long data."""
        sample = _sample(signal)
        tables = [self._tallies(sample)]
        for measure, spans in SPANS.items():
            tables += [self._thresholds(sample, measure, span) for span in spans]
        return np.concatenate([*tables, self._words(sample)])

    def _thresholds(self, signal: Signal, measure: Measure, span: int) -> Conditions:
        numbers = signal.statistics(measure, span)
        measured = signal.lengths[signal.lengths > 0]
        # A window as long as most series would mainly tell how long they are.
        if span > 1 and (not len(measured) or np.median(measured) < 1.5 * span):
            numbers = numbers[:0]
        numbers = np.sort(numbers[np.isfinite(numbers)])
        if measure == Measure.GAP:
            found = computed_thresholds(numbers, QUANTILES, signal.batch.times, self.time_unit)
        elif span != 1 or measure == Measure.CHANGE:
            found = computed_thresholds(numbers, QUANTILES, signal.batch.values)
        else:
            found = round_thresholds(numbers, QUANTILES)
        thresholds, above = _sides(numbers, found)
        if measure == Measure.CHANGE:
            # "Falls by at least 2" is clear, and "changes by more than −2" is not.
            plain = np.where(above, thresholds >= 0, thresholds <= 0)
            thresholds, above = thresholds[plain], above[plain]
        periods, forms = self.periods[:1], [Form.YES_OR_NO]
        if span != WHOLE and measure not in (Measure.FIRST, Measure.LAST):
            forms = [Form.SHARE, Form.COUNT]
            if span <= (4 if self.has_few_signals else 1) or span == SPANS[measure][0]:
                periods = self.periods
        return conditions(
            measure=measure,
            span=span,
            threshold=thresholds[:, None, None],
            above=above[:, None, None],
            start=periods[:, :1],
            end=periods[:, 1:],
            form=forms,
        )

    def _tallies(self, signal: Signal) -> Conditions:
        tables = []
        for start, end in self.periods:
            numbers = np.sort(signal.tallies(signal.within(start, end)))
            found = np.unique(np.floor(round_thresholds(numbers, QUANTILES[3:-3])))
            thresholds, above = _sides(numbers, found)
            if numbers[0] == 0 < numbers[-1]:  # Either side would do, and "never" is the plainer.
                others = thresholds > 0
                thresholds, above = np.r_[0, thresholds[others]], np.r_[False, above[others]]
            common = {"measure": Measure.TALLY, "span": 1, "form": Form.YES_OR_NO}
            tables.append(
                conditions(**common, threshold=thresholds, above=above, start=start, end=end)
            )
        return np.concatenate(tables)

    def _words(self, signal: Signal) -> Conditions:
        longest = signal.lengths.max(initial=0)
        configs = tuple(c for c in self.configs if (c.window - 1) * c.dilation < longest)
        if not configs:
            return conditions(word=[])
        scanner = Scanner([ShapeFamily(configs, signal.theta, time_weights=True)], 1)
        found = np.concatenate([piece.keys for piece in scanner.count(signal.batch)])
        keys, holders = np.unique(found, return_counts=True)
        keys = keys[holders >= max(WORD_SHARE * len(signal), 2)]
        first_keys = np.cumsum([0, *(config.n_words for config in configs)])
        numbers = np.searchsorted(first_keys, keys, side="right") - 1
        columns = {
            column: np.array([getattr(config, field) for config in configs])[numbers]
            for field in ("window", "word_length", "dilation", "stride", "alphabet")
            for column in ["span" if field == "window" else field]
        }
        words = keys - first_keys[numbers]
        return conditions(measure=Measure.SHAPE, form=Form.COUNT, word=words, **columns)


def _sides(numbers: Floats, thresholds: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Each threshold with the side, or both sides, that not too many of the sorted numbers meet."""
    at_most = np.searchsorted(numbers, thresholds, side="right") / max(len(numbers), 1)
    low, high = thresholds[at_most <= COMMONEST], thresholds[1 - at_most <= COMMONEST]
    return np.r_[low, high], np.arange(len(low) + len(high)) >= len(low)


def _sample(signal: Signal) -> Signal:
    wanted = max(len(signal) * MOST_SAMPLED_OBSERVATIONS // max(len(signal.elapsed), 1), 50)
    if wanted >= len(signal):
        return signal
    return signal.only(np.random.default_rng(0).permutation(len(signal)) < wanted)


def _periods(data: Dataset, starts: Floats, n_parts: int) -> Floats:
    """Cut the median series into about so many round parts, and take runs of them."""
    lasts = np.full(len(data.offsets) - 1, -np.inf)
    measured = np.diff(data.offsets) > 0
    lasts[measured] = data.times[data.offsets[1:][measured] - 1]
    durations = lasts.reshape(len(data), -1).max(axis=1) - starts
    durations = durations[durations > 0]
    edges: list[float] = []
    if len(durations):
        usual = float(np.median(durations))
        step = roundest(
            usual / n_parts, 0.8 * usual / n_parts, 1.25 * usual / n_parts, data.time_unit
        )
        edges = [float(f"{k * step:.15g}") for k in range(1, round(usual / step))]
    runs = list(combinations([-np.inf, *edges, np.inf], 2))
    # With many signals, the runs in the middle are too many to try.
    if n_parts < 8:
        runs = [(a, b) for a, b in runs if not np.isfinite([a, b]).all() or b - a < 1.5 * edges[0]]
    return np.array(sorted(runs, key=lambda run: int(np.isfinite(run).sum())))
