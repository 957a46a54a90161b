"""The audit's checks of the scores themselves."""

from collections.abc import Iterator

import numpy as np

from iborf.data.encodings import are_events
from iborf.data.groups import FEW_GROUPS
from iborf.evaluation.answers import SMALL_CLASS, TITLES, title_in_text
from iborf.evaluation.audit.concern import Concern, Harm
from iborf.evaluation.performance import Performance
from iborf.wording import counted

SHORTCUT_SHARE = 2 / 3
"""The share of the model's gain over chance at which the no-values baseline is a worry."""
ROUGH_WIDTH = 0.1
"""A score is called rough only if its interval is wider than this."""


def shift(performance: Performance) -> Iterator[Concern]:
    summary = "some are unlike the training series"
    return (Concern(Harm.SHIFT, summary, text) for text in performance.shift.messages)


def noise(performance: Performance) -> Iterator[Concern]:
    return (Concern(Harm.NOISE, "", text) for text in _noise(performance))


def _noise(performance: Performance) -> Iterator[str]:
    state, answers = performance.state, performance.answers
    interest = performance.outcome_of_interest()
    if not len(state.patterns):
        yield (
            "No pattern was clearly better than chance on the training series, so the model keeps "
            f"0 patterns and predicts {state.target.phrases.default_answer}. Check the labels, add "
            "series, or try another preset."
        )
    elif answers is None or answers.beats_chance(interest):
        return
    elif len(np.unique(answers.truth)) < 2:
        yield (
            f"All {counted(len(answers.truth), performance.scored)} have the same label, so the "
            "model is not clearly better than always answering that. Score other series too."
        )
    else:
        yield (
            f"The model is not clearly better than {answers.against_chance(interest)}. Its "
            "explanations may describe noise. Try another preset or add series first."
        )


def shortcut(performance: Performance) -> Iterator[Concern]:
    answers, baseline = performance.answers, performance.no_values
    data = performance.data
    # In a log of events, their number is what is measured.
    if answers is None or baseline is None or are_events(data.names, data.signals).all():
        return
    interest, (key, chance, notable) = performance.outcome_of_interest(), answers.skill
    own, other = answers.values(interest), baseline.answers.values(interest)
    gain, baseline_gain = own[key] - chance, other[key] - chance
    is_much = other[key] >= notable and baseline_gain >= SHORTCUT_SHARE * gain
    if not (is_much and baseline.answers.has_skill(interest)):
        return
    scores = " and ".join(f"{title_in_text(key)} {other[key]:.2f}" for key in answers.compared_by)
    models = " and ".join(f"{own[key]:.2f}" for key in answers.compared_by)
    share = f"{baseline_gain / gain:.0%} of" if baseline_gain < gain else "all of"
    remedy = "cut all series at one time (until=, --until)"
    remedy += "" if baseline.is_about_length else " or leave that signal out"
    theirs, ours = f"{other[key]:.2f}", f"{own[key]:.2f}"
    # Each is judged as it is printed, or the verdict would call 0.74 better than 0.74.
    if float(theirs) > float(ours):
        comparison = f"predicts better ({title_in_text(key)} {theirs}) than this model ({ours})"
    elif theirs == ours:
        comparison = f"predicts as well ({title_in_text(key)} {theirs})"
    else:
        comparison = f"already gets {title_in_text(key)} {theirs}"
    yield Concern(
        Harm.LOSES_TO_NO_VALUES if float(theirs) >= float(ours) else Harm.NEAR_NO_VALUES,
        f"counting the measurements {comparison}",
        f"Lengths, durations and counts of measurements alone, with no values, get {scores}; "
        f"the model gets {models}. That is {share} its gain over chance, and most telling is "
        f"{baseline.strongest_in_words(performance.data)}. {_advice(performance, remedy)}",
    )


def _advice(performance: Performance, remedy: str) -> str:
    rest = f"If the recording depends on the outcome, {remedy}; else report this baseline too."
    if performance.state.settings.get("values_only"):
        return (
            f"This model has no line about recording, but its values may still reflect it. {rest}"
        )
    return (
        "Patterns may only reflect how the series were recorded. To see what the values say, fit "
        f"the compact preset with values only (values_only=True, --values-only). {rest}"
    )


def small(performance: Performance) -> Iterator[Concern]:
    answers = performance.answers
    # A model with no pattern gives one answer, whose score is exact.
    if answers is None or not answers.is_small or not len(performance.state.patterns):
        return
    n, groups, interest = len(answers.truth), answers.groups, performance.outcome_of_interest()
    key = answers.leading_score(interest)
    found = answers.estimates(interest)[key]
    remedy = "add series" if performance.out_of_fold else "cross-validate (--cv 5)"
    if groups.is_lone:
        summary = "that may not hold for other groups"
        text = (
            f"All {counted(n, performance.scored)} are from one group, so the scores and their "
            "intervals hold for that group alone. Score series of several groups."
        )
    elif not found.high - found.low <= ROUGH_WIDTH:
        summary = "so few series give only a rough score"
        what = "Small data set" if performance.out_of_fold else "Small test set"
        size = f" in {counted(groups.count, 'group')}" * groups.are_shared
        size += f", and {answers.n_rarest:,} in the rarest class" * (answers.n_rarest < n)
        text = (
            f"{what}: {n:,} series{size}. {TITLES[key]} may be anywhere from {found.low:.2f} to "
            f"{found.high:.2f}. Read the scores as rough, or {remedy}."
        )
    elif groups.count < FEW_GROUPS:
        summary = "so few groups say little about others"
        text = (
            f"The {counted(n, performance.scored)} are from only {groups.count} groups, so the "
            "intervals may be too narrow for other groups. Score series of more groups."
        )
    elif answers.n_rarest < SMALL_CLASS:
        summary = f"the rarest class has only {answers.n_rarest} of them"
        text = (
            f"The rarest class has only {answers.n_rarest} of the {counted(n, performance.scored)}"
            f", so little is known of how well it is found. To know more, {remedy}."
        )
    else:
        return
    yield Concern(Harm.SMALL, summary, text)
