"""A finding, and a list of them with its sentences and its table."""

from dataclasses import dataclass
from enum import Enum
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.data.groups import Groups
from iborf.evaluation.resampling import Estimate, wilson_interval
from iborf.explain.amounts import Cut
from iborf.explain.background import Background
from iborf.model.fitted import FittedModel
from iborf.transform.family import Floats, Integers
from iborf.transform.pattern import Pattern
from iborf.wording import listed, number

LEVEL = 0.05
"""The chance that a list of patterns, none of which is real, has one confirmed."""
MOST_SHARES = 3
"""For more classes, a sentence gives the range of their shares."""
MOST_NAMES = 6
Status = Literal["confirmed", "unconfirmed", "correction", "untested"]
VERDICTS = {
    "confirmed": "confirmed",
    "unconfirmed": "not confirmed",
    "correction": "a correction",
    "untested": "not tested",
}


class Evidence(Enum):
    """What the findings were tested on."""

    NONE = "none"
    HELD_OUT = "held-out series"
    PERMUTATION = "permutation"


@dataclass(frozen=True, eq=False)
class Finding:
    """Its figures are by class or band, and of the series in which it could be measured."""

    pattern: Pattern
    name: str
    favours: int
    """The cohort that it speaks for."""
    share: float
    prevalence: Floats
    sizes: Integers
    effective_sizes: Floats
    """Fewer than ``sizes``, where groups or weights widen the prevalences' intervals."""
    rivals: Integers
    """The cohorts that it is set against: each other class, or the opposite band of outcomes."""
    p_values: Floats
    """For each rival: one-sided, and corrected. NaN if there was nothing to test on."""
    is_correction: bool
    follows_sampling: bool
    """The counts differ, but not once the number of measurements is allowed for."""
    versus: int
    """The rival that ``effect`` compares it with."""
    effect: Estimate
    """An odds ratio, or a difference in the outcome."""
    contrast: str
    """The two values that ``effect`` compares, as in "3.5 against 0.8 mg/dL"."""
    cut: Cut
    amounts: Floats
    """In each series of the sample; NaN where it could not be measured."""

    @property
    def is_separated(self) -> NDArray[np.bool_]:
        """For each rival, whether the test and the prevalences both set it apart."""
        has_more = self.prevalence[self.favours] > self.prevalence[self.rivals]
        return (self.p_values < LEVEL) & has_more & (not self.is_correction)

    @property
    def status(self) -> Status:
        if self.is_correction:
            return "correction"
        if np.isnan(self.p_value):
            return "untested"
        return "confirmed" if self.is_separated.any() else "unconfirmed"

    @property
    def p_value(self) -> float:
        return float(self.p_values.min())

    @property
    def n_measured(self) -> int:
        return int(self.sizes.sum())

    @property
    def limits(self) -> tuple[Floats, Floats]:
        """The prevalences' 95% intervals."""
        return wilson_interval(self.prevalence * self.effective_sizes, self.effective_sizes, 1.0)


@dataclass(frozen=True, eq=False)
class Findings:
    background: Background
    items: list[Finding]
    evidence: Evidence
    """Unless it is held out, the figures are those of the training series."""
    n_series: int
    sample: Dataset
    """The series that they were judged on."""
    lacks_new_groups: bool = False
    """The outcome is a property of the group, and the model has seen every held-out group."""

    @property
    def coverage(self) -> float:
        return sum(item.share for item in self.items)

    @property
    def listed(self) -> list[Finding]:
        """Without the corrections; the confirmed ones first, and a covariate's repeats last."""
        items = [item for item in self.items if not item.is_correction]
        items.sort(key=lambda item: item.status != "confirmed")
        firsts = {item.pattern.signal: item for item in reversed(items)}
        return sorted(
            items,
            key=lambda i: i.pattern.about == "covariate" and firsts[i.pattern.signal] is not i,
        )

    @property
    def tested(self) -> pd.DataFrame | None:
        """`table`, if there was a test."""
        return None if self.evidence is Evidence.NONE else self.table()

    @property
    def headline(self) -> str:
        """What the list amounts to."""
        n, total = len(self.items), len(self.background.model.patterns)
        if not n:
            return " ".join(self.background.model.caveats[-1:]) or "No pattern is listed."
        these = "The top pattern" if n == 1 else f"The top {n} patterns"
        if n == total:
            cover = f"{these} {'is' if n == 1 else 'are'} the whole model."
        else:
            verb = "carries" if n == 1 else "carry"
            cover = f"{these}, of {total:,}, {verb} {share_text(self.coverage)} of the importance."
        if self.evidence is Evidence.NONE:
            return f"{cover} No series was held out, so none of this is confirmed."
        if self.lacks_new_groups:
            return (
                f"{cover} Every held-out series is from a group of the training series, so none "
                "of this is confirmed."
            )
        confirmed = sum(item.status == "confirmed" for item in self.items)
        count = (
            "none" if not confirmed else "it" if n == 1 else "all" if confirmed == n else confirmed
        )
        confirms = f"{self.n_series:,} held-out series confirm"
        if self.evidence is Evidence.PERMUTATION:
            confirms = f"A permutation test on all {self.n_series:,} series confirms"
        return f"{cover} {confirms} {count}{' of them' * (n > 1)}."

    def sentence(self, item: Finding) -> str:
        """The claim, with its evidence. It never says more than the prevalences show."""
        model = self.background.model
        verb, subject, contrary = model.target.claim(model.names, item.favours)
        about = " This is about recording, not values." * (item.pattern.about == "recording")
        if item.is_correction:
            return f"{contrary}: a correction to other patterns, not a finding.{about}"
        rivals = item.rivals[item.sizes[item.rivals] > 0]
        if not (item.sizes[item.favours] and len(rivals)):
            return f"It {verb}s {subject}, but too few series have it measured to test that.{about}"
        lead, rest = f"{verb.title()}s {subject}:", ""
        if item.status == "untested":
            lead = f"{verb.title()}s {subject}. In the training series:"
        elif item.status == "unconfirmed":
            lead = f"Not confirmed to {verb} {subject}:"
            rest = " That may only reflect how much was measured." * item.follows_sampling
        elif len(item.rivals) > 1:
            separated = item.rivals[item.is_separated]
            lead = f"{verb.title()}s {subject} over {self._names(separated)}:"
            if len(others := np.setdiff1d(rivals, separated)):
                rest = f" Not set apart: {listed(self._shares(item, others))}."
            rivals = separated
        shares = listed(
            [*self._shares(item, np.array([item.favours])), *self._shares(item, rivals)]
        )
        if item.n_measured < self.n_series:
            shares += f", among the {item.n_measured:,} series in which it could be measured"
        return f"{lead} {item.cut.text} in {shares}.{rest}{about}"

    def effect_text(self, item: Finding) -> str:
        """As in "Odds ratio 4.2 (2.1 to 8.4), for above 2 against 2 or below." Or empty."""
        if item.is_correction or np.isnan(item.effect.value):
            return ""
        model, size = self.background.model, effect_size(item.effect)
        versus = f" against {self._names([item.versus])}" * (len(item.rivals) > 1)
        return f"{model.target.phrases.effect.capitalize()}{versus}: {size}, for {item.contrast}."

    def table(self) -> pd.DataFrame:
        labels, items = self.background.model.target.cohort_labels, self.items
        columns = {
            "pattern": pd.Series([item.pattern for item in items], dtype=object),
            "name": [item.name for item in items],
            "favours": [self.background.favoured_label(item.pattern.column) for item in items],
            "share": np.array([item.share for item in items], float),
            "confirmed": np.array([item.status == "confirmed" for item in items], bool),
            "status": [item.status for item in items],
            "p_value": np.array([item.p_value for item in items], float),
            "sentence": [self.sentence(item) for item in items],
        }
        figures = np.reshape([(i.prevalence, *i.limits) for i in items], (-1, 3, len(labels)))
        for k, label in enumerate(labels):
            for place, name in enumerate(("prevalence", "low", "high")):
                columns[f"{name}_{label}"] = figures[:, place, k]
        effects = np.reshape([item.effect for item in items], (-1, 3)).T
        columns |= {
            "about": [item.pattern.about for item in items],
            "n_measured": np.array([item.n_measured for item in items], int),
            **dict(zip(("effect", "effect_low", "effect_high"), effects, strict=True)),
            "contrast": [item.contrast for item in items],
            "versus": [labels[item.versus] for item in items],
            "separates": [tuple(labels[item.rivals[item.is_separated]]) for item in items],
            "test": [self.test_name] * len(items),
        }
        return pd.DataFrame(columns)

    @property
    def test_name(self) -> str:
        return {
            Evidence.NONE: "none",
            Evidence.HELD_OUT: f"{self.background.model.target.phrases.test} on held-out series",
            Evidence.PERMUTATION: "Westfall–Young permutation test",
        }[self.evidence]

    def paper_table(self) -> pd.DataFrame:
        """In words and rounded numbers, without the corrections."""
        model = self.background.model
        target, effect = model.target, f"{model.target.phrases.effect} (95% CI)"
        titles = [target.cohort_title(model.names, k) for k in range(len(target.cohort_labels))]
        rows = [
            {
                "finding": item.name,
                "about": item.pattern.about,
                "favours": titles[item.favours],
                "over": titles[item.versus],
                "contrast": item.contrast,
                "series measured": f"{item.n_measured:,}",
                effect: effect_size(item.effect),
                "p": _p_text(item.p_value),
                "result": VERDICTS[item.status],
            }
            for item in self.items
            if not item.is_correction
        ]
        columns = ["finding", "about", "favours", "over", "contrast", "series measured", effect]
        if len(target.classes) <= 2:
            columns.remove("over")
        return pd.DataFrame(rows, columns=[*columns, "p", "result"])

    def _names(self, cohorts: Integers | list[int]) -> str:
        model = self.background.model
        names = [model.target.cohort_in_text(model.names, k) for k in cohorts[:MOST_NAMES]]
        return listed(names + [f"{len(cohorts) - MOST_NAMES} more"] * (len(cohorts) > MOST_NAMES))

    def _shares(self, item: Finding, cohorts: Integers) -> list[str]:
        shares = item.prevalence[cohorts]
        if len(cohorts) <= MOST_SHARES:
            return [f"{x:.0%} of {self._names([k])}" for k, x in zip(cohorts, shares, strict=True)]
        ends = " to ".join(dict.fromkeys(f"{end:.0%}" for end in (shares.min(), shares.max())))
        return [f"{ends} of {len(cohorts)} other classes"]


def confirmation(model: FittedModel, evidence: Evidence) -> str:
    """What it takes for a pattern to be confirmed."""
    phrases, has_groups = model.target.phrases, Groups.of(model.training).are_shared
    claim = f"{phrases.claim}{' than some other class' * (len(model.target.classes) > 2)}"
    if evidence is Evidence.PERMUTATION:
        return (
            f"{claim} where it was measured, and it beats the best of all candidate lines under "
            f"shuffled labels{' (groups kept whole)' * has_groups} at {LEVEL:.0%}. That is the "
            "Westfall–Young test, which allows for the lines having been chosen on the same "
            "series. The effects do not allow for that, and are optimistic"
        )
    test = f"one-sided {phrases.test} test"
    test += " between new groups, or stratified rank test within groups," * has_groups
    weighted = "; with and without the weights for censoring" * bool(model.training.follow_up)
    return (
        f"{claim} among the series that the model never saw and in which it could be measured "
        f"({test} at {LEVEL:.0%}, with Holm's correction for all comparisons{weighted})"
    )


def share_text(share: float) -> str:
    return f"{share:.0%}" if share >= 0.0195 else f"{100 * share:.2g}%"


def effect_size(effect: Estimate) -> str:
    if np.isnan(effect.value):
        return ""
    # Two digits must not make an odds ratio's limit look like 1.
    digits = 3 if any(abs(end - 1) < 0.1 for end in effect) else 2
    value, low, high = (number(x, digits) for x in effect)
    return value if np.isnan(effect.low) else f"{value} ({low} to {high})"


def _p_text(p_value: float) -> str:
    if np.isnan(p_value):
        return ""
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}" if p_value < 0.1 else f"{p_value:.2f}"
