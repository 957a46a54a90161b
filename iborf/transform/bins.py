"""Binning window means by training quantiles, for level and rhythm patterns."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.transform.bin_kernel import bin_words
from iborf.transform.config import Config
from iborf.transform.family import Batch, Floats


def bin_configs(longest: int) -> tuple[Config, ...]:
    return tuple(
        Config(segment * length, length, alphabet=alphabet)
        for segment in (1, 4, 16, 64)
        for alphabet in (4, 16)
        for length in (1, 2)
        if segment * length <= longest
    )


def fit_edges(batch: Batch, configs: tuple[Config, ...], gaps: bool) -> tuple[Floats, Floats]:
    edges = np.zeros((batch.n_signals, len(configs), 15))
    lengths = np.diff(batch.offsets)
    cells = np.repeat(np.arange(len(lengths)), lengths)
    numbers = batch.values
    if gaps:
        inside = cells[1:] == cells[:-1]
        numbers, cells = np.diff(batch.times)[inside], cells[1:][inside]
    signals = cells % batch.n_signals
    for signal in range(batch.n_signals):
        found = np.sort(numbers[signals == signal])
        for row, config in enumerate(configs if len(found) else ()):
            places = np.arange(1, config.alphabet) * len(found) // config.alphabet
            edges[signal, row, : len(places)] = found[places]
    return edges, edges * 0.99 if gaps else edges - 1e-7 * np.ptp(edges, axis=2, keepdims=True)


def write_bin_words(
    batch: Batch,
    configs: tuple[Config, ...],
    cuts: Floats,
    gaps: bool,
    first: int,
    out: NDArray[Any],
) -> None:
    rows = slice(first, first + len(out))
    plan = np.array([(c.window // c.word_length, c.word_length, c.alphabet) for c in configs])
    cuts = np.ascontiguousarray(cuts[:, rows])
    bin_words(batch.values, batch.times, batch.offsets, gaps, plan[rows], cuts, out)


def describe_bin(edges: Floats, symbol: int, say: Callable[[float], str]) -> str:
    if symbol == 0:
        return f"below {say(edges[0])}"
    if symbol == len(edges):
        return f"at least {say(edges[-1])}"
    return f"between {say(edges[symbol - 1])} and {say(edges[symbol])}"
