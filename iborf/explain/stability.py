"""Whether the top patterns stay on top when the model is refitted on resampled series."""

from dataclasses import replace

import numpy as np

from iborf.errors import InputError, listing
from iborf.explain.background import Background
from iborf.explain.ranking import RankedPattern, near_copies, top
from iborf.model.heads import Refit, Task
from iborf.model.presets import preset_named
from iborf.progress import Progress
from iborf.transform.config import whole_number
from iborf.transform.family import Integers


def stability(
    background: Background, n: int, target: object, grouped: bool, rounds: int, progress: Progress
) -> list[RankedPattern]:
    model, task = background.model, _task(background)
    resamples = bootstrap_rows(task, whole_number("rounds", rounds))
    original = background.top_patterns(n, target, grouped)
    if not original:
        return []

    def refitting(share: float, stage: str) -> None:
        progress(share, "Refitting on resampled series")

    head, kept = preset_named(model.preset).head, np.zeros(len(original))
    for refit in head.refits(model, task, background.features, resamples, refitting):
        refitted = _refit_top(background, refit, n, target, grouped)
        kept += [
            any(
                other.pattern == item.pattern
                or (grouped and near_copies(other.pattern, item.pattern))
                for other in refitted
            )
            for item in original
        ]
    return [
        replace(item, stability=float(times / rounds))
        for item, times in zip(original, kept, strict=True)
    ]


def bootstrap_rows(task: Task, rounds: int) -> list[Integers]:
    """Seeded draws within each class: of series, or of whole groups by their rarest class."""
    rng, units = np.random.default_rng(0), task.groups.numbers
    strata = np.empty(task.groups.count, np.int64)
    commonest_first = np.argsort(-np.bincount(task.strata)[task.strata], kind="stable")
    strata[units[commonest_first]] = task.strata[commonest_first]
    members = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
    draws = (np.concatenate([rng.choice(own, len(own)) for own in members]) for _ in range(rounds))
    rows = np.arange(len(units))
    return [np.repeat(rows, np.bincount(drawn, minlength=len(strata))[units]) for drawn in draws]


def _task(background: Background) -> Task:
    model, own = background.model, Task.of(background.model, background.n_jobs)
    if background.train is model.training:
        return own
    if len(unknown := background.train.ids[background.cohorts < 0]):
        raise InputError(
            f"Refitting needs labels that the model knows, which {listing(unknown)} lack. "
            "Make the explainer without training series, and it takes the model's own."
        )
    if len(np.unique(background.outcomes)) < len(model.target.labels):
        raise InputError("The explainer's training series lack a class. Give it all of them.")
    same_series = np.array_equal(background.train.ids, model.training.ids)
    weights = own.weights if same_series else None
    return replace(own, data=background.train, outcomes=background.outcomes, weights=weights)


def _refit_top(
    background: Background, refit: Refit, n: int, target: object, grouped: bool
) -> list[RankedPattern]:
    weights = background.rows_for(target, refit.coefficients)
    importance = np.abs(weights).mean(axis=0) * refit.deviations
    columns = np.flatnonzero(importance)
    return top(
        columns,
        importance[columns],
        n,
        grouped,
        lambda column, value: RankedPattern(refit.pattern(column), value, 0),
    )
