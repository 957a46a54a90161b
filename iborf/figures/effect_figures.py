"""What each signal does to the score, and when."""

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator
from scipy.optimize import isotonic_regression

from iborf.data.cycles.cycle import cycle_of
from iborf.data.dataset import Dataset
from iborf.errors import InputError
from iborf.explain import effects as computing
from iborf.explain.effects import SUMMARIES, Effect
from iborf.explain.explainer import Explainer, background_of
from iborf.explain.findings.finding import share_text
from iborf.explain.findings.testing import unseen_labelled
from iborf.figures.figure import Figure
from iborf.figures.parts.drawing import Clock, categories, no_pattern_figure, padded
from iborf.figures.parts.outcome_curve import OutcomeCurve, outcome_curve
from iborf.figures.parts.provenance import model_line
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import (
    Axis,
    Boxes,
    Caption,
    Column,
    Layer,
    Lines,
    Panel,
    Points,
    Spec,
)
from iborf.model.fitted import FittedModel
from iborf.transform.family import Floats
from iborf.wording import counted, number, signed

MOST_DOTS = 200
MOST_MAPPED_SIGNALS = 14
CLEAR_TREND = 0.88
"""The share of a curve's variance that a one-way curve must match, for it to be called one."""


def effects(
    explainer: Explainer, test: Dataset | None = None, target: object = None, *, n_signals: int = 4
) -> Figure:
    """Each important signal's summed SHAP value, against the plain summary that best tracks it.

    The summary is the median, range, trend or count. Beside it is the class's observed share.

    Parameters
    ----------
    explainer : Explainer
        Of the model.
    test : Dataset, optional
        Labelled series; those that the model was fitted on are left out. Without any, the
        training series are drawn, whose labels the model knows.
    target : class, optional
        Of two classes, the default is the second; of more, the one that a signal matters most to.
    n_signals : int, default 4
        How many of the most important signals to draw.

    Returns
    -------
    Figure
    """
    background = background_of(explainer)
    model, held_out = background.model, unseen_labelled(background, test)
    if not len(model.patterns):
        return no_pattern_figure("What each signal does", model, pd.DataFrame())
    labels = model.target.labels
    target = labels[1] if target is None and len(labels) == 2 else target
    shares = background.shares("signal", target)
    signals = _important(shares, n_signals)
    data = background.train if held_out is None else computing.sample_of(held_out)
    outcomes = model.target.outcomes(np.asarray(data.labels))
    found = computing.effects(background, data, signals, target)
    pairs, tables = [], []
    for effect in found:
        curve = outcome_curve(
            effect.numbers, effect.bins, model.target.observed(effect.target, outcomes), data
        )
        pairs.append(_panels(model, effect, curve, shares[effect.signal]))
        tables.append(_table(effect, labels[effect.target], curve))
    whose = "training series" if held_out is None else "held-out series"
    notes = [
        "Left: the sum of the SHAP values of all of a signal's patterns, with a dot for each of up "
        f"to {MOST_DOTS} series and a line through the means of bins. Right: what was observed "
        "in the same bins, with 95% intervals; the dashed line is that of all the series."
    ]
    if held_out is None:
        notes.append("The model has seen these series' labels, so the two sides agree too well.")
    spec = Spec(
        "What each signal does",
        [Column(list(panels)) for panels in zip(*pairs, strict=True)],
        f"The most important signals first, in {counted(len(data), whose)}.",
        notes=[*notes, model_line(model)],
        in_rows=True,
    )
    return Figure(spec, lambda: pd.concat(tables, ignore_index=True))


def evidence_map(
    explainer: Explainer, data: Dataset | None = None, target: object = None
) -> Figure:
    """Signal × time: when, from the start of a series, the saliency falls.

    Parameters
    ----------
    explainer : Explainer
        Of the model.
    data : Dataset, optional
        The series, of which a seeded sample is explained; by default the training series.
    target : class, optional
        By default, each series' predicted class.

    Returns
    -------
    Figure
    """
    background = background_of(explainer)
    model = background.model
    if not len(model.patterns):
        return no_pattern_figure("When the evidence occurs", model, pd.DataFrame())
    series = background.train if data is None else model.prepared(data)
    found = computing.evidence_map(background, series, target)
    totals = dict(zip(model.signals, found.shares.sum(axis=1).tolist(), strict=True))
    signals = _important(totals, MOST_MAPPED_SIGNALS)
    shares = found.shares[[model.signals.index(signal) for signal in signals]]
    clock = Clock.elapsed(float(found.edges[-1]), series.time_unit).within_cycle(series)
    edges = clock.positions(found.edges)
    y, x = (index.ravel() for index in np.indices(shares.shape))
    shades, gap = np.ceil(10 * shares.ravel() / (shares.max() or 1.0)) / 10, 0.02 * edges[1]
    layers: list[Layer] = []
    for shade in np.unique(shades):
        at_x, at_y = x[shades == shade], y[shades == shade]
        corners = edges[at_x] + gap, edges[at_x + 1] - gap, at_y - 0.46, at_y + 0.46
        layers.append(Boxes(*corners, theme.ACCENT, 0.03 + 0.97 * shade))
    names = [model.names.of_signal(signal) for signal in signals]
    hover = [
        (names[i], f"{100 * share:.1f}% of the saliency")
        for i, share in zip(y, shares.flat, strict=True)
    ]
    centres = (edges[x] + edges[x + 1]) / 2
    layers.append(Points(centres, y.astype(float), theme.ACCENT, 12, 0.0, hover))
    ticks = {float(edge): number(edge) for edge in edges[:: 1 + (len(edges) > 7)]}
    across = Axis(
        clock.label(clock.quantity if cycle_of(series) else "time since the series began"),
        (0, float(edges[-1])),
        ticks,
        grid=False,
    )
    notes = [
        "Shading: the mean |sum of saliency| in a stretch, from none to the darkest, which has "
        f"{share_text(float(shares.max()))} of it all. A stretch is darker, too, where more is "
        "measured. What a series lacks has no time, and is not shown."
        + " The last stretch holds all that comes later."
        * found.has_later
    ]
    spec = Spec(
        "When the evidence occurs",
        [Column([Panel(layers, across, categories(names), height=max(24 * len(signals), 50))])],
        f"These signals have {shares.sum():.0%} of the saliency in {found.n_series:,} series.",
        notes=[*notes, model_line(model)],
    )
    cells = pd.MultiIndex.from_product([model.signals, found.edges[:-1]], names=["signal", "start"])
    table = cells.to_frame(index=False).assign(end=np.tile(found.edges[1:], len(model.signals)))
    return Figure(spec, lambda: table.assign(share=found.shares.ravel()))


def _important(shares: dict[str, float], n: int) -> list[str]:
    if n < 1:
        raise InputError("n_signals is below 1. Ask for at least one signal.")
    ranked = sorted(shares, key=lambda signal: -shares[signal])
    return [signal for signal in ranked[:n] if shares[signal] > 0] or ranked[:1]


def _mean_shap(effect: Effect) -> Floats:
    """In each bin of its `OutcomeCurve`."""
    bins = np.where(effect.bins < 0, effect.bins.max() + 1, effect.bins)
    return np.bincount(bins, effect.shap) / np.bincount(bins)


def _direction(values: Floats) -> int:
    """1 if a curve clearly rises, −1 if it clearly falls, else 0."""
    for sign in (1, -1) if len(values) > 1 and np.ptp(values) else ():
        misfit = np.mean((isotonic_regression(sign * values).x - sign * values) ** 2)
        if misfit <= (1 - CLEAR_TREND) * values.var():
            return sign
    return 0


def _reading(model: FittedModel, effect: Effect, curve: OutcomeCurve) -> str:
    summary = SUMMARIES.get(effect.summary, effect.summary)
    favoured = model.names.in_text(model.target.labels[effect.target])
    if effect.categories is not None:
        return f"Its effect on {favoured}, by category."
    if not effect.is_tracked:
        return f"Its {summary} says little of its effect on {favoured}."
    if direction := _direction(_mean_shap(effect)[: curve.n_measured]):
        verb = model.target.phrases.verbs[1]
        return f"A {'higher' if direction > 0 else 'lower'} {summary} {verb} {favoured}."
    return f"Its effect on {favoured} follows the {summary}, but not in one direction."


def _x_axis(model: FittedModel, effect: Effect, curve: OutcomeCurve) -> tuple[Axis, float]:
    """With the place of "never measured"."""
    known = effect.numbers[effect.bins >= 0]
    quantiles = np.quantile(known, [0.02, 0.98]) if len(known) else known
    low, high = padded(np.r_[quantiles, curve.x[: curve.n_measured]], 0.05)
    label = SUMMARIES.get(effect.summary, model.names.of_signal(effect.signal))
    if effect.summary != "count" and (unit := model.names.units.get(effect.signal)):
        label += f" ({unit})"
    if effect.categories is not None:
        ticks = {-1.0: "not known"} if curve.n_measured < len(curve.sizes) else {}
        ticks |= {float(k): effect.categories[int(k)] for k in curve.x[: curve.n_measured]}
        return Axis(label, (min(ticks) - 0.5, max(ticks) + 0.5), ticks), -1.0
    if curve.n_measured == len(curve.sizes):
        return Axis(label, (low, high)), low
    marks = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high)
    apart = low - 0.18 * (high - low)
    ticks = {float(mark): number(mark, 6) for mark in marks if low <= mark <= high and len(known)}
    limits = apart - 0.08 * (high - low), high
    if effect.summary not in SUMMARIES:
        return Axis(label, limits, {apart: "not known"} | ticks), apart
    return Axis(f"{label}, or never measured", limits, {apart: "never"} | ticks), apart


def _panels(
    model: FittedModel, effect: Effect, curve: OutcomeCurve, share: float
) -> tuple[Panel, Panel]:
    measured = slice(0 if effect.categories else curve.n_measured)
    across, apart = _x_axis(model, effect, curve)
    x, ends = np.where(np.isnan(curve.x), apart, curve.x), np.array(across.limits)
    drawn = np.random.default_rng(0).permutation(np.flatnonzero(effect.bins >= 0))[:MOST_DOTS]
    drawn = drawn[(effect.numbers[drawn] > apart) & (effect.numbers[drawn] <= ends[1])]
    sizes = [counted(int(size), "series") for size in curve.sizes]
    colour = theme.ACCENT if effect.is_tracked else theme.MUTED
    hover = [
        (size, f"mean SHAP {signed(mean)}")
        for size, mean in zip(sizes, _mean_shap(effect), strict=True)
    ]
    left: list[Layer] = [
        Lines(ends, np.zeros(2), theme.MUTED, 1),
        Points(effect.numbers[drawn], effect.shap[drawn], theme.MUTED, 4, 0.3),
        Lines(x[measured], _mean_shap(effect)[measured], colour, 2.2),
        Points(x, _mean_shap(effect), colour, 7, hover=hover),
    ]
    heights = padded(np.r_[np.quantile(effect.shap, [0.01, 0.99]), _mean_shap(effect), 0])
    title = f"{model.names.of_signal(effect.signal)}: {share_text(share)} of the importance"
    captions = [Caption(title, bold=True), Caption(_reading(model, effect, curve))]
    whose = model.names.in_text(model.target.labels[effect.target])
    up = Axis("share (%)" if curve.is_share else "mean", curve.limits)
    right = curve.layers(x, ends, measured.stop)
    return (
        Panel(left, across, Axis("summed SHAP", heights), captions, 120),
        Panel(
            right,
            across,
            up,
            [Caption(f"Observed {model.target.phrases.observed} of {whose}")],
            120,
        ),
    )


def _table(effect: Effect, label: object, curve: OutcomeCurve) -> pd.DataFrame:
    about = {"signal": effect.signal, "class": label, "summary": effect.summary}
    numbers = {"value": curve.x, "series": curve.sizes, "mean_shap": _mean_shap(effect)}
    observed = {"observed": curve.observed, "low": curve.low, "high": curve.high}
    table = pd.DataFrame(about | numbers | observed | {"never_measured": np.isnan(curve.x)})
    return table.assign(tracking=effect.tracking, tracked=effect.is_tracked)
