from datetime import datetime

import numpy as np
import pytest

MOMENTS = [datetime(2024, 1, 2, 0, 5), datetime(2024, 1, 31, 12, 30), datetime(2024, 3, 1, 18, 0)]
ISO = [moment.isoformat() for moment in MOMENTS]


def column(cells, header="time"):
    return f"{header};value\n" + "".join(f"{cell};{n * n + 5}\n" for n, cell in enumerate(cells))


@pytest.fixture
def times(read, rows):
    def times(cells, header="time", **choices):
        return [row.split(",")[4] for row in rows(read(column(cells, header), **choices))]

    return times


@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S.%f", "%Y-%m-%d %H:%M:%S UTC"),
        *("%Y/%m/%d %H:%M:%S", "%Y.%m.%d %H:%M", "%Y%m%dT%H%M%S", "%Y%m%d%H%M", "%Y%m%d %H:%M"),
        *("%d/%m/%Y %H:%M", "%d.%m.%Y, %H:%M:%S", "%d-%m-%y %H:%M", "%d/%m/%Y %H.%M.%S"),
        *("%m/%d/%Y %I:%M %p", "%m/%d/%y %I:%M:%S%p", "%d %b %Y %H:%M", "%d-%b-%y %H:%M"),
        *("%B %d, %Y at %H:%M", "%a %b %d %H:%M:%S %Y", "%a, %d %b %Y %H:%M:%S +0000"),
        *("%d%b%Y:%H:%M:%S", "%Y年%m月%d日 %H:%M", "%Y-%m-%d %H:%M:%S CST"),
    ],
)
def test_a_usual_spelling_of_dates_is_understood(times, pattern):
    assert times([moment.strftime(pattern) for moment in MOMENTS]) == ISO


@pytest.mark.parametrize(
    ("cells", "days"),
    [
        (["3. März 2024", "1 août 2024", "2 dic 2024"], ["2024-03-03", "2024-08-01", "2024-12-02"]),
        (["2023-12", "2024-01"], ["2023-12-01", "2024-01-01"]),
        (["Dec 2023", "Jan 2024"], ["2023-12-01", "2024-01-01"]),
        (["2023Q4", "2024-Q1"], ["2023-10-01", "2024-01-01"]),
        (["2024-W01", "2024-W10"], ["2024-01-01", "2024-03-04"]),
        (["20240131", "20240201"], ["2024-01-31", "2024-02-01"]),
        (["202311", "202312", "202401"], ["2023-11-01", "2023-12-01", "2024-01-01"]),
        (["1850-06-01", "2300-01-01"], ["1850-06-01", "2300-01-01"]),
        (["2024-01-02", "13/01/2024"], ["2024-01-02", "2024-01-13"]),
        (["13.01.24", "14.01.24"], ["2024-01-13", "2024-01-14"]),
    ],
)
def test_days_months_and_periods_are_dates(times, cells, days):
    assert times(cells) == [f"{day}T00:00:00" for day in days]


def test_dates_become_seconds_since_the_earliest(read):
    data = read(column(["2024-01-02 00:01:00", "2024-01-02"]))
    assert (data.times.tolist(), data.time_unit) == ([0, 60], "s")
    assert data.time_origin == np.datetime64("2024-01-02")


def test_one_late_row_decides_the_order_for_the_whole_column(times):
    early = [f"01/02/2024 {hour:02}:{minute:02}" for hour in range(24) for minute in range(60)]
    assert times([*early, "13/02/2024 00:00"])[0] == "2024-02-01T00:00:00"
    assert times([*early, "02/13/2024 00:00"])[0] == "2024-01-02T00:00:00"


def test_if_both_orders_fit_the_reader_asks(times, refusal):
    cells = ["01/02/2024", "03/02/2024"]
    assert "--time-format day-first" in refusal(column(cells))
    assert times(cells, time_format="day-first")[1] == "2024-02-03T00:00:00"
    assert times(cells, time_format="month-first")[1] == "2024-03-02T00:00:00"
    assert times(cells, time_format="%m/%d/%Y")[1] == "2024-03-02T00:00:00"


def test_a_short_year_that_may_come_first_is_asked_about(times, refusal):
    cells = ["24/01/13", "24/01/14", "24/01/20"]
    assert "year-first" in refusal(column(cells))
    assert times(cells, time_format="year-first")[0] == "2024-01-13T00:00:00"


def test_day_first_leaves_iso_dates_alone(times):
    assert times(["2024-01-02"], time_format="day-first") == ["2024-01-02T00:00:00"]


@pytest.mark.parametrize(
    ("cells", "choices", "words"),
    [
        (["13/01/2024", "14/01/2024", "01/15/2024"], {}, "'01/15/2024' in row 4"),
        (["2024-02-28", "2024-02-30", "2024-03-01"], {}, "'2024-02-30' in row 3"),
        (["2024-02-28 10:00", "2024-02-28 25:00"], {}, "no valid time of day"),
        (["2024-02-28 10:00Z", "2024-02-28 11:00"], {}, "no time zone"),
        (["1", "2", "soon", "4"], {}, "'soon' in row 4"),
        (["1", "inf", "4"], {}, "'inf' in row 3"),
        (["01/13/2024"], {"time_format": "day-first"}, "not a day-first date"),
        (["2024-01-13"], {"time_format": "%d.%m.%Y"}, "does not fit"),
        (["2024-01-13"], {"time_format": "%Q"}, "not valid"),
        (["1", "2"], {"time_format": "day-first"}, "plain numbers"),
        (["1e30"], {"time_format": "epoch"}, "not a date"),
        (["23:40", "23:50", "00:00", "00:10"], {}, "midnight at row 4"),
    ],
)
def test_a_time_that_cannot_be_read_is_named(refusal, cells, choices, words):
    assert words in refusal(column(cells), **choices)


def test_fractions_of_different_lengths_are_all_kept(read):
    cells = ["2024-01-01T00:00:00", "2024-01-01T00:00:00.5", "2024-01-01T00:00:01.000000250"]
    assert read(column(cells)).times.tolist() == [0, 0.5, 1.00000025]
    assert read(column(["13/01/2024 00:00:00", "13/01/2024 00:00:00,25"])).times[1] == 0.25


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-10-27T02:30:00+02:00", "2024-10-27T02:30:00+01:00"],
        ["27.10.2024 02:30 CEST", "27.10.2024 02:30 CET"],
        ["27/10/2024 06:00 +0530", "26/10/2024 20:30 GMT-5"],
    ],
)
def test_offsets_and_daylight_saving_give_true_elapsed_time(times, cells):
    assert times(cells) == ["2024-10-27T00:30:00", "2024-10-27T01:30:00"]


@pytest.mark.parametrize("zeros", ["", "000", "000000", "000000000"])
def test_epochs_are_dates_in_any_unit(times, zeros):
    cells = [f"1704153900{zeros}", f"1706704200{zeros}"]
    assert times(cells) == ISO[:2]
    assert float(times(cells, time_format="number")[0]) == float(cells[0])


def test_excel_dates_are_recognised_by_header_or_fraction(read, times, noted):
    assert times(["45293.0034722222", "45322.5208333333", "45352.7506944444"])[:2] == ISO[:2]
    assert times(["45293", "45294"], "Date")[0] == "2024-01-02T00:00:00"
    assert times(["45293", "45294"]) == ["45293", "45294"]
    assert noted(read(column(["45293", "45294"])), "--time-format excel")
    assert times(["45293"], time_format="excel") == ["2024-01-02T00:00:00"]


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["00:07", "23:59", "47:30", "120:00"], [420, 86_340, 171_000, 432_000]),
        (["0:00:01.5", "36:15:20"], [1.5, 130_520]),
        (["-00:30", "00:30"], [-1800, 1800]),
        (["-1 days 23:00:00", "1 days 02:00:00"], [-3600, 93_600]),
        (["12:15 AM", "1:00 PM"], [900, 46_800]),
        (["00:59.5", "01:00.0"], [59.5, 60]),
        (["59:58", "59:59", "1:00:00"], [3598, 3599, 3600]),
        (["30 s", "2 min", "1.5h"], [30, 120, 5400]),
    ],
)
def test_durations_are_seconds(read, cells, seconds):
    data = read(column(cells))
    assert (data.times.tolist(), data.time_unit, data.time_origin) == (seconds, "s", None)


@pytest.mark.parametrize(
    ("header", "unit"),
    [("time_h", "h"), ("Hours", "h"), ("t (min)", "min"), ("Time [ms]", "ms"), ("time", None)],
)
def test_the_unit_is_taken_from_the_header_and_rescales_nothing(read, header, unit):
    data = read(column(["0,5", "2"], header))
    assert (data.times.tolist(), data.time_unit) == ([0.5, 2], unit)
    assert read(column(["1"], header), time_unit="d").time_unit == "d"


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("Date;Time", "%d/%m/%Y;%H.%M.%S"),
        ("Time;Date", "%I:%M %p;%Y-%m-%d"),
        ("date;time", "%Y%m%d;%H%M"),
        ("year;month;day;hour;minute", "%Y;%m;%d;%H;%M"),
        ("date;time", "%d.%m.%Y;%H.%M"),
        ("year;month;day;time", "%Y;%b;%d;%H:%M"),
        ("Year;DOY;Time", "%Y;%j;%H:%M"),
    ],
)
def test_a_time_may_be_spread_over_columns(times, header, pattern):
    moments = [*MOMENTS, datetime(2024, 3, 1, 19, 0)]
    assert times([moment.strftime(pattern) for moment in moments], header)[:3] == ISO


def test_a_pattern_may_span_date_and_time_columns(times):
    cells = ["02.01.24;00h05"]
    assert times(cells, "a;b", time=["a", "b"], time_format="%d.%m.%y %Hh%M") == ISO[:1]


def test_a_date_that_is_fixed_for_a_series_is_not_its_time(read):
    data = read("id,born,week,kg\na,2020-01-13,1,3\na,2020-01-13,3,5\nb,2021-05-14,1,4\n")
    assert (data.times.tolist(), data.time_origin) == ([1, 3, 1], None)


def test_rows_without_a_time_are_dropped_and_counted(read, noted):
    data = read(column(["2024-01-01", "", "NA", "2024-01-02"]))
    assert data.values.tolist() == [5, 14]
    assert noted(data, "2 row(s) without a time", "row 3")
