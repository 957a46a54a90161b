"""The audit: reasons not to believe a score or an explanation, and the verdict that they give."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from iborf.evaluation import number_audit
from iborf.evaluation.answers import TITLES, Answers
from iborf.evaluation.audit.leaks import leaks
from iborf.evaluation.audit.overlaps import duplicates, shared_groups
from iborf.model.estimator import state_of
from iborf.wording import counted

if TYPE_CHECKING:
    from iborf.evaluation.evaluation import Evaluation

SHORTCUT_SHARE = 2 / 3
"""The share of the model's gain in AUROC over chance at which the no-values baseline is a worry."""
LEAST_SHORTCUT_AUROC = 0.6

GISTS = {
    "leak": "one column nearly gives the label",
    "duplicates": "some are copies of training series",
    "groups": "some share a subject with training series",
    "shift": "some are unlike the training series",
    "shortcut": "lengths and counts alone get much of that",
    "small": "so few give only a rough score",
}
NO_BETTER = "lengths and counts alone do at least as well"
SHIFTED = "Some are unlike the training series, which may be why."
ONE_GROUP = "that may not hold for other groups"


class AuditWarning(NamedTuple):
    """One finding of the audit. The message gives its figure, and what to do."""

    kind: str
    message: str


def warnings_on(evaluation: "Evaluation") -> list[AuditWarning]:
    """The gravest come first."""
    is_number = state_of(evaluation.model).is_regression
    checks: dict[str, Callable[[Evaluation], Iterator[str]]] = {
        "leak": leaks,
        "duplicates": duplicates,
        "groups": shared_groups,
        "shift": lambda evaluation: iter(evaluation.shift.messages),
        "noise": number_audit.noise if is_number else _noise,
        "shortcut": partial(number_audit.shortcut, share=SHORTCUT_SHARE)
        if is_number
        else _shortcut,
        "small": _small,
    }
    return [
        AuditWarning(kind, text) for kind, check in checks.items() for text in check(evaluation)
    ]


def verdict_on(evaluation: "Evaluation") -> str:
    if not len((state := state_of(evaluation.model)).patterns):
        gives = "the mean outcome" if state.is_regression else "each class's share of the series"
        return f"No pattern was found: the model only gives {gives}."
    kinds = list(dict.fromkeys(warning.kind for warning in evaluation.warnings))
    if (answers := evaluation.answers) is None:
        return "Not tested: there is no labelled series that the model was not fitted on."
    found = answers.estimates(evaluation.outcome_of_interest())
    if isinstance(answers, Answers):
        by_rank = answers.n_classes == 2 and answers.ranks_clearly(evaluation.outcome_of_interest())
        score = f"AUROC {found['auroc']}" if by_rank else f"macro-F1 {found['macro_f1']}"
    else:
        score = f"R² {found['r2']}"
    score += f" on {counted(len(answers.truth), evaluation.scored)}"
    if answers.groups.are_shared:
        score += f" from {counted(answers.groups.count, 'group')}"
    if "noise" in kinds:
        remark = SHIFTED if "shift" in kinds else "The explanations may describe noise."
        return f"Not clearly better than chance: {score}. {remark}"
    if not kinds:
        return f"Better than chance: {score}, and the audit found nothing."
    words = GISTS | ({"shortcut": NO_BETTER} if _is_outdone(evaluation) else {})
    words |= {"small": ONE_GROUP} if answers.groups.is_lone else {}
    gists = [words[kind] for kind in kinds if kind != "small"] or [words["small"]]
    more = f"; and {len(gists) - 1} more" if len(gists) > 1 else ""
    return f"Better than chance: {score}. But {gists[0]}{more}."


def _is_outdone(evaluation: "Evaluation") -> bool:
    assert evaluation.no_values is not None
    key, interest = "r2" if evaluation.is_regression else "auroc", evaluation.outcome_of_interest()
    own = evaluation.require_answers().values(interest)[key]
    return evaluation.no_values.answers.values(interest)[key] >= own


def _noise(evaluation: "Evaluation") -> Iterator[str]:
    answers, interest = evaluation.answers, evaluation.outcome_of_interest()
    if not len(state_of(evaluation.model).patterns):
        yield (
            "No pattern was clearly better than chance on the training series, so the model keeps "
            "0 patterns and predicts the classes' shares. Check the labels, add series, or try "
            "another preset."
        )
    elif isinstance(answers, Answers) and not answers.beats_chance(interest):
        found = answers.estimates(interest)
        if np.count_nonzero(answers.support) < 2:
            yield (
                f"All {counted(len(answers.truth), evaluation.scored)} are of one class, so the "
                "model is not clearly better than always answering that. Score other classes too."
            )
            return
        auroc = (
            "" if np.isnan(found["auroc"].value) else f", and AUROC {found['auroc']} against 0.5"
        )
        yield (
            f"The model is not clearly better than chance: macro-F1 is {found['macro_f1']} against "
            f"{answers.chance_macro_f1:.2f}{auroc}. Its explanations may describe noise. Try "
            "another preset or add series before you read them."
        )


def _shortcut(evaluation: "Evaluation") -> Iterator[str]:
    answers, blind = evaluation.answers, evaluation.no_values
    if answers is None or blind is None or not isinstance(blind.answers, Answers):
        return
    interest = evaluation.outcome_of_interest()
    own, other = answers.values(interest), blind.answers.values(interest)
    gain, blind_gain = own["auroc"] - 0.5, other["auroc"] - 0.5
    is_much = other["auroc"] >= LEAST_SHORTCUT_AUROC and blind_gain >= SHORTCUT_SHARE * gain
    if not (is_much and blind.answers.ranks_clearly(interest)):
        return
    scores = f"AUROC {other['auroc']:.2f} and macro-F1 {other['macro_f1']:.2f}"
    models = f"{own['auroc']:.2f} and {own['macro_f1']:.2f}"
    yield blind.warning(evaluation.data, scores, models, blind_gain, gain)


def _small(evaluation: "Evaluation") -> Iterator[str]:
    if (answers := evaluation.answers) is None or not answers.is_rough:
        return
    if not len(state_of(evaluation.model).patterns):  # Its one answer gives an exact score.
        return
    if answers.groups.is_lone:
        yield (
            f"All {counted(len(answers.truth), evaluation.scored)} are from one group, so the "
            "scores and their intervals hold for that group alone. Score series of several groups."
        )
        return
    key, rarest = answers.headline[0], ""
    if isinstance(answers, Answers):
        rarest = f", and {answers.support.min():,} in the rarest class"
    n, found = len(answers.truth), answers.estimates(evaluation.outcome_of_interest())[key]
    what = "Small data set" if evaluation.out_of_fold else "Small test set"
    groups = f" in {counted(answers.groups.count, 'group')}" if answers.groups.are_shared else ""
    remedy = "add series" if evaluation.out_of_fold else "cross-validate (--cv 5)"
    yield (
        f"{what}: {n:,} series{groups}{rarest}. {TITLES[key]} may be "
        f"anywhere from {found.low:.2f} to {found.high:.2f}. Read the scores as rough, or {remedy}."
    )
