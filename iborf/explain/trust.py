"""Evidence on whether the explanations hold: faithfulness and stability."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iborf.data.dataset import Dataset
from iborf.errors import InputError
from iborf.explain.ranking import RankedPattern, mean_deviations, near_copies, top
from iborf.model.heads import Problem, column_means, for_every_class, solve_ridge
from iborf.progress import Progress, part
from iborf.transform.config import whole_number
from iborf.transform.family import Floats, Integers

if TYPE_CHECKING:
    from iborf.explain.explainer import Explainer

SHARES = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
STRETCHES_PER_SIGNAL = 20
SHORTEST_STRETCH = 4
RANDOM_ORDERS = 3


def faithfulness(
    explainer: "Explainer", data: Dataset, n_series: int, progress: Progress
) -> pd.DataFrame:
    rng, model = np.random.default_rng(0), explainer.model
    data = model.transformer_._aligned(data)
    drawn = rng.permutation(np.flatnonzero(data.lengths.max(axis=1) > SHORTEST_STRETCH))
    data = data[np.sort(drawn[: whole_number("n_series", n_series)])]
    if not len(data):
        raise InputError(
            f"No series has a signal of more than {SHORTEST_STRETCH} observations, so there is "
            "nothing to interpolate. Give longer series."
        )
    before, _ = model._class_scores(data)
    chosen = np.arange(len(data)), before.argmax(axis=1)
    saliency = [s for e in explainer.explain_all(data) for s in e.saliency.values()]
    stretches = _stretches(data)
    inner = stretches >= 0
    sizes = np.maximum(np.bincount(stretches[inner]), 1)
    merits = [np.bincount(stretches[inner], np.concatenate(saliency)[inner]) / sizes]
    merits += [rng.random(len(sizes)) for _ in range(RANDOM_ORDERS)]

    falls = np.zeros((len(merits), 1 + len(SHARES), len(data)))
    for order, merit in enumerate(merits):
        turns = _turns(data, stretches, merit)
        for step, share in enumerate(SHARES):
            progress((order + step / len(SHARES)) / len(merits), "Replacing stretches")
            after, _ = model._class_scores(_interpolated(data, turns < share))
            falls[order, 1 + step] = before[chosen] - after[chosen]
    curve = pd.DataFrame({"share": [0.0, *SHARES]})
    for kind, fall in {"salient": falls[0], "random": falls[1:].mean(axis=0)}.items():
        curve[kind] = fall.mean(axis=1)
        curve[f"{kind}_error"] = fall.std(axis=1) / np.sqrt(max(len(data) - 1, 1))
    return curve.assign(n_series=len(data))


def _stretches(data: Dataset) -> Integers:
    """The number of each observation's stretch; -1 for a signal's two ends, which always stay."""
    lengths = np.diff(data.offsets)
    cells = np.repeat(np.arange(len(lengths)), lengths)
    within = np.arange(len(cells)) - data.offsets[cells]
    sizes = np.maximum(-(-lengths // STRETCHES_PER_SIGNAL), SHORTEST_STRETCH)
    numbers = cells * STRETCHES_PER_SIGNAL + (within - 1) // sizes[cells]
    return np.where((within == 0) | (within == lengths[cells] - 1), -1, numbers)


def _turns(data: Dataset, stretches: Integers, merits: Floats) -> Floats:
    """For each observation, the share of its series that goes before it, best stretches first."""
    totals = data.lengths.sum(axis=1)
    rows = np.repeat(np.arange(len(data)), totals)
    order = np.lexsort((np.where(stretches < 0, np.inf, -merits[stretches]), rows))
    turns = np.empty(len(rows))
    turns[order] = (np.arange(len(rows)) - (np.cumsum(totals) - totals)[rows]) / totals[rows]
    return np.where(stretches < 0, np.inf, turns)


def _interpolated(data: Dataset, replaced: NDArray[np.bool_]) -> Dataset:
    """Replaced values lie on the straight line, in time, between their kept neighbours."""
    kept, gone = np.flatnonzero(~replaced), np.flatnonzero(replaced)
    following = np.searchsorted(kept, gone)
    left, right = kept[following - 1], kept[following]
    along = (data.times[gone] - data.times[left]) / (data.times[right] - data.times[left])
    values = data.values.copy()
    values[gone] = values[left] + along * (values[right] - values[left])
    return replace(data, values=values)


def stability(
    explainer: "Explainer", n: int, target: object, grouped: bool, rounds: int, progress: Progress
) -> list[RankedPattern]:
    model, rng = explainer.model, np.random.default_rng(0)
    whole_number("rounds", rounds)
    classes = np.array([explainer._class_number(label) for label in explainer._labels])
    members = [np.flatnonzero(classes == number) for number in range(len(model.classes_))]
    if not all(map(len, members)):
        raise InputError("The explainer's training series lack a class. Give it all of them.")
    leaders = explainer.top_patterns(n, target, grouped)
    features, scales = explainer._features.tocsr(), model._column_scales
    kept = np.zeros(len(leaders))
    for done in range(rounds):
        rows = np.sort(np.concatenate([rng.choice(own, len(own)) for own in members]))
        sample = features[rows]
        if scales is not None:
            sample.data *= scales[sample.indices]
        means = column_means(sample)
        problem = Problem(sample, means, classes[rows], explainer._column_families, model.n_jobs)
        step = part(progress, done / rounds, (done + 1) / rounds)
        ridge = solve_ridge(problem, np.array([model.alpha_]), _as_refit(step))
        weights = for_every_class((sample.T @ ridge.dual(0)).T)
        rivals = _refit_top(
            explainer, weights, mean_deviations(sample.tocsc(), means), n, target, grouped
        )
        kept += [
            any(
                rival.pattern == leader.pattern
                or (grouped and near_copies(rival.pattern, leader.pattern))
                for rival in rivals
            )
            for leader in leaders
        ]
    return [
        replace(leader, stability=float(times / rounds))
        for leader, times in zip(leaders, kept, strict=True)
    ]


def _as_refit(progress: Progress) -> Progress:
    return lambda share, stage: progress(share, "Refitting on resampled series")


def _refit_top(
    explainer: "Explainer", weights: Floats, spreads: Floats, n: int, target: object, grouped: bool
) -> list[RankedPattern]:
    rows = weights if target is None else weights[[explainer._class_number(target)]]
    importance = np.abs(rows).mean(axis=0) * spreads
    pattern = explainer.model.transformer_.pattern
    return top(
        np.arange(len(importance)),
        importance,
        n,
        grouped,
        lambda column, value: RankedPattern(pattern(column), value, 0),
    )
