"""Figures of what a model has learnt from its training series."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from iborf.data.irregularity import in_reading_order
from iborf.errors import InputError
from iborf.explain.explainer import Explainer, background_of
from iborf.explain.occurrences import Occurrence, Occurrences
from iborf.explain.ranking import RankedPattern
from iborf.figures import theme
from iborf.figures.drawing import Clock, bar, bar_panel, brief, categories, joined, padded, thin
from iborf.figures.figure import Figure
from iborf.figures.provenance import model_line
from iborf.figures.spec import Axis, Caption, Column, Layer, Lines, Panel, Points, Scale, Spec
from iborf.transform.family import Floats, Integers
from iborf.transform.pattern import Pattern
from iborf.transform.registry import FAMILIES
from iborf.transform.shape import FLAT_SUMMARIES
from iborf.wording import counted, number, signed

MOST_DOTS = 600
"""Series drawn for one pattern."""
MOST_CURVE_POINTS = 128
OVERLAY_LAYERS = 24
MOST_SIGNALS = 12
RHYTHM_SHARE = 0.2
"""From this share of the importance, a model is said to lean on rhythm."""


def global_patterns(
    explainer: Explainer,
    n: int = 3,
    target: object = None,
    *,
    patterns: Sequence[Pattern | RankedPattern] | None = None,
) -> Figure:
    """For each top pattern: its occurrences with their medoid, and its count per series by class.

    Parameters
    ----------
    explainer : Explainer
    n : int
        Top patterns to draw. Near-copies of one count once.
    target : optional
        The class to rank and colour by. By default all are ranked together, and each series is
        coloured by the SHAP value for its own class.
    patterns : sequence, optional
        Draw these instead, such as the result of `Explainer.stability`.
    """
    chosen = explainer.top_patterns(n, target, grouped=True) if patterns is None else patterns
    if not chosen:
        raise InputError("There is no pattern to draw. Ask for at least one.")
    importance = background_of(explainer).importance(target)
    items = [
        item
        if isinstance(item, RankedPattern)
        else background_of(explainer).ranked(item.column, importance[item.column])
        for item in chosen
    ]
    found = [explainer.occurrences(item.pattern) for item in items]
    tables = [explainer.frequencies(item.pattern, target) for item in items]
    colours = theme.class_colours(in_reading_order(explainer.model.classes_))
    height = max(140, min(24 * len(colours), 900))
    left = [
        _alignments(explainer, *pair, colours, height) for pair in zip(items, found, strict=True)
    ]
    right = [
        _frequencies(explainer, item, table, list(colours), height)
        for item, table in zip(items, tables, strict=True)
    ]
    whom = "its own class" if target is None else f"class {target}"
    limit = float(np.nan_to_num(max(table["shap"].abs().max() for table in tables))) or 1.0
    notes = [
        "Left: training occurrences in their class's colour, and their medoid in bold. "
        "Right: one dot for each training series, and a stroke at each class's mean."
    ]
    if sampled := [len(sample) for sample in found if len(sample) < sample.total]:
        notes.append(
            f"Where a pattern occurs more often, a seeded sample of {max(sampled)} is used."
        )
    if any(len(sample.medoid.times) > MOST_CURVE_POINTS for sample in found if len(sample)):
        notes.append("Long occurrences are thinned, keeping their extremes.")
    if tables[0]["label"].value_counts().max() > _dots_per_class(len(colours)):
        notes.append(
            f"Thinned to {_dots_per_class(len(colours))} dots a class, with the highest and "
            "lowest counts. Means use every series, and the CSV has them all."
        )
    scope = "all classes" if target is None else f"class {target}"
    spec = Spec(
        f"{'Pattern' if len(items) == 1 and patterns else 'Most important patterns'}, for {scope}",
        [Column(left, 1.05), Column(right)],
        scale=Scale(limit, f"against {whom}", f"for {whom}", "SHAP value"),
        legend=dict(list(colours.items())[:24]),
        notes=[*notes, model_line(background_of(explainer).model)],
        in_rows=True,
    )

    def table() -> pd.DataFrame:
        parts = [
            counts.assign(pattern=str(item.pattern), mean_abs_shap=item.value)
            for item, counts in zip(items, tables, strict=True)
        ]
        return pd.concat(parts)[["pattern", "mean_abs_shap", "series", "label", "count", "shap"]]

    return Figure(spec, table)


def importance(explainer: Explainer, target: object = None) -> Figure:
    """Each signal's and each pattern family's share of the importance."""
    by_family = {FAMILIES[k].title: v for k, v in explainer.family_importance(target).items()}
    groups = {"signal": explainer.signal_importance(target), "family": by_family}
    columns = []
    # A lone signal or family has all of it, which is not worth a panel.
    telling = {kind: shares for kind, shares in groups.items() if len(shares) > 1}
    for kind, shares in (telling or groups).items():
        ranked = sorted(shares.items(), key=lambda item: -item[1])
        if len(ranked) > MOST_SIGNALS + 1:
            rest = ranked[MOST_SIGNALS:]
            ranked[MOST_SIGNALS:] = [(f"{len(rest)} others together", sum(s for _, s in rest))]
        ends = [100 * share for _, share in ranked]
        bars = [bar(row, 0, end, theme.ACCENT) for row, end in enumerate(ends)]
        texts = [f"{end:.0f}%" if end >= 1 else f"{end:.1f}%" for end in ends]
        names = [name for name, _ in ranked]
        panel = bar_panel(names, bars, ends, texts, "share (%)", f"By {kind}", 0.22)
        columns.append(Column([panel]))
    spec = Spec(
        f"Where the importance lies, for {'all classes' if target is None else f'class {target}'}",
        columns,
        "Each group's mean |sum of SHAP values| over the training series, as a share of all.",
        notes=[*rhythm_caveat(explainer, target), model_line(background_of(explainer).model)],
        in_rows=True,
    )
    rows = [(kind, *item) for kind, shares in groups.items() for item in shares.items()]
    return Figure(spec, lambda: pd.DataFrame(rows, columns=["by", "name", "share"]))


def rhythm_caveat(explainer: Explainer, target: object = None) -> list[str]:
    share = explainer.family_importance(target).get("rhythm", 0.0)
    if share < RHYTHM_SHARE:
        return []
    return [
        f"This model leans on rhythm: {share:.0%} of the importance is in how often things were "
        "measured. That can reflect how the data was collected, and may not hold elsewhere."
    ]


def _alignments(
    explainer: Explainer,
    item: RankedPattern,
    found: Occurrences,
    colours: dict[str, str],
    height: float,
) -> Panel:
    pattern, drawn_as = item.pattern, FAMILIES[item.pattern.family].drawn_as
    examples = list(found)
    typical = np.median([np.diff(o.times).max(initial=0) for o in examples] or [0])
    clock = Clock.elapsed(float(typical), explainer.train.time_unit)

    def curve(occurrence: Occurrence) -> tuple[Floats, Floats]:
        x, y = found.profile(occurrence)
        if drawn_as == "gaps":
            y = clock.positions(y)
        elif drawn_as == "standardised" and pattern.summary in FLAT_SUMMARIES:
            # The model ignores these small moves; standardising would blow them up.
            y = y * min(occurrence.values.std() / (occurrence.signal_values.std() or 1.0), 1.0)
        if len(x) == 1:  # A single value is drawn as a level line.
            return np.array([0.0, 1.0]), np.repeat(y, 2)
        kept = thin(x, [y], MOST_CURVE_POINTS)
        return x[kept], y[kept]

    curves = [curve(occurrence) for occurrence in examples]
    opacity = float(np.clip(2 / np.sqrt(len(curves) or 1), 0.14, 0.8))
    # Lines of one layer do not darken where they cross, so they are dealt into several; that also
    # keeps one class from covering the others.
    dealt: dict[tuple[int, str], list[tuple[Floats, Floats]]] = {}
    for place, (line, occurrence) in enumerate(zip(curves, examples, strict=True)):
        turn = place % max(OVERLAY_LAYERS // len(colours), 1)
        dealt.setdefault((turn, str(occurrence.label)), []).append(line)
    layers: list[Layer] = []
    for turn, name in sorted(dealt):
        x, y = (joined(parts) for parts in zip(*dealt[turn, name], strict=True))
        layers.append(Lines(x, y, colours.get(name, theme.MUTED), 1, opacity))
    heights = np.concatenate([y for _, y in curves] or [np.zeros(1)])
    bounds = (
        np.quantile(heights, [0.01, 0.99]) if drawn_as != "standardised" else np.r_[heights, -1, 1]
    )
    if examples:
        x, y = curve(found.medoid)
        bounds = np.append(bounds, y)
        hover = [(f"Medoid, from series {found.medoid.series}", pattern.detail)] * len(x)
        layers += [Lines(x, y, theme.PAPER, 5, 0.9), Lines(x, y, theme.INK, 2.2)]
        layers.append(Points(x, y, theme.INK, 5 if len(x) <= 32 else 2, hover=hover))
    y_label = {"standardised": "standardised", "values": "value", "gaps": clock.label("gap")}
    captions = [
        Caption(brief(pattern), bold=True, most_lines=4),
        Caption(found.extent),
        Caption(pattern.detail, theme.MUTED),
    ]
    x_axis = Axis("relative time in the window", (-0.02, 1.02))
    return Panel(layers, x_axis, Axis(y_label[drawn_as], padded(bounds, 0.05)), captions, height)


def _dots_per_class(n_classes: int) -> int:
    return max(MOST_DOTS // n_classes, 10)


def _frequencies(
    explainer: Explainer,
    item: RankedPattern,
    table: pd.DataFrame,
    classes: list[str],
    height: float,
) -> Panel:
    rng, most = np.random.default_rng(0), _dots_per_class(len(classes))
    labels, counts = table["label"].astype(str).to_numpy(), table["count"].to_numpy(dtype=float)
    shown: list[Integers] = []
    means = np.full(len(classes), np.nan)
    for place, name in enumerate(classes):
        rows = np.flatnonzero(labels == name)
        rows = rows[np.argsort(counts[rows], kind="stable")]
        means[place] = counts[rows].mean() if len(rows) else np.nan
        # Evenly through the sorted counts: the extremes stay, and so does the distribution.
        shown.append(rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)])
    rows, places = np.concatenate(shown), np.arange(len(classes))
    y = np.repeat(places, list(map(len, shown))) + rng.uniform(-0.3, 0.3, len(rows))
    x = counts[rows] + rng.uniform(-0.15, 0.15, len(rows))
    ids, values = table["series"].to_numpy()[rows].tolist(), table["shap"].to_numpy()[rows]
    hover = [
        (f"Series {series}", f"count {count:,.0f}", f"SHAP {signed(value)}")
        for series, count, value in zip(ids, counts[rows], values, strict=True)
    ]
    keys = [f"{item.pattern.column},{series}" for series in ids]
    strokes = [np.array([place - 0.4, place + 0.4]) for place in places]
    layers: list[Layer] = [
        Lines(joined([np.full(2, mean) for mean in means]), joined(strokes), theme.MUTED, 2),
        Points(x, y, values, 7 if len(rows) < 200 else 5, 0.9, hover, keys),
    ]
    facts = [f"Mean |SHAP| {number(item.value, 2)}", counted(item.count, "occurrence")]
    captions = [
        Caption(f"More of it favours class {explainer.favoured_class(item.pattern)}", bold=True),
        Caption("; ".join(facts)),
    ]
    if item.similar:
        captions.append(
            Caption(f"Stands for {counted(len(item.similar), 'similar pattern')} too", theme.MUTED)
        )
    if item.stability is not None:
        captions.append(Caption(f"Stays on top in {item.stability:.0%} of bootstrap refits"))
    highest = max(counts.max(), 1)
    whole = MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]).tick_values(0, highest)
    ticks = {float(tick): number(tick) for tick in whole if tick <= highest}
    x_axis = Axis("occurrences in a series", padded(np.array([-0.15, highest + 0.15]), 0.03), ticks)
    return Panel(layers, x_axis, categories(classes), captions, height)
