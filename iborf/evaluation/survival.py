"""Kaplan–Meier curves for the thirds of held-out risk."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.follow_up.censoring import WITH_EVENT, kaplan_meier, thirds_of
from iborf.data.follow_up.landmark import landmark_of
from iborf.errors import InputError
from iborf.evaluation.performance import Performance
from iborf.evaluation.resampling import Estimate
from iborf.transform.family import Floats

GROUP_NAMES = {
    1: ("all series",),
    2: ("lower risk", "higher risk"),
    3: ("lowest third", "middle third", "highest third"),
}


class RiskGroup(NamedTuple):
    name: str
    predicted: float
    """The mean probability of the event within the horizon."""
    times: Floats
    """Of each series' event or last contact."""
    curve: pd.DataFrame
    """``time``, and the ``event_free`` share from then on, with its ``low`` and ``high`` limits."""

    @property
    def observed(self) -> Estimate:
        """The Kaplan–Meier risk at the curve's end."""
        last = self.curve.iloc[-1]
        return Estimate(1 - last["event_free"], 1 - last["high"], 1 - last["low"])

    @property
    def text(self) -> str:
        risk, low, high = self.observed
        interval = "" if np.isnan(low) else f" ({low:.0%} to {high:.0%})"
        return f"{self.name}: predicted {self.predicted:.0%}, observed {risk:.0%}{interval}"


def has_risk_groups(performance: Performance) -> bool:
    return performance.data.follow_up is not None and performance.answers is not None


def risk_groups(performance: Performance) -> list[RiskGroup]:
    """Of the held-out series that were at risk, the censored ones too. Lowest risk first."""
    data, landmark = performance.data, landmark_of(performance.data)
    if not (data.follow_up and landmark and performance.answers):
        raise InputError(
            "Kaplan–Meier curves need held-out series with follow-up. Read the data with "
            "follow_up=, event=, until= and horizon=."
        )
    rows = data.follow_up.is_at_risk & (data.splits == "test")
    follow_up = data.follow_up[rows]
    risks = performance.probabilities[rows, performance.outcome_of_interest(WITH_EVENT)]
    members = thirds_of(risks)
    return [
        RiskGroup(
            name,
            float(risks[own].mean()),
            follow_up.times[own],
            _curve(follow_up.times[own], follow_up.has_event[own], landmark.horizon),
        )
        for name, own in zip(GROUP_NAMES[len(members)], members, strict=True)
    ]


def _curve(times: Floats, has_event: NDArray[np.bool_], horizon: float) -> pd.DataFrame:
    """Up to the horizon, or the group's last contact. The limits are Greenwood's, on log-log."""
    estimate, end = kaplan_meier(times, has_event), min(horizon, times.max())
    steps = np.unique(np.r_[0.0, times[has_event & (times <= end)], end])
    shares, at_risk = estimate.evaluate(steps), len(times) - np.searchsorted(np.sort(times), steps)
    events = np.diff(np.searchsorted(np.sort(times[has_event]), steps, "right"), prepend=0)
    # SciPy's own limits warn at a share of 0 or 1, and no thread may silence warnings.
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = 1.96 * np.sqrt(np.cumsum(events / (at_risk * (at_risk - events)))) / np.log(shares)
        low, high = shares ** np.exp(-spread), shares ** np.exp(spread)
    low, high = (np.where(shares % 1 == 0, np.nan, limit) for limit in (low, high))
    return pd.DataFrame({"time": steps, "event_free": shares, "low": low, "high": high})
