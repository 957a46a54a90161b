"""What was observed, against some number of each series."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import weights_of
from iborf.data.groups import Groups
from iborf.evaluation.resampling import wilson_interval
from iborf.figures.parts.drawing import joined, padded
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Layer, Lines, Points
from iborf.transform.family import Floats, Integers
from iborf.wording import counted, number


class OutcomeCurve(NamedTuple):
    """A row for each bin; the last is for "never measured", if that happens."""

    x: Floats
    observed: Floats
    """The class's share, or the mean outcome; with its 95% interval."""
    low: Floats
    high: Floats
    sizes: Integers
    weights: Floats
    n_measured: int
    is_share: bool

    def layers(self, x: Floats, ends: Floats, n_joined: int) -> list[Layer]:
        """At the places ``x``, with the overall mean dashed between ``ends``."""
        scale, sign = (100, "%") if self.is_share else (1, "")
        observed, low, high = (scale * part for part in (self.observed, self.low, self.high))
        overall = np.average(observed, weights=self.weights)
        hover = [
            (counted(int(size), "series"), number(mean, 2) + sign)
            for size, mean in zip(self.sizes, observed, strict=True)
        ]
        return [
            Lines(ends, np.full(2, overall), theme.MUTED, 1, dashed=True),
            Lines(joined(list(np.c_[x, x])), joined(list(np.c_[low, high])), theme.INK, 1, 0.5),
            Lines(x[:n_joined], observed[:n_joined], theme.INK, 1.5),
            Points(x, observed, theme.INK, 6, hover=hover),
        ]

    @property
    def limits(self) -> tuple[float, float]:
        if self.is_share:
            return padded(np.r_[0, 100 * self.high], 0.06)
        return padded(np.r_[self.low, self.high])


def outcome_curve(
    numbers: Floats, bins: Integers, truth: NDArray[Any], data: Dataset
) -> OutcomeCurve:
    """``bins`` is -1 where a series has no number."""
    n_measured = int(bins.max()) + 1
    bins = np.where(bins < 0, n_measured, bins)
    x = pd.Series(numbers).groupby(bins).median().to_numpy()
    weights, design_effect = weights_of(data), Groups.of(data).design_effect(truth, bins)
    totals = np.bincount(bins, weights).astype(np.float64)
    observed = np.bincount(bins, weights * truth) / totals
    if truth.dtype == bool:
        effective_sizes = totals**2 / np.bincount(bins, weights**2)
        low, high = wilson_interval(observed * effective_sizes, effective_sizes, design_effect)
    else:
        errors = np.nan_to_num(pd.Series(truth).groupby(bins).sem().to_numpy())
        reach = 1.96 * np.sqrt(design_effect) * errors
        low, high = observed - reach, observed + reach
    return OutcomeCurve(
        x, observed, low, high, np.bincount(bins), totals, n_measured, truth.dtype == bool
    )
