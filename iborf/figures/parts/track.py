"""Drawing one series, coloured by saliency."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from iborf.data.cutoff import series_starts
from iborf.data.cycles.folding import folding_note
from iborf.data.names import EVENTS
from iborf.errors import InputError
from iborf.explain.effects import sample_of
from iborf.explain.explanation import Explanation, evidence_of
from iborf.explain.narrative import (
    TOO_SHORT,
    comparison,
    effect_number,
    effect_text,
    headline,
    remainder,
    sides,
)
from iborf.explain.reasons import LEAST_REASON, amount_in, reason_for
from iborf.figures.parts.curves import curve_of, steps_of
from iborf.figures.parts.drawing import Clock, padded, thin
from iborf.figures.parts.strips import trace, value_axis, value_text
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import (
    Area,
    Axis,
    Boxes,
    Caption,
    Layer,
    Lines,
    Panel,
    Points,
    Scale,
)
from iborf.transform.conditions.table import Measure
from iborf.transform.family import Floats, Integers
from iborf.transform.lines.line_set import LineSet
from iborf.transform.pattern import Pattern
from iborf.wording import capitalised, signed

MOST_POINTS = 4000
USUAL_SERIES, USUAL_TAIL = 600, 0.1
LEAST_HEIGHT = 0.35
USUAL = "The grey band holds the middle 80% of training series at each time since their start."
_UNSEEN = Axis(numbers=False, grid=False)
SCALED = "A measurement is coloured by the whole SHAP value of each line that rests on it."


def peak_saliency(explanations: Sequence[Explanation]) -> float:
    """The end of the colour scale."""
    peaks = [np.abs(s).max(initial=0) for e in explanations for s in shades(e).values()]
    return float(max(peaks)) or 1.0


def shades(e: Explanation) -> dict[str, Floats]:
    """What the observations are coloured by: their saliency; or the whole of the lines on them.

    A mean spreads its points thinly, and would look grey beside a last value of the same weight.
    """
    evidence = evidence_of(e)
    if not isinstance(lines := evidence.background.model.patterns, LineSet):
        return e.saliency

    def by_signal() -> dict[str, Floats]:
        whole = lines.undivided(e.data, evidence.shap_values())
        return dict(zip(e.saliency, np.split(whole, e.data.offsets[1:-1]), strict=True))

    return evidence.memo.get_or_make("shades", by_signal)


def _has_lines(e: Explanation) -> bool:
    return isinstance(evidence_of(e).background.model.patterns, LineSet)


def saliency_scale(e: Explanation, limit: float) -> Scale:
    model = evidence_of(e).background.model
    low, high = sides(model, e.target)
    low += "" if e.versus is None else f", for {model.names.in_text(e.versus)}"
    return Scale(limit, low, high, "saliency")


def verdict(e: Explanation) -> str:
    return f"{headline(e)}. {comparison(e).removesuffix('.')}"


@dataclass
class Track:
    """One series' signals, stacked on a shared time axis."""

    explanation: Explanation
    signals: list[str]
    highlight: Pattern | None = None
    time_range: tuple[float, float] | None = None
    with_reasons: bool = False

    def __post_init__(self) -> None:
        if not self.signals:
            raise InputError("n_signals is below 1. Ask for at least one signal.")
        e = self.explanation
        self.occurrences = e.occurrences(self.highlight) if self.highlight else []
        self._times = e.data.times if self.time_range is None else np.array(self.time_range)
        self._clock = Clock.of(e.data, self._times)
        self._limit = peak_saliency([e])
        self._in_range = {s: self._within(s) for s in self.signals if s in e.saliency}
        self._kept = {signal: self._thinned(signal) for signal in self._in_range}

    def observations(self, signal: str) -> tuple[Floats, Floats]:
        data = self.explanation.data
        return data.observations(0, data.signals.index(signal))

    def panels(self) -> list[Panel]:
        drawn = [
            signal for signal in self.signals if len(self.explanation.saliency.get(signal, ()))
        ]
        # In a tall stack the times are repeated, or they would be a screen away.
        timed = {*drawn[3::4], *drawn[-1:]}
        panels = [
            self._panel(signal, signal in timed)
            if signal in drawn or not self.with_reasons
            else Panel([], _UNSEEN, _UNSEEN, height=0, aside=self._reason(signal))
            for signal in self.signals
        ]

        if self.with_reasons:
            rest = Caption(remainder(self.explanation, self.signals), theme.MUTED)
            panels.append(Panel([], _UNSEEN, _UNSEEN, height=0, aside=[rest]))
        return panels

    def notes(self) -> list[str]:
        notes = [] if self.explanation.has_patterns else [TOO_SHORT]
        notes += filter(None, [folding_note(self.explanation.data)])
        if self.explanation.data.names.axes.keys() & self.signals:
            notes.append("On a reversed axis, a rise in value is drawn downwards.")
        drawn, total = (sum(map(len, kept.values())) for kept in (self._kept, self._in_range))
        if drawn < total:
            notes.append(
                f"Thinned: {drawn:,} of {total:,} observations are drawn, with the extremes and "
                "the saliency peaks. The CSV has them all."
            )
        notes += [SCALED] * _has_lines(self.explanation)
        return [*notes, USUAL]

    def _reason(self, signal: str) -> list[Caption]:
        e = self.explanation
        reason = reason_for(e, signal)
        arrow = {1: "▲ ", -1: "▼ "}.get(int(np.sign(reason.value)), "")
        is_slight = abs(reason.value) < LEAST_REASON * max(map(abs, e.by_signal().values()))
        usual = f"{capitalised(reason.usual)}. " * bool(reason.usual)
        return [
            Caption(
                arrow + capitalised(reason.fact),
                theme.MUTED if is_slight else theme.sign_colour(reason.value),
                True,
                theme.HEADING_SIZE,
            ),
            Caption(usual + effect_text(e, reason) * bool(reason.value)),
        ]

    def _level(self, signal: str) -> list[Lines]:
        """The mean, lowest value or the like that the reason names, over its period."""
        e, times = self.explanation, self._times
        line = reason_for(e, signal).line if self.with_reasons else None
        if line is None or line.measure != Measure.LEVEL:
            return []
        level = amount_in(e, line) if line.ramp else line.threshold
        period = np.clip(series_starts(e.data)[0] + np.array(line.period), times.min(), times.max())
        if level is None or np.isnan(level) or period[0] == period[1]:
            return []
        colour = theme.sign_colour(e.by_signal()[signal])
        return [Lines(self._clock.positions(period), np.full(2, level), colour, 1.3, 0.9, True)]

    def _is_dwarfed(self, signal: str, values: Floats, heights: Floats) -> bool:
        """Whether the usual range would flatten a series whose reason is its shape or spread."""
        if not self.with_reasons or not len(values) or signal in self.explanation.data.names.kinds:
            return False
        is_small = 0 < np.ptp(values) < LEAST_HEIGHT * np.ptp(heights)
        return bool(is_small) and not reason_for(self.explanation, signal).is_of_level

    def _usual_range(self, signal: str) -> list[Area]:
        e, background = self.explanation, evidence_of(self.explanation).background
        if signal in e.data.names.kinds or not len(self._times):
            return []
        curve = background.memo.get_or_make(
            ("usual range", signal),
            lambda: curve_of(
                steps_of(sample_of(background.train, USUAL_SERIES), signal), USUAL_TAIL
            ),
        )
        if len(curve.elapsed) < 2:
            return []
        # The first and last steps reach half their width further out.
        reach = np.diff(curve.elapsed)[[0, -1]] * [-0.5, 0.5]
        times = (
            series_starts(e.data)[0]
            + np.r_[curve.elapsed[0] + reach[0], curve.elapsed, curve.elapsed[-1] + reach[1]]
        )
        shown = np.unique(np.clip(times, self._times.min(), self._times.max()))
        shown = shown[(shown >= times[0]) & (shown <= times[-1])]
        low, high = (np.interp(shown, times[1:-1], part) for part in (curve.low, curve.high))
        return [
            curve._replace(low=low, high=high).band(self._clock.positions(shown), theme.MUTED, 0.17)
        ]

    def _within(self, signal: str) -> Integers:
        times = self.observations(signal)[0]
        start, end = self.time_range or (-np.inf, np.inf)
        return np.flatnonzero((times >= start) & (times <= end))

    def _thinned(self, signal: str) -> Integers:
        times, values = self.observations(signal)
        inside, saliency = self._in_range[signal], self.explanation.saliency[signal]
        most = MOST_POINTS // len(self.signals)
        return inside[thin(times[inside], [values[inside], saliency[inside]], most)]

    def _panel(self, signal: str, with_times: bool) -> Panel:
        kept, all_saliency = self._kept[signal], self.explanation.saliency[signal]
        times, values = (part[kept] for part in self.observations(signal))
        x, saliency = self._clock.positions(times), all_saliency[kept]
        names, height = self.explanation.data.names, max(330 / len(self.signals), 100)
        levels, usual, name = (
            self._level(signal),
            self._usual_range(signal),
            names.of_signal(signal),
        )
        heights = np.concatenate(
            [values, *(line.y for line in levels), *(band.y for band in usual)]
        )
        up, kind = (
            value_axis(names, signal, names.units.get(signal, ""), heights),
            names.kinds.get(signal),
        )
        if self._is_dwarfed(signal, values, heights):
            up = value_axis(names, signal, up.label, np.array(padded(values, 0.25)))
        dense, shade = len(kept) > 400, shades(self.explanation)[signal][kept]
        # A line's few measurements must stand out even where its signal is a lesser one.
        largest = np.abs(shade).max(initial=0) if _has_lines(self.explanation) else self._limit
        sizes = (3.5 if dense else 5.5) + (3 if dense else 4.5) * np.abs(shade) / (largest or 1.0)
        layers: list[Layer] = [*usual, *trace(kind, x, values, theme.MUTED, 0.55), *levels]
        if self.highlight and signal == self.highlight.signal and self.occurrences:
            marked = np.isin(kept, np.concatenate(self.occurrences))
            layers.insert(0, self._stretches(signal, up.limits or (0, 1)))
            layers.append(Points(x[marked], values[marked], theme.HIGHLIGHT, sizes[marked] + 4))
        # The strongest go last, so that nothing covers them.
        order = np.argsort(np.abs(saliency))
        hover = [
            (
                moment,
                f"{name}: {value_text(names, signal, values[i])}",
                f"saliency {signed(saliency[i])}",
            )
            for i, moment in zip(order, self._clock.texts(times[order]), strict=True)
        ]
        layers.append(Points(x[order], values[order], shade[order], sizes[order], hover=hover))
        nothing = "none" if kind == EVENTS else "never measured"
        effect = effect_number(self.explanation, self.explanation.by_signal()[signal])
        heading = Caption(f"{name} · {effect if len(all_saliency) else nothing}", bold=True)
        return Panel(
            layers,
            self._clock.axis(self._times, numbers=with_times),
            up,
            [] if self.with_reasons else [heading],
            height,
            zoom_group=f"time of {id(self)}",
            aside=self._reason(signal) if self.with_reasons else (),
        )

    def _stretches(self, signal: str, limits: tuple[float, float]) -> Boxes:
        """Shading over the occurrences, overlapping ones merged."""
        x = self._clock.positions(self.observations(signal)[0])
        starts = x[[found[0] for found in self.occurrences]]
        ends = np.maximum.accumulate(x[[found[-1] for found in self.occurrences]])
        opens = np.r_[
            True, starts[1:] - ends[:-1] > np.ptp(self._clock.positions(self._times)) / 2000
        ]
        left, right = starts[opens], ends[np.r_[opens[1:], True]]
        bottom, top = (np.full(len(left), limit) for limit in limits)
        return Boxes(left, right, bottom, top, theme.HIGHLIGHT, 0.16)
