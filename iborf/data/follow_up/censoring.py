"""What is known of each series' event, and the weights that make up for censoring."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from iborf.data.dataset import Dataset

EVENT_FREE, WITH_EVENT = "event-free", "with event"
"""The two classes. The event sorts last, so a positive score speaks for it."""


class CohortFlow(NamedTuple):
    """How many series were read, and what became of them."""

    n_total: int
    n_left_before: int
    n_at_risk: int
    n_events: int
    n_censored: int
    n_event_free: int
    risk: float
    """Of the event within the horizon, by Kaplan–Meier."""

    @property
    def n_unknown(self) -> int:
        """Series with no label or no follow-up time."""
        return self.n_total - self.n_left_before - self.n_at_risk


@dataclass(frozen=True, eq=False)
class FollowUp:
    """The arrays have an entry for each series."""

    times: NDArray[np.float64]
    """From the cut-off to the event or the last contact; 0 for a series that was not at risk."""
    has_event: NDArray[np.bool_]
    """At that time, which may be beyond the horizon."""
    weights: NDArray[np.float64]
    """1 over the probability of not being censored first; 0 where the class is not known."""
    flow: CohortFlow
    """Of the whole study, even if these series are a part of it."""

    def __getitem__(self, rows: Any) -> Self:
        return replace(
            self, times=self.times[rows], has_event=self.has_event[rows], weights=self.weights[rows]
        )

    @property
    def is_at_risk(self) -> NDArray[np.bool_]:
        return self.times > 0

    @property
    def is_censored(self) -> NDArray[np.bool_]:
        """Before the horizon."""
        return self.is_at_risk & (self.weights == 0)


def weights_of(data: "Dataset") -> NDArray[np.float64]:
    """How much each series counts in a fit, a score or a finding: 1, unless it has follow-up."""
    return np.ones(len(data)) if data.follow_up is None else data.follow_up.weights


def censored_in(data: "Dataset") -> NDArray[np.bool_]:
    """The series that have no class as their follow-up ended before the horizon."""
    return np.zeros(len(data), dtype=bool) if data.follow_up is None else data.follow_up.is_censored


def without_censored(data: "Dataset") -> "Dataset":
    return data if data.follow_up is None else data[data.follow_up.weights > 0]


def kaplan_meier(times: NDArray[np.float64], has_event: NDArray[np.bool_]) -> Any:
    """SciPy's estimate of the survival function."""
    from scipy.stats import CensoredData, ecdf  # It is slow to import, and most data needs none.

    return ecdf(CensoredData.right_censored(times, ~has_event)).sf


def censoring_weights(
    times: NDArray[np.float64], has_event: NDArray[np.bool_], horizon: float
) -> NDArray[np.float64]:
    """Inverse-probability weights, under which the share of events is the Kaplan–Meier risk.

    The share still at risk at a time is the chance of no event yet, times that of no censoring yet.
    """
    ends = np.minimum(times, horizon)
    event_free_so_far = kaplan_meier(times, has_event).evaluate(np.nextafter(ends, -np.inf))
    share_at_risk = 1 - np.searchsorted(np.sort(times), ends) / len(times)
    return np.where(has_event | (times >= horizon), event_free_so_far / share_at_risk, 0.0)


def thirds_of(risks: NDArray[np.float64]) -> list[NDArray[np.bool_]]:
    """Lowest first. Equal risks stay together, so there may be fewer than three."""
    thirds = np.searchsorted(np.quantile(risks, [1 / 3, 2 / 3]), risks)
    return [thirds == third for third in np.unique(thirds)]


def effective_size(weights: NDArray[np.float64]) -> float:
    """Kish's number of equally weighted series that would give the same precision."""
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0
