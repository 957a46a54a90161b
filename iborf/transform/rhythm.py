"""Rhythm patterns: how often a signal is measured."""

from dataclasses import dataclass
from typing import Any, Self

from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.transform.bins import bin_configs, describe_bin, fit_edges, write_bin_words
from iborf.transform.clock import ClockedFamily
from iborf.transform.config import Config
from iborf.transform.family import Batch, Floats, GridSettings
from iborf.wording import duration


@dataclass(frozen=True, eq=False)
class RhythmFamily(ClockedFamily):
    edges: Floats
    cuts: Floats

    name = "rhythm"
    title = "Rhythm"
    drawn_as = "gaps"

    @classmethod
    def fit(cls, data: Dataset, settings: GridSettings) -> Self:
        configs = bin_configs(int(data.lengths.max(initial=0)) - 1)
        edges = fit_edges(Batch.of(data), configs, True)
        return cls(configs, data.time_unit, data.time_origin is not None, *edges)

    def write_words(self, batch: Batch, first: int, out: NDArray[Any]) -> None:
        write_bin_words(batch, self.configs, self.cuts, True, first, out)

    def size(self, config: Config) -> int:
        return config.window + 1

    def describe(self, signal: int, config: Config, symbols: tuple[int, ...]) -> str:
        edges = self.edges[signal, self.configs.index(config), : config.alphabet - 1]
        return "gaps " + ", then ".join(
            describe_bin(edges, symbol, lambda gap: duration(gap, self.time_unit))
            for symbol in symbols
        )
