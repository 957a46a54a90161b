"""The method, written out window by window with two-pass sums, to test the kernels against."""

from collections import Counter

import numpy as np
from scipy.stats import norm

TIE = 1e-9
"""A z within this of zero is zero: rounding must not decide a symbol."""


def weights(times, weighted=True):
    if not weighted or len(times) < 2:
        return np.ones(len(times))
    gaps = np.diff(times)
    return np.r_[gaps[0], gaps]


def windows(length, window, dilation=1, stride=1):
    starts = range(0, length - (window - 1) * dilation, stride)
    return [start + dilation * np.arange(window) for start in starts]


def word(values, deltas, word_length, cuts, flat_below):
    # Extended precision, and an origin inside the window, keep the reference the more exact one.
    x, w = values.astype(np.longdouble) - values[deltas.argmax()], deltas.astype(np.longdouble)
    mean = (w * x).sum() / w.sum()
    std = np.sqrt((w * (x - mean) ** 2).sum() / w.sum())
    segments = (w * x).reshape(word_length, -1).sum(1) / w.reshape(word_length, -1).sum(1)
    is_flat = std == 0 or std < flat_below * (1 - TIE / 2)
    z = np.zeros(word_length) if is_flat else (segments - mean) / std
    z[np.abs(z) < TIE] = 0
    return tuple((cuts <= z[:, None]).sum(axis=1).tolist())


def occurrences(times, values, config, theta=0.15, weighted=True):
    """(positions, word) for every window of one signal."""
    alphabet, word_length = config.get("alphabet", 3), config["word_length"]
    found = windows(
        len(values), config["window"], config.get("dilation", 1), config.get("stride", 1)
    )
    if not found or values.min() == values.max():
        return [(at, (0,) * word_length) for at in found]
    cuts, deltas = norm.ppf(np.arange(1, alphabet) / alphabet), weights(times, weighted)
    flat_below = theta * (values.astype(np.longdouble) - values[0]).std()
    return [(at, word(values[at], deltas[at], word_length, cuts, flat_below)) for at in found]


def paper_grid(longest):
    return [
        {"window": 2**w, "dilation": 2**d, "word_length": length}
        for w in range(2, 30)
        for d in range(6)
        for length in (2, 4, 8)
        if 2**d <= np.log2(max(longest, 1)) and 2 ** (w + d) <= longest and length <= 2**w
    ]


def identity(signal, config, symbols):
    more = config.get("dilation", 1), config.get("stride", 1), config.get("alphabet", 3)
    return signal, config["window"], *more, symbols


def bags(data, configs, theta=0.15, weighted=True):
    """For each series, how often each pattern occurs."""
    return [
        Counter(
            identity(name, config, symbols)
            for signal, name in enumerate(data.signals)
            for config in configs
            for _, symbols in occurrences(*data.observations(row, signal), config, theta, weighted)
        )
        for row in range(len(data))
    ]


def identities(transformer):
    """What each column of a fitted transformer stands for, as `identity` spells it."""
    patterns = map(transformer.pattern, range(transformer.n_patterns_))
    return [(p.signal, p.window, p.dilation, p.stride, p.alphabet, p.word) for p in patterns]


def bags_of(transformer, counts):
    """A count matrix in the form of `bags`."""
    names = identities(transformer)
    return [
        Counter({names[j]: n for j, n in zip(row.indices, row.data.tolist(), strict=True)})
        for row in counts
    ]
