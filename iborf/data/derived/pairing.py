"""Pairing signals that were measured at different times."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iborf.data.cutoff import ROUNDING
from iborf.data.dataset import Dataset
from iborf.wording import handy_unit

Floats = NDArray[np.float64]


class Paired(NamedTuple):
    """The measurements of the first signal, with the nearest one of each other signal."""

    rows: NDArray[np.int64]
    times: Floats
    values: Floats
    """Shape (n_signals, n)."""
    gaps: Floats
    """To the farthest of those; infinite if the series lacks a signal."""

    def within(self, largest_gap: float) -> "Paired":
        kept = self.gaps <= largest_gap + ROUNDING * np.abs(self.times)
        return Paired(self.rows[kept], self.times[kept], self.values[:, kept], self.gaps[kept])


def paired(data: Dataset, signals: list[str]) -> Paired:
    """Of two measurements that are equally near, the earlier is taken."""
    first, *others = (data.select_signals([name], missing_ok=True) for name in signals)
    rows, values, gaps = _rows(first), [first.values], np.zeros(len(first.times))
    for other in others:
        if np.array_equal(other.offsets, first.offsets) and (other.times == first.times).all():
            values.append(other.values)
            continue
        # Complex numbers sort by their real part first: here by series, then by time.
        later = np.searchsorted(_rows(other) + 1j * other.times, rows + 1j * first.times)
        times = np.r_[other.times, np.nan]
        before = np.where(later > other.offsets[rows], first.times - times[later - 1], np.inf)
        after = np.where(later < other.offsets[rows + 1], times[later] - first.times, np.inf)
        values.append(np.r_[other.values, np.nan][later - (before <= after)])
        gaps = np.maximum(gaps, np.minimum(before, after))
    return Paired(rows, first.times, np.array(values), gaps)


def usual_largest_gap(data: Dataset, signals: list[str]) -> float:
    """Half the sparsest partner's median interval; less for signals that are measured together.

    A colour must not take its two bands from different nights.
    """
    gaps = paired(data, signals).gaps
    if not (gaps := gaps[np.isfinite(gaps)]).any():
        return 0.0
    partners = [data.select_signals([name]) for name in signals[1:]]
    intervals = [np.diff(own.times)[np.diff(_rows(own)) == 0] for own in partners]
    sparsest = max((float(np.median(own)) for own in intervals if len(own)), default=np.inf)
    gap = min(sparsest / 2, 3 * float(np.quantile(gaps, 0.9)))
    factor = handy_unit(gap, data.time_unit)[1] if data.time_unit else 1.0
    return float(f"{gap * factor:.2g}") / factor


def _rows(alone: Dataset) -> NDArray[np.int64]:
    return np.repeat(np.arange(len(alone)), np.diff(alone.offsets))
