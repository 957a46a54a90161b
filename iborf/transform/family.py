"""What a family of patterns must provide to be counted, located, named and drawn."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.transform.config import Config

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class Batch(NamedTuple):
    """Consecutive series of a dataset. A *cell* is one signal of one series.

    Cell ``c`` holds the observations ``offsets[c]:offsets[c + 1]`` of signal ``c % n_signals``.
    """

    values: Floats
    times: Floats
    offsets: Integers
    n_signals: int

    @classmethod
    def of(cls, data: Dataset) -> "Batch":
        # numba would compile each kernel again for any other array type.
        return cls(
            np.require(data.values, np.float64, ["C", "W"]),
            np.require(data.times, np.float64, ["C", "W"]),
            np.require(data.offsets, np.int64, ["C", "W"]),
            len(data.signals),
        )

    @property
    def n_series(self) -> int:
        return (len(self.offsets) - 1) // self.n_signals

    def rows(self, start: int, stop: int) -> "Batch":
        offsets = self.offsets[start * self.n_signals : stop * self.n_signals + 1]
        span = slice(offsets[0], offsets[-1])
        return Batch(self.values[span], self.times[span], offsets - offsets[0], self.n_signals)


class WindowValues(NamedTuple):
    """One number for each of some windows, and the range in which a pattern wants it."""

    numbers: Floats
    low: float
    high: float
    title: str
    """What the numbers are, as in "change over 4 steps". Empty for the values themselves."""
    when: str
    """Which windows they come from, as in "after 24 h". Empty for all."""
    are_durations: bool = False
    ticks: dict[float, str] | None = None
    """The axis labels, if the numbers stand for categories."""


@dataclass(frozen=True)
class GridSettings:
    """What the user chose, and what the training data allows."""

    configs: tuple[Config, ...]
    """The shape configurations."""
    theta: float
    time_weights: bool


@dataclass(frozen=True, eq=False)
class Family(ABC):
    """A fitted way to read windows as words: at most one per configuration and observation.

    Fields are the whole fitted state, and go into the model file: besides ``configs``, they may
    be numeric arrays or anything that JSON holds.
    """

    configs: tuple[Config, ...]

    name: ClassVar[str]
    title: ClassVar[str]
    drawn_as: ClassVar[str] = "standardised"
    """What an occurrence's figure shows: "standardised" values, raw "values", or "gaps"."""

    lasts_fixed_time: ClassVar[bool] = False
    """Whether `extent` is a duration already, so that no typical duration need be shown."""

    @classmethod
    @abstractmethod
    def fit(cls, data: Dataset, settings: GridSettings) -> Self: ...

    @abstractmethod
    def write_words(self, batch: Batch, first: int, out: NDArray[Any]) -> None:
        """Set ``out[k, i]`` to the word of ``configs[first + k]`` that starts at observation ``i``.

        Where fewer observations remain in the cell than `size` needs, anything may be written.
        Elsewhere, ``config.n_words`` means that there is no word.
        """

    @abstractmethod
    def describe(self, signal: int, config: Config, symbols: tuple[int, ...]) -> str:
        """The pattern in plain words, without the signal's name: "falls, then flat"."""

    def describe_labelled(
        self, signal: int, config: Config, symbols: tuple[int, ...], levels: dict[float, str]
    ) -> str:
        """`describe`, for a signal whose values have labels."""
        return self.describe(signal, config, symbols)

    def extent(self, config: Config) -> str:
        """How long the window is, in plain words."""
        size = self.size(config)
        spacing = f", one in every {config.dilation}" if config.dilation > 1 else ""
        return f"{size} measurement{'s' if size > 1 else ''}{spacing}"

    def size(self, config: Config) -> int:
        """The number of observations in a window, or the least number if `sizes` varies."""
        return config.window

    def sizes(self, batch: Batch, index: int) -> Integers | None:
        """Observations in the window of ``configs[index]`` at each start; None if all `size`."""
        return None

    def alternatives(self, config: Config, word: int, words: NDArray[Any]) -> NDArray[np.bool_]:
        """Which of ``words`` are of windows that other values would have given ``word``."""
        return words < config.n_words

    def window_values(
        self, batch: Batch, signal: int, config: Config, symbols: tuple[int, ...]
    ) -> WindowValues | None:
        """The statistic that the word bins, in each window. None if the word is a shape."""
        return None

    def check(self, data: Dataset) -> None:  # noqa: B027
        """Raise `InputError` if new data cannot be read as the training data was."""
