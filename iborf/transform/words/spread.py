"""Spread patterns: how widely a signal varies, in its own units."""

from dataclasses import dataclass

from iborf.transform.config import Config
from iborf.transform.words.bin_kernel import RANGE
from iborf.transform.words.bins import BinnedFamily, SymbolSource


@dataclass(frozen=True, eq=False)
class SpreadFamily(BinnedFamily):
    """A window's greatest value less its least."""

    name = "spread"
    title = "Spread"

    @staticmethod
    def grid() -> list[Config]:
        return [Config(window, 1, alphabet=16) for window in (2, 8, 32)]

    @staticmethod
    def sources(config: Config) -> list[SymbolSource]:
        return [SymbolSource(RANGE, config.window)]

    def describe(self, signal: int, config: Config, symbols: tuple[int, ...]) -> str:
        (width,) = self.bins(signal, config, symbols)
        if width.high == 0:
            return "does not vary"
        return f"varies by {width.phrase('less than', 'more than')}"
