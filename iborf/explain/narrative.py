"""One series' explanation in words: its prediction, its reasons, and how they add up."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from iborf.data.follow_up.censoring import censored_in, weights_of
from iborf.data.names import OUTCOME
from iborf.explain.explanation import Explanation, evidence_of
from iborf.explain.ranking import RankedPattern
from iborf.explain.reasons import Reason, main_signals, pattern_name, reason_for, standing
from iborf.model.fitted import FittedModel
from iborf.model.targets import Number
from iborf.transform.conditions.condition import Condition
from iborf.wording import capitalised, counted, number, percent

TOO_SHORT = "This series is too short for any pattern, so the model can say nothing about it."
LARGEST_FACTOR = 1000
LISTED_SIGNALS, LISTED_PATTERNS = 8, 3


def sentences(e: Explanation) -> list[str]:
    """The prediction, then the main reasons for and against the target."""
    model = evidence_of(e).background.model
    if not e.has_patterns:
        return [TOO_SHORT]
    told = [f"{capitalised(model.names.noun)} {e.series}. {headline(e)}.", comparison(e)]
    if not len(model.patterns):
        return [*told, model.no_pattern_note]
    text, found = model.names.in_text, [reason_for(e, signal) for signal in main_signals(e)]
    against, towards = (x.format(text(e.target)) for x in model.target.phrases.reasons)
    if e.versus is not None:
        against, towards = f"For {text(e.versus)}", f"{towards} rather than {text(e.versus)}"
    for is_for, lead in ((True, towards), (False, against)):
        if own := [reason.text for reason in found if (reason.value > 0) == is_for]:
            told.append(f"{lead}: {'; '.join(own)}.")
    return told


def headline(e: Explanation) -> str:
    """As in "53% probability of “died”", or "Predicted: fever (over 99%)"."""
    model = evidence_of(e).background.model
    if not e.has_patterns:
        return "No prediction"
    if isinstance(model.target, Number):
        return f"Predicted {model.names.of_class(OUTCOME)}: {number(e.predicted)}"
    label = leading_class(e)
    probability = percent(evidence_of(e).probabilities[model.target.outcome(label)])
    if len(model.target.classes) > 2:
        return f"Predicted: {model.names.in_text(label)} ({probability})"
    kind = "risk" if model.training.follow_up else "probability"
    return f"{probability[:1].upper()}{probability[1:]} {kind} of {model.names.in_text(label)}"


def comparison(e: Explanation) -> str:
    """The average, and the truth if it is known."""
    model = evidence_of(e).background.model
    truth, weights = model.target.outcomes([e.label])[0], weights_of(model.training)
    if isinstance(model.target, Number):
        average = number(np.average(model.outcomes, weights=weights))
        told = "" if np.isnan(truth) else f" In truth: {number(truth)}."
    else:
        is_of_class = model.outcomes == model.target.outcome(leading_class(e))
        average = percent(float(np.average(is_of_class, weights=weights)))
        told = "" if pd.isna(e.label) else f" In truth: {model.names.in_text(e.label)}."
    told += " Its follow-up ended early." * bool(censored_in(e.data)[0])
    return f"The average {model.names.noun} has {average}.{told}"


def leading_class(e: Explanation) -> Any:
    """The one whose probability the headline gives."""
    return e.target if len(evidence_of(e).background.model.target.classes) == 2 else e.predicted


def _log_odds_per_point(e: Explanation) -> float:
    """0 where there are no odds: for a number, or for one of many classes with no rival named."""
    background = evidence_of(e).background
    if len(background.model.target.classes) != 2 and e.versus is None:
        return 0.0
    calibration = background.calibrated.calibration
    return calibration.slope * (2 if e.versus is None else 1) if calibration else 0.0


def effect_number(e: Explanation, value: float) -> str:
    """A SHAP value as "×4.7" on the odds; or else as it is, "+0.46"."""
    if not (slope := _log_odds_per_point(e)):
        return "+" * (value > 0) + number(value, 2)
    if abs(slope * value) > np.log(LARGEST_FACTOR):
        return f"×{LARGEST_FACTOR:,} or more" if value > 0 else f"×{1 / LARGEST_FACTOR} or less"
    factor = float(np.exp(slope * value))
    return f"×{number(factor, 3 if 1 < factor < 1.1 else 2)}"


def effect_text(e: Explanation, reason: Reason) -> str:
    """As in "Multiplies the odds by 4.7"."""
    model, size = evidence_of(e).background.model, effect_number(e, reason.value)
    if size.startswith("×"):
        does = f"multiplies the odds by {size[1:]}"
    elif isinstance(model.target, Number):
        does = (
            f"{model.target.phrases.sides[reason.value > 0]} it by {number(abs(reason.value), 2)}"
        )
    else:
        does = f"gives {size} points"
    subject = f"in all, {model.names.of_signal(reason.signal)} " * reason.is_partial
    return f"{subject}{does}"[:1].upper() + f"{subject}{does}."[1:]


def remainder(e: Explanation, shown: list[str]) -> str:
    """What the reasons start from, and what all the other signals do."""
    rest = [value for signal, value in e.by_signal().items() if value and signal not in shown]
    start, model = _so_far(e, e.base_value), evidence_of(e).background.model
    # The probability of the average score is not the average probability of `comparison`.
    start = f"the average score, which means {start}" if len(model.target.classes) == 2 else start
    told = f"The reasons start from {start}{' points' * (len(model.target.classes) > 2)}."
    if not rest:
        return told
    does = effect_text(e, Reason("", sum(rest), ""))
    return f"{told} All else {does[0].lower()}{does[1:]}"


def colour_key(e: Explanation) -> str:
    """What red and blue mean, in a line."""
    model = evidence_of(e).background.model
    if isinstance(model.target, Number):
        return "Red raises the prediction, blue lowers it."
    blue = "against" if e.versus is None else f"for {model.names.in_text(e.versus)}"
    return f"Red counts for {model.names.in_text(e.target)}, blue {blue}."


def added_up(e: Explanation) -> pd.DataFrame:
    """From the base value to the prediction, by signal, with each signal's top patterns.

    ``shap`` adds up to the score over the rows whose ``column`` is missing.
    """
    evidence, sums = evidence_of(e), e.by_signal()
    background, total = evidence.background, e.base_value
    names = background.model.names
    rows: list[dict[str, Any]] = []

    def add(reason: str, value: float, is_base: bool = False) -> None:
        effect = "" if is_base else effect_number(e, value)
        rows.append(
            {"reason": reason, "effect": effect, "so far": _so_far(e, total), "shap": value}
        )

    add("The start: every pattern at its average", total, is_base=True)
    ranked = sorted(filter(sums.__getitem__, sums), key=lambda signal: -abs(sums[signal]))
    for signal in ranked[:LISTED_SIGNALS]:
        total += sums[signal]
        add(names.of_signal(signal), sums[signal])
        is_own = background.column_signals == background.model.sources.index(signal)
        is_told = evidence.could_occur | (evidence.counts() > 0)
        rows += [
            _pattern_row(e, item) for item in evidence.top(is_own & is_told, LISTED_PATTERNS, True)
        ]
    if rest := ranked[LISTED_SIGNALS:]:
        total += (value := sum(sums[signal] for signal in rest))
        add(counted(len(rest), "other signal"), value)
    columns = ["reason", "here", "effect", "so far", "shap", "column"]
    return pd.DataFrame(rows, columns=columns).astype({"column": "Int64"})


def _pattern_row(e: Explanation, item: RankedPattern) -> dict[str, Any]:
    evidence, pattern = evidence_of(e), item.pattern
    here = counted(item.count, "time") + ", less than usual" * evidence.is_scarce(pattern)
    here = here if item.count else "missing"
    return {
        "reason": f"↳ {pattern_name(e, pattern)}",
        "here": standing(e, pattern) if isinstance(pattern, Condition) else here,
        "effect": effect_number(e, item.value),
        "shap": item.value,
        "column": pattern.column,
    }


def _so_far(e: Explanation, score: float) -> str:
    """The prediction that a score stands for."""
    background = evidence_of(e).background
    calibration, outcome = background.calibrated.calibration, background.model.target.outcome
    if calibration is None:
        return number(score)
    if len(calibration.offsets) != 2:
        return "+" * (score > 0) + number(score, 2)
    offset = calibration.offsets[outcome(e.target)] - calibration.offsets[1 - outcome(e.target)]
    return percent(float(expit(_log_odds_per_point(e) * score + offset)))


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
