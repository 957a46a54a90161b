"""The median course of a signal over many series, with a band around it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from iborf.data.cutoff import series_starts
from iborf.data.dataset import Dataset
from iborf.figures.rendering.spec import Area
from iborf.transform.family import Floats

MOST_STEPS, FEWEST_STEPS = 24, 4
FEWEST_SERIES = 3
LAST_QUANTILE = 0.97
"""Of the times. Too few series last beyond it."""


class Curve(NamedTuple):
    elapsed: Floats
    low: Floats
    median: Floats
    high: Floats
    n_series: Floats

    def band(self, x: Floats, colour: str, opacity: float) -> Area:
        return Area(np.r_[x, x[::-1]], np.r_[self.low, self.high[::-1]], colour, opacity)


def steps_of(data: Dataset, signal: str) -> pd.DataFrame:
    """Each series' mean in each step of time since its start. The steps are the same for all."""
    alone = data.select_signals([signal])
    lengths = alone.lengths[:, 0]
    rows = np.repeat(np.arange(len(data)), lengths)
    elapsed = alone.times - series_starts(data)[rows]
    table = pd.DataFrame({"row": rows, "elapsed": elapsed, "value": alone.values})
    if len(pd.unique(elapsed)) > MOST_STEPS:
        end = float(np.quantile(elapsed, LAST_QUANTILE)) or float(elapsed.max())
        end = float(elapsed.max()) if elapsed.max() < 1.1 * end else end
        count = int(np.clip(np.median(lengths[lengths > 0]), FEWEST_STEPS, MOST_STEPS))
        table = table[elapsed <= end]
        steps = np.minimum(table["elapsed"] / end * count, count - 1).astype(int)
        table = table.assign(elapsed=table["elapsed"].groupby(steps).transform("median"))
    return table.groupby(["elapsed", "row"], as_index=False)["value"].mean()


def curve_of(steps: pd.DataFrame, tail: float) -> Curve:
    """The band leaves out a share of ``tail`` on either side."""
    by_step = steps.groupby("elapsed")["value"]
    sizes = by_step.size()
    kept = sizes >= min(FEWEST_SERIES, steps["row"].nunique())
    low, median, high = (by_step.quantile(q)[kept].to_numpy() for q in (tail, 0.5, 1 - tail))
    return Curve(sizes.index[kept].to_numpy(), low, median, high, sizes[kept].to_numpy())
