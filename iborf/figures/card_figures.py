"""A compact model on one page, and how its size was chosen."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from iborf.data.irregularity import in_reading_order
from iborf.errors import InputError
from iborf.explain.card import (
    ROUNDS,
    Line,
    card_lines,
    card_table,
    line_stability,
    points_texts,
    rounded_points,
)
from iborf.explain.explainer import Explainer, background_of
from iborf.explain.ranking import RankedPattern
from iborf.figures.figure import Figure
from iborf.figures.parts.card_rows import card_panel
from iborf.figures.parts.drawing import no_pattern_figure, padded
from iborf.figures.parts.provenance import model_line
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import (
    Axis,
    Caption,
    Column,
    Layer,
    Lines,
    Panel,
    Points,
    Spec,
    TextColumn,
)
from iborf.wording import counted

SCORE_TITLES = {"macro_f1": "Macro-F1", "auroc": "AUROC", "brier_skill": "Brier skill", "r2": "R²"}


def model_card(
    explainer: Explainer,
    target: object = None,
    *,
    stability: Sequence[RankedPattern] | None = None,
) -> Figure:
    """The whole of a compact model: each line's quantity, points and stability.

    Parameters
    ----------
    explainer : Explainer
        Of a model with ``preset="compact"``.
    target : class, optional
        The class whose score the points add up to. Of two, the default is the second; of more,
        each line's points are given for the class that it favours.
    stability : sequence of RankedPattern, optional
        From `Explainer.stability`. By default it is measured, which takes a few fits' time; an
        empty list leaves it out.

    Returns
    -------
    Figure
        Its table has every class's weights and intercept.

    Examples
    --------
    >>> import iborf
    >>> model = iborf.IBORFClassifier("compact").fit(iborf.load("bursts").split()[0])
    >>> card = iborf.figures.model_card(iborf.Explainer(model), stability=[])
    >>> card.table()["sentence"].iloc[-1]
    'intercept'
    """
    background = background_of(explainer)
    model, lines = background.model, card_lines(background, stability or ())
    if not lines:
        return no_pattern_figure("The model card", model, card_table(background, lines))
    if stability is None:
        lines = card_lines(background, line_stability(background))
    labels, names = model.target.labels, model.names
    target = labels[-1] if target is None and len(labels) <= 2 else target
    colours = theme.class_colours(in_reading_order(labels))
    weights = [line.weight for line in lines]
    line_colours = [colours.get(str(line.favours), theme.MUTED) for line in lines]
    subtitle = "A line's points are for the class that it favours. The CSV has every class's."
    if target is not None:
        weights = background.class_weights(target).tolist()
        line_colours = [theme.sign_colour(weight) for weight in weights]
        (start,) = rounded_points([background.intercepts[model.target.outcome(target)]], weights)
        whose = names.in_text(target)
        what = model.target.phrases.score
        subtitle = f"The {what} of {whose} starts at {start}. Add each line's points."

    def column(heading: str, texts: list[str], coloured: bool = False) -> TextColumn:
        rows = [float(row) for row in range(len(lines))]
        inks = dict(zip(rows, line_colours, strict=True)) if coloured else {}
        return TextColumn(heading, dict(zip(rows, texts, strict=True)), inks)

    beside = [column("average points", rounded_points(list(weights * background.means), weights))]
    if target is None:
        beside.insert(0, column("favours", [names.of_class(line.favours) for line in lines], True))
    if all(line.stability is not None for line in lines):
        beside.append(column("stability", [f"{line.stability:.0%}" for line in lines]))
    panel = card_panel(background, lines, weights, points_texts(lines, weights), line_colours)
    spec = Spec(
        f"The model card: all of the model, in {counted(len(lines), 'line')}",
        [Column([replace(panel, beside=beside)])],
        subtitle,
        notes=[*_card_notes(lines), model_line(model)],
    )
    return Figure(spec, lambda: card_table(background, lines))


def size_curve(explainer: Explainer) -> Figure:
    """A compact model's held-out scores against its number of patterns.

    Parameters
    ----------
    explainer : Explainer
        Of a model with ``preset="compact"``.

    Returns
    -------
    Figure
    """
    model = background_of(explainer).model
    if (selection := model.tuning.selection) is None:
        raise InputError('Only a model with preset="compact" chooses its size. Fit one of those.')
    sizes, kept = (
        np.arange(len(next(iter(selection.curves.values()))), dtype=float),
        len(model.patterns),
    )
    marks = MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]).tick_values(0, max(sizes[-1], 1))
    ticks, columns = {float(mark): f"{mark:.0f}" for mark in marks if mark <= sizes[-1]}, []
    for name, curve in selection.curves.items():
        title = SCORE_TITLES[name]
        limits = padded(curve)
        hover = [
            (counted(int(n), "pattern"), f"{title} {y:.3f}")
            for n, y in zip(sizes, curve, strict=True)
        ]
        layers: list[Layer] = [
            Lines(np.full(2, float(kept)), np.array(limits), theme.MUTED, 1, dashed=True),
            Lines(sizes, curve, theme.ACCENT, 2),
            Points(sizes, curve, theme.ACCENT, np.where(sizes == kept, 12.0, 5.0), hover=hover),
        ]
        caption = Caption(f"{title}: {curve[kept]:.3f}", bold=True)
        axes = Axis("patterns", padded(sizes, 0.03), ticks), Axis(limits=limits)
        columns.append(Column([Panel(layers, *axes, [caption], 150)]))
    why = f"The model keeps {counted(kept, 'pattern')}: the fewest that are about as good as any."
    spec = Spec(
        "Held-out score against size",
        columns,
        why if kept else "The model keeps no pattern, as no size is clearly better than chance.",
        notes=[
            "Out of fold on the training series, with the patterns chosen anew in each fold. "
            f"{SCORE_TITLES[list(selection.curves)[-1]]} is the part of the squared "
            "error that the model removes, from that of the same answer for every series.",
            model_line(model),
        ],
        in_rows=True,
    )
    table = {"patterns": sizes.astype(int), **selection.curves}
    return Figure(spec, lambda: pd.DataFrame(table).assign(kept=sizes == kept))


def _card_notes(lines: list[Line]) -> list[str]:
    conditions, notes = [line.condition for line in lines], []
    if any(condition.ramp for condition in conditions):
        notes.append(
            "Points change evenly between the two values, and stay flat beyond them. A quantity "
            "that was not measured gets the average points, so it counts neither way."
        )
    if any(np.isfinite(condition.period).any() for condition in conditions):
        notes.append("Times count from a series' first measurement.")
    if any(condition.ramp and condition.family == "shape" for condition in conditions):
        notes.append("A shape's distance is the RMS difference from the series' closest stretch.")
    if any(line.stand_ins for line in lines):
        notes.append("After “Or” come stand-ins, which go closely with the line.")
    if lines[0].stability is not None:
        notes.append(
            f"Stability is how often a line, or a stand-in, is chosen again in {ROUNDS} resamples."
        )
    return [" ".join(notes)] * bool(notes)
