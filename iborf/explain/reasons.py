"""One reason, and one number, for each signal and covariate of a series."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from iborf.data.names import EVENTS, STATE
from iborf.explain.amounts import Amounts
from iborf.explain.effects import effects, summaries
from iborf.explain.explanation import Explanation, evidence_of
from iborf.transform.conditions.condition import Condition
from iborf.transform.conditions.selected import SelectedSet
from iborf.transform.conditions.table import Measure
from iborf.transform.family import Floats
from iborf.transform.pattern import Pattern
from iborf.wording import counted, number

MOST_REASONS = 4
LEAST_REASON = 0.15
"""Of the largest reason. Less is not worth a reader's time."""
LEAST_ACCOUNTED = 0.4
"""The part of a signal's SHAP sum that a reason must account for."""
UNUSUAL = 0.65
"""A summary is no reason unless this share of the series lie to one side of it."""
SUMMARY_FACTS = {
    "median": "median {} was {}",
    "range": "range of {} was {}",
    "trend": "overall trend in {} was {}",
    "count": "number of {} measurements was {}",
}


class Reason(NamedTuple):
    signal: str
    value: float
    """The sum of the signal's SHAP values, of the patterns that it has and those that it lacks."""
    fact: str
    """As in "lowest WBC was 1.2"."""
    usual: str = ""
    """As in "usually 9.8"; empty if the fact has no number."""
    line: Condition | None = None
    is_partial: bool = False
    """The value is of other lines or patterns too."""

    @property
    def is_of_level(self) -> bool:
        levels = (Measure.LEVEL, Measure.FIRST, Measure.LAST)
        return self.line.measure in levels if self.line else self.fact.startswith("median ")

    @property
    def text(self) -> str:
        return f"{self.fact} ({self.usual})" if self.usual else self.fact


def main_signals(e: Explanation, most: int = MOST_REASONS) -> list[str]:
    """The largest first. If there are reasons on both sides, each side has one at least."""
    signals, values = list(e.by_signal()), np.array(list(e.by_signal().values()))
    order = np.argsort(-np.abs(values), kind="stable")
    sizes = np.abs(values[order])
    order = order[(sizes >= LEAST_REASON * sizes.max(initial=0)) & (sizes > 1e-12)]
    kept = order[:most].tolist()
    others = [place for place in order if values[place] * values[order[0]] < 0]
    if others and others[0] not in kept and most > 1:
        kept[-1] = int(others[0])
    return [signals[place] for place in kept]


def reason_for(e: Explanation, signal: str) -> Reason:
    evidence = evidence_of(e)
    explain = (
        _of_lines if isinstance(evidence.background.model.patterns, SelectedSet) else _of_words
    )
    return evidence.memo.get_or_make(("reason", signal), lambda: explain(e, signal))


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


def pattern_name(e: Explanation, pattern: Pattern) -> str:
    found = evidence_of(e).background.occurrences(pattern.column)
    if pattern.signal not in e.saliency:
        return found.short_name
    times, values = e.data.observations(0, e.data.signals.index(pattern.signal))
    return found.name_in(times, values, e.occurrences(pattern))


def covariate_fact(e: Explanation, name: str) -> str:
    """As in "Age is 81"."""
    names, value = e.data.names, e.data.constants[name][0]
    if pd.isna(value):
        return f"{names.of_signal(name)} is not known"
    text = value if isinstance(value, str) else f"{number(value, 4)} {names.units.get(name, '')}"
    return f"{names.of_signal(name)} is {text.strip()}"


def _of_lines(e: Explanation, signal: str) -> Reason:
    """The line that goes furthest in the signal's direction."""
    background, value = evidence_of(e).background, e.by_signal()[signal]
    own = np.flatnonzero(background.column_signals == background.model.sources.index(signal))
    if not len(own):
        return Reason(signal, value, f"the model does not use {e.data.names.of_signal(signal)}")
    values = evidence_of(e).shap_values()[own]
    line = background.model.patterns.pattern(int(own[np.argmax(values * np.sign(value))]))
    assert isinstance(line, Condition)
    return Reason(signal, value, *_line_fact(e, line), line, bool(np.count_nonzero(values) > 1))


def _line_fact(e: Explanation, condition: Condition) -> tuple[str, str]:
    amounts, name = Amounts(evidence_of(e).background, condition.column), condition.name
    if condition.measure == Measure.COVARIATE and not condition.ramp:
        return covariate_fact(e, condition.signal), ""
    # A trend has its unit in its name, and here it follows the number.
    name = name.removesuffix(f" ({condition.unit})") if condition.ramp else f"“{name}”"
    here = standing(e, condition)
    if condition.summary == "is never measured":
        verb = "was never measured" if here == "yes" else "was measured"
        return f"{condition.signal_name} {verb} {condition.extent}".strip(), ""
    if here in ("yes", "no"):
        return condition.name if here == "yes" else f"{name} is not true", ""
    if not evidence_of(e).could_occur[condition.column]:
        return f"{name} was {here}", ""
    if amounts.is_distance:
        return name if here == "present" else f"missing: {name}", ""
    known = amounts.in_training[~np.isnan(amounts.in_training)]
    usual = amounts.text(float(np.quantile(known, 0.5, method="lower") if len(known) else np.nan))
    usually = "as usual" if usual == here else f"usually {usual.removesuffix(f' {condition.unit}')}"
    return f"{name} was {here}", usually


def _of_words(e: Explanation, signal: str) -> Reason:
    value, names = e.by_signal()[signal], e.data.names
    if signal not in e.saliency:
        column = evidence_of(e).background.train.constants[signal]
        is_number = column.dtype.kind == "f" and not np.isnan(column).all()
        usual = f"usually {number(float(np.nanmedian(column)))}" if is_number else ""
        return Reason(signal, value, covariate_fact(e, signal), usual)
    name, values = names.of_signal(signal), e.data.observations(0, e.data.signals.index(signal))[1]
    if kind := names.kinds.get(signal):
        return Reason(signal, value, f"{name}: {_tally(values, kind, names.ticks(signal))}")
    if not len(values):
        return Reason(signal, value, f"{name} was never measured")
    fact, usual = _tracking_summary(e, signal) or (_pattern_fact(e, signal), "")
    return Reason(signal, value, fact, usual, is_partial=True)


def _tracking_summary(e: Explanation, signal: str) -> tuple[str, str] | None:
    """A plain summary is the reason only if series that are alike in it get much the same."""
    background, value = evidence_of(e).background, e.by_signal()[signal]
    effect = background.memo.get_or_make(
        ("effect", signal, str(e.target)),
        lambda: effects(background, background.train, [signal], e.target)[0],
    )
    if not (effect.is_tracked and e.versus is None and value):
        return None
    own, known = (
        summaries(e.data, e.data.signals.index(signal))[effect.summary][0],
        effect.bins >= 0,
    )
    numbers, names = effect.numbers[known], e.data.names
    alike = effect.bins == effect.bins[known][np.abs(numbers - own).argmin()]
    is_unusual = max(np.mean(numbers < own), np.mean(numbers > own)) > UNUSUAL
    if not (is_unusual and effect.shap[alike].mean() / value > LEAST_ACCOUNTED):
        return None
    unit = "" if effect.summary == "count" else names.units.get(signal, "")
    unit = unit if unit == "%" else f" {unit}"
    fact = SUMMARY_FACTS[effect.summary].format(names.of_signal(signal), f"{number(own)}{unit}")
    return fact.strip(), f"usually {number(np.median(numbers))}"


def _pattern_fact(e: Explanation, signal: str) -> str:
    """The strongest pattern that the signal has; unless it counts mostly by those that it lacks."""
    evidence, name = evidence_of(e), e.data.names.of_signal(signal)
    background, total = evidence.background, e.by_signal()[signal]
    is_own = background.column_signals == e.data.signals.index(signal)
    towards, is_absent = evidence.shap_values() * np.sign(total), evidence.is_absent()
    placed = e.saliency[signal].sum() * np.sign(total)
    if placed > LEAST_ACCOUNTED * abs(total):
        pattern = evidence.top(is_own & ~is_absent & (towards > 0), 1, grouped=False)[0].pattern
        rarely = ", less often than usual" * evidence.is_scarce(pattern)
        return pattern_name(e, pattern) + rarely
    lacked, too_long = (
        towards[is_own & is_absent & own].sum()
        for own in (evidence.could_occur, ~evidence.could_occur)
    )
    if too_long > lacked:
        return f"{name} has only {counted(len(e.saliency[signal]), 'measurement')}"
    return f"{name} counts by the patterns that it lacks"


def _tally(values: Floats, kind: str, levels: dict[float, str] | None) -> str:
    """Of a signal that is no plain number: "3 events", or "“poor” in 4 of 5 measurements"."""
    if kind == EVENTS or not levels or not len(values):
        return counted(int(values.sum()), "event" if kind == EVENTS else "measurement")
    codes, uses = np.unique(values, return_counts=True)
    code = 1.0 if kind == STATE else float(codes[uses.argmax()])
    label = f"“{levels[code]}”" if code in levels else number(code)
    return f"{label} in {np.sum(values == code):,} of {counted(len(values), 'measurement')}"
