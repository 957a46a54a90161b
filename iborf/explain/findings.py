"""The top patterns as claims, each tested on series that the model has not seen."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.data.groups import Groups
from iborf.data.identity import copies_in, repeats_in, rows_in
from iborf.evaluation.resampling import wilson_interval
from iborf.explain.amounts import Amounts
from iborf.explain.background import Background
from iborf.explain.ranking import RankedPattern
from iborf.explain.significance import association_p, holm
from iborf.model.fitted import FittedModel
from iborf.transform.conditions.table import Form
from iborf.transform.family import Floats, Integers
from iborf.transform.pattern import Pattern

LEVEL = 0.05
"""The chance that a list of patterns, none of which is real, has one confirmed."""
Status = Literal["confirmed", "unconfirmed", "correction", "untested"]


@dataclass(frozen=True, eq=False)
class Finding:
    pattern: Pattern
    name: str
    favours: int
    """The cohort that it speaks for."""
    rivals: NDArray[np.bool_]
    """The cohorts that it is set against: the other classes, or the opposite band of outcomes."""
    share: float
    status: Status
    p_value: float
    """One-sided, and corrected for the number listed. NaN if there was nothing to test on."""
    having: str
    """What a series must show to count as having the pattern."""
    holders: Integers
    """By class."""
    sizes: Integers
    design_effect: float
    """Groups widen the prevalences' intervals as if the series were this many times fewer."""

    @property
    def prevalence(self) -> Floats:
        return np.divide(
            self.holders, self.sizes, np.full(len(self.sizes), np.nan), where=self.sizes > 0
        )

    @property
    def elsewhere(self) -> float:
        """The prevalence among the rivals together."""
        return float(self.holders[self.rivals].sum() / max(self.sizes[self.rivals].sum(), 1))


@dataclass(frozen=True, eq=False)
class Findings:
    background: Background
    items: list[Finding]
    n_held_out: int
    """If 0, prevalences are of the training series, and nothing is confirmed."""
    lacks_new_groups: bool = False
    """The outcome is a property of the group, and the model has seen every held-out group."""

    @property
    def coverage(self) -> float:
        return sum(item.share for item in self.items)

    @property
    def tested(self) -> pd.DataFrame | None:
        """`table`, if there were series to test on."""
        return self.table() if self.n_held_out else None

    @property
    def headline(self) -> str:
        """What the list amounts to."""
        n, total = len(self.items), len(self.background.model.patterns)
        if not n:
            return " ".join(self.background.model.caveats[-1:]) or "No pattern is listed."
        these = "The top pattern" if n == 1 else f"These {n} patterns"
        if n == total:
            cover = f"{these} {'is' if n == 1 else 'are'} the whole model."
        else:
            verb = "carries" if n == 1 else "carry"
            cover = f"{these}, of {total:,}, {verb} {share_text(self.coverage)} of the model."
        if not self.n_held_out:
            return f"{cover} No series was held out, so none of this is confirmed."
        if self.lacks_new_groups:
            return (
                f"{cover} Every held-out series shares its group with training series, so none "
                "of this is confirmed."
            )
        confirmed = sum(item.status == "confirmed" for item in self.items)
        count = (
            "none" if not confirmed else "it" if n == 1 else "all" if confirmed == n else confirmed
        )
        return f"{cover} {self.n_held_out:,} held-out series confirm {count}{' of them' * (n > 1)}."

    def sentence(self, item: Finding) -> str:
        """The claim, with its evidence. It never says more than the prevalences show."""
        model = self.background.model
        verb, what, own, rest, contrary = model.target.claim(model.names, item.favours)
        if item.status == "correction":
            return f"{contrary}: a correction to other patterns, not a finding."
        if not (item.sizes[item.favours] and item.sizes[item.rivals].any()):
            return f"It {verb}s {what}, but the held-out series cannot test that."
        shares = f"{item.having} in {item.prevalence[item.favours]:.0%} of {own}"
        shares += f" and {item.elsewhere:.0%} of {rest}"
        if item.status == "untested":
            return f"{verb.title()}s {what}. In the training series: {shares}."
        lead = f"{verb.title()}s" if item.status == "confirmed" else f"Not confirmed to {verb}"
        return f"{lead} {what}: {shares}."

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
        design_effects = np.array([item.design_effect for item in items])
        for k, label in enumerate(labels):
            holders, sizes = np.array([(i.holders[k], i.sizes[k]) for i in items]).reshape(-1, 2).T
            columns[f"prevalence_{label}"] = np.array([i.prevalence[k] for i in items], float)
            limits = wilson_interval(holders, sizes, design_effects)
            columns[f"low_{label}"], columns[f"high_{label}"] = limits
        return pd.DataFrame(columns)


def find(background: Background, test: object | None, n: int, target: object = None) -> Findings:
    model, held_out = background.model, unseen_labelled(background, test)
    ranked = background.top_patterns(n, target, grouped=True)
    columns = [item.pattern.column for item in ranked]
    tested = held_out if held_out is not None else background.train
    outcomes = model.target.outcomes(np.asarray(tested.labels))
    features = background.features_in(tested, columns).toarray().T
    amounts = [Amounts(background, c).of(tested, x) for c, x in zip(columns, features, strict=True)]
    total, cohorts = background.importance(target).sum(), model.target.cohorts(outcomes)
    groups = Groups.of(tested)
    items = [
        _finding(background, item, item.value / total, own, cohorts, groups)
        for item, own in zip(ranked, amounts, strict=True)
    ]
    if held_out is None:
        return Findings(background, items, 0)
    is_new = _from_new_groups(model.training, held_out)
    raw = []
    for item, feature, is_measured in zip(items, features, ~np.isnan(amounts), strict=True):
        towards = model.target.towards(item.favours, outcomes)
        among = feature[is_measured], towards[is_measured], groups[is_measured], is_new[is_measured]
        raw.append(association_p(*among) if is_measured.any() else 1.0)
    is_by_group = np.array_equal(groups.means(outcomes)[groups.numbers], outcomes)
    judged = list(map(_judged, items, holm(raw)))
    return Findings(background, judged, len(held_out), is_by_group and not is_new.any())


def confirmation(model: FittedModel) -> str:
    """What it takes for a pattern to be confirmed."""
    claim, test = model.target.phrases.claim, f"one-sided {model.target.phrases.test} test"
    if Groups.of(model.training).are_shared:
        test += " between new groups, or stratified rank test within groups,"
    return (
        f"{claim} among series that the model never saw ({test} at {LEVEL:.0%}, "
        "with Holm's correction for the number listed)"
    )


def unseen_labelled(background: Background, series: object | None) -> Dataset | None:
    """Those that the model was not fitted on under any id, and whose class it knows, each once."""
    if series is None:
        return None
    model = background.model
    data = model.prepared(series)
    if data.labels is None:
        return None
    is_seen = (rows_in(model.training, data) >= 0) | copies_in(model.training, data)
    is_known = model.target.cohorts(model.target.outcomes(data.labels)) >= 0
    usable = is_known & ~is_seen & ~repeats_in(data)
    return data[usable] if usable.any() else None


def agrees_alone(background: Background, column: int) -> bool:
    """Whether the class that a pattern favours has most of it, over the training series."""
    known, favoured = background.cohorts >= 0, background.favoured(column)
    outcomes, n_classes = background.cohorts[known], len(background.model.target.cohort_labels)
    sizes = np.maximum(np.bincount(outcomes, minlength=n_classes), 1)
    features = background.column(column)
    amounts = Amounts(background, column)
    shown = amounts.in_training if amounts.form == Form.COUNT else features
    means = [np.bincount(outcomes, x[known], n_classes) / sizes for x in (features, shown)]
    return all(m[favoured] >= m.max() - 1e-12 and m[favoured] > m.min() for m in means)


def share_text(share: float) -> str:
    return f"{share:.0%}" if share >= 0.0195 else f"{100 * share:.2g}%"


def _finding(
    background: Background,
    item: RankedPattern,
    share: float,
    amounts: Floats,
    outcomes: Integers,
    groups: Groups,
) -> Finding:
    column = item.pattern.column
    favours, known = background.favoured(column), (outcomes >= 0) & ~np.isnan(amounts)
    n_classes = len(background.model.target.cohort_labels)
    cut = Amounts(background, column).cut(background.cohorts == favours)
    has_it = cut.is_passed(amounts)
    return Finding(
        pattern=item.pattern,
        name=background.occurrences(column).name,
        favours=favours,
        rivals=background.model.target.rivals(favours),
        share=float(share),
        status="untested" if agrees_alone(background, column) else "correction",
        p_value=np.nan,
        having=cut.text,
        holders=np.bincount(outcomes[known & has_it], minlength=n_classes),
        sizes=np.bincount(outcomes[known], minlength=n_classes),
        design_effect=groups.design_effect(has_it, outcomes),
    )


def _from_new_groups(training: Dataset, data: Dataset) -> NDArray[np.bool_]:
    if training.groups is None or data.groups is None:
        return np.ones(len(data), dtype=bool)
    return ~np.isin(data.groups.astype(str), training.groups.astype(str))


def _judged(item: Finding, p_value: float) -> Finding:
    holds = p_value < LEVEL and item.prevalence[item.favours] > item.elsewhere
    status: Status = "confirmed" if holds else "unconfirmed"
    return replace(
        item, p_value=p_value, status=item.status if item.status == "correction" else status
    )
