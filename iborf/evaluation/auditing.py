"""A model's performance with its audit: the warnings, and the verdict that they give."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

from iborf.evaluation.answers import title_in_text
from iborf.evaluation.audit.concern import Concern, Harm
from iborf.evaluation.audit.follow_up import follow_up
from iborf.evaluation.audit.leaks import leaks
from iborf.evaluation.audit.overlaps import duplicates, shared_groups
from iborf.evaluation.audit.scores import noise, shift, shortcut, small
from iborf.evaluation.performance import Performance
from iborf.wording import counted

CHECKS: dict[str, Callable[[Performance], Iterable[Concern]]] = {
    "follow_up": follow_up,
    "leak": leaks,
    "duplicates": duplicates,
    "groups": shared_groups,
    "shift": shift,
    "noise": noise,
    "shortcut": shortcut,
    "small": small,
}
"""By the kind of their warnings."""
ALL_CLEAR = "No leak, duplicate or shortcut found"


class AuditWarning(NamedTuple):
    """One finding of the audit. The message gives its figure, and what to do."""

    kind: str
    message: str


class Evaluation(Performance):
    """A `Performance`, and whether to believe it."""

    @cached_property
    def _concerns(self) -> list[tuple[str, Concern]]:
        found = [(kind, concern) for kind, check in CHECKS.items() for concern in check(self)]
        return sorted(found, key=lambda pair: pair[1].harm)

    @cached_property
    def warnings(self) -> list[AuditWarning]:
        """Those that harm this result most come first."""
        return [AuditWarning(kind, concern.message) for kind, concern in self._concerns]

    @property
    def caveats(self) -> list[str]:
        """All that a reader of the scores should know."""
        return [*self.notes, *(warning.message for warning in self.warnings)]

    @property
    def gravest_concern(self) -> str:
        """In a few words; empty if the audit has none."""
        if not self._concerns:
            return ""
        summary = self._concerns[0][1].summary or "not clearly better than chance"
        summary = summary.partition(" than this model")[0]
        return summary[:1].upper() + summary[1:]

    @cached_property
    def verdict(self) -> str:
        if not len(self.state.patterns):
            gives = self.state.target.phrases.default_answer
            return f"No pattern was found: the model only gives {gives}."
        if (answers := self.answers) is None:
            return "Not tested: there is no labelled series that the model was not fitted on."
        interest = self.outcome_of_interest()
        key = answers.leading_score(interest)
        score = f"{title_in_text(key)} {answers.estimates(interest)[key]}"
        score += f" on {counted(len(answers.truth), self.scored)}"
        if answers.groups.are_shared:
            score += f" from {counted(answers.groups.count, 'group')}"
        harms = {concern.harm: concern for _, concern in reversed(self._concerns)}
        if Harm.NOISE in harms:
            remark = "The explanations may describe noise."
            if Harm.SHIFT in harms:
                remark = "Some are unlike the training series, which may be why."
            elif loss := harms.get(Harm.LOSES_TO_NO_VALUES):
                remark = f"Even {loss.summary}."
            return f"Not clearly better than chance: {score}. {remark}"
        if not harms:
            return f"Better than chance: {score}. {ALL_CLEAR}."
        gravest, n_more = harms[min(harms)], len(self.warnings) - 1
        more = f" See also {counted(n_more, 'lesser warning')}." * bool(n_more)
        more += f" {ALL_CLEAR}." * (gravest.harm == Harm.SMALL)
        return f"Better than chance: {score}. But {gravest.summary}.{more}"
