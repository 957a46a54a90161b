"""Rhythm patterns: how often a signal is measured."""

from dataclasses import dataclass

import numpy as np

from iborf.transform.config import Config
from iborf.transform.words.bin_kernel import GAP
from iborf.transform.words.bins import Bin, SymbolSource, successive
from iborf.transform.words.clock import ClockedBinnedFamily
from iborf.transform.words.level import singles_and_pairs
from iborf.wording import duration


@dataclass(frozen=True, eq=False)
class RhythmFamily(ClockedBinnedFamily):
    """The mean of successive gaps. A configuration's ``window`` counts gaps."""

    name = "rhythm"
    title = "Rhythm"
    drawn_as = "gaps"

    grid = staticmethod(singles_and_pairs)

    @staticmethod
    def sources(config: Config) -> list[SymbolSource]:
        return successive(GAP, config.window // config.word_length, config.word_length)

    def size(self, config: Config) -> int:
        return config.window + 1

    def describe(self, signal: int, config: Config, symbols: tuple[int, ...]) -> str:
        phrases = map(self._describe_gaps, self.bins(signal, config, symbols))
        gaps = ", then ".join(dict.fromkeys(phrases))
        return f"measured {gaps}{' on average' if config.window > config.word_length else ''}"

    def _describe_gaps(self, gaps: Bin) -> str:
        if gaps.low == -np.inf:
            gap = duration(gaps.high, self.time_unit)
            return f"every {gap} or less" if gaps.includes_high else f"less than {gap} apart"
        if gaps.high == np.inf:
            gap = duration(gaps.low, self.time_unit)
            return f"every {gap} or more" if gaps.includes_low else f"more than {gap} apart"
        return f"every {self.describe_durations(gaps)}"
