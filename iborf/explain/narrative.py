"""One series' explanation in a few sentences."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from iborf.data.names import EVENTS, OUTCOME, STATE
from iborf.explain.amounts import Amounts
from iborf.explain.effects import SUMMARIES, effects, summaries
from iborf.explain.explanation import Explanation, evidence_of
from iborf.explain.ranking import RankedPattern
from iborf.model.fitted import FittedModel
from iborf.model.targets import Number
from iborf.transform.conditions.condition import Condition
from iborf.transform.conditions.selected import SelectedSet
from iborf.transform.conditions.table import Measure
from iborf.transform.family import Floats
from iborf.wording import counted, number, percent, signed

TOO_SHORT = "This series is too short for any pattern, so its score says nothing about it."
MOST_REASONS = 4
LEAST_REASON = 0.15
"""Of the largest reason. Less is not worth a reader's time."""
LEAST_ACCOUNTED = 0.4
"""The share of a signal's SHAP sum that series with the same summary must get too."""
UNUSUAL = 0.65
"""A summary is no reason unless this share of the series lie to one side of it."""


class Reason(NamedTuple):
    signal: str
    value: float
    text: str


def sentences(e: Explanation) -> list[str]:
    """The prediction with its probability, then the main reasons for and against the target."""
    background = evidence_of(e).background
    if not e.has_patterns:
        return [TOO_SHORT]
    if not len(background.model.patterns):
        return [_prediction(e), background.model.no_pattern_note]
    text, found = background.model.names.in_text, reasons(e)
    against, towards = (x.format(text(e.target)) for x in background.model.target.phrases.reasons)
    if e.versus is not None:
        against, towards = f"For {text(e.versus)}", f"{towards} rather than {text(e.versus)}"
    told = [_prediction(e)]
    for is_for, lead in ((True, towards), (False, against)):
        if own := [reason.text for reason in found if (reason.value > 0) == is_for]:
            told.append(f"{lead}: {'; '.join(own)}.")
    for item in _strongest(e):
        name = background.occurrences(item.pattern.column).name
        why = ", as it is rarer here than usual" * evidence_of(e).is_scarce(item.pattern)
        told[-1] += f" Of the series' patterns, “{name}” weighs most ({signed(item.value)}){why}."
    return told


def reasons(e: Explanation) -> list[Reason]:
    """The largest first. If there are reasons on both sides, each side has one at least."""
    if _speaks_by_line(e):
        values = evidence_of(e).shap_values()
        return [_line_reason(e, column, values[column]) for column in _main(values)]
    sums = e.by_signal()
    return [_signal_reason(e, signal, sums[signal]) for signal in _main_signals(e)]


def named_signals(e: Explanation) -> list[str]:
    """The signals that `sentences` speak of."""
    if _speaks_by_line(e):
        return [reason.signal for reason in reasons(e)]
    return _main_signals(e) + [item.pattern.signal for item in _strongest(e)]


def _speaks_by_line(e: Explanation) -> bool:
    return isinstance(evidence_of(e).background.model.patterns, SelectedSet)


def _strongest(e: Explanation) -> list[RankedPattern]:
    """Of a dense model, the one pattern that weighs most in the series."""
    return [] if _speaks_by_line(e) else e.contained(1)


def _main_signals(e: Explanation) -> list[str]:
    """With the signal of the strongest pattern, no more than a figure draws."""
    sums, also = e.by_signal(), {item.pattern.signal for item in _strongest(e)}
    signals, values = list(sums), np.array(list(sums.values()))
    named = [signals[place] for place in _main(values)]
    if len({*named, *also}) > MOST_REASONS:
        named = [signals[place] for place in _main(values, MOST_REASONS - 1)]
    return named


def amount_in(e: Explanation, condition: Condition) -> float:
    """The series' quantity for one line of a compact model; NaN if it is not measured."""
    evidence, column = evidence_of(e), condition.column
    amounts = Amounts(evidence.background, column)
    return evidence.memo.get_or_make(
        ("amount", column), lambda: float(amounts.of(e.data, evidence.features()[[column]])[0])
    )


def standing(e: Explanation, condition: Condition) -> str:
    """How the series meets one line: "6 mg/dL", "no", "missing" or "not measured"."""
    if condition.about != "covariate" and not evidence_of(e).could_occur[condition.column]:
        is_sparse = len(e.saliency.get(condition.signal, ())) and not condition.extent
        return "measured too rarely" if is_sparse else "not measured"
    return Amounts(evidence_of(e).background, condition.column).text(amount_in(e, condition))


def line_fact(e: Explanation, condition: Condition) -> str:
    """As in "lowest WBC was 1.2 (usually 9.8)"."""
    amounts, name = Amounts(evidence_of(e).background, condition.column), condition.name
    if condition.measure == Measure.COVARIATE and not condition.ramp:
        return covariate_fact(e, condition.signal)
    # A trend has its unit in its name, and here it follows the number.
    name = name.removesuffix(f" ({condition.unit})") if condition.ramp else f"“{name}”"
    here = standing(e, condition)
    if condition.summary == "is never measured":
        verb = "was never measured" if here == "yes" else "was measured"
        return f"{condition.signal_name} {verb} {condition.extent}".strip()
    if here in ("yes", "no"):
        return condition.name if here == "yes" else f"{name} is not true"
    if amounts.is_distance or not evidence_of(e).could_occur[condition.column]:
        return f"{name} was {here}"
    known = amounts.in_training[~np.isnan(amounts.in_training)]
    usual = np.quantile(known, 0.5, method="lower") if len(known) else np.nan
    text = amounts.text(float(usual)).removesuffix(f" {condition.unit}")
    return f"{name} was {here} (usually {text})"


def _main(values: Floats, most: int = MOST_REASONS) -> list[int]:
    order = np.argsort(-np.abs(values), kind="stable")
    sizes = np.abs(values[order])
    order = order[(sizes >= LEAST_REASON * sizes.max(initial=0)) & (sizes > 1e-12)]
    kept = order[:most].tolist()
    others = [place for place in order if values[place] * values[order[0]] < 0]
    if others and others[0] not in kept:
        kept[-1] = int(others[0])
    return kept


def _prediction(e: Explanation) -> str:
    model = evidence_of(e).background.model
    if isinstance(model.target, Number):
        truth, name = model.target.outcomes([e.label])[0], model.names.in_text(OUTCOME)
        told = f"For series {e.series}, {name} is predicted to be {number(e.score)}"
        told += f", against {number(e.base_value)} on average"
        return f"{told}." if np.isnan(truth) else f"{told}; in truth it is {number(truth)}."
    text, outcome = model.names.in_text, model.target.outcome(e.predicted)
    risk, usual = evidence_of(e).probabilities[outcome], np.mean(model.outcomes == outcome)
    told = f"Series {e.series} is predicted to be {text(e.predicted)}"
    told += f", with a probability of {percent(risk)}"
    if risk < evidence_of(e).probabilities.max():
        # Decision offsets can prefer a rare class to a likelier one, so give its base rate.
        told += f" (against {percent(float(usual))} for a series in general)"
    if pd.isna(e.label):
        return f"{told}."
    if model.target.outcomes([e.label])[0] == outcome:
        return f"{told}; that is right."
    return f"{told}; in truth it is {text(e.label)}."


def _line_reason(e: Explanation, column: int, value: float) -> Reason:
    condition = evidence_of(e).background.model.patterns.pattern(column)
    assert isinstance(condition, Condition)
    return Reason(condition.signal, value, line_fact(e, condition))


def covariate_fact(e: Explanation, name: str) -> str:
    """As in "Age is 81"."""
    names, value = e.data.names, e.data.constants[name][0]
    if pd.isna(value):
        return f"{names.of_signal(name)} is not known"
    text = value if isinstance(value, str) else f"{number(value, 6)} {names.units.get(name, '')}"
    return f"{names.of_signal(name)} is {text.strip()}"


def _signal_reason(e: Explanation, signal: str, value: float) -> Reason:
    if signal not in e.saliency:
        return Reason(signal, value, f"{covariate_fact(e, signal)} ({signed(value)})")
    evidence = evidence_of(e)
    background, place = evidence.background, e.data.signals.index(signal)
    names, values = background.model.names, e.data.observations(0, place)[1]
    name, unit = names.of_signal(signal), f" {names.units[signal]}" if signal in names.units else ""
    if kind := names.kinds.get(signal):
        return Reason(
            signal, value, f"{name} ({signed(value)}; {_tally(values, kind, names.ticks(signal))})"
        )
    if not len(values):
        return Reason(signal, value, f"{name} was never measured ({signed(value)})")
    low, high = number(values.min()), number(values.max())
    extent = f"{low}{unit}" if low == high else f"{low} to {high}{unit}"
    fact = f"{counted(len(values), 'measurement')}, {'at' if low == high else 'from'} {extent}"
    effect = background.memo.get_or_make(
        ("effect", signal, str(e.target)),
        lambda: effects(background, background.train, [signal], e.target)[0],
    )
    if effect.is_tracked and e.versus is None:
        own, usual = summaries(e.data, place)[effect.summary][0], np.nanmedian(effect.numbers)
        bins, known = effect.bins, effect.bins >= 0
        # The summary is given as the reason only if series that are alike in it get much the same.
        nearest = bins[known][np.abs(effect.numbers[known] - own).argmin()]
        is_unusual = (
            max(np.mean(effect.numbers[known] < own), np.mean(effect.numbers[known] > own))
            > UNUSUAL
        )
        if is_unusual and effect.shap[bins == nearest].mean() / value > LEAST_ACCOUNTED:
            unit = "" if effect.summary == "count" else unit
            fact = f"{SUMMARIES[effect.summary]} {number(own)}{unit}, usually {number(usual)}"
    return Reason(signal, value, f"{name} ({signed(value)}; {fact})")


def _tally(values: Floats, kind: str, levels: dict[float, str] | None) -> str:
    """Of a signal that is no plain number: "3 events", or "“poor” in 4 of 5 measurements"."""
    if kind == EVENTS or not levels or not len(values):
        return counted(int(values.sum()), "event" if kind == EVENTS else "measurement")
    codes, uses = np.unique(values, return_counts=True)
    code = 1.0 if kind == STATE else float(codes[uses.argmax()])
    label = f"“{levels[code]}”" if code in levels else number(code)
    return f"{label} in {np.sum(values == code):,} of {counted(len(values), 'measurement')}"


def explained_name(model: FittedModel, target: object, default: str) -> str:
    """The class or the outcome that is explained, within a sentence; ``default`` if any class."""
    target = model.target.sole_label or target
    return default if target is None else model.names.in_text(target)


def sides(model: FittedModel, target: object) -> tuple[str, str]:
    """What blue and red stand for."""
    down, up = model.target.phrases.sides
    name = explained_name(model, target, "its own class")
    return f"{down} {name}", f"{up} {name}"


def explained_class(e: Explanation) -> str:
    text = evidence_of(e).background.model.names.in_text
    return text(e.target) + ("" if e.versus is None else f" rather than {text(e.versus)}")
