"""What a whole signal does to the score, against a plain summary of it; and when it does so."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from iborf.data.cutoff import series_starts
from iborf.data.dataset import Dataset
from iborf.explain.attribution import explain_series
from iborf.explain.background import Background
from iborf.transform.conditions.covariates import Covariate, categories_of
from iborf.transform.conditions.rounding import roundest
from iborf.transform.family import Floats, Integers

SUMMARIES = {
    "median": "median",
    "range": "range",
    "trend": "trend over the series",
    "count": "number of measurements",
}
VALUE = "value"
"""The one summary of a covariate."""
MIN_R2 = 0.25
"""The share of the variance of a signal's SHAP sum that a summary must account for."""
MOST_BINS, LEAST_IN_A_BIN = 10, 8
MOST_SERIES = 4000
MAPPED_SERIES, MAPPED_OBSERVATIONS, MAP_COLUMNS = 300, 300_000, 12


@dataclass(frozen=True, eq=False)
class Effect:
    """One signal's summed SHAP values for one class. ``numbers`` is NaN where it is unmeasured."""

    signal: str
    target: int
    summary: str
    tracking: float
    """The adjusted R² of the binned summary, among the series that have the signal."""
    numbers: Floats
    shap: Floats
    bins: Integers
    """Each series' bin of ``numbers``; -1 if it never had the signal."""
    categories: list[str] | None = None
    """What the ``numbers`` of a covariate stand for."""

    @property
    def is_tracked(self) -> bool:
        return self.tracking >= MIN_R2


class EvidenceMap(NamedTuple):
    edges: Floats
    """Times since a series' start. The last stretch also holds whatever comes later."""
    shares: Floats
    """Shape (n_signals, len(edges) − 1). They add up to 1."""
    n_series: int
    has_later: bool


def effects(
    background: Background, data: Dataset, signals: list[str], target: object
) -> list[Effect]:
    """With no ``target``, each signal is shown for the class that it matters most to."""
    model, groups = background.model, background.column_signals
    classes = range(len(background.weights)) if target is None else [model.target.outcome(target)]
    columns = np.flatnonzero(np.isin(groups, [model.sources.index(name) for name in signals]))
    features = background.features_in(data, columns).tocsc()
    found = []
    for number in map(model.sources.index, signals):
        own = groups[columns] == number
        weights = background.weights[np.ix_(classes, columns[own])]
        sums = features[:, own] @ weights.T - weights @ background.means[columns[own]]
        best = int(np.abs(sums).mean(axis=0).argmax())
        if number < len(model.signals):
            found.append(_effect(data, number, classes[best], sums[:, best]))
        else:
            name = model.sources[number]
            covariate = Covariate.of(data, name, categories_of(model.training)[name])
            found.append(_covariate_effect(covariate, name, classes[best], sums[:, best]))
    return found


def sample_of(data: Dataset, most: int = MOST_SERIES) -> Dataset:
    if len(data) <= most:
        return data
    return data[np.sort(np.random.default_rng(0).permutation(len(data))[:most])]


def summaries(data: Dataset, signal: int) -> pd.DataFrame:
    """`SUMMARIES` of one signal in each series. The trend is a fitted line's whole rise."""
    alone = data.select_signals([data.signals[signal]])
    lengths = alone.lengths[:, 0]
    rows, present = np.repeat(np.arange(len(data)), lengths), lengths > 0
    firsts, lasts, n = alone.offsets[:-1][present], alone.offsets[1:][present] - 1, lengths[present]
    ordered = alone.values[np.lexsort((alone.values, rows))]
    median = ordered[firsts + (n - 1) // 2] / 2 + ordered[firsts + n // 2] / 2
    durations = alone.times[lasts] - alone.times[firsts]
    along = (alone.times - np.repeat(alone.times[firsts], n)) / np.repeat(
        np.where(n > 1, durations, 1), n
    )
    along -= np.repeat(np.bincount(rows, along, len(data))[present] / n, n)
    rise, run = (
        np.bincount(rows, along * x, len(data))[present]
        for x in (alone.values - np.repeat(median, n), along)
    )
    table = np.full((len(data), len(SUMMARIES)), np.nan)
    table[present] = np.c_[
        median, ordered[lasts] - ordered[firsts], rise / np.maximum(run, 1e-300), n
    ]
    return pd.DataFrame(table, columns=list(SUMMARIES))


def evidence_map(background: Background, data: Dataset, target: object) -> EvidenceMap:
    """Each signal's and stretch's mean |sum of saliency|, over a seeded sample of the series."""
    fitting = max(len(data) * MAPPED_OBSERVATIONS // max(len(data.values), 1), 10)
    data = sample_of(data, min(MAPPED_SERIES, fitting))
    saliency = [s for e in explain_series(background, data, target) for s in e.saliency.values()]
    cells = np.repeat(np.arange(len(data.offsets) - 1), np.diff(data.offsets))
    elapsed = data.times - series_starts(data)[cells // len(data.signals)]
    horizon = float(np.quantile(elapsed, 0.98)) if elapsed.any() else 0.0
    horizon = horizon or float(elapsed.max(initial=0)) or 1.0
    wanted = horizon / min(MAP_COLUMNS, max(len(np.unique(elapsed)) - 1, 1))
    step = roundest(wanted, 0.95 * wanted, 1.6 * wanted, data.time_unit)
    edges = step * np.arange(np.ceil(horizon / step - 1e-9) + 1)
    width = len(edges) - 1
    places = cells * width + np.searchsorted(edges[1:-1], elapsed)
    sums = np.bincount(places, np.concatenate(saliency), (len(data.offsets) - 1) * width)
    sizes = np.abs(sums).reshape(len(data), len(data.signals), width).mean(axis=0)
    has_later = bool(elapsed.max(initial=0) > edges[-1])
    return EvidenceMap(edges, sizes / (sizes.sum() or 1.0), len(data), has_later)


def _effect(data: Dataset, signal: int, target: int, shap: Floats) -> Effect:
    tried = []
    for summary, column in summaries(data, signal).items():
        numbers = column.to_numpy()
        bins = equal_bins(numbers)
        tracking = _adjusted_r2(shap[bins >= 0], bins[bins >= 0])
        tried.append(
            Effect(data.signals[signal], target, str(summary), tracking, numbers, shap, bins)
        )
    return max(tried, key=lambda effect: effect.tracking)


def _covariate_effect(covariate: Covariate, name: str, target: int, shap: Floats) -> Effect:
    numbers = np.where(np.isinf(covariate.values), np.nan, covariate.values)
    bins = (
        equal_bins(numbers) if covariate.categories is None else pd.factorize(numbers, sort=True)[0]
    )
    return Effect(name, target, VALUE, 1.0, numbers, shap, bins, covariate.categories)


def equal_bins(numbers: Floats, most: int = MOST_BINS) -> Integers:
    """Of about equal size. Equal numbers share one, so there may be fewer."""
    known = ~np.isnan(numbers)
    bins = np.full(len(numbers), -1)
    if known.any():
        count = int(np.clip(known.sum() // LEAST_IN_A_BIN, 2, most))
        middles = pd.Series(numbers[known]).rank().to_numpy() - 0.5
        found = np.unique(middles * count // known.sum(), return_inverse=True)[1]
        # Between two large ties a few series are left over. They join the bin before.
        is_kept = np.bincount(found) >= known.sum() / count / 3
        bins[known] = np.maximum(np.cumsum(is_kept) - 1, 0)[found]
    return bins


def _adjusted_r2(shap: Floats, bins: Integers) -> float:
    n_bins = bins.max(initial=-1) + 1
    if n_bins < 2 or len(shap) < LEAST_IN_A_BIN or shap.var() < 1e-24:
        return 0.0
    residuals = shap - (np.bincount(bins, shap) / np.bincount(bins))[bins]
    return max(float(1 - np.sum(residuals**2) / (len(shap) - n_bins) / shap.var(ddof=1)), 0.0)
