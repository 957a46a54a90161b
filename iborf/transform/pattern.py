"""What a column of the count matrix stands for."""

import re
from dataclasses import dataclass, field
from string import ascii_lowercase


@dataclass(frozen=True)
class Pattern:
    """One countable pattern.

    Attributes
    ----------
    column : int
        Its column in the count matrix.
    signal, family : str
    window, dilation, stride, alphabet : int
        Its configuration.
    word : tuple of int
        One symbol for each segment; 0 is the lowest.
    summary, extent : str
        In plain words: what happens ("falls, then flat"), and over what ("16 measurements").
    signal_name : str
        What the user calls the signal.
    """

    column: int
    signal: str
    family: str
    window: int
    dilation: int
    stride: int
    alphabet: int
    word: tuple[int, ...]
    summary: str
    extent: str
    signal_name: str = field(default="", compare=False, repr=False)

    @property
    def name(self) -> str:
        """As in "heart rate: falls, then flat; 16 measurements"."""
        return f"{self.signal_name or self.signal}: {self.summary}; {self.extent}"

    @property
    def gist(self) -> str:
        """The summary, with every way of not moving called "steady"."""
        return re.sub("no trend|flat|constant signal", "steady", self.summary)

    @property
    def about(self) -> str:
        """Either "values", or "recording" if it says how often a signal was measured."""
        return "recording" if self.family == "rhythm" else "values"

    @property
    def detail(self) -> str:
        """The word and configuration, which tell apart patterns of the same name."""
        if self.alphabet <= len(ascii_lowercase):
            word = "".join(ascii_lowercase[symbol] for symbol in self.word)
        else:
            word = "-".join(map(str, self.word))
        stride = f", stride {self.stride}" if self.stride > 1 else ""
        alphabet = f", alphabet {self.alphabet}" if self.alphabet != 3 else ""
        return (
            f"{self.family} word {word}, window {self.window}, dilation {self.dilation}"
            f"{stride}{alphabet}"
        )

    def __str__(self) -> str:
        return f"{self.name} ({self.detail})"
