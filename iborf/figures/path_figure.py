"""Two signals of one series against each other, as a track on a map."""

import numpy as np
import pandas as pd

from iborf.data.cycles.cycle import cycle_of
from iborf.data.dataset import Dataset
from iborf.data.derived.coordinates import named_coordinates
from iborf.data.derived.expressions import tracks_in
from iborf.data.derived.motion import EARTH_RADIUS
from iborf.data.derived.step import Derive
from iborf.errors import InputError, listing
from iborf.explain.explanation import Explanation, evidence_of
from iborf.figures.figure import Figure
from iborf.figures.parts.drawing import Clock, broken_at_gaps, padded, table_times, thin
from iborf.figures.parts.provenance import model_line
from iborf.figures.parts.track import MOST_POINTS, saliency_scale, verdict
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Axis, Column, Layer, Lines, Panel, Points, Spec, Texts
from iborf.transform.family import Floats
from iborf.wording import capitalised, listed, signed


def track_of(series: Dataset) -> tuple[Dataset, bool] | None:
    """One series' two coordinates, if it is a track; and whether they are geographic."""
    derived = [t for s in series.steps if isinstance(s, Derive) for t in tracks_in(s.term)]
    signals, is_geographic = named_coordinates(series.signals)
    if derived:
        signals, is_geographic = list(map(str, derived[0].arguments[:2])), derived[0].is_geographic
    holder = series if series.track is None else series.track
    two = holder.select_signals(signals, missing_ok=True)
    is_drawable = signals and two.lengths.all() and not cycle_of(series)
    if not is_drawable or (is_geographic and np.abs(two.observations(0, 0)[1]).max() > 90):
        return None
    return two, is_geographic


def path(explanation: Explanation, x: str | None = None, y: str | None = None) -> Figure:
    """One series' path through two signals, coloured by their saliency together.

    Parameters
    ----------
    explanation : Explanation
        Of the series.
    x, y : str, optional
        The signals across and up. Where only one was measured, the other is interpolated. By
        default, a track's coordinates, with the saliency of what was derived from them too.

    Returns
    -------
    Figure
    """
    e, model = explanation, evidence_of(explanation).background.model
    measured = [signal for signal, values in e.saliency.items() if len(values)]
    names, track = model.names, track_of(e.data) if x is y is None else None
    if track is None and (x == y or not {x, y} <= set(measured)):
        raise InputError(
            f"A path needs two different signals that series {e.series!r} has: {listing(measured)}."
        )
    two, is_geographic = track or (e.data.select_signals([str(x), str(y)]), False)
    curves = [two.observations(0, signal) for signal in (0, 1)]
    if is_geographic:
        curves = [(curves[1][0], np.unwrap(curves[1][1], period=360)), curves[0]]
    times = np.union1d(curves[0][0], curves[1][0])
    across, up = (np.interp(times, *curve) for curve in curves)
    titles = list(map(names.with_unit, two.signals))
    if is_geographic:
        across, up, titles = _from_start(across, up)
    coloured = [
        s for s in (_made_from(two.signals, e.data) if track else two.signals) if s in measured
    ]
    saliency = np.zeros(len(times))
    for signal in coloured:
        own = e.data.observations(0, e.data.signals.index(signal))[0]
        np.add.at(
            saliency, np.searchsorted(times, own).clip(max=len(times) - 1), e.saliency[signal]
        )
    kept = thin(times, [across, up, saliency], MOST_POINTS)
    limit = float(np.abs(saliency).max()) or 1.0
    order = kept[np.argsort(np.abs(saliency[kept]))]  # The strongest go last, and so on top.
    moments = Clock.of(e.data, times).texts(times[order])
    hover = [
        (moment, f"saliency {signed(s)}")
        for moment, s in zip(moments, saliency[order], strict=True)
    ]
    sizes = 4 + 5 * np.abs(saliency[order]) / limit
    layers: list[Layer] = [
        Lines(*broken_at_gaps(times[kept], across[kept], up[kept]), theme.MUTED, 1, 0.5),
        Points(across[order], up[order], saliency[order], sizes, hover=hover),
        Points(across[[0, -1]], up[[0, -1]], theme.INK, 5),
        Texts(across[[0, -1]], up[[0, -1]], ["start", "end"]),
    ]
    axes = Axis(titles[0], padded(across)), Axis(titles[1], padded(up))
    units = {names.units.get(signal) for signal in two.signals}
    is_map = track is not None or (len(units) == 1 and None not in units)
    notes = []
    if len(times) > two.lengths.min():
        notes.append("The two were not always measured together; the other is then interpolated.")
    if len(kept) < len(times):
        notes.append(f"Thinned to {len(kept):,} of {len(times):,} points. The CSV has them all.")
    whose = listed(list(map(names.of_signal, coloured))) or "no signal"
    spec = Spec(
        f"{capitalised(e.data.names.noun)} {e.series}: its path",
        [Column([Panel(layers, *axes, height=380, equal_scales=is_map)])],
        f"{verdict(e)}. Each point has the saliency of {whose} at that time.",
        saliency_scale(e, limit),
        notes=[*notes, model_line(model)],
    )
    table = {"series": e.series, "time": table_times(e.data, times), "x": across, "y": up}
    return Figure(spec, lambda: pd.DataFrame(table | {"shap": saliency}))


def _made_from(signals: list[str], data: Dataset) -> list[str]:
    """These signals, and all that were derived from them."""
    found = list(signals)
    for step in data.steps:
        if isinstance(step, Derive) and set(step.sources) & set(found):
            found.append(step.name)
    return found


def _from_start(longitudes: Floats, latitudes: Floats) -> tuple[Floats, Floats, list[str]]:
    """An equirectangular projection, which is true to scale at the track's mean latitude."""
    east, north = (EARTH_RADIUS * np.radians(x - x[0]) for x in (longitudes, latitudes))
    east *= np.cos(np.radians(latitudes.mean()))
    unit, size = ("km", 1000) if max(np.ptp(east), np.ptp(north)) > 2000 else ("m", 1)
    return east / size, north / size, [f"{way} of the start ({unit})" for way in ("east", "north")]
