"""A finding as a row of a list: a name, one sentence with numbers, and its test's result."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iborf.data.follow_up.censoring import weights_of
from iborf.data.names import OUTCOME
from iborf.explain.amounts import Amounts
from iborf.explain.findings.finding import Evidence, Finding, Findings
from iborf.model.fitted import FittedModel
from iborf.transform.conditions.table import Form
from iborf.transform.family import Floats
from iborf.wording import capitalised, counted, listed, number

NAMED_SIGNALS = 3
FEWEST_FOR_PERCENT = 10
SUPERLATIVES = ("lowest ", "highest ", "largest ", "longest ")
"""Names that "Higher" cannot stand before."""


def question(model: FittedModel, target: object) -> str:
    """What a list of findings answers."""
    target = model.target.sole_label or target
    if target is None:
        return "What tells the classes apart"
    return f"What goes with {model.names.in_text(target)}"


def main_answer(found: Findings) -> str:
    """The signals of the leading findings, if the model has more to choose from."""
    model, confirmed = found.background.model, [i for i in found.items if i.status == "confirmed"]
    signals = list(dict.fromkeys(item.pattern.signal for item in confirmed))[:NAMED_SIGNALS]
    told = ""
    if signals and len(signals) < len(model.sources):
        names = listed([model.names.of_signal(signal) for signal in signals])
        told = f"{capitalised(names)} matter{'s' * (len(signals) == 1)} most. "
    elif not signals:
        told = "No finding was " + (
            "tested. " if found.evidence is Evidence.NONE else "confirmed. "
        )
    return f"{told}These are associations, not causes."


@dataclass(frozen=True, eq=False)
class FindingRow:
    found: Findings
    item: Finding
    target: object

    @cached_property
    def label(self) -> object:
        """The class, or the outcome, that the row is about."""
        target = self.found.background.model.target
        own = target.cohort_labels[self.item.favours]
        is_of_target = self.target is not None and len(target.classes) == 2
        return target.sole_label or (self.target if is_of_target else own)

    @cached_property
    def observed(self) -> Floats:
        """For each series of the sample: whether it is of that class, or its outcome."""
        target = self.found.background.model.target
        outcomes = target.outcomes(np.asarray(self.found.sample.labels))
        return target.observed(target.outcome(self.label), outcomes)

    @property
    def name(self) -> str:
        """As in "Lower last GCS"."""
        amounts, found = self._amounts, self.found.background.occurrences(self.item.pattern.column)
        if (line := amounts.line) and line.ramp and not amounts.is_distance:
            is_high = line.above != self._is_turned
            if amounts.is_share_of_ones:
                how = "more" if is_high else "less"
                return capitalised(f"{line.signal_name} {how} often {line.extent}".strip())
            if found.short_name.startswith(SUPERLATIVES):
                return f"{capitalised(found.short_name)} is {'high' if is_high else 'low'}"
            return f"{'Higher' if is_high else 'Lower'} {found.short_name}"
        if not self._is_turned:
            return capitalised(found.short_name)
        is_missing = amounts.is_distance or not self.item.cut.value
        return f"{'Missing' if is_missing else 'Less often'}: {found.short_name}"

    @property
    def sentence(self) -> str:
        """As in "At 8 or below: 39% were “died”, against 5% of the rest"."""
        cut, known = self.item.cut, ~np.isnan(self.item.amounts)
        has_it = cut.is_passed(self.item.amounts) != self._is_turned
        sides, weights = (known & has_it, known & ~has_it), weights_of(self.found.sample)
        lead, names = self._lead[:1].upper() + self._lead[1:], self.found.background.model.names
        if not all(side.any() for side in sides):
            return f"{lead} in {sides[0].sum():,} of {counted(int(known.sum()), names.noun)}."
        own, rest = (np.average(self.observed[side], weights=weights[side]) for side in sides)
        if self.label == self.found.background.model.target.sole_label:
            outcome = names.in_text(OUTCOME)
            return f"{lead}: {outcome} averaged {number(own)}, against {number(rest)} in the rest."
        own_text, rest_text = (
            f"{share:.0%}"
            if side.sum() >= FEWEST_FOR_PERCENT
            else f"{self.observed[side].sum()} of {side.sum()}"
            for share, side in zip((own, rest), sides, strict=True)
        )
        others = "of the rest" if "%" in rest_text else "others"
        return f"{lead}: {own_text} were {names.in_text(self.label)}, against {rest_text} {others}."

    @property
    def result(self) -> str:
        """As in "Confirmed in 3,935 test stays"."""
        item, model = self.item, self.found.background.model
        if item.status == "untested":
            return "Not tested"
        measured = "measured " * (item.n_measured < self.found.n_series)
        series = counted(item.n_measured, f"{measured}test {model.names.noun}")
        how = (
            "by a permutation test"
            if self.found.evidence is Evidence.PERMUTATION
            else f"in {series}"
        )
        if item.status != "confirmed":
            return f"Not confirmed {how}"
        apart = [
            model.target.cohort_in_text(model.names, k) for k in item.rivals[item.is_separated]
        ]
        others = listed(apart) if len(apart) <= 2 else f"{len(apart)} of the other classes"
        return f"Confirmed {how}" + f"; differs from {others} only" * (
            len(apart) < len(item.rivals)
        )

    @cached_property
    def _amounts(self) -> Amounts:
        return Amounts(self.found.background, self.item.pattern.column)

    @property
    def _lead(self) -> str:
        cut, form = self.item.cut, self._amounts.form
        if form == Form.YES_OR_NO:
            return "if so"
        if form == Form.COUNT and self._is_turned:
            return f"seen fewer than {cut.value + 1:,.0f} times" if cut.value else "never seen"
        lead = cut.otherwise if self._is_turned else cut.text
        return lead if lead[0].isalpha() else f"at {lead}"

    @cached_property
    def _is_turned(self) -> bool:
        """A pattern that favours the other side is told from its other end."""
        target = self.found.background.model.target
        is_other = self.item.favours != target.cohort("higher" if target.sole_label else self.label)
        return is_other and self._amounts.form in (Form.RAMP, Form.COUNT)
