"""Stage patterns: how high a signal is at a certain time after its series began."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.transform.config import Config
from iborf.transform.words.bin_kernel import MEAN, SINCE_START
from iborf.transform.words.bins import Bin, SymbolSource
from iborf.transform.words.clock import ClockedBinnedFamily
from iborf.transform.words.level import describe_levels
from iborf.wording import duration


@dataclass(frozen=True, eq=False)
class StageFamily(ClockedBinnedFamily):
    """A window's level, and the time from its series' first observation to its own."""

    name = "stage"
    title = "Level by stage"

    @staticmethod
    def grid() -> list[Config]:
        return [Config(window, 2, alphabet=8) for window in (1, 4, 16)]

    @staticmethod
    def sources(config: Config) -> list[SymbolSource]:
        return [SymbolSource(MEAN, config.window), SymbolSource(SINCE_START, 1)]

    def describe(self, signal: int, config: Config, symbols: tuple[int, ...]) -> str:
        return self.describe_labelled(signal, config, symbols, {})

    def describe_labelled(
        self, signal: int, config: Config, symbols: tuple[int, ...], levels: dict[float, str]
    ) -> str:
        level, since = self.bins(signal, config, symbols)
        return f"{describe_levels([level], config.window, levels)}, {self._when(since)}"

    def alternatives(self, config: Config, word: int, words: NDArray[Any]) -> NDArray[np.bool_]:
        stages = np.array([config.symbols(other)[1] for other in range(config.n_words)])
        return np.isin(words, np.flatnonzero(stages == stages[word]))

    def _when(self, since: Bin) -> str:
        if since.high == 0:
            return "at the start"
        if since.low == -np.inf:
            return f"in the first {duration(since.high, self.time_unit)}"
        if since.high == np.inf:
            return f"from {duration(since.low, self.time_unit)} after the start"
        return f"{self.describe_durations(since)} after the start"
