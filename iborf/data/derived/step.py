"""The step that adds a derived signal."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from iborf.data.cutoff import converted
from iborf.data.cycles.cycle import cycle_of
from iborf.data.dataset import Dataset
from iborf.data.derived.expressions import OF_TRACKS, Operation, Term, parse, tracks_in
from iborf.data.derived.motion import Motion
from iborf.data.derived.pairing import Floats, Paired, paired
from iborf.data.ragged import with_signal
from iborf.errors import InputError
from iborf.wording import SECONDS_PER_UNIT, counted, listed, number, span_text

LARGEST_VALUE = 1e100
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "log": np.log,
    "log10": np.log10,
    "magnitude": lambda *axes: np.sqrt(sum(np.square(axis) for axis in axes)),
}
_MEANINGS = {
    "speed": "the length of each move over its duration",
    "distance": "the distance from the first position",
    "turn": "the angle between one move and the next",
}


@dataclass(frozen=True)
class Derive:
    name: str
    expression: str
    sources: list[str]
    """The signals that it names. The new one has the times of the first."""
    largest_gap: float
    """Between a measurement of the first source and those of the others."""

    @cached_property
    def term(self) -> Term:
        return parse(self.expression, self.sources)

    def apply(self, data: Dataset, time_unit: str | None) -> Dataset:
        """A signal of this name is kept if it cannot be derived anew, as in a converted file."""
        is_folded = cycle_of(data) is not None
        can_derive = set(self.sources) <= set(data.signals) and not is_folded
        if self in data.steps or (self.name in data.signals and not can_derive):
            return data
        if is_folded:
            raise InputError(f"Cannot derive {self.name!r} from folded series. Read them unfolded.")
        every = paired(data, self.sources)
        near = every.within(gap := converted(self.largest_gap, time_unit, data))
        values, is_defined = self._evaluate(near, converted(1.0, time_unit, data), time_unit)
        kept = ~np.isnan(values)
        notes = []
        if n_unpaired := len(every.times) - len(near.times):
            when = f"within {span_text(gap, data.time_unit)}" if gap else "at the same time"
            notes.append(
                f"For {self.name!r}, {n_unpaired:,} of {counted(len(every.times), 'measurement')} "
                f"of {self.sources[0]} had no {listed(self.sources[1:], 'or')} {when}."
            )
        if n_failed := int(np.sum(is_defined & ~kept)):
            notes.append(
                f"For {self.name!r}, {counted(n_failed, 'value')} could not be worked out, as of a "
                "division by 0 or the log of 0 or less."
            )
        lengths = np.bincount(near.rows[kept], minlength=len(data))
        return replace(
            with_signal(data, self.name, lengths, near.times[kept], values[kept]),
            steps=(*data.steps, self),
            notes=(*data.notes, *notes),
            track=self._track(data) if data.track is None else data.track,
        )

    def unit(self, time_unit: str | None) -> str:
        """Where it follows from the expression alone."""
        if not isinstance(term := self.term, Operation) or term.name not in OF_TRACKS:
            return ""
        if term.name == "turn":
            return "°"
        if not term.is_geographic:
            return f"per {time_unit}" if term.name == "speed" and time_unit else ""
        return "m" if term.name == "distance" else "m/s" if time_unit else "m per time unit"

    def text(self, time_unit: str | None) -> str:
        """A sentence that says how it was made."""
        text = f"The signal “{self.name}” was derived as {self.expression}"
        for track in dict.fromkeys(tracks_in(self.term)):
            text += f": {_MEANINGS[track.name]}{', on the globe' * track.is_geographic}"
        if self.largest_gap and len(self.sources) > 1:
            text += (
                f", at the times of {self.sources[0]}, with the nearest {listed(self.sources[1:])} "
                f"within {span_text(self.largest_gap, time_unit)}"
            )
        return f"{text}."

    def _track(self, data: Dataset) -> Dataset | None:
        if not (tracks := tracks_in(self.term)):
            return None
        two = data.select_signals(list(map(str, tracks[0].arguments[:2])), missing_ok=True)
        return Dataset(two.values, two.times, two.offsets, two.ids, two.signals)

    def _evaluate(self, at: Paired, scale: float, time_unit: str | None) -> tuple[Floats, Any]:
        """The values, or NaN; and False where a track has none, as at its start.

        ``scale`` of the data's times make one ``time_unit``.
        """
        columns = dict(zip(self.sources, at.values, strict=True))
        is_defined = np.ones(len(at.times), dtype=bool)

        def value_of(term: Term) -> Any:
            if not isinstance(term, Operation):
                return columns[term] if isinstance(term, str) else term
            arguments = [value_of(argument) for argument in term.arguments]
            if term.name not in OF_TRACKS:
                result = _FUNCTIONS[term.name](*arguments)
                return np.where(np.abs(result) < LARGEST_VALUE, result, np.nan)
            times = at.times / scale
            if term.is_geographic:
                _check_degrees(term, arguments)
                times *= SECONDS_PER_UNIT.get(time_unit or "", 1.0)
            motion = Motion(np.column_stack(arguments), times, at.rows, term.is_geographic)
            result = getattr(motion, term.name)()
            is_defined[np.isnan(result)] = False
            return np.where(result < LARGEST_VALUE, result, np.nan)

        with np.errstate(all="ignore"):
            return value_of(self.term), is_defined


def _check_degrees(track: Operation, columns: list[Floats]) -> None:
    for name, degrees, limit in zip(track.arguments, columns, (90, 360), strict=False):
        if len(wrong := degrees[np.abs(degrees) > limit]):
            raise InputError(
                f"The signal {name!r} has the value {number(wrong[0], 8)}, which is not in degrees "
                "of latitude or longitude. Convert it, or declare that value as missing."
            )
