"""95% intervals: the percentile bootstrap for scores, and Wilson's for proportions."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from iborf.data.groups import Groups
from iborf.transform.family import Floats, Integers

Draws = NDArray[np.uint8]

CELLS_AT_A_TIME = 10**6
TAIL = 0.025
MIN_RESAMPLES, MAX_RESAMPLES = 200, 2000
MAX_DRAWS = 3 * 10**6
"""The budget of series × resamples. Large test sets have narrow intervals anyway."""


class Estimate(NamedTuple):
    """A score and its 95% interval. All are NaN where the series cannot give the score."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.2f} ({self.low:.2f} to {self.high:.2f})"


def resamples(strata: Integers, groups: Groups, cost: int = 1) -> Draws:
    """Bootstrap counts, of shape (1 + n_resamples, n_series). Row 0 is the sample itself.

    Whole groups are drawn if there are several; else series, within each stratum. ``cost`` is how
    many passes over the series the score needs.
    """
    n_resamples = int(np.clip(MAX_DRAWS // (len(strata) * cost), MIN_RESAMPLES, MAX_RESAMPLES))
    rng, weights = np.random.default_rng(0), np.ones((1 + n_resamples, len(strata)), np.uint8)
    if groups.unless_lone().are_shared:
        weights[1:] = _draws(rng, n_resamples, groups.count)[:, groups.numbers]
        return weights
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        weights[1:, members] = _draws(rng, n_resamples, len(members))
    return weights


def scores_under(
    weights: NDArray[Any], score: Callable[[Floats], dict[str, Floats]]
) -> dict[str, Floats]:
    """A few rows of weights at a time, as scoring takes a dozen copies of them."""
    parts = [score(block.astype(np.float64)) for block in _blocks(weights)]
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def estimate(by_resample: Floats) -> Estimate:
    """From a score's value under each row of `resamples`."""
    value, drawn = float(by_resample[0]), by_resample[1:][~np.isnan(by_resample[1:])]
    if np.isnan(value) or not len(drawn):
        return Estimate(value, np.nan, np.nan)
    low, high = np.quantile(drawn, [TAIL, 1 - TAIL]).tolist()
    return Estimate(value, min(low, value), max(high, value))


def widened(found: Estimate, n: int, worst: float = 0.0) -> Estimate:
    """Widen the interval of a score between 0 and 1 to what ``n`` independent cases can show.

    Resampling ten right answers only ever gives ten right answers. The Clopper–Pearson bound
    gives the share of errors that ``n`` cases can miss, and those are taken to score ``worst``.
    """
    if np.isnan(found.value):
        return found
    unseen_share = (1 - TAIL ** (1 / max(n, 1))) * (1 - worst)
    return Estimate(found.value, min(found.low, 1 - unseen_share), max(found.high, unseen_share))


def _draws(rng: np.random.Generator, n_resamples: int, n: int) -> Draws:
    counts = np.empty((n_resamples, n), np.uint8)  # No series is drawn anywhere near 255 times.
    for block in _blocks(counts):
        drawn = rng.integers(n, size=block.shape) + n * np.arange(len(block))[:, None]
        block[:] = np.bincount(drawn.ravel(), minlength=block.size).reshape(block.shape)
    return counts


def _blocks(rows: NDArray[Any]) -> list[NDArray[Any]]:
    return np.array_split(rows, min(rows.size // CELLS_AT_A_TIME + 1, len(rows)))


def wilson_interval(
    successes: NDArray[Any], sizes: NDArray[Any], design_effect: float | Floats
) -> tuple[Floats, Floats]:
    """95% limits of the shares ``successes / sizes``; NaN where the size is 0."""
    z, successes = 1.96, successes / design_effect
    n = np.where(sizes > 0, sizes, np.nan) / design_effect
    centre = (successes + z**2 / 2) / (n + z**2)
    half_width = z * np.sqrt(successes * np.maximum(n - successes, 0) / n + z**2 / 4) / (n + z**2)
    return np.maximum(centre - half_width, 0), np.minimum(centre + half_width, 1)
