"""Two signals of one series against each other, as a track on a map."""

import numpy as np
import pandas as pd

from iborf.errors import InputError, listing
from iborf.explain.explanation import Explanation, evidence_of
from iborf.figures.figure import Figure
from iborf.figures.parts.drawing import Clock, padded, table_times, thin
from iborf.figures.parts.provenance import model_line
from iborf.figures.parts.track import MOST_POINTS, saliency_scale, verdict
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Axis, Column, Layer, Lines, Panel, Points, Spec, Texts
from iborf.wording import signed


def path(explanation: Explanation, x: str, y: str) -> Figure:
    """One series' path through two of its signals, coloured by their saliency together.

    Parameters
    ----------
    explanation : Explanation
        Of the series.
    x, y : str
        The signals across and up. Where only one was measured, the other is interpolated.

    Returns
    -------
    Figure
    """
    e, model = explanation, evidence_of(explanation).background.model
    measured = [signal for signal, values in e.saliency.items() if len(values)]
    if x == y or not {x, y} <= set(measured):
        raise InputError(
            f"A path needs two different signals that series {e.series!r} has: {listing(measured)}."
        )
    tracks = [e.data.observations(0, e.data.signals.index(signal)) for signal in (x, y)]
    times = np.union1d(tracks[0][0], tracks[1][0])
    across, up = (np.interp(times, *track) for track in tracks)
    saliency = np.zeros(len(times))
    for signal, (own, _) in zip((x, y), tracks, strict=True):
        saliency[np.searchsorted(times, own)] += e.saliency[signal]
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
        Lines(across[kept], up[kept], theme.MUTED, 1, 0.5),
        Points(across[order], up[order], saliency[order], sizes, hover=hover),
        Points(across[[0, -1]], up[[0, -1]], theme.INK, 5),
        Texts(across[[0, -1]], up[[0, -1]], ["start", "end"]),
    ]
    names = model.names
    axes = Axis(names.with_unit(x), padded(across)), Axis(names.with_unit(y), padded(up))
    is_map = x in names.units and names.units[x] == names.units.get(y)
    notes = []
    if len(times) > min(len(own) for own, _ in tracks):
        notes.append("The two were not always measured together; the other is then interpolated.")
    if len(kept) < len(times):
        notes.append(f"Thinned to {len(kept):,} of {len(times):,} points. The CSV has them all.")
    spec = Spec(
        f"Series {e.series}: its path",
        [Column([Panel(layers, *axes, height=380, equal_scales=is_map)])],
        f"{verdict(e)}. Each point has the saliency of both signals at that time.",
        saliency_scale(e, limit),
        notes=[*notes, model_line(model)],
    )
    table = {"series": e.series, "time": table_times(e.data, times), "x": across, "y": up}
    return Figure(spec, lambda: pd.DataFrame(table | {"shap": saliency}))
