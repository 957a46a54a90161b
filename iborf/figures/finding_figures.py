"""The top patterns, with how common each is by class among held-out series."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.evaluation.resampling import wilson_interval
from iborf.explain.explainer import Explainer, background_of
from iborf.explain.findings import Findings, confirmation, find, share_text
from iborf.figures.figure import Figure
from iborf.figures.parts.drawing import categories, cohort_colours, joined, no_pattern_figure
from iborf.figures.parts.provenance import model_line
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Axis, Column, Layer, Lines, Panel, Points, Spec, TextColumn
from iborf.transform.family import Integers

MOST_CLASSES_APART = 4
"""Of more, only the favoured class is drawn, beside the others together."""
VERDICTS = {
    "confirmed": "confirmed",
    "unconfirmed": "not confirmed",
    "correction": "a correction",
    "untested": "not tested",
}


def findings(
    explainer: Explainer, test: Dataset | None, n: int = 10, target: object = None
) -> Figure:
    """Each top pattern as a sentence, with its prevalence by class among held-out series.

    Parameters
    ----------
    explainer : Explainer
        Of the model.
    test, n, target : optional
        As in `Explainer.findings`.

    Returns
    -------
    Figure
    """
    return findings_figure(find(background_of(explainer), test, n, target))


def findings_figure(found: Findings) -> Figure:
    """A click on a dot reports "column,"."""
    model, items = found.background.model, found.items
    if not items:
        return no_pattern_figure("Findings", model, found.table())
    labels, rows = model.target.cohort_labels, [float(row) for row in range(len(items))]
    colours = cohort_colours(model)
    holders, sizes = np.array([i.holders for i in items]), np.array([i.sizes for i in items])
    favours = np.array([item.favours for item in items])
    design_effects = np.array([item.design_effect for item in items])
    everywhere = np.ones(len(items), dtype=bool)
    layers: list[Layer] = []
    legend = {}

    def draw(
        name: str, colour: str, hits: Integers, of: Integers, at: NDArray[np.bool_], shift: float
    ) -> None:
        at = at & (of > 0)
        y, hits, of = np.flatnonzero(at).astype(np.float64) + shift, hits[at], of[at]
        low, high = wilson_interval(hits, of, design_effects[at])
        hover = [(name, f"{hit:,} of {size:,} series") for hit, size in zip(hits, of, strict=True)]
        keys = [f"{items[row].pattern.column}," for row in np.flatnonzero(at)]
        layers.append(
            Lines(joined(list(100 * np.c_[low, high])), joined(list(np.c_[y, y])), colour, 2)
        )
        layers.append(Points(100 * hits / of, y, colour, 8, hover=hover, keys=keys))
        legend[name] = colour

    are_apart = len(labels) <= MOST_CLASSES_APART
    for place, (label, colour) in enumerate(colours.items()):
        k, shift = model.target.cohort(label), 0.18 * (place - (len(labels) - 1) / 2)
        at, shift = (everywhere, shift) if are_apart else (favours == k, -0.1)
        if at.any():
            name = model.target.cohort_title(model.names, k)
            draw(name, colour, holders[:, k], sizes[:, k], at, shift)
    if not are_apart:
        rest = [x.sum(axis=1) - x[np.arange(len(items)), favours] for x in (holders, sizes)]
        draw("the other classes", theme.MUTED, rest[0], rest[1], everywhere, 0.1)

    whose = "held-out" if found.n_held_out else "training"
    sentences = dict(zip(rows, map(found.sentence, items), strict=True))
    up = replace(categories([item.name for item in items]), share=0.52, details=sentences)
    inks = {
        row: theme.ACCENT if i.status == "confirmed" else theme.MUTED
        for row, i in zip(rows, items, strict=True)
    }
    beside = [
        TextColumn(
            "share", {row: share_text(item.share) for row, item in zip(rows, items, strict=True)}
        ),
        TextColumn(
            "held out", {row: VERDICTS[i.status] for row, i in zip(rows, items, strict=True)}, inks
        ),
    ]
    panel = Panel(
        layers, Axis(f"{whose} series (%)", (-4, 104)), up, height=44 * len(items), beside=beside
    )
    notes = [
        f"Dots: the {whose} series of each kind of which the sentence is true, with 95% "
        "intervals. Share is of the model's mean |SHAP|."
    ]
    if found.n_held_out:
        notes[0] += f" A pattern is confirmed if {confirmation(model)}."
    spec = Spec(
        "Findings",
        [Column([panel])],
        found.headline,
        legend=legend,
        notes=[*notes, model_line(model)],
    )
    return Figure(spec, lambda: found.table().astype({"pattern": str}))
