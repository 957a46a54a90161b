"""Families whose words depend on how long things take."""

from dataclasses import dataclass
from typing import Any, Self

from iborf.data.dataset import Dataset
from iborf.errors import InputError
from iborf.transform.family import Family, GridSettings
from iborf.transform.words.bins import Bin, BinnedFamily
from iborf.wording import NO_UNIT, duration, handy_unit


def clock_of(data: Dataset) -> dict[str, Any]:
    """The fields of a `ClockedFamily`."""
    return {"time_unit": data.time_unit, "has_dates": data.time_origin is not None}


def require_same_clock(data: Dataset, time_unit: str | None, has_dates: bool) -> None:
    """Raise `InputError` unless the data's times can be compared with the fitted durations."""
    if data.time_origin is not None and not has_dates:
        raise InputError(
            "The data's times are dates, but the model was fitted on plain numbers, and its "
            "patterns depend on how long things take. Give the times as numbers in the unit "
            "of the training data, or fit the model on data with dates."
        )
    if None not in (data.time_unit, time_unit) and data.time_unit != time_unit:
        raise InputError(
            f"The data's times are in {data.time_unit!r}, but the model was fitted on times "
            f"in {time_unit!r}, and its patterns depend on how long things take. "
            f"Convert the times to {time_unit!r}, or fit the model again."
        )


@dataclass(frozen=True, eq=False)
class ClockedFamily(Family):
    """Its fitted durations are in the training data's unit, so new data must share that."""

    time_unit: str | None
    has_dates: bool

    def check(self, data: Dataset) -> None:
        require_same_clock(data, self.time_unit, self.has_dates)

    def describe_durations(self, span: Bin) -> str:
        """A finite interval of durations, as in "5 to 10 min"."""
        unit, factor = (NO_UNIT.strip(), 1.0)
        if self.time_unit is not None:
            unit, factor = handy_unit(span.high, self.time_unit)
        if span.low == span.high:
            return duration(span.high, self.time_unit)
        return f"{' to '.join(span.ends(factor, digits=2))} {unit}"


@dataclass(frozen=True, eq=False)
class ClockedBinnedFamily(BinnedFamily, ClockedFamily):
    """A binned family, some of whose bins are durations."""

    @classmethod
    def fit(cls, data: Dataset, settings: GridSettings) -> Self:
        return cls(**cls._fitted_bins(data, settings), **clock_of(data))
