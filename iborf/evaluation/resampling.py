"""95% intervals: of scores, from resamples of the series; and of plain shares."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from iborf.data.groups import Groups
from iborf.transform.family import Floats, Integers

Draws = NDArray[np.uint8]

CELLS_AT_A_TIME = 10**6
TAIL = 0.025
FEWEST_ROUNDS, MOST_ROUNDS = 200, 2000
WORK = 3 * 10**6
"""Series × rounds that an interval may take. Large test sets have narrow intervals anyway."""


class Estimate(NamedTuple):
    """A score and its 95% interval. All are NaN where the series cannot give the score."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.2f} ({self.low:.2f} to {self.high:.2f})"


def resamples(strata: Integers, groups: Groups, cost: int = 1) -> Draws:
    """How often each series is drawn, of shape (1 + n_rounds, n_series). Row 0 is the sample.

    Whole groups are drawn if there are several; else series, within each stratum. ``cost`` is how
    many passes over the series the score needs.
    """
    rounds = int(np.clip(WORK // (len(strata) * cost), FEWEST_ROUNDS, MOST_ROUNDS))
    rng, weights = np.random.default_rng(0), np.ones((1 + rounds, len(strata)), np.uint8)
    if groups.unless_lone().are_shared:
        weights[1:] = _draws(rng, rounds, groups.count)[:, groups.numbers]
        return weights
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        weights[1:, members] = _draws(rng, rounds, len(members))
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
    says what share of cases so few may fail to show, and those are taken to score ``worst``.
    """
    if np.isnan(found.value):
        return found
    unseen_share = (1 - TAIL ** (1 / max(n, 1))) * (1 - worst)
    return Estimate(found.value, min(found.low, 1 - unseen_share), max(found.high, unseen_share))


def _draws(rng: np.random.Generator, rounds: int, n: int) -> Draws:
    times = np.empty((rounds, n), np.uint8)  # No draw comes anywhere near 255 times.
    for block in _blocks(times):
        drawn = rng.integers(n, size=block.shape) + n * np.arange(len(block))[:, None]
        block[:] = np.bincount(drawn.ravel(), minlength=block.size).reshape(block.shape)
    return times


def _blocks(rows: NDArray[Any]) -> list[NDArray[Any]]:
    return np.array_split(rows, min(rows.size // CELLS_AT_A_TIME + 1, len(rows)))


def wilson_interval(
    hits: NDArray[Any], sizes: NDArray[Any], design_effect: float | Floats
) -> tuple[Floats, Floats]:
    """95% limits of the shares ``hits / sizes``; NaN where the size is 0."""
    z, hits, n = 1.96, hits / design_effect, np.where(sizes > 0, sizes, np.nan) / design_effect
    centre = (hits + z**2 / 2) / (n + z**2)
    reach = z * np.sqrt(hits * (n - hits) / n + z**2 / 4) / (n + z**2)
    return np.maximum(centre - reach, 0), np.minimum(centre + reach, 1)
