"""Level patterns: how high a signal is."""

from dataclasses import dataclass
from typing import Any, Self

from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.transform.bins import bin_configs, describe_bin, fit_edges, write_bin_words
from iborf.transform.config import Config
from iborf.transform.family import Batch, Family, Floats, GridSettings
from iborf.wording import number


@dataclass(frozen=True, eq=False)
class LevelFamily(Family):
    edges: Floats
    cuts: Floats

    name = "level"
    title = "Level"
    drawn_as = "values"

    @classmethod
    def fit(cls, data: Dataset, settings: GridSettings) -> Self:
        configs = bin_configs(int(data.lengths.max(initial=0)))
        return cls(configs, *fit_edges(Batch.of(data), configs, False))

    def write_words(self, batch: Batch, first: int, out: NDArray[Any]) -> None:
        write_bin_words(batch, self.configs, self.cuts, False, first, out)

    def describe(self, signal: int, config: Config, symbols: tuple[int, ...]) -> str:
        edges = self.edges[signal, self.configs.index(config), : config.alphabet - 1]
        return ", then ".join(describe_bin(edges, symbol, number) for symbol in symbols)
