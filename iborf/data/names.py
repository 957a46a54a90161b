"""The user's own words for classes and signals."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from iborf.errors import InputError, listing

OUTCOME = "outcome"
"""In place of a class, where a model predicts a number."""
SERIES = "series"
REVERSED = "reversed"
STATE, SCALE, EVENTS = "state", "scale", "events"
"""The kinds of signal that are not plain numbers. A state is 0 or 1."""


@dataclass(frozen=True)
class Names:
    """What to show for each class and signal. The user's words change no result and no key."""

    classes: dict[str, str] = field(default_factory=dict)
    signals: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    axes: dict[str, str] = field(default_factory=dict)
    """`REVERSED`, for each signal that is drawn with high values at the bottom."""
    kinds: dict[str, str] = field(default_factory=dict)
    """Of the signals that are not plain numbers, as they were read."""
    levels: dict[str, dict[str, str]] = field(default_factory=dict)
    """For a state or a scale: the label of each code."""
    nouns: dict[str, str] = field(default_factory=dict)
    """Under `SERIES`, what one is called, such as "stay"."""

    @property
    def noun(self) -> str:
        return self.nouns.get(SERIES, SERIES)

    def of_class(self, label: object) -> str:
        return self.classes.get(str(label), str(label))

    def in_text(self, label: object) -> str:
        """A class within a sentence: “died”; or "class 1" for a bare code."""
        name = self.of_class(label)
        if str(label) == OUTCOME:
            return self.classes.get(OUTCOME, "the outcome")
        return f"class {name}" if len(name) < 2 or not any(map(str.isalpha, name)) else f"“{name}”"

    def of_signal(self, signal: str) -> str:
        return self.signals.get(signal, signal)

    def with_unit(self, signal: str) -> str:
        """For an axis: "heart rate (bpm)"."""
        unit = self.units.get(signal)
        return self.of_signal(signal) + (f" ({unit})" if unit else "")

    def level(self, signal: str, value: float) -> str | None:
        return self.levels.get(signal, {}).get(f"{value + 0.0:g}")

    def ticks(self, signal: str) -> dict[float, str] | None:
        return {float(code): text for code, text in self.levels.get(signal, {}).items()} or None

    def limits(self, signal: str, limits: tuple[float, float]) -> tuple[float, float]:
        """Of the signal's vertical axis, from the bottom to the top."""
        return limits[::-1] if signal in self.axes else limits

    def changed(
        self,
        known_classes: Iterable[object],
        known_signals: Iterable[str],
        classes: Mapping[Any, str] | None,
        signals: Mapping[str, str] | None,
        units: Mapping[str, str] | None,
        axes: Mapping[str, str] | None = None,
        nouns: Mapping[str, str] | None = None,
    ) -> "Names":
        """These names, with the given ones on top. An empty text takes one away."""
        labels, columns = [str(label) for label in known_classes], list(known_signals)
        names = Names(
            _merged("class", [*labels, OUTCOME], self.classes, classes),
            _merged("signal", columns, self.signals, signals),
            _merged("signal", columns, self.units, units),
            _merged("signal", columns, self.axes, axes),
            self.kinds,
            self.levels,
            _merged("noun", [SERIES], self.nouns, nouns),
        )
        for shown in (map(names.of_class, labels), map(names.of_signal, columns)):
            if twice := [name for name, uses in Counter(shown).items() if uses > 1]:
                raise InputError(f"The name {listing(twice)} is used twice. Give each its own.")
        return names


def _merged(
    kind: str, known: list[str], old: dict[str, str], new: Mapping[Any, str] | None
) -> dict[str, str]:
    if not isinstance(new, Mapping | None):
        raise InputError(f"Give names as a dict from each {kind} to its text, not {new!r}.")
    given = {str(key): " ".join(str(text or "").split()) for key, text in (new or {}).items()}
    if unknown := [key for key in given if key not in known]:
        raise InputError(f"There is no {kind} {listing(unknown)}. Use {listing(known)}.")
    return {key: text for key, text in (old | given).items() if text}
