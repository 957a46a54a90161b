"""Round numbers for thresholds and periods. They are used exactly as they are printed."""

import math
from collections.abc import Iterator

import numpy as np

from iborf.transform.conditions.kernels import SLACK
from iborf.transform.family import Floats
from iborf.wording import CLOCK_UNITS, SECONDS_PER_UNIT

CLOCK_STEPS = (86400, 43200, 21600, 10800, 3600, 1800, 900, 300, 60, 30, 15, 5, 1)
"""In seconds."""
LEEWAY = 1 / 3
"""How far a quantile may be moved towards the next one."""
_FLOAT32_PRECISION = 2.0**-23


def roundest(near: float, low: float, high: float, time_unit: str | None = None) -> float:
    """The roundest number from ``low`` to ``high``; of equally round ones, the nearest."""
    if low <= 0 <= high:
        return 0.0
    for step in _steps(max(abs(low), abs(high)), time_unit):
        multiples = (math.floor(near / step) * step, math.ceil(near / step) * step)
        for multiple in sorted(multiples, key=lambda m: abs(m - near)):
            if low <= (tidy := float(f"{multiple:.15g}")) <= high:
                return tidy
    return float(f"{near:.15g}")


def round_thresholds(numbers: Floats, shares: Floats, time_unit: str | None = None) -> Floats:
    """Round numbers near these quantiles of sorted ``numbers``, each dividing them differently."""
    if not len(numbers) or not np.isfinite(numbers[-1] - numbers[0]):
        return np.empty(0)
    quantiles = np.unique(numbers[(shares * len(numbers)).astype(int)])
    # Computed numbers that differ by rounding alone are one.
    noise = 1e-9 * (quantiles[-1] - quantiles[0]) + 1e-13 * np.abs(quantiles).max()
    quantiles = quantiles[np.diff(quantiles, prepend=-np.inf) > noise]
    steps = np.diff(quantiles) if len(quantiles) > 1 else np.array([np.ptp(numbers)])
    down, up = np.r_[steps[0], steps], np.r_[steps, steps[-1]]
    # An outlier beyond the last quantile but one must not widen the leeway on the near side.
    rounded = np.unique(
        [
            roundest(q, q - LEEWAY * below, q + LEEWAY * min(over, 3 * below), time_unit)
            for q, below, over in zip(
                quantiles.tolist(), np.minimum(down, 3 * up), up, strict=False
            )
        ]
    )
    return _dividing(numbers, rounded)


def rounding_errors(numbers: Floats, terms: Floats) -> Floats:
    """How far apart equal differences or means of ``terms`` may be, at each of these numbers.

    Gaps of 6 s between large times can come out as 5.999994 to 5.999995.
    """
    terms = np.abs(terms[terms != 0])
    if not len(terms):
        return np.zeros(numbers.shape)
    # A code such as 1e30 must not set the scale.
    size = min(terms.max(), 1000 * np.median(terms))
    errors = np.full(numbers.shape, 3 * SLACK * size)
    if _were_float32(terms[:: len(terms) // 200 + 1]):
        # Any short decimal passes for a float32, so small real differences must survive this.
        errors += np.minimum(4 * _FLOAT32_PRECISION * size, 0.01 * np.abs(numbers))
    return errors


def _were_float32(terms: Floats) -> bool:
    """Whether they are fractions with no more digits than a float32 holds."""
    single = terms.astype(np.float32)
    fits = (single == terms) | (single.astype(str).astype(np.float64) == terms)
    return bool(fits.all() and (terms % 1).any())


def _dividing(numbers: Floats, thresholds: Floats) -> Floats:
    """Of sorted thresholds, the first for each way of dividing the sorted numbers."""
    ranks, firsts = np.unique(np.searchsorted(numbers, thresholds, side="right"), return_index=True)
    return thresholds[firsts[(ranks > 0) & (ranks < len(numbers))]]


def _steps(size: float, time_unit: str | None) -> Iterator[float]:
    """Falling steps: tens and fives; and between a day and the unit, those of a clock."""
    top = math.ceil(math.log10(size))
    decimal = [f * 10.0**e for e in range(top, max(top - 16, -300), -1) for f in (1, 0.5)]
    if time_unit is None or time_unit not in CLOCK_UNITS:
        yield from decimal
        return
    per_second = 1 / SECONDS_PER_UNIT[time_unit]
    day, least = CLOCK_STEPS[0] * per_second, max(per_second, 1.0)
    yield from (days * day for days in (1000, 500, 100, 50, 10, 5))
    yield from (step * per_second for step in CLOCK_STEPS if step * per_second >= least * 0.999)
    yield from (step for step in decimal if step < least)
