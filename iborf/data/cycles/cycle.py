"""What folded series were folded by."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from iborf.wording import span_text

if TYPE_CHECKING:
    from iborf.data.dataset import Dataset

PERIOD, STRENGTH, QUALITY = "period", "cycle strength", "period quality"
"""The columns that folding adds. The first two are covariates."""
CLEAR, UNCLEAR, ALIAS = "clear", "no clear period", "possible alias"


@dataclass(frozen=True)
class Cycle:
    """With neither a ``length`` nor a ``column``, each series' period is searched for."""

    signals: list[str]
    """Those that the period and its strength are measured on."""
    time_unit: str | None
    """Of the times before they were folded."""
    has_dates: bool
    length: float | None = None
    column: str | None = None
    period_unit: str | None = None
    """Of the periods, whether given or found."""
    reference: str | None = None
    """The signal whose fitted sine is lowest at phase 0."""

    @property
    def is_searched(self) -> bool:
        return self.length is None and self.column is None

    @property
    def covariates(self) -> list[str]:
        """Those that folding makes."""
        return [PERIOD, STRENGTH] if self.is_searched else [STRENGTH]

    @property
    def axis_label(self) -> str:
        if self.length is None:
            return "phase"
        return "time of day" if self.has_dates and self.length == 86_400 else "time in the cycle"

    @property
    def text(self) -> str:
        """Sentences that say how the series were folded."""
        strength = "The cycle's strength, the part of the variance that a sine explains,"
        if self.length is not None:
            clock = ", by the clock" * self.has_dates
            length = span_text(self.length, self.time_unit)
            return (
                f"Series were folded onto one cycle of {length}{clock}. {strength} is a covariate."
            )
        by = f"the period in “{self.column}”"
        if self.is_searched:
            by = "its own period, from a floating-mean Lomb–Scargle search of all signals together"
        return (
            f"Each series was folded by {by}, with phase 0 where a sine fitted to {self.reference} "
            f"is lowest. {strength} and the period are covariates."
        )


def cycle_of(data: "Dataset") -> Cycle | None:
    return next((step for step in data.steps if isinstance(step, Cycle)), None)


def unit_as_read(data: "Dataset") -> str | None:
    """The unit of cut-offs and follow-up times, which folding does not change."""
    return cycle.time_unit if (cycle := cycle_of(data)) else data.time_unit
