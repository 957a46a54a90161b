"""Figures of single series' explanations."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np
import pandas as pd

from iborf.errors import InputError
from iborf.explain.explanation import Explanation, evidence_of
from iborf.explain.occurrences import Occurrences
from iborf.explain.ranking import RankedPattern
from iborf.figures import theme
from iborf.figures.drawing import Clock, bar, bar_panel, brief, padded, table_times, thin
from iborf.figures.figure import Figure
from iborf.figures.provenance import model_line
from iborf.figures.spec import (
    Axis,
    Caption,
    Column,
    Layer,
    Lines,
    Panel,
    Points,
    Scale,
    Spec,
)
from iborf.figures.track import Track, peak_saliency
from iborf.transform.pattern import Pattern
from iborf.transform.registry import FAMILIES
from iborf.transform.shape import FLAT_SUMMARIES
from iborf.wording import counted, number, signed


def local(
    explanation: Explanation,
    *,
    n_absent: int = 3,
    n_signals: int = 4,
    highlight: Pattern | None = None,
    time_range: tuple[float, float] | None = None,
) -> Figure:
    """A series coloured by saliency, beside the medoids of the top patterns that it lacks.

    Parameters
    ----------
    explanation : Explanation
    n_absent : int
        Absent patterns to draw. Near-copies of one count once.
    n_signals : int
        Signals to draw, by falling total |saliency|.
    highlight : Pattern, optional
        A contained pattern, whose occurrences are marked.
    time_range : (float, float), optional
        Draw only this stretch, in the units of ``Dataset.times``.
    """
    e = explanation
    ranked = signals_by_saliency([e])
    signals = list(dict.fromkeys([highlight.signal, *ranked] if highlight else ranked))[:n_signals]
    track = Track(e, signals, highlight, time_range)
    absent = e.absent(n_absent, grouped=True)
    examples = [evidence_of(e).background.occurrences(item.pattern.column) for item in absent]
    drawable = [(item, found) for item, found in zip(absent, examples, strict=True) if len(found)]
    columns = [Column(track.panels(), 2.1)]
    notes = [*track.notes(), *_signals_note(signals, ranked)]
    if drawable:
        columns.append(Column([_medoid_panel(e, *pair) for pair in drawable], most_stretch=50))
        sampled = [len(found) for _, found in drawable if len(found) < found.total]
        notes.append(
            "Right: each absent pattern's medoid, its most typical training occurrence"
            + (
                f" (within a seeded sample of {max(sampled)}, where there are more)."
                if sampled
                else "."
            )
        )
    legend = {}
    if highlight:
        times = counted(len(track.occurrences), "occurrence")
        legend = {f"{times} of {brief(highlight)}; {highlight.extent}": theme.HIGHLIGHT}
    spec = Spec(
        f"Series {e.series}: {_question(e)}",
        columns,
        f"{_verdict(e)}. Score {signed(e.score)} = base {signed(e.base_value)}, "
        f"saliency {signed(e.saliency_total)}, absent patterns {signed(e.absent_total)}.",
        _scale([e]),
        legend,
        [*notes, model_line(evidence_of(e).background.model)],
    )
    return Figure(spec, lambda: _local_table(e, drawable))


def side_by_side(first: Explanation, second: Explanation, *, n_signals: int = 3) -> Figure:
    """Two series' saliency for the same class, on one colour scale and the same value axes."""
    if (first.target, first.versus) != (second.target, second.versus):
        raise InputError(
            "The two explanations are for different classes, so their colours would mean "
            "different things. Explain both series with the same target."
        )
    pair = [first, second]
    ranked = signals_by_saliency(pair)
    tracks = [Track(e, ranked[:n_signals]) for e in pair]
    stacks = [track.panels() for track in tracks]
    for row, signal in enumerate(ranked[:n_signals]):
        limits = padded(np.concatenate([track.observations(signal)[1] for track in tracks]))
        for panels in stacks:
            panels[row] = replace(panels[row], y=Axis(limits=limits))
    for e, panels in zip(pair, stacks, strict=True):
        heading = [
            Caption(f"Series {e.series}", theme.ACCENT, bold=True, most_lines=1),
            Caption(f"{_verdict(e)}. Score {signed(e.score)}.", theme.MUTED, most_lines=3),
        ]
        panels[0] = replace(panels[0], captions=[*heading, *panels[0].captions])
    notes = dict.fromkeys(note for track in tracks for note in track.notes())
    spec = Spec(
        f"Two series: {_question(first)}",
        [Column(panels) for panels in stacks],
        scale=_scale(pair),
        notes=[
            *notes,
            *_signals_note(ranked[:n_signals], ranked),
            model_line(evidence_of(first).background.model),
        ],
        in_rows=True,
    )
    return Figure(spec, lambda: pd.concat(map(_saliency_table, pair), ignore_index=True))


def score_breakdown(explanation: Explanation, *, n_signals: int = 6) -> Figure:
    """How the score adds up: the base value, each signal's saliency, and the absent patterns."""
    e = explanation
    sums = {signal: float(e.saliency[signal].sum()) for signal in signals_by_saliency([e])}
    ranked = sorted(sums.items(), key=lambda item: -abs(item[1]))
    steps = [("Base value", e.base_value)]
    steps += [(f"Saliency of {signal}", value) for signal, value in ranked[:n_signals]]
    if rest := ranked[n_signals:]:
        steps.append((f"… of {counted(len(rest), 'other signal')}", sum(v for _, v in rest)))
    steps.append(("Absent patterns", e.absent_total))
    totals = [0.0, *accumulate(value for _, value in steps)]
    bars = [
        bar(row, totals[row], totals[row + 1], theme.sign_colour(value) if row else theme.MUTED)
        for row, (_, value) in enumerate(steps)
    ]
    bars.append(bar(len(steps), 0, e.score, theme.ACCENT))
    steps.append(("Score", e.score))
    panel = bar_panel(
        [name for name, _ in steps],
        bars,
        [float(max(box.left[0], box.right[0])) for box in bars],
        [signed(value) for _, value in steps],
        "ridge score (not a probability)",
    )
    spec = Spec(
        f"How the score for class {_explained_class(e)} adds up",
        [Column([panel])],
        f"Series {e.series}. The base value is the score of an average training series.",
        notes=[model_line(evidence_of(e).background.model)],
    )
    return Figure(spec, lambda: pd.DataFrame(steps, columns=["part", "value"]))


def signals_by_saliency(explanations: Sequence[Explanation]) -> list[str]:
    """The signals that any of the series has, the most salient first."""
    signals = list(explanations[0].saliency)
    measured = [s for s in signals if any(len(e.saliency[s]) for e in explanations)]
    weight = {s: sum(np.abs(e.saliency[s]).sum() for e in explanations) for s in signals}
    return sorted(measured or signals[:1], key=lambda signal: -weight[signal])


def _medoid_panel(e: Explanation, item: RankedPattern, found: Occurrences) -> Panel:
    medoid, pattern, colour = found.medoid, item.pattern, theme.sign_colour(item.value)
    elapsed = medoid.times - medoid.times[0]
    clock = Clock.elapsed(float(elapsed[-1]), evidence_of(e).background.train.time_unit)
    kept = thin(elapsed, [medoid.values], 300)
    x, y = clock.positions(elapsed[kept]), medoid.values[kept]
    hover = [(pattern.detail, f"from training series {medoid.series}", number(v, 5)) for v in y]
    if FAMILIES[pattern.family].drawn_as == "gaps":  # A rhythm is its times alone.
        y, y_axis = np.zeros(len(x)), Axis(limits=(-1, 1), numbers=False, grid=False)
    else:
        # The axis spans a part of the signal's spread at least, so that a flat window looks flat.
        reach = medoid.signal_values.std() * (1.0 if pattern.summary in FLAT_SUMMARIES else 0.3)
        y_axis = Axis(limits=padded(np.r_[y, y.mean() - reach, y.mean() + reach], 0.12))
    x_axis = clock.axis(elapsed, "elapsed time") if len(x) > 1 else Axis(numbers=False, grid=False)
    side = "for" if item.value > 0 else "against"
    captions = [
        Caption(f"Lacks “{brief(pattern)}”", bold=True, most_lines=5),
        Caption(found.extent, theme.MUTED),
        Caption(f"Absence counts {side}: {signed(item.value)}", colour, most_lines=1),
    ]
    size = 7 if len(x) <= 5 else 5 if len(x) <= 32 else 3
    layers: list[Layer] = [Lines(x, y, colour, 1.8), Points(x, y, colour, size, hover=hover)]
    return Panel(layers, x_axis, y_axis, captions, 72)


def _question(e: Explanation) -> str:
    if e.versus is not None:
        return f"why class {e.target} rather than {e.versus}"
    return f"evidence for and against class {e.target}"


def _verdict(e: Explanation) -> str:
    predicted = f"predicted {e.predicted}" if e.has_patterns else "no prediction"
    return f"{'Unlabelled' if e.label is None else f'True class {e.label}'}, {predicted}"


def _scale(explanations: Sequence[Explanation]) -> Scale:
    e = explanations[0]
    low = f"against class {e.target}" + ("" if e.versus is None else f", for {e.versus}")
    return Scale(peak_saliency(explanations), low, f"for class {e.target}", "saliency")


def _signals_note(shown: list[str], ranked: list[str]) -> list[str]:
    if len(shown) >= len(ranked):
        return []
    return [f"{len(shown)} of {len(ranked)} measured signals are shown, the most salient first."]


def _saliency_table(e: Explanation) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "series": e.series,
            "class": _explained_class(e),
            "part": "observation",
            "signal": np.repeat(np.array(e.data.signals, dtype=object), e.data.lengths[0]),
            "time": table_times(e.data, e.data.times),
            "value": e.data.values,
            "shap": np.concatenate(list(e.saliency.values())),
        }
    )


def _local_table(e: Explanation, absent: list[tuple[RankedPattern, Occurrences]]) -> pd.DataFrame:
    """The ``shap`` column adds up to the score."""
    rest = e.absent_total - sum(item.value for item, _ in absent)
    rows = [
        {"part": "absent pattern", "signal": p.signal, "pattern": str(p), "shap": item.value}
        for item, _ in absent
        for p in [item.pattern]
    ]
    rows += [
        {"part": "other absent patterns", "shap": rest},
        {"part": "base value", "shap": e.base_value},
    ]
    medoids = [
        {"part": "medoid", "signal": found.pattern.signal, "pattern": str(found.pattern)}
        | {"elapsed": time - found.medoid.times[0], "value": value}
        for _, found in absent
        for time, value in zip(found.medoid.times, found.medoid.values, strict=True)
    ]
    about = {"series": e.series, "class": _explained_class(e)}
    return pd.concat([_saliency_table(e), pd.DataFrame(rows + medoids).assign(**about)])


def _explained_class(e: Explanation) -> str:
    return str(e.target) if e.versus is None else f"{e.target} rather than {e.versus}"
