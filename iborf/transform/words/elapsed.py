"""Elapsed-time patterns: shapes over a fixed duration, however many observations it holds."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.transform.config import Config
from iborf.transform.family import Batch, Floats, GridSettings, Integers
from iborf.transform.scratch import scratch
from iborf.transform.words.clock import ClockedFamily, clock_of
from iborf.transform.words.elapsed_kernel import MIN_OBSERVATIONS, SEGMENTS, elapsed_words
from iborf.transform.words.shape import describe_shape, gaussian_breakpoints
from iborf.wording import duration

TICKS = 32
WINDOWS = (1, 2, 4, 8, 16)
CUT = float(gaussian_breakpoints(3)[1])


@dataclass(frozen=True, eq=False)
class ElapsedFamily(ClockedFamily):
    """A window lasts ``window`` ticks, and holds every observation up to the first at its end.

    It has no word if it runs past the signal's end, holds fewer than 3 observations, or meets a
    gap longer than itself.
    """

    tick: float
    """1/`TICKS` of the median time that a training signal lasts."""
    theta: float

    name = "elapsed"
    title = "Elapsed-time shape"
    lasts_fixed_time = True

    def __post_init__(self) -> None:
        # The state may come from a damaged file, and the kernel does not check bounds.
        expected = tuple(c for w in WINDOWS if (c := Config(w, SEGMENTS)) in self.configs)
        if self.configs != expected or not (0 < self.tick < np.inf and 0 <= self.theta < np.inf):
            raise ValueError("These are no elapsed-time configurations.")

    @classmethod
    def fit(cls, data: Dataset, settings: GridSettings) -> Self:
        usable = np.diff(data.offsets) >= MIN_OBSERVATIONS
        firsts, lasts = data.offsets[:-1][usable], data.offsets[1:][usable] - 1
        configs, tick = [], 1.0
        if usable.any():
            tick = float(np.median(data.times[lasts] - data.times[firsts])) / TICKS
            # Skip windows that would hold under two gaps even at the upper quartile of lengths.
            gaps = np.sort(lasts - firsts)[len(lasts) * 3 // 4]
            configs = [Config(w, SEGMENTS) for w in WINDOWS if gaps * w >= 2 * TICKS]
        return cls(tuple(configs), **clock_of(data), tick=tick, theta=settings.theta)

    def write_words(self, batch: Batch, first: int, out: NDArray[Any]) -> None:
        self._words_and_sizes(batch, first, out)

    def size(self, config: Config) -> int:
        return MIN_OBSERVATIONS

    def sizes(self, batch: Batch, index: int) -> Integers:
        return self._words_and_sizes(batch, index, np.empty((1, len(batch.values)), np.uint16))

    def describe(self, signal: int, config: Config, symbols: tuple[int, ...]) -> str:
        return describe_shape(symbols)

    def extent(self, config: Config) -> str:
        return f"over {duration(config.window * self.tick, self.time_unit)}"

    def _words_and_sizes(self, batch: Batch, first: int, out: NDArray[Any]) -> Integers:
        sizes = np.full(len(batch.values), MIN_OBSERVATIONS)
        elapsed_words(
            batch.values,
            batch.times,
            batch.offsets,
            self._durations[first : first + len(out)],
            self._durations[-1],
            CUT,
            float(self.theta),
            scratch("numbers", (5 + SEGMENTS, int(np.diff(batch.offsets).max(initial=0)))),
            sizes,
            out,
        )
        return sizes

    @cached_property
    def _durations(self) -> Floats:
        return np.array([config.window * self.tick for config in self.configs])
