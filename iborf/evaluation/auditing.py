"""A model's performance with its audit: the warnings, and the verdict that they give."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

from iborf.evaluation.answers import title_in_text
from iborf.evaluation.audit.leaks import leaks
from iborf.evaluation.audit.overlaps import duplicates, shared_groups
from iborf.evaluation.audit.scores import noise, shortcut, small
from iborf.evaluation.performance import Performance
from iborf.wording import counted

CHECKS: dict[str, Callable[[Performance], Iterable[str]]] = {
    "leak": leaks,
    "duplicates": duplicates,
    "groups": shared_groups,
    "shift": lambda performance: performance.shift.messages,
    "noise": noise,
    "shortcut": shortcut,
    "small": small,
}
"""By the kind of their warnings. The gravest come first."""
SUMMARIES = {
    "leak": "one column nearly gives the label",
    "duplicates": "some are copies of training series",
    "groups": "some share a subject with training series",
    "shift": "some are unlike the training series",
    "shortcut": "lengths and counts alone get much of that",
    "small": "so few give only a rough score",
}


class AuditWarning(NamedTuple):
    """One finding of the audit. The message gives its figure, and what to do."""

    kind: str
    message: str


class Evaluation(Performance):
    """A `Performance`, and whether to believe it."""

    @cached_property
    def warnings(self) -> list[AuditWarning]:
        return [AuditWarning(kind, text) for kind, check in CHECKS.items() for text in check(self)]

    @property
    def caveats(self) -> list[str]:
        """All that a reader of the scores should know."""
        return [*self.notes, *(warning.message for warning in self.warnings)]

    @cached_property
    def verdict(self) -> str:
        if not len(self.state.patterns):
            gives = self.state.target.phrases.default_answer
            return f"No pattern was found: the model only gives {gives}."
        if (answers := self.answers) is None:
            return "Not tested: there is no labelled series that the model was not fitted on."
        kinds = list(dict.fromkeys(warning.kind for warning in self.warnings))
        interest = self.outcome_of_interest()
        key = answers.leading_score(interest)
        score = f"{title_in_text(key)} {answers.estimates(interest)[key]}"
        score += f" on {counted(len(answers.truth), self.scored)}"
        if answers.groups.are_shared:
            score += f" from {counted(answers.groups.count, 'group')}"
        if "noise" in kinds:
            remark = "The explanations may describe noise."
            if "shift" in kinds:
                remark = "Some are unlike the training series, which may be why."
            return f"Not clearly better than chance: {score}. {remark}"
        if not kinds:
            return f"Better than chance: {score}, and the audit found nothing."
        kinds = [kind for kind in kinds if kind != "small"] or kinds
        more = f"; and {len(kinds) - 1} more" if len(kinds) > 1 else ""
        return f"Better than chance: {score}. But {self._summary(kinds[0])}{more}."

    def _summary(self, kind: str) -> str:
        answers = self.require_answers()
        if kind == "small" and answers.groups.is_lone:
            return "that may not hold for other groups"
        if kind == "shortcut" and self.no_values:
            key = answers.skill.key
            if self.no_values.answers.values()[key] >= answers.values()[key]:
                return "lengths and counts alone do at least as well"
        return SUMMARIES[kind]
