"""The top patterns, with how common each is by class among held-out series."""

from dataclasses import replace

import numpy as np

from iborf.data.dataset import Dataset
from iborf.explain.explainer import Explainer, background_of
from iborf.explain.findings.finding import VERDICTS, Evidence, Findings, confirmation, share_text
from iborf.explain.findings.testing import find
from iborf.figures.figure import Figure
from iborf.figures.parts.drawing import categories, cohort_colours, joined, no_pattern_figure
from iborf.figures.parts.provenance import model_line
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Axis, Column, Layer, Lines, Panel, Points, Spec, TextColumn

MOST_CLASSES_APART = 4
"""Of more, only the favoured class and the one that it is compared with are drawn."""


def findings(
    explainer: Explainer, test: Dataset | None, n: int = 10, target: object = None
) -> Figure:
    """Each top pattern as a sentence, with its effect and its prevalence by class.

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
    prevalences, sizes = np.array([i.prevalence for i in items]), np.array([i.sizes for i in items])
    lows, highs = np.array([item.limits for item in items]).transpose(1, 0, 2)
    favours, versus = np.array([(item.favours, item.versus) for item in items]).T
    layers: list[Layer] = []
    legend = {}
    for place, (label, colour) in enumerate(cohort_colours(model).items()):
        k = model.target.cohort(label)
        is_drawn = sizes[:, k] > 0
        shifts = np.full(len(items), 0.18 * (place - (len(labels) - 1) / 2))
        if len(labels) > MOST_CLASSES_APART:
            is_drawn &= (favours == k) | (versus == k)
            shifts = np.where(favours == k, -0.1, 0.1)
        if not len(at := np.flatnonzero(is_drawn)):
            continue
        name, y = model.target.cohort_title(model.names, k), at + shifts[at]
        hover = [(name, f"{prevalences[row, k]:.0%} of {sizes[row, k]:,} series") for row in at]
        keys = [f"{items[row].pattern.column}," for row in at]
        ends = 100 * np.c_[lows[at, k], highs[at, k]]
        layers.append(Lines(joined(list(ends)), joined(list(np.c_[y, y])), colour, 2))
        layers.append(Points(100 * prevalences[at, k], y, colour, 8, hover=hover, keys=keys))
        legend[name] = colour

    whose = "held-out" if found.evidence is Evidence.HELD_OUT else "training"
    sentences = {
        row: f"{found.sentence(item)} {found.effect_text(item)}".strip()
        for row, item in zip(rows, items, strict=True)
    }
    names = [item.name + " (recording)" * (item.pattern.about == "recording") for item in items]
    up = replace(categories(names), share=0.52, details=sentences)
    inks = {
        row: theme.ACCENT if i.status == "confirmed" else theme.MUTED
        for row, i in zip(rows, items, strict=True)
    }
    beside = [
        TextColumn(
            "share", {row: share_text(item.share) for row, item in zip(rows, items, strict=True)}
        ),
        TextColumn(
            "result", {row: VERDICTS[i.status] for row, i in zip(rows, items, strict=True)}, inks
        ),
    ]
    panel = Panel(
        layers, Axis(f"{whose} series (%)", (-4, 104)), up, height=44 * len(items), beside=beside
    )
    notes = [
        f"Dots: the {whose} series of each kind of which the sentence is true, with 95% "
        "intervals. Share is of the model's mean |SHAP|."
    ]
    if recording := [item.name for item in items if item.pattern.about == "recording"]:
        notes[0] += (
            f" About how series were recorded, and not their values: {'; '.join(recording)}."
        )
    if found.evidence is not Evidence.NONE:
        notes[0] += f" A pattern is confirmed if {confirmation(model, found.evidence)}."
    spec = Spec(
        "Findings",
        [Column([panel])],
        found.headline,
        legend=legend,
        notes=[*notes, model_line(model)],
    )
    return Figure(spec, lambda: found.table().astype({"pattern": str}))
