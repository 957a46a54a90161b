"""Generated studies, sound or with one fault. The audit's tests and its benchmark share them."""

from dataclasses import replace

import numpy as np

from iborf import Dataset, IBORFClassifier

FAULTS = ("shortcut", "leak", "groups", "duplicates", "small", "noise", "follow_up")


def quick_model(preset="paper"):
    return IBORFClassifier(preset, windows=[4, 8], dilations=[1], word_lengths=[4], n_jobs=1)


def study(fault=None, seed=0, n=400, n_classes=2, clarity=0.8):
    """The class sets the frequency of "wave". Lengths, "extra" and the constants say nothing."""
    rng = np.random.default_rng(seed)
    n = 40 if fault == "small" else n
    shares = [0.7, 0.3] if n_classes == 2 else np.full(n_classes, 1 / n_classes)
    classes = rng.permutation(
        np.repeat(np.arange(n_classes), np.ceil(n * np.array(shares)).astype(int))
    )[:n]
    times = rng.uniform(0.5, 1.5, (n, 48)).cumsum(axis=1)
    values = rng.normal(size=(n, 2, 48))
    if fault != "noise":
        values[:, 0] += 2 * clarity * np.sin(times / (0.6 + classes[:, None]))
    lengths = rng.integers(24, 49, n)
    if fault == "shortcut":
        lengths = np.where(classes == 1, rng.integers(38, 49, n), rng.integers(24, 41, n))
    values[np.broadcast_to((np.arange(48) >= lengths[:, None])[:, None], values.shape)] = np.nan
    has_extra = rng.random(n) < 0.5
    if fault == "leak":
        has_extra = (classes == 1) != (rng.random(n) < 0.03)
    values[~has_extra, 1] = np.nan
    if fault == "duplicates":
        for copied in (values, times, classes):
            copied[-n // 10 :] = copied[: n // 10]
    constants = {
        "age": rng.integers(20, 90, n).astype(float),
        "patient weight": rng.integers(50, 100, n).astype(float),
        "sex": rng.choice(["f", "m"], n).astype(object),
        "blood type": rng.choice(["A+", "A-", "B+", "B-", "0+", "0-", "AB"], n).astype(object),
    }
    if fault == "groups":
        constants["who"] = np.array(
            [f"P{k:03}" for k in rng.integers(n // 8, size=n)], dtype=object
        )
    if fault == "follow_up":
        constants["stop"] = times[np.arange(n), lengths - 1] + rng.exponential(10, n)
    labels = np.array([f"c{k}" for k in classes])
    data = Dataset.from_arrays(
        values, times, labels, ids=[f"s{k}" for k in range(n)], signals=["wave", "extra"]
    )
    return replace(data, constants=constants)


def noise_study(seed, n=60, group_size=1, n_classes=2):
    """Each group has its own level, frequency, length and class, none related to another."""
    rng, groups = np.random.default_rng(seed), np.arange(n) // group_size
    level, period, length = (rng.uniform(1, 3, n)[groups, None] for _ in range(3))
    times = rng.uniform(0.5, 1.5, (n, 24)).cumsum(axis=1)
    values = rng.normal(size=(n, 2, 24))
    values[:, 0] += 2 * level + np.sin(times / period)
    values[np.broadcast_to((np.arange(24) > 8 * length)[:, None], values.shape)] = np.nan
    values[rng.random(n)[groups] < 0.3, 1] = np.nan
    labels = rng.permutation(np.arange(groups.max() + 1) % n_classes)[groups]
    return Dataset.from_arrays(values, times, labels, groups=groups if group_size > 1 else None)
