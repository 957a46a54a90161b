"""Figures of single series' explanations."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from iborf.errors import InputError
from iborf.explain.card import has_card
from iborf.explain.explanation import Explanation, evidence_of
from iborf.explain.narrative import explained_class
from iborf.explain.occurrences import Occurrences
from iborf.explain.ranking import RankedPattern
from iborf.explain.reasons import MOST_REASONS, main_signals
from iborf.figures.breakdown import score_breakdown
from iborf.figures.figure import Figure
from iborf.figures.parts.drawing import table_times
from iborf.figures.parts.medoids import NOTE as MEDOID_NOTE
from iborf.figures.parts.medoids import medoid_panel
from iborf.figures.parts.provenance import model_line
from iborf.figures.parts.track import Track, peak_saliency, saliency_scale, verdict
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Caption, Column, Panel, Spec
from iborf.transform.pattern import Pattern
from iborf.wording import capitalised, counted, signed

__all__ = ["local", "score_breakdown", "side_by_side"]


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
        Of the series.
    n_absent : int, default 3
        Absent patterns to draw, of those that the series has enough measurements for.
        Near-copies of one count once.
    n_signals : int, default 4
        Signals to draw, each with its reason: the main ones first. A covariate may be among them.
    highlight : Pattern, optional
        A contained pattern, whose occurrences are marked.
    time_range : (float, float), optional
        Draw only this stretch, in the units of ``Dataset.times``.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import iborf
    >>> train, test = iborf.load("vitals").split()
    >>> e = iborf.Explainer(iborf.IBORFClassifier().fit(train)).explain(test, "s121")
    >>> iborf.figures.local(e).save("s121.svg")
    """
    e, background = explanation, evidence_of(explanation).background
    ranked = signals_to_draw([e], n_signals)
    signals = list(dict.fromkeys([highlight.signal, *ranked] if highlight else ranked))[:n_signals]
    track = Track(e, signals, highlight, time_range, with_reasons=True)
    absent = evidence_of(e).lacked(n_absent)
    if has_card(background):
        absent = [item for item in absent if item.pattern.family == "shape"]
    examples = [background.occurrences(item.pattern.column) for item in absent]
    drawable = [(item, found) for item, found in zip(absent, examples, strict=True) if len(found)]
    columns = [Column(track.panels(), 2.6)]
    notes = [*track.notes(), *_signals_note(signals, ranked), *background.model.caveats]
    if drawable:
        columns.append(Column([_missing_panel(e, *pair) for pair in drawable], most_stretch=50))
        sampled = [len(found) for _, found in drawable if len(found) < found.total]
        within = (
            f" (within a seeded sample of {max(sampled)}, where there are more)" if sampled else ""
        )
        notes.append(f"Right: {MEDOID_NOTE}{within}.")
    legend = {}
    if highlight:
        legend = {
            f"{counted(len(track.occurrences), 'occurrence')} of {highlight.name}": theme.HIGHLIGHT
        }
    spec = Spec(
        f"{capitalised(e.data.names.noun)} {e.series}: {_question(e)}",
        columns,
        f"{verdict(e)}. Points: {signed(e.score)} = base {signed(e.base_value)}, "
        f"saliency {signed(e.saliency_total)}, missing patterns {signed(e.absent_total)}"
        + (f", covariates {signed(e.covariate_total)}." if background.is_covariate.any() else "."),
        saliency_scale(e, peak_saliency([e])),
        legend,
        [*notes, model_line(evidence_of(e).background.model)],
    )
    return Figure(spec, lambda: _local_table(e, drawable))


def side_by_side(first: Explanation, second: Explanation, *, n_signals: int = 3) -> Figure:
    """Two series' saliency for the same class, on one colour scale and the same value axes.

    Parameters
    ----------
    first, second : Explanation
        For the same ``target`` and ``versus``.
    n_signals : int, default 3
        Signals to draw, the first series' main reasons first.

    Returns
    -------
    Figure
    """
    if (first.target, first.versus) != (second.target, second.versus):
        raise InputError(
            "The two explanations are for different classes, so their colours would mean "
            "different things. Explain both series with the same target."
        )
    pair = [first, second]
    ranked = signals_to_draw(pair, n_signals)
    tracks = [Track(e, ranked[:n_signals]) for e in pair]
    stacks = [track.panels() for track in tracks]
    for row, signal in enumerate(ranked[:n_signals]):
        ends = [end for panels in stacks for end in panels[row].y.limits or ()]
        limits = first.data.names.limits(signal, (min(ends), max(ends)))
        for panels in stacks:
            panels[row] = replace(panels[row], y=replace(panels[row].y, limits=limits))
    for e, panels in zip(pair, stacks, strict=True):
        heading = [
            Caption(f"{capitalised(e.data.names.noun)} {e.series}", theme.ACCENT, bold=True),
            Caption(f"{verdict(e)}.", theme.MUTED),
        ]
        panels[0] = replace(panels[0], captions=[*heading, *panels[0].captions])
    notes = dict.fromkeys(note for track in tracks for note in track.notes())
    spec = Spec(
        f"Two series: {_question(first)}",
        [Column(panels) for panels in stacks],
        scale=saliency_scale(first, peak_saliency(pair)),
        notes=[
            *notes,
            *_signals_note(ranked[:n_signals], ranked),
            model_line(evidence_of(first).background.model),
        ],
        in_rows=True,
    )
    return Figure(spec, lambda: pd.concat(map(_saliency_table, pair), ignore_index=True))


def signals_to_draw(explanations: Sequence[Explanation], n_shown: int) -> list[str]:
    """The first series' main reasons, covariates too; then the signals that any has, by weight."""
    first, background = explanations[0], evidence_of(explanations[0]).background
    signals = list(first.saliency)
    measured = [s for s in signals if any(len(e.saliency[s]) for e in explanations)]
    if has_card(background):
        used = {background.model.sources[number] for number in background.column_signals}
        measured = [signal for signal in measured if signal in used] or measured
    weight = {s: sum(abs(e.by_signal()[s]) for e in explanations) for s in signals}
    ranked = sorted(measured or signals[:1], key=lambda signal: -weight[signal])
    named = main_signals(first, min(max(n_shown, 1), MOST_REASONS))
    if len(explanations) > 1:
        named = [signal for signal in named if signal in ranked]
    elif not set(named) & set(ranked):  # One row at least is a picture of the series.
        named = named[: n_shown - 1]
    return list(dict.fromkeys([*named, *ranked]))


def _missing_panel(e: Explanation, item: RankedPattern, found: Occurrences) -> Panel:
    background, colour = evidence_of(e).background, theme.sign_colour(item.value)
    verb = background.model.target.phrases.verbs[item.value > 0]
    captions = [
        Caption(f"Missing: {found.short_name}", bold=True),
        Caption(f"That {verb} {background.model.names.in_text(e.target)}.", colour),
    ]
    return replace(medoid_panel(found, background.train, colour, 56), captions=captions)


def _question(e: Explanation) -> str:
    if e.versus is not None:
        return f"why {explained_class(e)}"
    return f"{evidence_of(e).background.model.target.phrases.question} {explained_class(e)}"


def _signals_note(shown: list[str], ranked: list[str]) -> list[str]:
    if len(shown) >= len(ranked):
        return []
    return [f"{len(shown)} of {len(ranked)} signals are shown, the main reasons first."]


def _saliency_table(e: Explanation) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "series": e.series,
            "class": _class_key(e),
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
    sums = e.by_signal()
    rows += [
        {"part": "covariate", "signal": k, "shap": v}
        for k, v in sums.items()
        if k not in e.saliency
    ]
    medoids = [
        {"part": "medoid", "signal": found.pattern.signal, "pattern": str(found.pattern)}
        | {"elapsed": time - found.medoid.times[0], "value": value}
        for _, found in absent
        for time, value in zip(found.medoid.times, found.medoid.values, strict=True)
    ]
    about = {"series": e.series, "class": _class_key(e)}
    return pd.concat([_saliency_table(e), pd.DataFrame(rows + medoids).assign(**about)])


def _class_key(e: Explanation) -> str:
    return str(e.target) if e.versus is None else f"{e.target} rather than {e.versus}"
