"""Elapsed-time patterns: shapes over a fixed duration, however many observations it holds."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.transform.clock import ClockedFamily
from iborf.transform.config import Config
from iborf.transform.elapsed_kernel import elapsed_words
from iborf.transform.family import Batch, GridSettings, Integers
from iborf.transform.shape import describe_shape, gaussian_breakpoints
from iborf.wording import duration


@dataclass(frozen=True, eq=False)
class ElapsedFamily(ClockedFamily):
    tick: float
    theta: float

    name = "elapsed"
    title = "Elapsed-time shape"

    @classmethod
    def fit(cls, data: Dataset, settings: GridSettings) -> Self:
        starts, stops = data.offsets[:-1], data.offsets[1:]
        usable = stops - starts >= 3
        spans = data.times[stops[usable] - 1] - data.times[starts[usable]]
        configs = [Config(2**k, n) for k in range(5) for n in (2, 4, 8) if len(spans)]
        tick = float(np.median(spans)) / 32 if len(spans) else 1.0
        dated = data.time_origin is not None
        return cls(tuple(configs), data.time_unit, dated, tick, settings.theta)

    def write_words(self, batch: Batch, first: int, out: NDArray[Any]) -> None:
        self._read(batch, first, out)

    def size(self, config: Config) -> int:
        return 3

    def sizes(self, batch: Batch, index: int) -> Integers:
        return self._read(batch, index, np.empty((1, len(batch.values)), np.uint16))

    def describe(self, signal: int, config: Config, symbols: tuple[int, ...]) -> str:
        return describe_shape(symbols)

    def extent(self, config: Config) -> str:
        return f"over {duration(config.window * self.tick, self.time_unit)}"

    def _read(self, batch: Batch, first: int, out: NDArray[Any]) -> Integers:
        configs = self.configs[first : first + len(out)]
        sizes = np.full(len(batch.values), 3)
        elapsed_words(
            batch.values,
            batch.times,
            batch.offsets,
            np.array([config.window * self.tick for config in configs]),
            np.array([config.word_length for config in configs]),
            float(gaussian_breakpoints(3)[1]),
            self.theta,
            sizes,
            out,
        )
        return sizes
