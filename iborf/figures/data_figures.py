"""Figures of a dataset."""

import numpy as np
import pandas as pd

from iborf.data.cycles.cycle import cycle_of
from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import censored_in
from iborf.data.irregularity import in_reading_order
from iborf.data.names import EVENTS, OUTCOME, STATE
from iborf.data.outcomes import as_numbers, has_number_labels
from iborf.data.splitting import has_own_split
from iborf.figures.figure import Figure
from iborf.figures.parts.curves import FEWEST_SERIES, curve_of, steps_of
from iborf.figures.parts.drawing import (
    Clock,
    bar,
    bar_panel,
    categories,
    table_times,
    thin,
)
from iborf.figures.parts.provenance import data_title
from iborf.figures.parts.strips import strip, ticks, trace, value_axis, value_text
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Caption, Column, Layer, Lines, Panel, Points, Spec
from iborf.model.targets import Number
from iborf.transform.family import Integers
from iborf.wording import capitalised, counted, number, plural

NO_LABEL, CENSORED = "(no label)", "(censored)"
MOST_CLASSES = 24
MOST_POINTS = 9000


def _cohorts(data: Dataset) -> tuple[dict[str, Integers], dict[str, str], bool]:
    """The rows and the colour of each class or band, and whether they are bands of a number."""
    bands = _bands(data)
    rows, paint = (bands, theme.band_colours) if bands else (_classes(data), theme.class_colours)
    muted = dict.fromkeys([NO_LABEL, CENSORED], theme.MUTED)
    colours = paint([name for name in rows if name not in muted]) | muted
    return rows, colours, bool(bands)


def _classes(data: Dataset) -> dict[str, Integers]:
    """Training classes come first, as in a model, so that a class keeps its colour."""
    if data.labels is None:
        return {NO_LABEL: np.arange(len(data))}
    known = ~pd.isna(data.labels)
    trained = known & (data.splits != "test") if has_own_split(data) else known
    names = data.labels.astype(str)
    order = [*in_reading_order(set(names[trained])), *in_reading_order(set(names[known]))]
    rows = {name: np.flatnonzero(known & (names == name)) for name in dict.fromkeys(order)}
    unknown = CENSORED if np.array_equal(~known, censored_in(data)) else NO_LABEL
    return rows if known.all() else rows | {unknown: np.flatnonzero(~known)}


def _bands(data: Dataset) -> dict[str, Integers] | None:
    """If the labels are a number: the series with a low, middle and high one."""
    if data.labels is None or not has_number_labels(data):
        return None
    if np.unique(numbers := as_numbers(data.labels)).size < 2 + np.isnan(numbers).any():
        return None
    target, name = Number.of(numbers)[0], data.names.of_class(OUTCOME)
    cohorts, names = target.cohorts(numbers), [f"{name} {band}" for band in target.cohort_labels]
    rows = {band: np.flatnonzero(cohorts == k) for k, band in [*enumerate(names), (-1, NO_LABEL)]}
    return {band: own for band, own in rows.items() if len(own)}


def series(data: Dataset, signal: str | None = None, per_class: int = 3) -> Figure:
    """The first few series of each class on their real time axis, with every observation marked.

    Parameters
    ----------
    data : Dataset
        Labelled or not.
    signal : str, optional
        By default, the one with the most observations.
    per_class : int
        How many series to draw of each class.

    Returns
    -------
    Figure
        A panel for each class, on the same axes.
    """
    signal = data.signals[data.lengths.sum(axis=0).argmax()] if signal is None else signal
    alone = data.select_signals([signal])
    classes, colours, are_bands = _cohorts(data)
    measure, measured = data.names.with_unit(signal), alone.lengths[:, 0] > 0
    shown = {name: rows[measured[rows]][:per_class] for name, rows in classes.items()}
    shown = dict(list(shown.items())[:MOST_CLASSES])
    drawn = alone[np.concatenate(list(shown.values()))]
    clock, most = Clock.of(data, drawn.times), MOST_POINTS // max(len(drawn), 1)

    kind = data.names.kinds.get(signal)
    in_rows = kind in (STATE, EVENTS)

    def panel(name: str, rows: Integers) -> Panel:
        layers: list[Layer] = []
        for place, row in enumerate(rows):
            times, values = alone.observations(row, 0)
            kept = thin(times, [values], most)
            x, y, opacity = clock.positions(times[kept]), values[kept], 0.45 if place else 1.0
            hover = [
                (data.ids[row], moment, f"{measure}: {value_text(data.names, signal, value)}")
                for moment, value in zip(clock.texts(times[kept]), y, strict=True)
            ]
            if in_rows:
                middle = np.full(len(x), float(place))
                if kind == STATE:
                    layers.append(strip(x, y == 1, place - 0.3, place + 0.3, colours[name], 0.5))
                has_tick = (y == 1) | (kind == EVENTS)
                layers.append(
                    ticks(
                        x[has_tick], middle[has_tick] - 0.3, middle[has_tick] + 0.3, colours[name]
                    )
                )
                layers.append(Points(x, middle, colours[name], 3, hover=hover))
            else:
                points = Points(x, y, colours[name], 4, opacity, hover)
                layers[:0] = [*trace(kind, x, y, colours[name], 0.6 * opacity), points]
        is_named = are_bands or data.follow_up or name == NO_LABEL or name in data.names.classes
        caption = [
            Caption(
                data.names.of_class(name) if is_named else f"Class {name}", colours[name], bold=True
            ),
            Caption(f"{len(rows)} of {counted(len(classes[name]), 'series')}", theme.MUTED),
        ]
        height = 240 if len(shown) <= 3 else 130
        up = value_axis(data.names, signal, measure, drawn.values)
        if in_rows:
            up, height = categories([data.ids[row] for row in rows] or [""]), 30 * per_class + 20
        return Panel(layers, clock.axis(drawn.times), up, caption, height)

    panels = [panel(name, rows) for name, rows in shown.items()]
    across = 2 if len(panels) == 4 else min(len(panels), 3)
    how = {
        STATE: f"Filled from each “{data.names.level(signal, 1)}” to the next measurement.",
        EVENTS: "Each tick marks a time with events.",
    }.get(kind or "", "In each panel, the first series is drawn strongest.")
    notes = [f"Data: {data_title(data)}. {how}"]
    if drawn.lengths.max(initial=0) > most:
        notes.append(f"Long series are thinned to about {most:,} points, keeping the extremes.")
    if len(classes) > len(shown):
        notes.append(f"The first {len(shown)} of {len(classes):,} classes are shown.")
    columns = [Column(panels[first::across]) for first in range(across)]
    nouns = capitalised(plural(data.names.noun))
    title = f"{nouns} by {OUTCOME if are_bands else 'class'}: {data.names.of_signal(signal)}"
    spec = Spec(title, columns, notes=notes, in_rows=True)

    def table() -> pd.DataFrame:
        lengths = drawn.lengths[:, 0]
        return pd.DataFrame(
            {
                "series": np.repeat(drawn.ids, lengths),
                "label": None if drawn.labels is None else np.repeat(drawn.labels, lengths),
                "signal": signal,
                "time": table_times(data, drawn.times),
                "value": drawn.values,
            }
        )

    return Figure(spec, table)


def class_curves(data: Dataset, signal: str | None = None) -> Figure:
    """Each class's median course of a signal, with its interquartile range.

    Parameters
    ----------
    data : Dataset
        Labelled or not. Series with a number as their label are drawn in three bands.
    signal : str, optional
        By default, the one with the most observations.

    Returns
    -------
    Figure
    """
    signal = data.signals[data.lengths.sum(axis=0).argmax()] if signal is None else signal
    (classes, colours, _), steps, names = _cohorts(data), steps_of(data, signal), data.names
    curves = {
        name: curve_of(steps[steps["row"].isin(rows)], 0.25)
        for name, rows in list(classes.items())[:MOST_CLASSES]
    }
    elapsed = np.concatenate([curve.elapsed for curve in curves.values()])
    clock = Clock.elapsed(float(elapsed.max(initial=0)), data.time_unit).within_cycle(data)
    layers: list[Layer] = []
    for name, curve in curves.items():
        x, shown = clock.positions(curve.elapsed), names.of_class(name)
        hover = [
            (shown, f"median {number(median)} of {counted(int(n), names.noun)}")
            for median, n in zip(curve.median, curve.n_series, strict=True)
        ]
        layers.insert(0, curve.band(x, colours[name], 0.18 if len(curves) <= 4 else 0.08))
        layers += [
            Lines(x, curve.median, colours[name], 2.2),
            Points(x, curve.median, colours[name], 6, hover=hover),
        ]
    heights = np.concatenate(
        [part for curve in curves.values() for part in (curve.low, curve.high)]
    )
    across = clock.axis(elapsed, "" if cycle_of(data) else "time since the start")
    panel = Panel(
        layers, across, value_axis(names, signal, names.with_unit(signal), heights), height=300
    )
    spec = Spec(
        f"Median {names.of_signal(signal)}, with the middle half shaded",
        [Column([panel])],
        legend={
            f"{names.of_class(name)} (n = {len(classes[name]):,})": colours[name] for name in curves
        },
        notes=[
            f"Data: {data_title(data)}. Each series counts once in each step of time, by its mean "
            f"there. Steps with fewer than {FEWEST_SERIES} series are left out."
        ],
    )
    tables = [pd.DataFrame({"class": name, **curve._asdict()}) for name, curve in curves.items()]
    return Figure(spec, lambda: pd.concat(tables, ignore_index=True))


def class_balance(data: Dataset) -> Figure:
    """How many series each class has.

    Parameters
    ----------
    data : Dataset
        Series without a label get a bar of their own.

    Returns
    -------
    Figure
        A bar for each class.
    """
    classes, colours, are_bands = _cohorts(data)
    table = pd.DataFrame({"class": list(classes), "series": list(map(len, classes.values()))})
    names, counts = list(classes)[:MOST_CLASSES], table["series"].tolist()[:MOST_CLASSES]
    panel = bar_panel(
        [data.names.of_class(name) for name in names],
        [bar(row, 0, count, colours[names[row]]) for row, count in enumerate(counts)],
        counts,
        [f"{count:,} ({count / len(data):.0%})" for count in counts],
        "series",
    )
    notes = [f"Data: {data_title(data)}."]
    if len(classes) > len(names):
        notes.append(f"The first {len(names)} of {len(classes):,} classes are shown.")
    title = "Outcomes" if are_bands else "Class balance"
    return Figure(Spec(title, [Column([panel])], notes=notes), lambda: table)
