"""Small datasets that several test files use."""

from dataclasses import replace

import numpy as np

from iborf import Dataset

AWKWARD = ["![x](y)", "<b>bold</b>", "$a$", "=1+1", "../a", "Ünï 漢字", ":red[x] :smile: a -> b"]
"""Names that some program would read as markup, a formula or a path."""


def walks(n=6, signals=2, length=40, missing=0.15, seed=0):
    """Random walks with uneven times, gaps and unequal lengths."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n, signals, length)).cumsum(axis=2)
    values[rng.random(values.shape) < missing] = np.nan
    for row in range(1, n if missing else 0):
        values[row, :, rng.integers(length // 2, length + 1) :] = np.nan
    return Dataset.from_arrays(values, rng.exponential(size=(n, length)).cumsum(axis=1))


def waves(classes=("fast", "mid", "slow"), per_class=10, length=40, seed=0):
    """The class sets the frequency of the signal "wave"; the signal "noise" says nothing."""
    rng = np.random.default_rng(seed)
    numbers = np.tile(np.arange(len(classes)), per_class)
    times = rng.uniform(0.5, 1.5, (len(numbers), length)).cumsum(axis=1)
    values = rng.normal(size=(len(numbers), 2, length))
    values[:, 0] = 0.2 * values[:, 0] + np.sin(times / (1 + 2 * numbers[:, None]))
    values[rng.random(values.shape) < 0.1] = np.nan
    labels = np.array(classes)[numbers]
    return Dataset.from_arrays(values, times, labels, signals=["wave", "noise"])


def awkward():
    data = waves(AWKWARD[:4], per_class=6)
    ids = [*AWKWARD, *data.ids[len(AWKWARD) :]]
    return replace(data, ids=np.array(ids, dtype=object), signals=["<i>$s$</i>", "=2*![i](j)"])


def concatenated(first, second):
    """The series of two datasets with the same signals."""
    arrays = ("values", "times", "ids", "labels")
    joined = {
        name: np.concatenate([getattr(first, name), getattr(second, name)]) for name in arrays
    }
    offsets = np.r_[first.offsets, first.offsets[-1] + second.offsets[1:]]
    return replace(first, **joined, offsets=offsets)
