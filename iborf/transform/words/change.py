"""Change patterns: how far a signal moves, in its own units."""

from dataclasses import dataclass

from iborf.transform.config import Config
from iborf.transform.words.bin_kernel import CHANGE
from iborf.transform.words.bins import Bin, BinnedFamily, SymbolSource, successive


@dataclass(frozen=True, eq=False)
class ChangeFamily(BinnedFamily):
    """The step from one segment's time-weighted mean to the next one's."""

    name = "change"
    title = "Change"

    @staticmethod
    def grid() -> list[Config]:
        return [
            Config(segment * (steps + 1), steps, alphabet=alphabet)
            for segment in (1, 2, 4, 8, 16)
            for steps, alphabet in ((1, 16), (2, 4))
        ]

    @staticmethod
    def sources(config: Config) -> list[SymbolSource]:
        return successive(CHANGE, config.window // (config.word_length + 1), config.word_length)

    def describe(self, signal: int, config: Config, symbols: tuple[int, ...]) -> str:
        return ", then ".join(map(_describe_step, self.bins(signal, config, symbols)))


def _describe_step(step: Bin) -> str:
    if step.low == step.high == 0:
        return "stays the same"
    if step.low >= 0:
        return _describe_direction("rises", step)
    if step.high <= 0:
        mirrored = Bin(
            abs(step.high), -step.low, step.includes_high, step.includes_low, step.resolution
        )
        return _describe_direction("falls", mirrored)
    return f"changes by {step.phrase('less than', 'more than')}"


def _describe_direction(verb: str, size: Bin) -> str:
    if size.low > 0:
        return f"{verb} by {size.phrase('less than', 'more than')}"
    verb = f"holds or {verb}" if size.includes_low else verb
    if size.high == float("inf"):
        return verb
    return f"{verb} by {size._replace(low=-float('inf')).phrase('less than')}"
