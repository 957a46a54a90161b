"""Ramps end at round values, and none is so narrow that rounding errors decide it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import iborf
from iborf.data.cutoff import series_starts
from iborf.transform.conditions.covariates import Covariate
from iborf.transform.conditions.signal import Signal
from iborf.transform.lines.candidates import Catalogue
from iborf.transform.lines.quantities import measure
from iborf.transform.lines.ramps import ramps_for
from iborf.transform.lines.table import Statistic, is_among, lines, open_ends

STARTS = np.random.default_rng(0).uniform(size=(60, 1))
STEPS = np.arange(12)


def ends(data, *statistics):
    """Of the ramps on offer for these statistics of the whole series."""
    starts = series_starts(data)
    signal = Signal.of(data, 0, starts, 0.15)
    table = Catalogue.of(data, starts, values_only=False).quantities_of(signal, 0)
    table = table[is_among(table, statistics) & (open_ends(table) == 2)]
    found = ramps_for(signal, table, measure(signal, table))[0]
    return np.unique([found["zero_at"], found["one_at"]]).tolist()


def gap_ends(times):
    return ends(iborf.Dataset.from_arrays(np.ones(times.shape), times), Statistic.LONGEST_GAP)


def in_turn(steps):
    """The series take these steps in turn."""
    return np.resize(steps, STARTS.shape) * STEPS


def ramps_of(numbers):
    source, table = Covariate(np.array(numbers, float), None), lines(statistic=[Statistic.NUMBER])
    return ramps_for(source, table, measure(source, table))[0]


@pytest.mark.parametrize("starts", [0 * STARTS, 1e8 * STARTS, 1.7e9 + 1e6 * STARTS])
@pytest.mark.parametrize("gaps", [[6], [6, 10], [1, 5, 10], [0.1, 0.2], [60, 3600]])
def test_gaps_have_round_ends_whenever_the_series_began(starts, gaps):
    assert gap_ends(starts + in_turn(gaps)) == gaps * (len(gaps) > 1)


@pytest.mark.parametrize("as_read", [lambda t: t, lambda t: t.astype(str).astype(float)])
@pytest.mark.parametrize("gaps", [[6], [8, 11], [0.1, 0.2]])
def test_no_ramp_lies_among_equal_gaps_of_float32_times(as_read, gaps):
    times = as_read((100 * STARTS + in_turn(gaps)).astype(np.float32))
    assert gap_ends(times) == gaps * (len(gaps) > 1)


@pytest.mark.parametrize(("start", "gaps"), [(8e6, [1000, 1001]), (1e5 + 0.5, [0.1, 0.11])])
def test_short_decimals_keep_their_small_differences(start, gaps):
    assert gap_ends((start + in_turn(gaps)).round(2)) == gaps


def test_changes_spreads_and_means_are_round_too():
    steady = iborf.Dataset.from_arrays((30 + 10 * STARTS).round(1) + 0 * STEPS)
    assert ends(steady, Statistic.CHANGE, Statistic.SD, Statistic.TREND, Statistic.RISE) == []
    rising = iborf.Dataset.from_arrays(1e9 * STARTS + in_turn([0.1, 0.3]))
    assert ends(rising, Statistic.CHANGE, Statistic.RANGE) == [1.1, 3.3]
    unequal = iborf.Dataset.from_arrays([np.full(length, 37.2) for length in range(2, 40)])
    assert ends(unequal, Statistic.MEAN) == []


def test_a_huge_code_does_not_hide_the_changes_of_other_values():
    values = in_turn([1.0, 2.0])
    values[0, 0] = 1e30
    assert ends(iborf.Dataset.from_arrays(values), Statistic.CHANGE)[-2:] == [11, 22]


def test_the_usual_ramp_is_round_and_starts_at_the_end_nearer_the_median():
    skewed = np.random.default_rng(0).lognormal(3, 0.6, 2000)
    assert ramps_of(skewed)[["zero_at", "one_at"]][0].tolist() == (10, 40)
    assert ramps_of(-skewed)[["zero_at", "one_at"]][0].tolist() == (-10, -40)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.floats(allow_infinity=False) | st.sampled_from([0.1, 6, 10]), min_size=1))
def test_any_numbers_give_ramps_of_a_finite_width(numbers):
    found = ramps_of(numbers)
    widths = np.abs(found["one_at"] - found["zero_at"])
    assert ((widths > 0) & (widths < np.inf)).all()


def test_a_stata_file_gives_a_round_line():
    data = iborf.load(Path(__file__).parents[2] / "reading" / "cases" / "float32_times.dta")
    assert all(
        end == round(end) for end in ends(replace(data, time_unit=None), Statistic.LONGEST_GAP)
    )
    assert len(ends(data, Statistic.LONGEST_GAP)) == 2
