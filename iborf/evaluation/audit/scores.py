"""The audit's checks of the scores themselves."""

from collections.abc import Iterator

import numpy as np

from iborf.evaluation.answers import TITLES, title_in_text
from iborf.evaluation.performance import Performance
from iborf.wording import counted

SHORTCUT_SHARE = 2 / 3
"""The share of the model's gain over chance at which the no-values baseline is a worry."""


def noise(performance: Performance) -> Iterator[str]:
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


def shortcut(performance: Performance) -> Iterator[str]:
    answers, baseline = performance.answers, performance.no_values
    if answers is None or baseline is None:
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
    yield (
        f"Lengths, durations and counts of measurements alone, with no values, get {scores}; "
        f"the model gets {models}. That is {share} its gain over chance, and most telling is "
        f"{baseline.strongest_in_words(performance.data)}. {_advice(performance, remedy)}"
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


def small(performance: Performance) -> Iterator[str]:
    answers = performance.answers
    # A model with no pattern gives one answer, whose score is exact.
    if answers is None or not answers.is_rough or not len(performance.state.patterns):
        return
    n, key = len(answers.truth), answers.headline[0]
    if answers.groups.is_lone:
        yield (
            f"All {counted(n, performance.scored)} are from one group, so the scores and their "
            "intervals hold for that group alone. Score series of several groups."
        )
        return
    found = answers.estimates(performance.outcome_of_interest())[key]
    what = "Small data set" if performance.out_of_fold else "Small test set"
    groups = f" in {counted(answers.groups.count, 'group')}" if answers.groups.are_shared else ""
    remedy = "add series" if performance.out_of_fold else "cross-validate (--cv 5)"
    yield (
        f"{what}: {n:,} series{groups}{answers.size_text}. {TITLES[key]} may be "
        f"anywhere from {found.low:.2f} to {found.high:.2f}. Read the scores as rough, or {remedy}."
    )
