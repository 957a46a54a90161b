"""Whether the score falls when the salient stretches of a series are taken away."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.errors import InputError
from iborf.explain.attribution import explain_series
from iborf.explain.background import Background
from iborf.progress import Progress
from iborf.transform.config import whole_number
from iborf.transform.family import Floats, Integers

SHARES = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
STRETCHES_PER_SIGNAL = 20
SHORTEST_STRETCH = 4
RANDOM_ORDERS = 3


def faithfulness(
    background: Background, data: Dataset, n_series: int, progress: Progress
) -> pd.DataFrame:
    rng, model = np.random.default_rng(0), background.model
    data = model.prepared(data)
    drawn = rng.permutation(np.flatnonzero(data.lengths.max(axis=1) > SHORTEST_STRETCH))
    data = data[np.sort(drawn[: whole_number("n_series", n_series)])]
    if not len(data):
        raise InputError(
            f"No series has a signal of more than {SHORTEST_STRETCH} observations, so there is "
            "nothing to interpolate. Give longer series."
        )
    before, _ = model.score(data, background.n_jobs)
    chosen = np.arange(len(data)), before.argmax(axis=1)
    saliency = [s for e in explain_series(background, data) for s in e.saliency.values()]
    stretches = _stretches(data)
    inner = stretches >= 0
    sizes = np.maximum(np.bincount(stretches[inner]), 1)
    priorities = [np.bincount(stretches[inner], np.concatenate(saliency)[inner]) / sizes]
    priorities += [rng.random(len(sizes)) for _ in range(RANDOM_ORDERS)]

    drops = np.zeros((len(priorities), 1 + len(SHARES), len(data)))
    for order, priority in enumerate(priorities):
        ranks = _removal_order(data, stretches, priority)
        for step, share in enumerate(SHARES):
            progress((order + step / len(SHARES)) / len(priorities), "Replacing stretches")
            after, _ = model.score(_interpolated(data, ranks < share), background.n_jobs)
            drops[order, 1 + step] = before[chosen] - after[chosen]
    curve = pd.DataFrame({"share": [0.0, *SHARES]})
    for kind, drop in {"salient": drops[0], "random": drops[1:].mean(axis=0)}.items():
        curve[kind] = drop.mean(axis=1)
        curve[f"{kind}_error"] = drop.std(axis=1) / np.sqrt(max(len(data) - 1, 1))
    return curve.assign(n_series=len(data))


def _stretches(data: Dataset) -> Integers:
    """The number of each observation's stretch; -1 for a signal's two ends, which always stay."""
    lengths = np.diff(data.offsets)
    cells = np.repeat(np.arange(len(lengths)), lengths)
    within = np.arange(len(cells)) - data.offsets[cells]
    sizes = np.maximum(-(-lengths // STRETCHES_PER_SIGNAL), SHORTEST_STRETCH)
    numbers = cells * STRETCHES_PER_SIGNAL + (within - 1) // sizes[cells]
    return np.where((within == 0) | (within == lengths[cells] - 1), -1, numbers)


def _removal_order(data: Dataset, stretches: Integers, priorities: Floats) -> Floats:
    """For each observation, the share of its series that goes before it, best stretches first."""
    totals = data.lengths.sum(axis=1)
    rows = np.repeat(np.arange(len(data)), totals)
    order = np.lexsort((np.where(stretches < 0, np.inf, -priorities[stretches]), rows))
    ranks = np.empty(len(rows))
    ranks[order] = (np.arange(len(rows)) - (np.cumsum(totals) - totals)[rows]) / totals[rows]
    return np.where(stretches < 0, np.inf, ranks)


def _interpolated(data: Dataset, replaced: NDArray[np.bool_]) -> Dataset:
    """Replaced values lie on the straight line, in time, between their kept neighbours."""
    kept, gone = np.flatnonzero(~replaced), np.flatnonzero(replaced)
    following = np.searchsorted(kept, gone)
    left, right = kept[following - 1], kept[following]
    along = (data.times[gone] - data.times[left]) / (data.times[right] - data.times[left])
    values = data.values.copy()
    values[gone] = values[left] + along * (values[right] - values[left])
    return replace(data, values=values)
