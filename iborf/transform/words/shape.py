"""The paper's family: the shape of a standardised window of observations."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from statistics import NormalDist
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.transform.config import Config
from iborf.transform.family import Batch, Family, Floats, GridSettings, Integers
from iborf.transform.scratch import scratch
from iborf.transform.words.shape_kernel import BLOCK, shape_words

TIE_MARGIN = 1e-9
"""A z of exactly 0 is common in whole-number data. Rounding must not decide its symbol."""


def is_level(symbols: tuple[int, ...]) -> bool:
    """Whether a word is all middle symbols: "flat", or "no trend"."""
    return len(set(symbols)) == 1 and symbols[0] > 0


def gaussian_breakpoints(alphabet: int) -> Floats:
    """The z values that cut a standard normal into equally likely parts."""
    cuts = [NormalDist().inv_cdf(k / alphabet) for k in range(1, alphabet)]
    return np.array([cut or -TIE_MARGIN for cut in cuts])


def describe_shape(symbols: tuple[int, ...], alphabet: int = 3, coarse: bool = True) -> str:
    """A SAX word in plain words.

    A ``coarse`` symbol averages or skips observations, so equal ones may hide a zigzag of any
    size. Only a symbol for every observation can show that a window is flat.
    """
    level = "no trend" if coarse else "flat"
    if not any(symbols):
        return "constant signal"
    if len(set(symbols)) == 1:
        return level
    top = alphabet - 1

    def move(before: int, after: int) -> str:
        if after != before:
            return "rises" if after > before else "falls"
        # The end symbols are open-ended, so a run of them need not be flat.
        return "stays low" if after == 0 else "stays high" if after == top else level

    steps = [move(*pair) for pair in pairwise(symbols)]
    runs = [(step, len(list(run))) for step, run in groupby(steps)]
    # A steady slope also repeats its end symbols, so only a run of over half the word is kept.
    kept = [step for step, n in runs if step in ("rises", "falls") or 2 * (n + 1) > len(symbols)]
    moves = [step for step, _ in groupby(kept)]
    if len(moves) > 3:
        net = symbols[-1] - symbols[0]
        return "zigzags" + (" upwards" if net > 0 else " downwards" if net < 0 else "")
    return ", then ".join([", ".join(moves[:-1]), moves[-1]]) if len(moves) > 1 else moves[0]


@dataclass(frozen=True, eq=False)
class ShapeFamily(Family):
    theta: float
    time_weights: bool

    name = "shape"
    title = "Shape"

    def __post_init__(self) -> None:
        # The state may come from a damaged file, and the kernel does not check bounds.
        uneven = any(c.window < 2 or c.window % c.word_length for c in self.configs)
        if uneven or not 0 <= self.theta < np.inf or not isinstance(self.time_weights, bool):
            raise ValueError("These are no shape configurations.")

    @classmethod
    def fit(cls, data: Dataset, settings: GridSettings) -> Self:
        # The grid goes by a series' timestamps, which may be far more than any one signal has.
        longest = data.lengths.max(initial=0)
        fitting = tuple(c for c in settings.configs if (c.window - 1) * c.dilation < longest)
        return cls(fitting, settings.theta, settings.time_weights)

    def write_words(self, batch: Batch, first: int, out: NDArray[Any]) -> None:
        rows = slice(first, first + len(out))
        longest = int(np.diff(batch.offsets).max(initial=0))
        # Rows a power of two apart would compete for the same cache lines.
        width = (BLOCK + longest) // 512 * 512 + 608
        ambiguous = scratch("ambiguous", (width,), np.uint8)
        shape_words(
            batch.values,
            batch.times,
            batch.offsets,
            # Copies, as a read-only array from a pickle would have the kernel compiled again.
            self._plan[rows].copy(),
            self._breakpoints[rows].copy(),
            float(self.theta),
            bool(self.time_weights),
            scratch("numbers", (self._scratch_rows, width)),
            scratch("codes", (self._scratch_rows - 5, width), np.int16),
            ambiguous.view(np.uint64),
            ambiguous,
            out,
        )

    def describe(self, signal: int, config: Config, symbols: tuple[int, ...]) -> str:
        coarse = config.window * config.dilation > config.word_length
        return describe_shape(symbols, config.alphabet, coarse)

    @cached_property
    def _plan(self) -> Integers:
        def log2(size: int) -> int:
            return size.bit_length() - 1 if size.bit_count() == 1 else 0

        rows = [
            (c.window, c.word_length, c.dilation, c.alphabet)  # noqa: RUF005
            + (log2(c.window), log2(c.window // c.word_length))
            for c in self.configs
        ]
        return np.array(rows, dtype=np.int64)

    @cached_property
    def _scratch_rows(self) -> int:
        return 8 + max(2, *(config.word_length.bit_length() for config in self.configs))

    @cached_property
    def _breakpoints(self) -> Floats:
        alphabets = np.array([config.alphabet for config in self.configs])
        table = np.zeros((len(alphabets), alphabets.max()))
        for alphabet in set(alphabets.tolist()):
            table[alphabets == alphabet, : alphabet - 1] = gaussian_breakpoints(alphabet)
        return table
