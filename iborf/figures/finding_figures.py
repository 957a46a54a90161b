"""The findings as one list: each in words, as a picture, and by class."""

from dataclasses import replace

import numpy as np

from iborf.data.dataset import Dataset
from iborf.errors import InputError
from iborf.explain.amounts import Amounts
from iborf.explain.effects import equal_bins
from iborf.explain.explainer import Explainer, background_of
from iborf.explain.findings.finding import Evidence, Findings, confirmation
from iborf.explain.findings.testing import find
from iborf.explain.findings.wording import FindingRow, question
from iborf.figures.figure import Figure
from iborf.figures.parts import medoids
from iborf.figures.parts.drawing import cohort_colours, no_pattern_figure, padded
from iborf.figures.parts.outcome_curve import outcome_curve
from iborf.figures.parts.pattern_panels import PatternPanels, amount_axis, dots_per_class
from iborf.figures.parts.provenance import model_line
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Axis, Caption, Column, Panel, Scale, Spec
from iborf.transform.conditions.table import Form
from iborf.wording import counted, plural

MOST_BINS = 6
LONGEST_LABEL = 3
"""In words. A longer name of a quantity is left to the row's heading."""
ROW_HEIGHT, CLASS_HEIGHT = 100, 18


def findings(
    explainer: Explainer,
    test: Dataset | None,
    n: int = 10,
    target: object = None,
    *,
    n_rows: int | None = None,
) -> Figure:
    """Each finding in a sentence, with its picture and its frequency in each class.

    The picture is a shape's medoid, or the outcome against a quantity. Confirmed findings come
    first, and corrections to other patterns are left out.

    Parameters
    ----------
    explainer : Explainer
        Of the model.
    test, n, target : optional
        As in `Explainer.findings`.
    n_rows : int, optional
        Draw only so many of the ``n`` that were tested.

    Returns
    -------
    Figure
        Its table is that of `Explainer.findings`.
    """
    if n_rows is not None and n_rows < 1:
        raise InputError("n_rows is below 1. Ask for at least one finding.")
    return findings_figure(
        explainer, find(background_of(explainer), test, n, target), target, n_rows
    )


def findings_figure(
    explainer: Explainer, found: Findings, target: object, n_rows: int | None
) -> Figure:
    """A click on a name reports "column,", and one on a dot "column,series"."""
    model = found.background.model
    if not found.items:
        return no_pattern_figure("Findings", model, found.table())
    rows = [FindingRow(found, item, target) for item in found.listed[:n_rows]]
    by_class = [_by_class(explainer, row) for row in rows]
    shaps = [np.abs(dots.counts["shap"]).max() for dots in by_class]
    height = max(ROW_HEIGHT, min(CLASS_HEIGHT * len(model.target.cohort_labels), 600))
    pictures = [
        replace(_picture(row, dots.is_shape), aside=_words(row), height=height)
        for row, dots in zip(rows, by_class, strict=True)
    ]
    frequencies = [replace(dots.frequencies(), captions=[], height=height) for dots in by_class]
    for row, panel in enumerate(frequencies):
        if panel.x.label == pictures[row].x.label and len(panel.x.label.split()) > LONGEST_LABEL:
            for panels in (pictures, frequencies):
                panels[row] = replace(panels[row], x=replace(panels[row].x, label=_unit(rows[row])))
    labels = {model.names.in_text(row.label) for row in rows}
    whose = labels.pop() if len(labels) == 1 else "the class named"
    down, up = model.target.phrases.verbs
    if rows:
        key = f"Dots: training {plural(model.names.noun)}. Strokes: averages. Red {up} {whose}."
        frequencies[0] = replace(frequencies[0], captions=[Caption(key, theme.MUTED)])
        keys = {True: "Steps: the shape, over a typical example.", False: "Dashed: overall."}
        key = " ".join(keys[kind] for kind in dict.fromkeys(dots.is_shape for dots in by_class))
        pictures[0] = replace(pictures[0], captions=[Caption(key, theme.MUTED)])
    spec = Spec(
        question(model, target),
        [Column(pictures, 2.1), Column(frequencies)],
        found.headline + f" The first {len(rows)} are drawn." * (len(rows) < len(found.listed)),
        Scale(
            float(np.nan_to_num(max(shaps, default=0))) or 1.0,
            f"{down} {whose}",
            f"{up} {whose}",
            "SHAP value",
        ),
        notes=[*_notes(found, [dots.is_shape for dots in by_class]), model_line(model)],
        in_rows=True,
    )
    return Figure(spec, lambda: found.table().astype({"pattern": str}))


def _unit(row: FindingRow) -> str:
    unit = getattr(row.item.pattern, "unit", "")
    return f"value ({unit})" if unit else "value"


def _words(row: FindingRow) -> list[Caption]:
    item = row.item
    mark, colour = ("✓ ", theme.CONFIRMED) if item.status == "confirmed" else ("", theme.MUTED)
    return [
        Caption(row.name, None, True, theme.HEADING_SIZE, f"{item.pattern.column},"),
        Caption(row.sentence),
        Caption(mark + row.result, colour),
        *[Caption("About recording, not values", theme.MUTED)]
        * (item.pattern.about == "recording"),
    ]


def _by_class(explainer: Explainer, row: FindingRow) -> PatternPanels:
    background, pattern = row.found.background, row.item.pattern
    counts = explainer.frequencies(pattern, row.label)
    item = background.ranked(pattern.column, 0.0)
    return PatternPanels(background, item, counts, cohort_colours(background.model), None)


def _picture(row: FindingRow, is_shape: bool) -> Panel:
    background, column = row.found.background, row.item.pattern.column
    if is_shape and len(examples := background.occurrences(column)):
        return medoids.medoid_panel(examples, background.train, theme.ACCENT, ROW_HEIGHT)
    amounts, known = Amounts(background, column), ~np.isnan(row.item.amounts)
    across, names = amount_axis(amounts)[0], background.model.names
    if not known.any():
        return Panel([], across)
    numbers = row.item.amounts[known] * (100 if amounts.form == Form.SHARE else 1)
    is_binary = len(np.unique(numbers)) <= 2
    bins = (
        np.unique(numbers, return_inverse=True)[1] if is_binary else equal_bins(numbers, MOST_BINS)
    )
    curve = outcome_curve(numbers, bins, row.observed[known], row.found.sample[known])
    if not across.ticks or amounts.form == Form.COUNT:
        across = replace(
            across, limits=padded(curve.x), ticks=None if np.ptp(curve.x) > 4 else across.ticks
        )
    ends = np.array(across.limits)
    name = names.of_class(row.label)
    up = Axis(f"% {names.in_text(row.label)}" if curve.is_share else name, curve.limits)
    return Panel(curve.layers(np.clip(curve.x, *ends), ends, curve.n_measured), across, up)


def _notes(found: Findings, are_shapes: list[bool]) -> list[str]:
    model = found.background.model
    whose = "test" if found.evidence is Evidence.HELD_OUT else "training"
    pictures = [medoids.NOTE] * any(are_shapes)
    if not all(are_shapes):
        pictures.append(
            f"what was observed in bins of the {whose} series, with 95% intervals and the "
            "overall level dashed"
        )
    cohort, most = model.target.phrases.cohort, dots_per_class(len(model.target.cohort_labels))
    notes = [
        f"Left: {'; or '.join(pictures)}. The sentences are about the {whose} series in which the "
        f"pattern could be measured. Right: up to {most} training series of each {cohort}, with a "
        "stroke at the median of a quantity or the mean of a count. Outliers are drawn at the edge."
    ] * bool(pictures)
    if found.evidence is not Evidence.NONE:
        notes.append(f"A pattern is confirmed if {confirmation(model, found.evidence)}.")
    if n := len(found.items) - len(found.listed):
        notes.append(
            f"Left out: {counted(n, 'correction')} to other patterns, which say nothing alone."
        )
    return notes
