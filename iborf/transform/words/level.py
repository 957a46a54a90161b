"""Level patterns: how high a signal is."""

from dataclasses import dataclass

from iborf.transform.config import Config
from iborf.transform.words.bin_kernel import MEAN
from iborf.transform.words.bins import Bin, BinnedFamily, SymbolSource, successive
from iborf.wording import listed


def singles_and_pairs() -> list[Config]:
    """One segment in 4 and in 16 bins, and two successive ones in 4."""
    return [
        Config(segment * word_length, word_length, alphabet=alphabet)
        for segment in (1, 4, 16, 64)
        for word_length, alphabet in ((1, 4), (1, 16), (2, 4))
    ]


def describe_levels(bins: list[Bin], segment: int, levels: dict[float, str]) -> str:
    def phrase(span: Bin) -> str:
        labels = [f"“{text}”" for code, text in levels.items() if span.holds(code)]
        return listed(labels, "or") if labels and segment == 1 else span.phrase()

    verb = "averages" if segment > 1 else "is"
    return f"{verb} {', then '.join(dict.fromkeys(map(phrase, bins)))}"


@dataclass(frozen=True, eq=False)
class LevelFamily(BinnedFamily):
    """The time-weighted mean of a segment."""

    name = "level"
    title = "Level"

    grid = staticmethod(singles_and_pairs)

    @staticmethod
    def sources(config: Config) -> list[SymbolSource]:
        return successive(MEAN, config.window // config.word_length, config.word_length)

    def describe(self, signal: int, config: Config, symbols: tuple[int, ...]) -> str:
        return self.describe_labelled(signal, config, symbols, {})

    def describe_labelled(
        self, signal: int, config: Config, symbols: tuple[int, ...], levels: dict[float, str]
    ) -> str:
        segment = config.window // config.word_length
        return describe_levels(self.bins(signal, config, symbols), segment, levels)
