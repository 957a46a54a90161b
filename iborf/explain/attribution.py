"""Explaining a batch of series: their SHAP values, spread over their observations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.explain.background import Background
from iborf.explain.explanation import Evidence, Explanation
from iborf.transform.family import Floats, Integers


def explain_series(
    background: Background, series: object, target: object = None, versus: object = None
) -> list[Explanation]:
    model, means = background.model, background.means
    data, classes, outcome = model.prepared(series), model.target.labels, model.target.outcome
    if not len(data):
        return []
    measured = model.patterns.measure(data, background.n_jobs)
    counts, features = measured.counts, measured.features()
    scores, has_patterns = model.score_measured(data, measured)
    predicted = scores.argmax(axis=1)
    targets = predicted if target is None else np.full(len(data), outcome(target))
    weights, intercepts = background.contrast(versus)
    margins = scores if versus is None else scores - scores[:, [outcome(versus)]]

    def shap_values(rows: Integers, columns: NDArray[Any], found: Floats) -> Floats:
        return weights[targets[rows], columns] * (found - means[columns])

    rows = np.repeat(np.arange(len(data)), np.diff(counts.indptr))
    own_weights = weights[targets[rows], counts.indices]
    at_means = weights @ means
    # An absent pattern adds -weight * mean. One with a value but no observations counts as absent.
    as_if_lacking = np.where(counts.data > 0, means[counts.indices], features.data)
    absent_totals = np.bincount(rows, own_weights * as_if_lacking, len(data)) - at_means[targets]
    terms, of_covariates = np.flatnonzero(background.is_covariate), np.zeros(len(data))
    if len(terms):
        deviations = features[:, terms].toarray() - means[terms]
        of_covariates = np.sum(weights[:, terms][targets] * deviations, axis=1)
    answers = model.target.answers(scores)
    spread = model.patterns.spread(data, shap_values, background.n_jobs)
    saliency, width = np.split(spread, data.offsets[1:-1]), len(data.signals)
    return [
        Explanation(
            series=data.ids[row],
            label=None if data.labels is None else data.labels[row],
            predicted=answers[row],
            target=classes[number],
            versus=None if versus is None else classes[outcome(versus)],
            score=float(margins[row, number]),
            base_value=float(intercepts[number] + at_means[number]),
            absent_total=float(absent_totals[row] - of_covariates[row]),
            covariate_total=float(of_covariates[row]),
            saliency=dict(
                zip(data.signals, saliency[row * width : (row + 1) * width], strict=True)
            ),
            _evidence=Evidence(
                background,
                data,
                row,
                weights[number],
                counts.indices[entries],
                counts.data[entries],
                features.data[entries],
                scores[row],
                bool(has_patterns[row]),
            ),
        )
        for row, number in enumerate(targets)
        for entries in [slice(counts.indptr[row], counts.indptr[row + 1])]
    ]
