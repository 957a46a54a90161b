"""How categories and events are held as numbers, and how new series get a model's codes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.data.cutoff import select_observations
from iborf.data.dataset import Dataset
from iborf.data.names import EVENTS, SCALE, STATE, Names
from iborf.data.ragged import with_signal
from iborf.errors import listing

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Categories:
    """A scale, or two categories, is one signal of codes. More give a 0 or 1 signal each."""

    signal: str
    labels: list[str]
    codes: list[float] | None
    """Of the labels; None if they have no order."""
    columns: list[str]
    """All that were named as values, as they must be again for new series."""

    @property
    def signals(self) -> list[str]:
        return [self.signal] if self.codes else [f"{self.signal}: {text}" for text in self.labels]

    def encoded(self, places: NDArray[Any]) -> list[Floats]:
        """The values of each of `signals`, from positions in ``labels``."""
        if self.codes:
            return [np.array(self.codes)[places]]
        return [(places == place).astype(np.float64) for place in range(len(self.labels))]

    def described(self, names: Names) -> Names:
        if self.codes:
            levels = [{f"{c:g}": text for c, text in zip(self.codes, self.labels, strict=True)}]
        else:
            levels = [{"0": "no", "1": "yes"} for _ in self.labels]
        kind = STATE if self.codes in (None, [0, 1]) else SCALE
        return replace(
            names,
            kinds=names.kinds | dict.fromkeys(self.signals, kind),
            levels=names.levels | dict(zip(self.signals, levels, strict=True)),
        )

    def apply(self, data: Dataset, time_unit: str | None) -> Dataset:
        """New series were coded by the categories that they happen to have."""
        steps = (s for s in data.steps if isinstance(s, Categories) and s.signal == self.signal)
        own = next(steps, self)
        if (own.labels, own.codes) == (self.labels, self.codes) or set(own.signals) - {
            *data.signals
        }:
            return data
        wanted = [text.casefold() for text in self.labels]
        places = [wanted.index(t.casefold()) if t.casefold() in wanted else -1 for t in own.labels]
        if own.codes and self.codes and max(places) < 0 and len(own.labels) > 2:
            return data  # One scale, in other words.
        parts = [data.select_signals([name]) for name in own.signals]
        if own.codes:
            found = np.abs(parts[0].values[:, None] - own.codes).argmin(axis=1)
        else:
            found = np.argmax([part.values for part in parts], axis=0)
        found = np.array(places)[found]
        notes = []
        if (found < 0).any():
            unknown = [text for text, place in zip(own.labels, places, strict=True) if place < 0]
            notes.append(
                f"No training series had {listing(unknown, 4)} as its {self.signal!r}, so "
                f"{np.sum(found < 0):,} such measurements were left out."
            )
        kept = select_observations(parts[0], found >= 0)
        data = data.select_signals([name for name in data.signals if name not in own.signals])
        for name, values in zip(self.signals, self.encoded(found[found >= 0]), strict=True):
            data = with_signal(data, name, kept.lengths[:, 0], kept.times, values)
        steps_now = tuple(self if step is own else step for step in data.steps)
        return replace(data, steps=steps_now, notes=(*data.notes, *notes))


@dataclass(frozen=True)
class Events:
    """A signal for each kind of event, which holds how many there were at each time."""

    column: str
    """Of the kinds; empty if there is one."""
    signals: list[str]

    def described(self, names: Names) -> Names:
        return replace(names, kinds=names.kinds | dict.fromkeys(self.signals, EVENTS))

    def apply(self, data: Dataset, time_unit: str | None) -> Dataset:
        """A kind that new series lack did not happen. One that the model lacks is left out."""
        own = next((step for step in data.steps if isinstance(step, Events)), self)
        if own.signals == self.signals or not set(own.signals) & set(self.signals):
            return data
        unknown = [name for name in own.signals if name not in self.signals]
        lacking = [name for name in self.signals if name not in own.signals]
        notes = [f"Left out events that no training series had: {listing(unknown)}."] * bool(
            unknown
        )
        signals = [name for name in [*data.signals, *lacking] if name not in unknown]
        return replace(
            data.select_signals(signals, missing_ok=True),
            steps=tuple(self if step is own else step for step in data.steps),
            notes=(*data.notes, *notes),
        )


def are_events(names: Names, signals: Sequence[str]) -> NDArray[np.bool_]:
    return np.array([names.kinds.get(signal) == EVENTS for signal in signals], dtype=bool)
