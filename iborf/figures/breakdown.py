"""How one series' score adds up."""

from dataclasses import replace
from itertools import accumulate

import numpy as np
import pandas as pd

from iborf.data.names import OUTCOME
from iborf.explain.card import card_lines, has_card, rounded_points
from iborf.explain.explanation import Explanation, evidence_of
from iborf.explain.narrative import explained_class
from iborf.explain.reasons import covariate_fact, standing
from iborf.figures.figure import Figure
from iborf.figures.parts.drawing import bar, bar_panel
from iborf.figures.parts.provenance import model_line
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Column, Spec, TextColumn
from iborf.wording import capitalised, counted, percent, signed


def score_breakdown(explanation: Explanation, *, n_signals: int = 6) -> Figure:
    """How the score adds up: by signal, or for a compact model line by line.

    Parameters
    ----------
    explanation : Explanation
        Of the series.
    n_signals : int, default 6
        Signals that get a bar of their own. A compact model's lines all do.

    Returns
    -------
    Figure
    """
    e, evidence = explanation, evidence_of(explanation)
    model, is_compact = evidence.background.model, has_card(evidence.background)
    steps = [
        ("Base value", e.base_value),
        *(_by_line(e) if is_compact else _by_signal(e, n_signals)),
    ]
    totals = [0.0, *accumulate(value for _, value in steps)]
    bars = [
        bar(row, totals[row], totals[row + 1], theme.sign_colour(value) if row else theme.MUTED)
        for row, (_, value) in enumerate(steps)
    ]
    bars.append(bar(len(steps), 0, e.score, theme.ACCENT))
    steps.append(("Score", e.score))
    ends = [float(max(box.left[0], box.right[0])) for box in bars]
    texts = [signed(value) for _, value in steps]
    panel = bar_panel(
        [name for name, _ in steps],
        bars,
        ends,
        texts,
        "score" if len(model.target.classes) else model.names.of_class(OUTCOME),
    )
    table, notes = pd.DataFrame(steps, columns=["part", "value"]), []
    if is_compact and len(model.patterns):
        terms = {
            "feature": evidence.features(),
            "mean": evidence.background.means,
            "weight": evidence.weights,
        }
        rows = np.arange(1.0, len(model.patterns) + 1).tolist()
        weights = evidence.weights.tolist()
        beside = [
            TextColumn(heading, dict(zip(rows, rounded_points(x * weights, weights), strict=True)))
            for heading, x in (("points", terms["feature"]), ("average points", terms["mean"]))
        ]
        details = {
            float(line.number): standing(e, line.condition)
            for line in card_lines(evidence.background)
        }
        panel = replace(panel, y=replace(panel.y, share=0.45, details=details), beside=beside)
        table = table.assign(**{name: np.r_[np.nan, x, np.nan] for name, x in terms.items()})
        notes = ["Each bar is a line's points on the model card, less its average points."]
    noun = e.data.names.noun
    subtitle = f"{capitalised(noun)} {e.series}. "
    subtitle += f"The base value is the score of an average training {noun}."
    if e.versus is None and e.has_patterns and not np.isnan(e.probability):
        subtitle += f" The class's probability is {percent(e.probability)}."
    title = f"How the {model.target.phrases.score_of} {explained_class(e)} adds up"
    return Figure(
        Spec(title, [Column([panel])], subtitle, notes=[*notes, model_line(model)]), lambda: table
    )


def _by_line(e: Explanation) -> list[tuple[str, float]]:
    lines, values = card_lines(evidence_of(e).background), evidence_of(e).shap_values()
    # A weight that only breaks a tie between classes counts as 0.
    values = values * (np.abs(values) > 1e-6 * np.abs(values).max(initial=0)) + 0.0
    return [(f"{line.number}. {line.condition.name}", values[line.number - 1]) for line in lines]


def _by_signal(e: Explanation, n_signals: int) -> list[tuple[str, float]]:
    name = evidence_of(e).background.model.names.of_signal
    sums = {signal: float(values.sum()) for signal, values in e.saliency.items() if len(values)}
    ranked = sorted(sums.items(), key=lambda item: -abs(item[1]))
    steps = [(f"Saliency of {name(signal)}", value) for signal, value in ranked[:n_signals]]
    if rest := ranked[n_signals:]:
        steps.append((f"… of {counted(len(rest), 'other signal')}", sum(v for _, v in rest)))
    covariates = [
        (covariate_fact(e, k), v) for k, v in e.by_signal().items() if k not in e.saliency
    ]
    return [*steps, *evidence_of(e).unplaced().items(), *covariates]
