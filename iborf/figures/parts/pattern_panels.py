"""The panels of one pattern in the global figure: what it looks like, and who has how much."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from iborf.explain.amounts import Amounts
from iborf.explain.background import Background
from iborf.explain.findings.testing import agrees_alone
from iborf.explain.occurrences import Occurrence, Occurrences, is_flat
from iborf.explain.ranking import RankedPattern
from iborf.figures.parts.drawing import Clock, categories, joined, padded, thin
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Axis, Boxes, Caption, Layer, Lines, Panel, Points
from iborf.model.targets import Number
from iborf.transform.conditions.condition import Condition
from iborf.transform.conditions.table import Form
from iborf.transform.family import Floats, Integers, WindowValues
from iborf.transform.words.registry import FAMILIES
from iborf.wording import capitalised, counted, number, signed

MOST_DOTS = 300
"""Series drawn for one pattern."""
MOST_CURVE_POINTS = 128
OVERLAY_LAYERS = 12
SERIES_IN_A_DISTRIBUTION = 500
HISTOGRAM_BINS = 30
_TESTED: dict[str | None, str] = {
    "confirmed": "; {} confirms it",
    "unconfirmed": " in training, but {} does not confirm it",
}


def dots_per_class(n_classes: int) -> int:
    return max(MOST_DOTS // n_classes, 10)


@dataclass(frozen=True, eq=False)
class PatternPanels:
    background: Background
    item: RankedPattern
    counts: pd.DataFrame
    """From `Explainer.frequencies`."""
    colours: dict[str, str]
    """By label, in the order of the rows."""
    status: str | None
    """Of its finding, if it was put to the test."""
    test: str = "a test"

    @property
    def is_shape(self) -> bool:
        family = FAMILIES.get(self.item.pattern.family)
        return family is not None and family.drawn_as == "standardised"

    @cached_property
    def found(self) -> Occurrences:
        return self.background.occurrences(self.item.pattern.column)

    def look(self) -> Panel:
        """A shape's occurrences; or, for a range of some number, that number's distribution."""
        return self._alignments() if self.is_shape else self._distribution()

    def look_table(self) -> pd.DataFrame:
        """The numbers of `look`, with no curve thinned."""
        if not self.is_shape:
            edges, shares, _ = self._histograms
            middles = (edges[1:] + edges[:-1]) / 2
            parts = [
                pd.DataFrame({"part": "distribution", "label": label, "x": middles, "y": row})
                for label, row in zip(self.colours, shares, strict=True)
            ]
            return pd.concat(parts)
        examples = [("occurrence", *pair) for pair in enumerate(self.found, start=1)]
        examples += [("medoid", 0, self.found.medoid)] if examples else []
        curves = [self._curve(occurrence) for _, _, occurrence in examples]
        about = pd.DataFrame(
            [(part, place, o.series, o.label) for part, place, o in examples],
            columns=["part", "occurrence", "series", "label"],
        )
        rows = about.loc[about.index.repeat([len(x) for x, _ in curves])]
        x, y = (np.concatenate([np.empty(0), *(curve[k] for curve in curves)]) for k in (0, 1))
        return rows.assign(x=x, y=y)

    def frequencies(self) -> Panel:
        rng, most, item = np.random.default_rng(0), dots_per_class(len(self.colours)), self.item
        amounts = Amounts(self.background, item.pattern.column)
        x_axis, heights, jitter = amount_axis(amounts)
        middle, shown, means = np.median if amounts.form == Form.RAMP else np.mean, [], []
        for rows in self._rows_by_class:
            rows = rows[~np.isnan(heights[rows])]
            rows = rows[np.argsort(heights[rows], kind="stable")]
            means.append(middle(heights[rows]) if len(rows) else np.nan)
            # Evenly through the sorted counts: the extremes stay, and so does the distribution.
            picks = np.linspace(0, len(rows) - 1, min(most, len(rows)))
            shown.append(rows[picks.round().astype(int)])
        rows, places = np.concatenate(shown), np.arange(len(shown))
        y = np.repeat(places, list(map(len, shown))) + rng.uniform(-0.3, 0.3, len(rows))
        x = heights[rows] + rng.uniform(-jitter, jitter, len(rows))
        ids, values = self.counts["series"].to_numpy()[rows], self.counts["shap"].to_numpy()[rows]
        noun = capitalised(self.background.model.names.noun)
        hover = [
            (f"{noun} {series}", amounts.text(amount), f"SHAP {signed(value)}")
            for series, amount, value in zip(ids, amounts.in_training[rows], values, strict=True)
        ]
        keys = [f"{item.pattern.column},{series}" for series in ids]
        strokes = [np.array([place - 0.42, place + 0.42]) for place in places]
        dots = Points(x, y, values, 7 if len(rows) < 200 else 5, 0.9, hover, keys)
        marks = Lines(joined([np.full(2, mean) for mean in means]), joined(strokes), theme.INK, 2)
        layers: list[Layer] = [dots, marks]
        if not isinstance(self.background.model.target, Number):
            return Panel(layers, x_axis, self._classes, self._verdict(), self._height)
        # For a number, the height of a dot is its outcome, and a stroke spans its band.
        outcomes = self.background.outcomes
        spans = [
            np.quantile(outcomes[own], [0, 1]) if len(own) else np.full(2, np.nan)
            for own in self._rows_by_class
        ]
        layers = [replace(dots, y=outcomes[rows]), replace(marks, y=joined(spans))]
        up = Axis(self._classes.label, padded(outcomes[rows]))
        return Panel(layers, x_axis, up, self._verdict(), self._height)

    def _verdict(self) -> list[Caption]:
        model, item = self.background.model, self.item
        claim = model.target.claim(model.names, self.background.favoured(item.pattern.column))
        does, contrary = f"{claim.verb}s {claim.subject}", claim.correction
        if agrees_alone(self.background, item.pattern.column):
            more = _more(Amounts(self.background, item.pattern.column))
            tested = _TESTED.get(self.status, "").format(self.test)
            captions = [Caption(f"{more} {does}{tested}", bold=True)]
        else:
            captions = [Caption("A correction to other patterns", bold=True), Caption(contrary)]
        if item.pattern.about == "recording":
            captions.append(Caption("About recording, not values"))
        facts = [f"Mean |SHAP| {number(item.value, 2)}"]
        facts += [f"stands for {counted(len(item.similar), 'similar pattern')} too"] * bool(
            item.similar
        )
        captions.append(Caption("; ".join(facts), theme.MUTED))
        if item.stability is not None:
            captions.append(Caption(f"Stays on top in {item.stability:.0%} of bootstrap refits"))
        return captions

    @property
    def _height(self) -> float:
        return max(120, min(26 * len(self.colours), 900))

    @property
    def _classes(self) -> Axis:
        model = self.background.model
        label = model.names.of_class(model.target.sole_label or "")
        return categories([model.names.of_class(name) for name in self.colours], label)

    @cached_property
    def _rows_by_class(self) -> list[Integers]:
        cohort = self.background.model.target.cohort
        return [np.flatnonzero(self.background.cohorts == cohort(c)) for c in self.colours]

    def _curve(self, occurrence: Occurrence) -> tuple[Floats, Floats]:
        x, y = self.found.profile(occurrence)
        if is_flat(self.item.pattern):
            # The model ignores small moves; standardising would blow them up.
            y = y * min(occurrence.relative_sd, 1.0)
        return x, y

    def _alignments(self) -> Panel:
        def thinned(occurrence: Occurrence) -> tuple[Floats, Floats]:
            x, y = self._curve(occurrence)
            kept = thin(x, [y], MOST_CURVE_POINTS)
            return x[kept], y[kept]

        examples = list(self.found)
        target = self.background.model.target
        cohorts = target.cohorts(
            target.outcomes(np.array([o.label for o in examples], dtype=object))
        )
        labels = np.append(target.cohort_labels.astype(str), "")[cohorts]
        curves = [thinned(occurrence) for occurrence in examples]
        opacity = float(np.clip(2 / np.sqrt(len(curves) or 1), 0.14, 0.8))
        # Lines of one layer do not darken where they cross, so they are spread over several; that
        # also keeps one class from covering the others.
        by_layer: dict[tuple[int, str], list[tuple[Floats, Floats]]] = {}
        for place, line in enumerate(curves):
            turn = place % max(OVERLAY_LAYERS // len(self.colours), 1)
            by_layer.setdefault((turn, labels[place]), []).append(line)
        layers: list[Layer] = []
        for turn, name in sorted(by_layer):
            x, y = (joined(parts) for parts in zip(*by_layer[turn, name], strict=True))
            layers.append(Lines(x, y, self.colours.get(name, theme.MUTED), 1, opacity))
        if examples:
            medoid = self.found.medoid
            x, y = thinned(medoid)
            hover = [(f"Medoid, from series {medoid.series}", self.item.pattern.detail)] * len(x)
            layers += [Lines(x, y, theme.PAPER, 5, 0.9), Lines(x, y, theme.INK, 2.2)]
            layers.append(Points(x, y, theme.INK, 5 if len(x) <= 32 else 2, hover=hover))
        heights = padded(np.concatenate([[-1, 1], *(y for _, y in curves)]), 0.05)
        axes = Axis("relative time in the window", (-0.02, 1.02)), Axis("standardised", heights)
        return Panel(layers, *axes, [Caption(self.found.name, bold=True)], self._height)

    @cached_property
    def _histograms(self) -> tuple[Floats, Floats, list[WindowValues]]:
        """Edges, each class's share of its windows between them, and the windows."""
        train, patterns, by_class = self.background.train, self.background.model.patterns, []
        for rows in self._rows_by_class:
            some = np.sort(np.random.default_rng(0).permutation(rows)[:SERIES_IN_A_DISTRIBUTION])
            found = patterns.window_values(train[some], self.item.pattern.column)
            assert found is not None
            by_class.append(found)
        edges = _edges(np.concatenate([found.numbers for found in by_class]), by_class[0])
        counts = np.array([np.histogram(found.numbers, edges)[0] for found in by_class])
        return (
            edges,
            counts / np.array([[max(len(found.numbers), 1)] for found in by_class]),
            by_class,
        )

    def _distribution(self) -> Panel:
        edges, shares, (first, *_) = self._histograms
        pattern, model = self.item.pattern, self.background.model
        clock = Clock.elapsed(
            float(edges[-1]), self.background.train.time_unit if first.are_durations else None
        )
        unit = clock.unit if pattern.family == "rhythm" else model.names.units.get(pattern.signal)
        what = first.title or model.names.of_signal(pattern.signal)
        label = ", ".join(filter(None, [f"{what} ({unit})" if unit else what, first.when]))
        if isinstance(pattern, Condition) and (pattern.ramp or first.ticks):
            label = _with_unit(pattern)
        x, ends = clock.positions(edges), clock.positions(np.array([first.low, first.high]))
        band, reach = np.clip(ends, x[0], x[-1]), np.array([-0.5, len(shares) - 0.5])
        layers: list[Layer] = [
            Boxes(band[:1], band[1:], reach[:1], reach[1:], theme.HIGHLIGHT, 0.2)
        ]
        for place, (row, colour) in enumerate(zip(shares, self.colours.values(), strict=True)):
            floor = np.full(len(row), place + 0.45)
            layers.append(
                Boxes(x[:-1], x[1:], floor, floor - 0.85 * row / (shares.max() or 1), colour, 0.85)
            )
        layers += [
            Lines(np.full(2, end), reach, theme.INK, 1, dashed=True)
            for end in ends
            if np.isfinite(end)
        ]
        is_level = pattern.family in ("level", "stage") and not isinstance(pattern, Condition)
        ticks = first.ticks or (model.names.ticks(pattern.signal) if is_level else None)
        across = Axis(label, (float(x[0]), float(x[-1])), ticks)
        return Panel(
            layers, across, self._classes, [Caption(self.found.name, bold=True)], self._height
        )


def _edges(numbers: Floats, wanted: WindowValues) -> Floats:
    """Over the bulk of the numbers and the pattern's range. Steps of the data are not split."""
    ends = [end for end in (wanted.low, wanted.high) if np.isfinite(end)]
    core = np.quantile(numbers, [0.005, 0.995]) if len(numbers) else np.zeros(1)
    low, high = padded(np.r_[core, ends], 0.06)
    distinct = np.unique(np.round((numbers - low) / (high - low), 7))
    width = (high - low) / HISTOGRAM_BINS
    grain = float(np.median(np.diff(distinct))) * (high - low) if len(distinct) > 1 else width
    width = grain * max(round(width / grain), 1)
    # With the threshold between two bars, each bar is wholly in the range or out of it.
    anchor = (ends[-1] if ends else low) + grain / 2
    return anchor + width * np.arange(
        np.floor((low - anchor) / width), np.ceil((high - anchor) / width) + 1
    )


def _with_unit(line: Condition) -> str:
    has_unit = not line.unit or line.name.endswith(f"({line.unit})")
    return line.name if has_unit else f"{line.name} ({line.unit})"


def _more(amounts: Amounts) -> str:
    """What raises the feature, as the subject of a sentence."""
    if amounts.form == Form.YES_OR_NO or amounts.is_distance:
        return "It"
    if (line := amounts.line) and line.ramp:
        return "A higher value" if line.above else "A lower value"
    return "More of it"


def amount_axis(amounts: Amounts) -> tuple[Axis, Floats, float]:
    """With each training series' place on it, and the jitter that keeps equal ones apart."""
    found = amounts.in_training
    if amounts.form == Form.YES_OR_NO:
        return Axis("", (-0.25, 1.25), {0.0: "no", 1.0: "yes"}), found, 0.15
    if amounts.form == Form.SHARE:
        return Axis("% of its windows", padded(np.r_[0, 100 * found], 0.04)), 100 * found, 0
    if (line := amounts.line) and line.ramp:
        # An outlier is drawn at the edge, or it would squeeze all other dots together.
        reach = 1.5 * abs(line.ramp[1] - line.ramp[0])
        core = np.nanquantile(np.r_[found, line.ramp], [0.02, 0.98])
        found = np.clip(
            found, min(core[0], min(line.ramp) - reach), max(core[1], max(line.ramp) + reach)
        )
        label = _with_unit(
            replace(line, summary="distance from the shape") if amounts.is_distance else line
        )
        return (
            Axis(
                label, padded(np.r_[found, line.ramp], 0.08 if line.levels else 0.04), line.levels
            ),
            found,
            0,
        )
    highest = max(found.max(), 1)
    whole = MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]).tick_values(0, highest)
    ticks = {float(tick): number(tick) for tick in whole if tick <= highest}
    limits = padded(np.array([-0.15, highest + 0.15]), 0.03)
    return Axis("times seen", limits, ticks), found, 0.15
