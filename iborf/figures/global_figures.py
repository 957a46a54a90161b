"""Figures of what a model has learnt from its training series."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from iborf.errors import InputError
from iborf.explain.explainer import Explainer, background_of
from iborf.explain.narrative import explained_name, sides
from iborf.explain.ranking import RankedPattern
from iborf.figures.figure import Figure
from iborf.figures.parts.drawing import bar, bar_panel, cohort_colours, no_pattern_figure
from iborf.figures.parts.pattern_panels import MOST_CURVE_POINTS, PatternPanels, dots_per_class
from iborf.figures.parts.provenance import model_line
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Column, Scale, Spec
from iborf.transform.pattern import Pattern
from iborf.transform.words.registry import FAMILIES

TABLE_COLUMNS = ["pattern", "mean_abs_shap", "series", "label", "count", "shap"]
TABLE_COLUMNS += ["feature", "part", "occurrence", "x", "y"]
MOST_SIGNALS = 12
RHYTHM_SHARE = 0.2
"""From this share of the importance, a model is said to lean on rhythm."""


def global_patterns(
    explainer: Explainer,
    n: int = 3,
    target: object = None,
    *,
    patterns: Sequence[Pattern | RankedPattern] | None = None,
    findings: pd.DataFrame | None = None,
) -> Figure:
    """For each top pattern: what it looks like, and how much of it each training series has.

    A shape is drawn as its occurrences, with their medoid; a level, change, spread or rhythm as
    a distribution by class, with its range marked.

    Parameters
    ----------
    explainer : Explainer
        Of the model.
    n : int, default 3
        Top patterns to draw. Near-copies of one count once.
    target : class, optional
        The class to rank and colour by. By default all are ranked together, and each series is
        coloured by the SHAP value for its own class.
    patterns : sequence, optional
        Draw these instead, such as the result of `Explainer.stability`.
    findings : DataFrame, optional
        From `Explainer.findings`, to say which patterns are confirmed.

    Returns
    -------
    Figure
        In its table, ``part`` tells the rows of counts from those of the curves.

    Examples
    --------
    >>> import iborf
    >>> explainer = iborf.Explainer(iborf.IBORFClassifier().fit(iborf.load("vitals")))
    >>> iborf.figures.global_patterns(explainer, n=2).save("patterns.svg")
    """
    background = background_of(explainer)
    model = background.model
    if not len(model.patterns):
        return no_pattern_figure(
            "Most important patterns", model, pd.DataFrame(columns=TABLE_COLUMNS)
        )
    chosen = explainer.top_patterns(n, target, grouped=True) if patterns is None else patterns
    if not chosen:
        raise InputError("There is no pattern to draw. Ask for at least one.")
    importance = background.importance(target)
    items = [
        item
        if isinstance(item, RankedPattern)
        else background.ranked(item.column, importance[item.column])
        for item in chosen
    ]
    colours = cohort_colours(model)
    statuses = {} if findings is None else dict(findings[["pattern", "status"]].to_numpy())
    is_permuted = findings is not None and "permutation" in "".join(findings.get("test", ()))
    rows = [
        PatternPanels(
            background,
            i,
            explainer.frequencies(i.pattern, target),
            colours,
            statuses.get(i.pattern),
            "a permutation test" if is_permuted else "a test on held-out series",
        )
        for i in items
    ]
    limit = float(np.nan_to_num(max(row.counts["shap"].abs().max() for row in rows))) or 1.0
    title = "Pattern" if len(items) == 1 and patterns else "Most important patterns"
    spec = Spec(
        f"{title}, for {explained_name(model, target, 'all classes')}",
        [Column([row.look() for row in rows], 1.05), Column([row.frequencies() for row in rows])],
        scale=Scale(limit, *sides(model, target), "SHAP value"),
        legend={model.names.of_class(name): ink for name, ink in list(colours.items())[:24]},
        notes=[*_pattern_notes(rows), model_line(model)],
        in_rows=True,
    )

    def table() -> pd.DataFrame:
        counts = [
            row.counts.assign(part="series", feature=background.column(row.item.pattern.column))
            for row in rows
        ]
        parts = [
            part.assign(pattern=str(row.item.pattern), mean_abs_shap=row.item.value)
            for part, row in zip(
                [*counts, *(row.look_table() for row in rows)], rows * 2, strict=True
            )
        ]
        return (
            pd.concat(parts)
            .reindex(columns=TABLE_COLUMNS)
            .astype({"count": "Int64", "occurrence": "Int64"})
        )

    return Figure(spec, table)


def _pattern_notes(rows: list[PatternPanels]) -> list[str]:
    shapes = [row.found for row in rows if row.is_shape]
    cohort = rows[0].background.model.target.phrases.cohort
    looks = [
        f"a shape's training occurrences in their {cohort}'s colour, and their medoid in bold"
    ] * bool(shapes)
    if len(shapes) < len(rows):
        looks.append(
            f"a number's distribution in each {cohort}, with the pattern's range in yellow"
        )
    has_ramps = any(getattr(row.item.pattern, "ramp", None) for row in rows)
    notes = [
        f"Left: {'; or '.join(looks)}. Right: one dot for each training series, and a stroke at "
        f"each {cohort}'s {'median' if has_ramps else 'mean'}."
    ]
    if has_ramps:
        notes[0] = notes[0].replace("pattern's range", "line's ramp")
        notes[0] += " Outliers are drawn at the edge, and series without the quantity are left out."
    if sampled := [len(sample) for sample in shapes if len(sample) < sample.total]:
        notes.append(f"Where a shape occurs more often, a seeded sample of {max(sampled)} is used.")
    if any(len(sample.medoid.times) > MOST_CURVE_POINTS for sample in shapes if len(sample)):
        notes.append("Long occurrences are thinned, keeping their extremes.")
    most = dots_per_class(len(rows[0].colours))
    if np.bincount(rows[0].background.cohorts + 1)[1:].max(initial=0) > most:
        notes.append(
            f"Thinned to {most} dots a {cohort}, with the highest and lowest. "
            "Strokes use every series, and the CSV has them all."
        )
    return notes


def importance(explainer: Explainer, target: object = None) -> Figure:
    """Each signal's and each pattern family's share of the importance.

    Parameters
    ----------
    explainer : Explainer
        Of the model.
    target : class, optional
        For this class; by default, for all together.

    Returns
    -------
    Figure
    """
    model = background_of(explainer).model
    if not len(model.patterns):
        empty = pd.DataFrame(columns=["by", "name", "share"])
        return no_pattern_figure("Where the importance lies", model, empty)
    by_family = {
        FAMILIES[k].title if k in FAMILIES else "Covariates": v
        for k, v in explainer.family_importance(target).items()
    }
    groups = {"signal": explainer.signal_importance(target), "family": by_family}
    columns, scope = [], explained_name(model, target, "all classes")
    # A lone signal or family has all of it, which is not worth a panel.
    telling = {kind: shares for kind, shares in groups.items() if len(shares) > 1}
    for kind, shares in (telling or groups).items():
        named = {
            model.names.of_signal(k) if kind == "signal" else k: v for k, v in shares.items() if v
        }
        ranked = sorted((named or shares).items(), key=lambda item: -item[1])
        if len(ranked) > MOST_SIGNALS + 1:
            rest = ranked[MOST_SIGNALS:]
            ranked[MOST_SIGNALS:] = [(f"{len(rest)} others together", sum(s for _, s in rest))]
        ends = [100 * share for _, share in ranked]
        bars = [bar(row, 0, end, theme.ACCENT) for row, end in enumerate(ends)]
        texts = [f"{end:.0f}%" if end >= 1 else f"{end:.1f}%" for end in ends]
        names = [name for name, _ in ranked]
        panel = bar_panel(names, bars, ends, texts, "importance (%)", f"By {kind}", 0.22)
        columns.append(Column([panel]))
    spec = Spec(
        f"Where the importance lies, for {scope}",
        columns,
        "Each group's mean |sum of SHAP values| over the training series, as a percentage of all.",
        notes=[*rhythm_caveat(explainer, target), model_line(model)],
        in_rows=True,
    )
    rows = [(kind, *item) for kind, shares in groups.items() for item in shares.items()]
    return Figure(spec, lambda: pd.DataFrame(rows, columns=["by", "name", "share"]))


def rhythm_caveat(explainer: Explainer, target: object = None) -> list[str]:
    share = explainer.family_importance(target).get("rhythm", 0.0)
    if share < RHYTHM_SHARE:
        return []
    return [
        f"In this model, {share:.0%} of the importance is in how often things were "
        "measured. That can reflect how the data was collected, and may not hold elsewhere."
    ]
