"""Putting the top patterns to the test, among the series in which each could be measured."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import effective_size, weights_of
from iborf.data.groups import Groups
from iborf.data.identity import copies_in, repeats_in, rows_in
from iborf.evaluation.resampling import Estimate
from iborf.explain.amounts import Amounts, Contrast
from iborf.explain.background import Background
from iborf.explain.findings.effect_sizes import effect_of
from iborf.explain.findings.finding import LEVEL, Evidence, Finding, Findings
from iborf.explain.findings.significance import association_p, holm, ranks_of, score_p
from iborf.explain.ranking import RankedPattern
from iborf.model.compact.permutation import permutation_p_values
from iborf.transform.conditions.table import Form
from iborf.transform.family import Floats

Mask = NDArray[np.bool_]

SAMPLING_LEVEL = 0.2
"""If the number of windows goes with the outcome even this weakly, a count is tested per window."""


def find(background: Background, test: object | None, n: int, target: object = None) -> Findings:
    """With no ``test``, a compact model's lines are tested by permutation."""
    model, held_out = background.model, unseen_labelled(background, test)
    data, evidence, permuted = background.train, Evidence.NONE, None
    if held_out is not None:
        data, evidence = held_out, Evidence.HELD_OUT
    elif test is None and (permuted := _permuted(background)) is not None:
        data, evidence = model.training, Evidence.PERMUTATION
    is_new = _from_new_groups(model.training, data) | (evidence is not Evidence.HELD_OUT)
    outcomes = model.target.outcomes(np.asarray(data.labels))
    sample = _Sample(data, outcomes, model.target.cohorts(outcomes), Groups.of(data), is_new)
    ranked = background.top_patterns(n, target, grouped=True)
    features = background.features_in(data, [item.pattern.column for item in ranked]).toarray().T
    trials = [_Trial(background, sample, *pair) for pair in zip(ranked, features, strict=True)]
    p_values = [np.full(len(trial.rivals), np.nan) for trial in trials]
    if trials and evidence is not Evidence.NONE:
        raw = [trial.raw_p_values[0] for trial in trials]
        p_values = list(np.reshape(holm(np.ravel(raw).tolist()), (len(trials), -1)))
    if permuted is not None:
        # The rank tests ignore the selection, so they only say which classes are set apart.
        p_values = [
            np.maximum(permuted[item.pattern.column], own * (own >= LEVEL))
            for item, own in zip(ranked, p_values, strict=True)
        ]
    total = background.importance(target).sum()
    items = [trial.finding(total, own) for trial, own in zip(trials, p_values, strict=True)]
    is_by_group = np.array_equal(sample.groups.means(outcomes)[sample.groups.numbers], outcomes)
    n_series = int(np.sum(sample.cohorts >= 0))
    return Findings(background, items, evidence, n_series, data, is_by_group and not is_new.any())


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


@dataclass(frozen=True, eq=False)
class _Sample:
    """The series that the findings are judged on."""

    data: Dataset
    outcomes: NDArray[Any]
    cohorts: NDArray[np.int64]
    groups: Groups
    is_new: Mask
    """Whether the model has not seen a series' group."""


@dataclass(frozen=True, eq=False)
class _Trial:
    """One pattern in a sample."""

    background: Background
    sample: _Sample
    item: RankedPattern
    feature: Floats

    def finding(self, total_importance: float, p_values: Floats) -> Finding:
        background, sample, column = self.background, self.sample, self.item.pattern.column
        cut = self._amounts.cut(background.cohorts == self.favours)
        has_it, weights = cut.is_passed(self._amount), weights_of(sample.data)
        n_cohorts = len(background.model.target.cohort_labels)
        members = [self._is_measured & (sample.cohorts == k) for k in range(n_cohorts)]
        known = self._is_measured
        design_effect = (
            sample.groups[known].design_effect(has_it[known], sample.cohorts[known])
            if known.any()
            else 1.0
        )
        shares = [np.average(has_it[m], weights=weights[m]) if m.any() else np.nan for m in members]
        on_ramp = self._amounts.ramp_contrast
        contrast = on_ramp or Contrast(f"{cut.text} against {cut.otherwise}", 1.0)
        was_tested = not np.isnan(p_values).any()
        found = Finding(
            pattern=self.item.pattern,
            name=background.occurrences(column).name,
            favours=self.favours,
            share=float(self.item.value / total_importance),
            prevalence=np.array(shares),
            sizes=np.array([own.sum() for own in members]),
            effective_sizes=np.array([effective_size(weights[m]) / design_effect for m in members]),
            rivals=self.rivals,
            p_values=p_values,
            is_correction=not agrees_alone(background, column),
            follows_sampling=was_tested and self.raw_p_values[1],
            versus=-1,
            effect=Estimate(np.nan, np.nan, np.nan),
            contrast=contrast.text,
            cut=cut,
            amounts=np.where(self._is_measured, self._amount, np.nan),
        )
        versus = _closest_rival(found)
        rows, target = self._compared(versus), background.model.target
        exposure = self.feature if on_ramp else has_it.astype(np.float64)
        observed = target.observed(self.favours, sample.outcomes)
        effect = effect_of(
            exposure[rows], observed[rows], weights[rows], sample.groups[rows], contrast.step
        )
        return replace(found, versus=versus, effect=effect)

    @cached_property
    def favours(self) -> int:
        return self.background.favoured(self.item.pattern.column)

    @cached_property
    def rivals(self) -> NDArray[np.int64]:
        return np.flatnonzero(self.background.model.target.rivals(self.favours))

    @cached_property
    def raw_p_values(self) -> tuple[Floats, bool]:
        """For each rival; and whether only the number of windows makes one significant."""
        of_count, per_window = np.array([self._test(self._compared(k)) for k in self.rivals]).T
        both = np.maximum(of_count, per_window)
        return both, bool(of_count.min() < LEVEL <= both.min())

    def _test(self, rows: Mask) -> tuple[float, float]:
        """The p-value of the feature; and that of its count per window, or 0 if none is needed."""
        if not rows.any():
            return 1.0, 0.0
        sample, feature, windows = self.sample, self.feature[rows], self._windows[rows]
        towards = self.background.model.target.towards(self.favours, sample.outcomes)[rows]
        weights, ranks = weights_of(sample.data)[rows], ranks_of(towards)
        p_value = association_p(feature, towards, sample.groups[rows], sample.is_new[rows])
        if sample.data.follow_up:
            p_value = max(p_value, score_p(ranks_of(feature), ranks, weights))
        if not np.ptp(windows) or score_p(ranks_of(windows), ranks, weights) > SAMPLING_LEVEL:
            return p_value, 0.0
        # More measurements give higher counts, whatever the values.
        counts = self._amount[rows]
        expected = windows * (weights @ counts) / (weights @ windows)
        return p_value, score_p(counts - expected, ranks, weights)

    def _compared(self, rival: int) -> Mask:
        target = self.background.model.target
        return self._is_measured & target.compared(self.favours, rival, self.sample.outcomes)

    @cached_property
    def _amounts(self) -> Amounts:
        return Amounts(self.background, self.item.pattern.column)

    @cached_property
    def _amount(self) -> Floats:
        return self._amounts.of(self.sample.data, self.feature)

    @cached_property
    def _windows(self) -> Floats:
        return self._amounts.windows_in(self.sample.data)

    @cached_property
    def _is_measured(self) -> Mask:
        return (self._windows > 0) & ~np.isnan(self._amount) & (self.sample.cohorts >= 0)


def _closest_rival(item: Finding) -> int:
    """Of the rivals that are set apart, the most alike; or else, of all, the least alike."""
    shares = np.nan_to_num(item.prevalence[item.rivals], nan=np.inf)
    if item.is_separated.any():
        return int(item.rivals[np.where(item.is_separated, shares, -np.inf).argmax()])
    return int(item.rivals[shares.argmin()])


def _permuted(background: Background) -> Floats | None:
    return background.memo.get_or_make(
        "permutation test", lambda: permutation_p_values(background.model, background.n_jobs)
    )


def _from_new_groups(training: Dataset, data: Dataset) -> NDArray[np.bool_]:
    if training.groups is None or data.groups is None:
        return np.ones(len(data), dtype=bool)
    return ~np.isin(data.groups.astype(str), training.groups.astype(str))
