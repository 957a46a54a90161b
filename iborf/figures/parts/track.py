"""Drawing one series, coloured by saliency."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from iborf.data.cycles.folding import folding_note
from iborf.data.follow_up.censoring import censored_in
from iborf.data.names import EVENTS
from iborf.errors import InputError
from iborf.explain.explanation import Explanation, evidence_of
from iborf.explain.narrative import TOO_SHORT, sides
from iborf.figures.parts import condition_marks
from iborf.figures.parts.drawing import Clock, thin
from iborf.figures.parts.strips import trace, value_axis, value_text
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import (
    Boxes,
    Caption,
    Layer,
    Panel,
    Points,
    Scale,
)
from iborf.model.targets import Number
from iborf.transform.family import Floats, Integers
from iborf.transform.lines.line_set import LineSet
from iborf.transform.pattern import Pattern
from iborf.wording import number, percent, signed

MOST_POINTS = 4000
SCALED = "In each signal, the strongest measurement has the colour of all its saliency together."


def peak_saliency(explanations: Sequence[Explanation]) -> float:
    """The end of the colour scale."""
    peaks = [np.abs(s).max(initial=0) for e in explanations for s in shades(e).values()]
    return float(max(peaks)) or 1.0


def shades(e: Explanation) -> dict[str, Floats]:
    """What the observations are coloured by: their saliency, which lines need scaled.

    A mean spreads its points thinly, and would look grey beside a last value of the same weight.
    """
    if not _has_lines(e):
        return e.saliency
    return {
        signal: own * (np.abs(own).sum() / (np.abs(own).max(initial=0) or 1.0))
        for signal, own in e.saliency.items()
    }


def _has_lines(e: Explanation) -> bool:
    return isinstance(evidence_of(e).background.model.patterns, LineSet)


def saliency_scale(e: Explanation, limit: float) -> Scale:
    model = evidence_of(e).background.model
    low, high = sides(model, e.target)
    low += "" if e.versus is None else f", for {model.names.in_text(e.versus)}"
    return Scale(limit, low, high, "saliency")


def verdict(e: Explanation) -> str:
    evidence = evidence_of(e)
    model, predicted = evidence.background.model, "no prediction"
    if isinstance(model.target, Number):
        true = model.target.outcomes([e.label])[0]
        predicted = f"predicted {number(e.score)}" if e.has_patterns else predicted
        return f"{'Truth unknown' if np.isnan(true) else f'True value {number(true)}'}, {predicted}"
    if e.has_patterns:
        risk = percent(evidence.probabilities[model.target.outcome(e.predicted)])
        predicted = f"predicted {model.names.of_class(e.predicted)} (probability {risk})"
    unknown = "Censored" if censored_in(e.data)[0] else "Unlabelled"
    truth = unknown if pd.isna(e.label) else f"True class {model.names.of_class(e.label)}"
    return f"{truth}, {predicted}"


@dataclass
class Track:
    """One series' signals, stacked on a shared time axis."""

    explanation: Explanation
    signals: list[str]
    highlight: Pattern | None = None
    time_range: tuple[float, float] | None = None
    with_conditions: bool = False

    def __post_init__(self) -> None:
        if not self.signals:
            raise InputError("n_signals is below 1. Ask for at least one signal.")
        e = self.explanation
        self.occurrences = e.occurrences(self.highlight) if self.highlight else []
        self._times = e.data.times if self.time_range is None else np.array(self.time_range)
        self._clock = Clock.of(e.data, self._times)
        self._limit = peak_saliency([e])
        self._in_range = {signal: self._within(signal) for signal in self.signals}
        self._kept = {signal: self._thinned(signal) for signal in self.signals}

    def observations(self, signal: str) -> tuple[Floats, Floats]:
        data = self.explanation.data
        return data.observations(0, data.signals.index(signal))

    def panels(self) -> list[Panel]:
        # In a tall stack the times are repeated, or they would be a screen away.
        timed = {*self.signals[3::4], self.signals[-1]}
        return [self._panel(signal, signal in timed) for signal in self.signals]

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
        marks = [self._marks(signal) for signal in self.signals]
        if any(own.lines for own in marks):
            has_dashes = any(own.layers(self._clock, self._times) for own in marks)
            notes.append(condition_marks.NOTE + condition_marks.DASHES * has_dashes)
        return notes

    def _marks(self, signal: str) -> condition_marks.ConditionMarks:
        return condition_marks.ConditionMarks(
            self.explanation, signal if self.with_conditions else None
        )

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
        x, saliency, marks = self._clock.positions(times), all_saliency[kept], self._marks(signal)
        names, height = self.explanation.data.names, max(300 / len(self.signals), 92)
        levels, name = marks.layers(self._clock, self._times), names.of_signal(signal)
        heights = np.concatenate([values, *(level.y for level in levels)])
        up, kind = (
            value_axis(names, signal, names.units.get(signal, ""), heights),
            names.kinds.get(signal),
        )
        dense, shade = len(kept) > 400, shades(self.explanation)[signal][kept]
        sizes = (3.5 if dense else 5.5) + (3 if dense else 4.5) * np.abs(shade) / self._limit
        layers: list[Layer] = [*trace(kind, x, values, theme.MUTED, 0.55), *levels]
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
        summary = f"saliency {signed(all_saliency.sum())}" if len(all_saliency) else nothing
        return Panel(
            layers,
            self._clock.axis(self._times, numbers=with_times),
            up,
            [Caption(f"{name} · {summary}", bold=True), *marks.captions()],
            height,
            zoom_group=f"time of {id(self)}",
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
