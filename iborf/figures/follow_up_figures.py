"""Figures of a study with follow-up: the cohort's flow, and Kaplan–Meier curves."""

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from iborf.data.cycles.cycle import unit_as_read
from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import WITH_EVENT
from iborf.data.follow_up.landmark import landmark_of
from iborf.errors import InputError
from iborf.evaluation.assessment import Assessment, evaluated
from iborf.evaluation.auditing import Evaluation
from iborf.evaluation.survival import risk_groups
from iborf.figures.figure import Figure
from iborf.figures.parts.drawing import Clock, bar, bar_panel
from iborf.figures.parts.provenance import data_title, model_line
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import (
    Axis,
    Boxes,
    Column,
    Layer,
    Lines,
    Panel,
    Points,
    Spec,
    Texts,
)
from iborf.model.estimator import Estimator
from iborf.transform.family import Floats
from iborf.wording import CALENDAR_UNITS, SECONDS_PER_UNIT, counted, number, span_text

MOST_STEPS = 300
ROW = 6.5
"""The height of a row of numbers at risk, in percent."""


def cohort_flow(data: Dataset) -> Figure:
    """Draw how many series were read, how many were still at risk, and what became of those.

    Parameters
    ----------
    data : Dataset
        Read with ``follow_up=``.

    Returns
    -------
    Figure
    """
    if not (data.follow_up and (landmark := landmark_of(data))):
        raise InputError(
            "The data has no follow-up. Read it with follow_up=, event=, until= and horizon=."
        )
    flow, (until, horizon) = (
        data.follow_up.flow,
        (span_text(x, unit_as_read(data)) for x in landmark.times),
    )
    event_free, with_event = theme.CLASS_COLOURS[:2]
    # Each bar starts where its series stand in the bar that it is a part of.
    stages = [
        ("read", 0, flow.n_total, theme.ACCENT),
        ("no label or follow-up", flow.n_total - flow.n_unknown, flow.n_unknown, theme.NEUTRAL),
        (f"left by {until}", flow.n_at_risk, flow.n_left_before, theme.NEUTRAL),
        (f"at risk at {until}", 0, flow.n_at_risk, theme.ACCENT),
        (data.names.of_class(WITH_EVENT), 0, flow.n_events, with_event),
        ("censored", flow.n_events, flow.n_censored, theme.MUTED),
        (
            f"event-free for {horizon}",
            flow.n_at_risk - flow.n_event_free,
            flow.n_event_free,
            event_free,
        ),
    ]
    if not flow.n_unknown:
        del stages[1]
    names, starts, counts, colours = map(list, zip(*stages, strict=True))
    ends = np.add(starts, counts).tolist()
    bars = list(map(bar, range(len(stages)), starts, ends, colours))
    spec = Spec(
        "The cohort",
        [Column([bar_panel(names, bars, ends, [f"{n:,}" for n in counts], "series")])],
        f"The Kaplan–Meier risk within {horizon} of the cut-off is {flow.risk:.1%}.",
        notes=[
            "A series is censored if its follow-up ended before the horizon without the event. "
            f"Data: {data_title(data)}."
        ],
    )
    return Figure(spec, lambda: pd.DataFrame({"stage": names, "series": counts}))


def kaplan_meier(model: Estimator | Assessment, test: Dataset | None = None) -> Figure:
    """Draw the share of series that stay event-free, for each third of held-out risk.

    Parameters
    ----------
    model : IBORFClassifier, or the result of `iborf.assess` or `iborf.cross_validate`
        Of data that was read with ``follow_up=``.
    test : Dataset, optional
        With a model: series with follow-up that it was not fitted on.

    Returns
    -------
    Figure
    """
    return kaplan_meier_of(evaluated(model, test))


def kaplan_meier_of(evaluation: Evaluation) -> Figure:
    groups, data, landmark = risk_groups(evaluation), evaluation.data, landmark_of(evaluation.data)
    assert landmark is not None
    clock = _clock(landmark.horizon, unit_as_read(data))
    layers: list[Layer] = []
    legend = {}
    colours = theme.band_colours(group.name for group in groups)
    for group in groups:
        colour, curve = colours[group.name], group.curve
        shown = np.unique(np.linspace(0, len(curve) - 1, MOST_STEPS).round().astype(int))
        x = clock.positions(curve["time"].to_numpy()[shown])
        y, low, high = (
            100 * curve[name].to_numpy()[shown] for name in ("event_free", "low", "high")
        )
        at = np.flatnonzero(~np.isnan(low[:-1]))
        hover = [(group.name, f"{share:.0f}% event-free") for share in y]
        layers[:0] = [Boxes(x[at], x[at + 1], low[at], high[at], colour, 0.14)]
        layers.append(Lines(np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1], colour, 2))
        layers.append(Points(x, y, colour, 4, 0.0, hover))
        legend[group.text] = colour
    end = landmark.horizon * clock.factor
    ticks = np.array(MaxNLocator(6, steps=[1, 2, 3, 5, 6, 10]).tick_values(0, end))
    ticks = ticks[(ticks >= 0) & (ticks <= 1.01 * end)]
    limits, marks = (-0.05 * end, 1.05 * end), {float(tick): number(tick, 6) for tick in ticks}
    for row, group in enumerate(groups):
        counts = _at_risk(clock.positions(group.times), np.minimum(ticks, end))
        heights = np.full(len(ticks), -ROW * (row + 1.0))
        layers.append(Texts(ticks, heights, counts, True, colours[group.name]))
    percents = {float(share): str(share) for share in range(0, 101, 20)}
    panel = Panel(
        layers,
        Axis(clock.label("time since the cut-off"), limits, marks, grid=False),
        Axis("event-free (%)", (-ROW * (len(groups) + 0.7), 102), percents),
        height=340,
    )
    n = sum(len(group.times) for group in groups)
    spec = Spec(
        "Kaplan–Meier curves, by predicted risk",
        [Column([panel])],
        f"{counted(n, evaluation.scored)}, the censored included, with 95% intervals. Risks are of "
        f"{data.names.in_text(WITH_EVENT)}. Under the curves is how many are still at risk.",
        legend=legend,
        notes=[model_line(evaluation.state)],
    )
    tables = [group.curve.assign(group=group.name, predicted=group.predicted) for group in groups]
    return Figure(spec, lambda: pd.concat(tables, ignore_index=True))


def _clock(horizon: float, unit: str | None) -> Clock:
    """Studies that last years are drawn in years."""
    if unit and unit not in CALENDAR_UNITS:
        per_year = SECONDS_PER_UNIT[unit] / SECONDS_PER_UNIT["yr"]
        if horizon * per_year >= 2:
            return Clock(None, "yr", per_year)
    return Clock.elapsed(horizon, unit)


def _at_risk(times: Floats, ticks: Floats) -> list[str]:
    return [f"{np.sum(times >= tick * (1 - 1e-9)):,}" for tick in ticks]
