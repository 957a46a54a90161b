"""Conditions against a naive reference in exact decimals, and their sentences."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iborf import IBORF, Dataset, InputError
from iborf.transform.conditions import kernels
from iborf.transform.conditions.condition_set import ConditionSet
from iborf.transform.conditions.rounding import round_thresholds, roundest
from iborf.transform.conditions.table import SPANS, WHOLE, Form, Measure, conditions
from tests.samples import walks

RAW = walks(n=9, length=60)
DATA = replace(RAW, values=(RAW.values + 37).round(1), times=RAW.times.round(3) + 100.1)

IN_KERNELS = [m for m in Measure if m not in (Measure.SHAPE, Measure.COVARIATE, Measure.AMOUNT)]


def conditions_of(measure):
    """Of the kinds that a version-2 file may hold, with some windows exactly on a threshold."""
    thresholds = {Measure.GAP: [0.5, 1.5], Measure.TALLY: [0, 9]}
    thresholds |= {Measure.CHANGE: [-1, 0, 0.7], Measure.SPREAD: [0.5, 3]}
    tables = []
    for span in SPANS.get(measure, (1,)):
        is_once = span == WHOLE or measure in (Measure.FIRST, Measure.LAST, Measure.TALLY)
        has_periods = not is_once or measure == Measure.TALLY
        periods = [(-np.inf, np.inf), *[(-np.inf, 10), (10, 25), (25, np.inf)] * has_periods]
        forms = [Form.YES_OR_NO] if is_once else [Form.SHARE, Form.COUNT]
        choices = product(thresholds.get(measure, [35.5, 37]), [False, True], periods, forms)
        tables += [
            conditions(
                signal=1, measure=measure, span=span, threshold=threshold, above=above,
                start=start, end=end, form=form,
            )
            for threshold, above, (start, end), form in choices
        ]  # fmt: skip
    return np.concatenate(tables)


def exact(numbers):
    return [Fraction(f"{x:.12g}") for x in numbers]


def naive(data, row, c):
    """The feature, and the observations of each window that meets the condition."""
    times, x = map(exact, data.observations(row, c["signal"]))
    began, threshold = exact([data[row].times.min(), c["threshold"]])
    start, end = (e if np.isinf(e) else exact([e])[0] for e in (c["start"], c["end"]))
    n, span, measure = len(x), int(c["span"]), c["measure"]
    size = n if span == WHOLE else span + (measure in (Measure.CHANGE, Measure.GAP))
    windows = [list(range(i, i + size)) for i in range(n - size + 1)]
    windows = {Measure.FIRST: windows[:1], Measure.LAST: windows[-1:]}.get(measure, windows)
    windows = [w for w in windows if start < times[w[-1]] - began <= end]
    statistic = {
        Measure.CHANGE: lambda w: x[w[-1]] - x[w[0]],
        Measure.SPREAD: lambda w: max(x[i] for i in w) - min(x[i] for i in w),
        Measure.GAP: lambda w: times[w[-1]] - times[w[0]],
        Measure.TALLY: lambda w: len(windows),
    }.get(measure, lambda w: sum(x[i] for i in w) / len(w))
    met = [w for w in windows if (statistic(w) > threshold) == c["above"]]
    if measure == Measure.CHANGE and span != WHOLE:
        met = [[w[0], w[-1]] for w in met]
    if measure == Measure.TALLY:
        return float((len(windows) > threshold) == c["above"]), met
    forms = [len(met) / max(len(windows), 1), float(bool(met)), np.arcsinh(len(met))]
    return forms[c["form"]], met


@pytest.mark.parametrize("measure", IN_KERNELS, ids=lambda measure: measure.name)
def test_features_occurrences_and_saliency_are_the_naive_ones(measure):
    table = np.random.default_rng(0).permutation(conditions_of(measure))[:25]
    patterns = ConditionSet.for_data(DATA, table, 0.15)
    measured, saliency = patterns.measure(DATA, 1), np.zeros(len(DATA.values))
    assert len(table) >= 4
    for column, condition in enumerate(table):
        expected = [naive(DATA, row, condition) for row in range(len(DATA))]
        features, counts = (
            m[:, column].toarray().ravel() for m in (measured.features(), measured.counts)
        )
        np.testing.assert_allclose(features, [feature for feature, _ in expected])
        assert counts.tolist() == [len(met) for _, met in expected]
        places = [
            DATA.offsets[2 * row + 1] + np.array(w)
            for row, (_, met) in enumerate(expected)
            for w in met
        ]
        starts, sizes, step = patterns.locate(DATA, column)
        found = [
            list(range(a, a + size * step, step)) for a, size in zip(starts, sizes, strict=True)
        ]
        assert found == [at.tolist() for at in places]
        for row, (feature, met) in enumerate(expected):
            for window in met:
                saliency[DATA.offsets[2 * row + 1] + np.array(window)] += (
                    feature / len(met) / len(window)
                )
    spread = patterns.spread(DATA, lambda rows, columns, features: features, 1)
    np.testing.assert_allclose(spread, saliency, atol=1e-12)
    assert not spread[saliency == 0].any()


def test_shape_conditions_count_the_papers_words():
    transformer = IBORF(windows=[4, 8, 16]).fit(DATA)
    tables = [
        conditions(
            signal=DATA.signals.index(p.signal), measure=Measure.SHAPE, form=Form.COUNT,
            span=p.window, word_length=len(p.word), dilation=p.dilation, stride=1, alphabet=3,
            word=np.ravel_multi_index(p.word, [3] * len(p.word)),
        )
        for p in map(transformer.pattern, range(0, transformer.n_patterns_, 37))
    ]  # fmt: skip
    patterns = ConditionSet.for_data(DATA, np.concatenate(tables), 0.15)
    theirs, ours = transformer.transform(DATA).toarray(), patterns.measure(DATA, 1).counts.toarray()

    def identity(p):
        return p.signal, p.window, p.dilation, p.word

    columns = {identity(transformer.pattern(j)): j for j in range(transformer.n_patterns_)}
    same = [columns[identity(patterns.pattern(j))] for j in range(len(patterns))]
    assert len(same) > 20
    np.testing.assert_array_equal(ours, theirs[:, same])
    assert len(patterns.locate(DATA, 5).starts) == ours[:, 5].sum()


def test_a_window_exactly_on_a_threshold_or_an_edge_is_at_most_it():
    data = Dataset.from_arrays([[37.1, 37.2, 37.4]], [0.1, 0.4, 0.5])
    common = {"measure": Measure.CHANGE, "span": 1, "form": Form.COUNT, "threshold": 0.1}
    table = conditions(**common, above=[True, False], end=[np.inf, 0.3])
    counts = ConditionSet.for_data(data, table, 0.15).measure(data, 1).counts
    assert counts.toarray().tolist() == [[1, 1]]


def test_the_kernels_number_measures_and_forms_as_the_table_does():
    assert all(getattr(kernels, m.name) == m for m in [*IN_KERNELS, *set(Form) - {Form.RAMP}])


@pytest.mark.parametrize(
    ("columns", "name"),
    [
        ({"threshold": 7, "start": 86400}, "GCS is at most 7: share of measurements after 24 h"),
        (
            {"threshold": -0.25, "above": True, "span": 4, "form": Form.COUNT, "end": 5400},
            "GCS averages above −0.25 over 4 measurements: "
            "number of such stretches in the first 90 min",
        ),
        (
            {"measure": Measure.CHANGE, "threshold": -2, "start": 43200, "end": 86400},
            "GCS falls by at least 2 from one measurement to the next: "
            "share of steps between 12 and 24 h",
        ),
        (
            {
                "measure": Measure.SPREAD,
                "span": WHOLE,
                "threshold": 1234.5,
                "above": True,
                "form": Form.YES_OR_NO,
            },
            "GCS varies by more than 1,234.5 overall",
        ),
        (
            {"measure": Measure.GAP, "threshold": 432000, "above": True},
            "GCS goes unmeasured for more than 5 d: share of gaps",
        ),
        (
            {"measure": Measure.LAST, "threshold": 8, "form": Form.YES_OR_NO},
            "GCS is at most 8 when last measured",
        ),
        ({"measure": Measure.TALLY, "form": Form.YES_OR_NO}, "GCS is never measured"),
    ],
)
def test_a_condition_reads_as_a_sentence(columns, name):
    data = replace(DATA, signals=["GCS", "other"], time_unit="s")
    assert (
        ConditionSet.for_data(data, conditions(**{"span": 1} | columns), 0.15).pattern(0).name
        == name
    )


def test_sentences_use_the_users_names_and_units():
    data = DATA.with_names(signals={"0": "urine"}, units={"0": "mL"})
    name = ConditionSet.for_data(data, conditions(span=1, threshold=30), 0.15).pattern(0).name
    assert name == "urine is at most 30 mL: share of measurements"


@pytest.mark.parametrize(
    ("near", "leeway", "unit", "expected"),
    [
        (29.3, 2, None, 30),
        (7.468, 0.01, None, 7.47),
        (0.02, 0.1, None, 0),
        (21300, 4000, "s", 21600),
        (11.2, 2, "h", 12),
    ],
)
def test_the_roundest_number_is_the_one_that_people_would_say(near, leeway, unit, expected):
    assert roundest(near, near - leeway, near + leeway, unit) == expected


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.floats(-1e9, 1e9), max_size=40))
def test_every_threshold_divides_the_numbers_in_its_own_way(numbers):
    ordered = np.sort(numbers)
    ranks = np.searchsorted(ordered, round_thresholds(ordered, np.linspace(0.05, 0.95, 7)), "right")
    assert (np.diff([0, *ranks, len(ordered) or 1]) > 0).all()


def test_only_conditions_with_times_insist_on_the_training_unit():
    hours, minutes = (replace(DATA, time_unit=unit) for unit in ("h", "min"))
    ConditionSet.for_data(hours, conditions(span=1), 0.15).aligned(minutes)
    with pytest.raises(InputError, match="Convert the times"):
        ConditionSet.for_data(hours, conditions(span=1, end=5), 0.15).aligned(minutes)
