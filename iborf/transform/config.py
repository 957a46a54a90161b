"""Configurations: the ways in which a signal is cut into windows and read as words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from numbers import Integral

from iborf.errors import InputError

MAX_WORDS = 2**62
"""Words are numbered in 64-bit integers."""
MAX_WORD_LENGTH = 62
MAX_ALPHABET = 2**20
MAX_SPAN = 2**48
"""The longest window or stride, in observations. Kernels multiply and add these in 64 bits."""

TOO_MANY_WORDS = (
    "These settings allow more words than can be numbered. "
    "Choose a smaller alphabet or shorter words."
)


@dataclass(frozen=True)
class Config:
    """``window`` observations, ``dilation`` apart, read as ``word_length`` symbols."""

    window: int
    word_length: int
    dilation: int = 1
    stride: int = 1
    alphabet: int = 3

    def __post_init__(self) -> None:
        # The numbers may come from a file, and the kernels do not check bounds.
        for name, value in vars(self).items():
            whole_number(name, value, least=2 if name == "alphabet" else 1)
        if max(self.window * self.dilation, self.stride) > MAX_SPAN:
            raise InputError(
                f"A window of {self.window:,} with dilation {self.dilation:,} and stride "
                f"{self.stride:,} reaches further than any series can. Choose smaller ones."
            )
        if self.alphabet > MAX_ALPHABET or self.word_length > MAX_WORD_LENGTH:
            raise InputError(TOO_MANY_WORDS)

    @property
    def n_words(self) -> int:
        return self.alphabet**self.word_length

    def symbols(self, word: int) -> tuple[int, ...]:
        """The digits of a word in base ``alphabet``, the most significant first."""
        places = reversed(range(self.word_length))
        return tuple(word // self.alphabet**place % self.alphabet for place in places)


_cached_config = lru_cache(4096)(Config)
"""Cached, as validating a whole grid would take a good part of the time of a small transform."""


def whole_number(name: str, value: object, least: int = 1) -> int:
    """Validate a setting that must be a whole number."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number of at least {least}.")
    return int(value)


def explicit_configs(entries: Sequence[Mapping[str, int]], alphabet: int) -> list[Config]:
    """Check the configurations that a user wrote out."""
    configs = []
    for entry in entries:
        try:
            config = Config(
                **{"alphabet": alphabet, **{k: whole_number(k, v) for k, v in entry.items()}}
            )
        except (TypeError, AttributeError):
            raise InputError(
                f"The configuration {entry!r} is not understood. Give a dict with window and "
                "word_length, and optionally dilation, stride and alphabet."
            ) from None
        if config.window < 2 or config.window % config.word_length:
            raise InputError(
                f"A window of {config.window} cannot be cut into {config.word_length} equal "
                "segments. Make the window at least 2, and a multiple of the word length."
            )
        configs.append(config)
    if not configs:
        raise InputError("configs is empty. Give at least one, or None for the paper's grid.")
    return list(dict.fromkeys(configs))


def grid(
    longest: int,
    alphabet: int = 3,
    windows: Sequence[int] | None = None,
    dilations: Sequence[int] | None = None,
    word_lengths: Sequence[int] | None = None,
) -> list[Config]:
    """Every combination that fits ``longest`` timestamps. Axes left at None are the paper's."""
    powers = [2**exponent for exponent in range(longest.bit_length())]

    def axis(name: str, given: Sequence[int] | None, paper: list[int], least: int) -> list[int]:
        if given is None:
            return paper
        sizes = [given] if isinstance(given, Integral) else given
        return sorted({whole_number(name, size, least) for size in sizes})

    chosen_windows = windows is not None
    windows = axis("A window", windows, powers[2:], 2)
    dilations = axis("A dilation", dilations, [d for d in powers if d < len(powers)], 1)
    word_lengths = axis("A word length", word_lengths, [2, 4, 8], 1)
    for window in windows:
        if chosen_windows and all(window % n for n in word_lengths):
            raise InputError(
                f"None of the word lengths {word_lengths} divides the window {window}. "
                "Add one that does, or choose another window."
            )
    return [
        _cached_config(window, word_length, dilation, 1, alphabet)
        for dilation in dilations
        for window in windows
        for word_length in word_lengths
        if window * dilation <= longest and window % word_length == 0
    ]
