"""What the new patterns are called, and which data they refuse."""

import re
from dataclasses import replace

import numpy as np
import pytest

import iborf
from iborf.errors import InputError
from iborf.transform.words.shape import describe_shape


def names(family, values, times=None, unit=None):
    times = np.arange(len(values)) if times is None else times
    data = replace(iborf.Dataset.from_arrays([values], times, signals=["x"]), time_unit=unit)
    transformer = iborf.IBORF(families=[family]).fit(data)
    return {transformer.pattern(column).name for column in range(transformer.n_patterns_)}


def test_levels_are_named_in_the_signals_units():
    assert names("level", np.repeat(np.arange(12), 8)) >= {
        "x: is below 3; 1 measurement",
        "x: averages between 2.75 and 5.5; 4 measurements",
        "x: is between 3 and 6, then between 6 and 9; 2 measurements",
        "x: is at least 9; 1 measurement",
    }


def test_a_constant_is_named_by_its_value():
    assert "x: is 15; 1 measurement" in names("level", np.full(9, 15))


def test_close_levels_get_the_digits_that_tell_them_apart():
    found = names("level", 37.77 + np.repeat(np.arange(12), 8) * 1e-4)
    assert "x: is between 37.7703 and 37.7706; 1 measurement" in found
    assert "x: is below 37.7703; 1 measurement" in found


@pytest.mark.parametrize(
    ("unit", "pace"),
    [("s", "5 to 10 min"), (None, "300 to 600 on the time axis"), ("d", "300 to 600 d")],
)
def test_rhythms_are_named_in_a_handy_unit(unit, pace):
    times = np.cumsum(np.r_[0, np.tile([60, 120, 300, 400, 600, 700, 900, 2000], 8)])
    found = names("rhythm", np.zeros(len(times)), times, unit)
    assert f"x: measured every {pace}; 2 measurements" in found


def test_an_even_rhythm_is_named_by_its_gap():
    found = names("rhythm", np.zeros(9), np.arange(9) * 0.1, "h")
    assert "x: measured every 6 min; 2 measurements" in found


def test_changes_and_spreads_are_named_by_their_size():
    assert "x: falls by 0.1; 2 measurements" in names("change", 5 - 0.1 * np.arange(20))
    assert "x: stays the same; 4 measurements" in names("change", np.full(9, 0.3))
    assert "x: varies by 14; 8 measurements" in names("spread", 2 * np.arange(20))
    assert "x: does not vary; 2 measurements" in names("spread", np.full(9, 0.3))


def test_stages_are_named_by_the_time_since_the_start():
    assert names("stage", np.arange(32), 1000 + np.arange(32), "h") >= {
        "x: is below 4, in the first 4 h; 1 measurement",
        "x: is between 8 and 12, 8 to 12 h after the start; 1 measurement",
        "x: is at least 28, from 28 h after the start; 1 measurement",
    }


def test_elapsed_shapes_are_named_by_their_duration():
    assert f"x: {describe_shape((0, 0, 2, 2))}; over 6 h" in names(
        "elapsed", np.arange(25), unit="h"
    )


@pytest.mark.parametrize(
    ("family", "wording", "statistic"),
    [
        ("level", r"is between (\S+) and (\S+)", lambda x: x[0]),
        ("change", r"rises by between (\S+) and (\S+)", lambda x: x[1] - x[0]),
        ("change", r"falls by between (\S+) and (\S+)", lambda x: x[0] - x[1]),
        ("spread", r"varies by between (\S+) and (\S+)", np.ptp),
    ],
)
def test_every_occurrence_does_what_its_name_says(family, wording, statistic):
    values = np.random.default_rng(0).integers(100, size=(3, 80))
    data = iborf.Dataset.from_arrays(values, np.arange(80))
    transformer = iborf.IBORF(families=[family]).fit(data)
    claims = []
    for pattern in map(transformer.pattern, range(transformer.n_patterns_)):
        if pattern.window <= 2 and (ends := re.fullmatch(wording, pattern.summary)):
            for start in transformer._words.locate(data, pattern.column).starts:
                found = statistic(data.values[start : start + pattern.window])
                claims.append(float(ends[1]) <= found <= float(ends[2]))
    assert len(claims) > 50
    assert all(claims)


@pytest.mark.parametrize("family", ["rhythm", "stage", "elapsed"])
def test_times_on_another_clock_are_refused(family):
    hours = iborf.load("vitals")[:4]
    transformer = iborf.IBORF(families=[family]).fit(hours)
    with pytest.raises(InputError, match="Convert the times to 'h'"):
        transformer.transform(replace(hours, time_unit="min"))
    with pytest.raises(InputError, match="times are dates"):
        transformer.transform(replace(hours, time_unit="s", time_origin=np.datetime64("2020")))
    unknown = transformer.transform(replace(hours, time_unit=None))
    assert (unknown != transformer.transform(hours)).nnz == 0
