"""Whether the parts of a model file fit together. Kernels trust them, and check no bounds."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.data.cycles.folding import Fold
from iborf.data.dataset import Dataset
from iborf.data.derived.expressions import sources_of
from iborf.data.derived.step import Derive
from iborf.data.encodings import Categories, Events
from iborf.data.follow_up.landmark import Landmark
from iborf.data.preparation import CutOff, MergeClasses, Step, steps_of
from iborf.model.compact.sizing import TOLERANCES
from iborf.model.fitted import FittedModel
from iborf.model.presets import preset_named
from iborf.model.ridge.head import RidgeHead
from iborf.transform.conditions.covariates import BY_THRESHOLD, IS_UNKNOWN
from iborf.transform.conditions.selected import SelectedSet
from iborf.transform.conditions.table import SPANS, Conditions, Form, Measure, config_of
from iborf.transform.counting.scanner import Scanner
from iborf.transform.family import Batch, Integers
from iborf.transform.joined import WordsAndCovariates
from iborf.transform.lines.line_set import LineSet
from iborf.transform.lines.table import OF_COVARIATES, TIMED, Lines, Statistic
from iborf.transform.words.bins import BinnedFamily
from iborf.transform.words.clock import ClockedFamily
from iborf.transform.words.shape import ShapeFamily
from iborf.transform.words.word_set import GRID_PARAMETERS, WordSet, grid_settings
from iborf.wording import SECONDS_PER_UNIT

REREAD_OBSERVATIONS = 20_000
MOST_STRAY_WORDS = 0.002
"""Another processor may round a tie the other way."""


def require(condition: object) -> None:
    if not condition:
        raise ValueError("The parts of the model file do not fit together.")


def positions(array: NDArray[Any], size: int) -> Integers:
    """Whole numbers that point into something of this size."""
    require(array.dtype.kind in "iu" and array.ndim == 1)
    require(not len(array) or 0 <= array.min() <= array.max() < size)
    return array.astype(np.int64, copy=False)


def check_model(model: FittedModel) -> None:
    train, labels = model.training, model.target.labels
    _check_series(train)
    _check_texts(list(model.censored))
    if train.is_regression:
        require(np.isfinite(model.outcomes).all() and model.held_out and not model.calibration)
    else:
        require(len(labels) >= 2 and np.array_equal(labels, np.unique(np.asarray(train.labels))))
        require(bool(model.held_out) == bool(model.calibration))
    require({"preset", *GRID_PARAMETERS} == model.settings.keys() - {"max_patterns", "values_only"})
    n_outputs, width = model.target.n_outputs, len(model.patterns)
    _check_numbers(model.coefficients, (n_outputs, width))
    _check_numbers(model.intercepts, (n_outputs,))
    _check_numbers(model.feature_means, (width,))
    require((model.feature_means >= 0).all() and 0 < model.tuning.alpha < np.inf)
    for factors, size in ((model.tuning.column_scales, width), (model.weights, len(train))):
        if factors is not None:
            _check_numbers(factors, (size,))
            require((factors > 0).all())
    if model.held_out:
        _check_numbers(model.held_out.scores, (len(model.held_out.rows), n_outputs))
    if model.calibration:
        _check_numbers(model.calibration.offsets, labels.shape)
        require(0 <= model.calibration.slope < np.inf)
    head = preset_named(model.preset).head
    patterns = model.patterns
    if isinstance(patterns, WordsAndCovariates):
        require((patterns.terms.table["measure"] == Measure.COVARIATE).all())
        _check_conditions(patterns.terms, patterns.terms.table)
        patterns = patterns.words
    require(isinstance(head, RidgeHead) == isinstance(patterns, WordSet))
    if isinstance(head, RidgeHead) and isinstance(patterns, WordSet):
        _check_families(model, head, patterns)
    if isinstance(patterns, SelectedSet):
        _check_selection(model, patterns)


def check_words_against_training(model: FittedModel) -> None:
    """Read some training series again: their words must be the model's, and in its means."""
    words, train = model.patterns, model.training
    require(isinstance(words, WordSet))
    assert isinstance(words, WordSet)
    sizes = train.lengths.sum(axis=1)
    some = train[: int(np.searchsorted(np.cumsum(sizes), REREAD_OBSERVATIONS)) + 1]
    pieces = words.scanner.count(Batch.of(some))
    columns = words.vocabulary.columns(np.concatenate([piece.keys for piece in pieces]))
    features = np.arcsinh(np.concatenate([piece.counts for piece in pieces]))
    totals = np.bincount(columns + 1, features, len(words) + 1)
    excess = totals[1:] - model.feature_means * len(train)
    strays = np.abs(excess) if len(some) == len(train) else np.maximum(excess, 0)
    require(totals[0] + strays.sum() <= MOST_STRAY_WORDS * totals.sum() + 1e-6)


def _check_numbers(array: NDArray[Any], shape: tuple[int, ...]) -> None:
    require(array.shape == shape and array.dtype.kind == "f" and np.isfinite(array).all())


def _check_series(train: Dataset) -> None:
    for names in (train.ids.tolist(), train.signals):
        require(names and all(isinstance(name, str) for name in names))
    require(len(set(train.signals)) == len(train.signals) and isinstance(train.name, str))
    require(train.offsets.shape == (len(train) * len(train.signals) + 1,))
    require(train.offsets[0] == 0 and (train.offsets[1:] >= train.offsets[:-1]).all())
    for numbers in (train.values, train.times):
        _check_numbers(numbers, (int(train.offsets[-1]),))
    require(np.isin(np.flatnonzero(np.diff(train.times) <= 0) + 1, train.offsets).all())
    require(
        all(
            c is None or c.shape == train.shape
            for c in (train.labels, train.groups, *train.constants.values())
        )
    )
    require(train.time_unit in (None, *SECONDS_PER_UNIT))
    require(train.until is None or 0 <= train.until < np.inf)
    require(train.steps == steps_of(train))
    for step in train.steps:
        _check_step(step)
    require(bool(train.follow_up) == any(isinstance(step, Landmark) for step in train.steps))
    if follow_up := train.follow_up:
        for numbers in (follow_up.times, follow_up.weights):
            _check_numbers(numbers, train.shape)
            require((numbers > 0).all())
        require(follow_up.has_event.shape == train.shape and follow_up.has_event.dtype == bool)
        require(all(isinstance(count, int) for count in follow_up.flow[:-1]))
        require(0 <= follow_up.flow.risk <= 1)
    levels = train.names.levels.values()
    tables = [*(own for name, own in vars(train.names).items() if name != "levels"), *levels]
    _check_texts([text for table in tables for text in table.values()])
    require(all(np.isfinite(float(code)) for table in levels for code in table))


def _check_step(step: Step) -> None:
    if isinstance(step, MergeClasses):
        _check_texts([*step.new_labels, *step.new_labels.values()])
    elif isinstance(step, Landmark):
        _check_texts([step.column, step.event])
        require(0 <= step.until < np.inf and 0 < step.horizon < np.inf)
        require(step.unit in (None, *SECONDS_PER_UNIT))
    elif isinstance(step, Categories):
        _check_texts([step.signal, *step.labels, *step.columns])
        require(step.labels and (step.codes is None or len(step.codes) == len(step.labels)))
        require(np.isfinite(step.codes or []).all())
    elif isinstance(step, Events):
        _check_texts([step.column, *step.signals])
    elif isinstance(step, Derive):
        _check_texts([step.name, step.expression, *step.sources])
        require(sources_of(step.term) == step.sources and 0 <= step.largest_gap < np.inf)
    elif isinstance(step, Fold):
        _check_texts([*step.signals, step.column or "", step.reference or ""])
        require({step.time_unit, step.period_unit} <= {None, *SECONDS_PER_UNIT})
        require(isinstance(step.has_dates, bool))
        require(step.length is None or 0 < step.length < np.inf)
    else:
        _check_texts(step.signals)
        require(not isinstance(step, CutOff) or 0 <= step.until < np.inf)


def _check_texts(texts: object) -> None:
    require(isinstance(texts, list) and all(isinstance(text, str) for text in texts))


def _check_families(model: FittedModel, head: RidgeHead, words: WordSet) -> None:
    """Keys mean what they meant only if the families are those that the settings give."""
    settings = grid_settings(model.training, model.settings, head.time_weights)
    require(_in_order(words.family_names, head.families))
    for family in words.scanner.families:
        require(getattr(family, "theta", settings.theta) == settings.theta)
        require(getattr(family, "time_weights", head.time_weights) == head.time_weights)
        if isinstance(family, ShapeFamily):
            require(_in_order(family.configs, settings.configs))
        if isinstance(family, BinnedFamily):
            require(len(family.cuts) == len(model.signals))
        if isinstance(family, ClockedFamily):
            require(family.time_unit == model.training.time_unit)


def _check_selection(model: FittedModel, patterns: SelectedSet) -> None:
    selection = model.tuning.selection
    require(selection and 0 <= patterns.theta < np.inf)
    assert selection is not None
    n_sizes = len(next(iter(selection.curves.values())))
    require(n_sizes > len(patterns) and selection.curves.keys() <= TOLERANCES.keys())
    for curve in selection.curves.values():
        _check_numbers(curve, (n_sizes,))
    _check_numbers(selection.correlations, selection.stand_ins.shape)
    require(positions(selection.lines, len(patterns)).shape == selection.stand_ins.shape)
    table = np.concatenate([patterns.table, selection.stand_ins])
    if isinstance(patterns, LineSet):
        require(np.allclose(patterns.table["fill"], model.feature_means))
        _check_lines(patterns, table)
    else:
        _check_conditions(patterns, table)


def _check_lines(patterns: LineSet, table: Lines) -> None:
    for row in table:
        statistic, covariate = Statistic(row["statistic"]), row["signal"] - len(patterns.signals)
        require(row["signal"] >= 0 and row["start"] < row["end"])
        require((covariate >= 0) == (statistic in OF_COVARIATES))
        require((row["duration"] > 0) == (statistic in TIMED) and row["zero_at"] != row["one_at"])
        require(np.isfinite([row["duration"], row["one_at"] - row["zero_at"], *row["shape"]]).all())
        if covariate >= 0 and statistic != Statistic.UNKNOWN:
            categories = list(patterns.categories.values())[covariate]
            require((categories is None) == (statistic == Statistic.NUMBER))
            require(categories is None or 0 <= row["category"] < len(categories))
        require(covariate < len(patterns.categories))


def _check_conditions(patterns: SelectedSet, table: Conditions) -> None:
    for row in table:
        covariate = row["signal"] - len(patterns.signals)
        require(row["signal"] >= 0 and row["start"] < row["end"])
        require((covariate >= 0) == (row["measure"] == Measure.COVARIATE))
        if covariate >= 0:
            categories = list(patterns.categories.values())[covariate]
            usual = [BY_THRESHOLD] if categories is None else range(len(categories))
            require(row["word"] in (IS_UNKNOWN, *usual) and row["form"] == Form.YES_OR_NO)
        require(np.isfinite(row["threshold"]) and Form(row["form"]) != Form.RAMP)
        require(row["measure"] != Measure.AMOUNT)
        if row["measure"] == Measure.SHAPE:
            family = ShapeFamily((config_of(row),), patterns.theta, time_weights=True)
            require(0 <= row["word"] < Scanner([family], 1).n_keys and row["form"] == Form.COUNT)
        else:
            require(row["span"] in SPANS.get(Measure(row["measure"]), (1,)))


def _in_order(some: Iterable[object], whole: Iterable[object]) -> bool:
    rest = iter(whole)
    return all(item in rest for item in some)
