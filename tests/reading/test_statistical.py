"""The dates, durations and value labels of SAS, Stata and SPSS."""

from datetime import datetime

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import iborf

WRITERS = {"sav": pyreadstat.write_sav, "dta": pyreadstat.write_dta, "xpt": pyreadstat.write_xport}
ORIGINS = {"sav": datetime(1582, 10, 14), "dta": datetime(1960, 1, 1), "xpt": datetime(1960, 1, 1)}
HOURS = np.array([1, 26, 51, 77.5])
DAY = 86_400


@pytest.fixture
def write(tmp_path):
    def write(kind, columns, name="a", **settings):
        WRITERS[kind](pd.DataFrame(columns), tmp_path / f"{name}.{kind}", **settings)
        return tmp_path / f"{name}.{kind}"

    return write


@pytest.fixture
def timed(write):
    def timed(kind, display, numbers, **choices):
        columns = {"at": np.array(numbers, float), "v": np.arange(len(numbers)) ** 2 + 0.5}
        return iborf.load(write(kind, columns, variable_format={"at": display}), **choices)

    return timed


def seconds(kind, *moments):
    return np.array([(datetime.fromisoformat(m) - ORIGINS[kind]).total_seconds() for m in moments])


def moments(data):
    return [str(pd.Timestamp(data.time_origin) + pd.Timedelta(seconds=t)) for t in data.times]


def each(kind, displays, *more):
    return [(kind, display, *more) for display in displays.split()]


@pytest.mark.parametrize(
    ("kind", "display", "per_second"),
    [
        *each("sav", "TIME8 TIME11.2 DTIME11 MTIME8", 1),
        *each("xpt", "TIME8. TIME11.2 HHMM5. HOUR4.1 MMSS8. TOD8. E8601TM8.", 1),
        *each("dta", "%tcHH:MM %tcHH:MM:SS.sss %-tChh:MM_am", 1000),
    ],
)
def test_durations_go_on_past_a_day(timed, kind, display, per_second):
    data = timed(kind, display, HOURS * 3600 * per_second)
    assert (data.times / 3600).tolist() == HOURS.tolist()
    assert (data.time_unit, data.time_origin) == ("s", None)


def test_durations_keep_their_sign_and_fractions(timed, noted):
    data = timed("sav", "TIME11.2", [-5400.25, 0, np.nan, 59.9999999, 90_000.5])
    assert data.times.tolist() == [-5400.25, 0, 60, 90_000.5]
    assert noted(data, "1 row(s) without a time")


def test_times_of_day_that_pass_midnight_are_refused(timed):
    with pytest.raises(iborf.InputError, match="midnight"):
        timed("sav", "TIME5", [22 * 3600, 23 * 3600, 3600])


def test_a_duration_that_is_named_as_a_value_is_a_number(write):
    columns = {"day": [1, 2], "sleep": [27_000.0, 90_000.0]}
    path = write("sav", columns, variable_format={"sleep": "TIME8"})
    for name in ("Sleep", 2):
        assert iborf.load(path, time="day", value=name).values.tolist() == columns["sleep"]


@pytest.mark.parametrize(
    ("kind", "display", "step"),
    [
        *each("sav", "DATE11 ADATE10 EDATE10 JDATE7 SDATE10 MOYR8 QYR8 WKYR10", 1),
        *each("xpt", "DATE9. YYMMDD10. MONYY7. YYQ6. YYQC6. YYMMN6. MMYYS7. YEAR4.", DAY),
        *each("xpt", "WORDDATE18. JULIAN7. NLDATE20. DEUDFDD10. E8601DA10.", DAY),
        *each("xpt", "DTDATE9. DTMONYY7. NLDATM30. E8601DZ25.", 1),
        *each("dta", "%td %tdMon_CCYY %-td %d", DAY),
    ],
)
def test_every_format_of_a_date(timed, kind, display, step):
    days = ["1959-10-01 00:00:00", "2024-01-01 00:00:00", "2024-04-01 00:00:00"]
    assert moments(timed(kind, display, seconds(kind, *days) / step)) == days


@pytest.mark.parametrize(
    ("kind", "display", "per_second"),
    [
        *each("sav", "DATETIME23.2 YMDHMS22.2 TIME8", 1),
        *each("xpt", "DATETIME22.2 E8601DT22.2 TOD8.", 1),
        *each("dta", "%tc %tcCCYY-NN-DD_HH:MM %tcHH:MM", 1000),
    ],
)
def test_every_format_of_a_date_and_time(timed, kind, display, per_second):
    times = ["2024-01-31 08:30:00.250000", "2024-02-01 07:00:00"]
    assert moments(timed(kind, display, seconds(kind, *times) * per_second)) == times


def test_stata_counts_leap_seconds_in_one_format(timed):
    times = ["1971-01-01 00:00:00", "2016-12-31 23:59:59", "2017-01-01 00:00:00"]
    counted = seconds("dta", *times) + np.array([0, 26, 27])
    assert moments(timed("dta", "%tC", counted * 1000)) == times


@pytest.mark.parametrize(
    ("kind", "displays", "day", "per_second"),
    [
        ("sav", ("DATE11", "TIME5"), 1, 1),
        ("xpt", ("DATE9.", "TIME5."), DAY, 1),
        ("dta", ("%td", "%tcHH:MM"), DAY, 1000),
    ],
)
def test_a_date_and_a_time_of_day_add_up(write, kind, displays, day, per_second):
    columns = {
        "date": seconds(kind, "2024-01-31", "2024-01-31", "2024-02-01") / day,
        "time": np.array([8.5, 23, 1]) * 3600 * per_second,
        "v": [1.5, 7, 2],
    }
    formats = dict(zip(("date", "time"), displays, strict=True))
    data = iborf.load(write(kind, columns, variable_format=formats))
    assert moments(data) == ["2024-01-31 08:30:00", "2024-01-31 23:00:00", "2024-02-01 01:00:00"]


@pytest.mark.parametrize(
    ("kind", "display"), [("sav", "MONTH3"), ("sav", "WKDAY3"), ("dta", "%ty"), ("xpt", "BEST12.")]
)
def test_other_formats_stay_numbers(timed, kind, display):
    assert timed(kind, display, [1, 2, 5], time="at").times.tolist() == [1, 2, 5]


@pytest.mark.parametrize(("kind", "display"), [("xpt", "DATE9."), ("dta", "%td")])
@pytest.mark.parametrize("code", [3e6, 1e30])
def test_a_number_that_is_no_date_is_noted(timed, noted, kind, display, code):
    data = timed(kind, display, [0, code, 2])
    assert moments(data) == ["1960-01-01 00:00:00", "1960-01-03 00:00:00"]
    assert noted(data, "'at'", "row 2", "count as missing")
    data = timed(kind, display, [20_240_131, 20_240_201], time="at")
    assert moments(data) == ["2024-01-31 00:00:00", "2024-02-01 00:00:00"]
    assert noted(data, "'at'", "plain numbers")


def study(codes, first=0):
    ids = np.repeat(np.arange(len(codes)) + first, 2)
    return {"id": ids, "time": [1, 2] * len(codes), "status": np.repeat(codes, 2)} | {
        "v": np.arange(len(ids)) ** 2 + 0.5
    }


@pytest.fixture(params=["sav", "dta"])
def labelled(request, write):
    def labelled(codes, labels, name="a", first=0):
        settings = {"variable_value_labels": {"status": labels}}
        return write(request.param, study(codes, first), name, **settings)

    return labelled


VITAL = {0: "alive", 1: "dead"}


@pytest.mark.parametrize(
    ("codes", "labels", "names"),
    [
        ([0, 1, 2, 0], VITAL, ["alive", "dead", "2", "alive"]),
        ([0, 1, -9, 7], VITAL, ["alive", "dead", "-9", "7"]),
        ([10, 20, 30], {10: "drug", 20: "sham"}, ["drug", "sham", "30"]),
        ([1, 3, 2], {1: "man", 2: "woman", 9: "unknown"}, ["man", "3", "woman"]),
    ],
)
def test_a_code_without_a_label_leaves_the_others_theirs(labelled, noted, codes, labels, names):
    path = labelled(codes, labels)
    data = iborf.load(path, label="status")
    assert data.labels.tolist() == names
    assert noted(data, "'status'", "no value label", repr(min(names)))
    assert iborf.load(path, covariate="status").constants["status"].tolist() == names


def test_rows_are_chosen_by_the_label_or_the_code(labelled):
    path = labelled([0, 1, 2], VITAL)
    for where in ("status!=dead", "status!=1"):
        assert iborf.load(path, label="status", where=where).labels.tolist() == ["alive", "2"]


def test_codes_that_change_within_a_series_remain_a_signal(write):
    columns = {"time": [1, 2, 3, 4], "mood": [1, 0, 2, 0], "v": [1.5, 7, 2, 3]}
    data = iborf.load(write("sav", columns, variable_value_labels={"mood": {0: "low", 1: "fair"}}))
    assert data.observations(0, 0)[1].tolist() == columns["mood"]


@pytest.mark.parametrize(
    ("numbers", "labels"),
    [
        ([0, 3, 10], {0: "none", 10: "worst"}),
        ([1, 2, 3, 4, 5], {1: "poor", 3: "fair", 5: "good"}),
        ([34, 99], {99: "refused"}),
        ([34, 51, 99], {98: "unknown", 99: "refused"}),
        ([0, 0.5, 1], {0: "none", 1: "all"}),
    ],
)
def test_labels_on_some_values_of_a_measurement_are_not_used(labelled, noted, numbers, labels):
    data = iborf.load(labelled(numbers, labels), covariate="status")
    assert data.constants["status"].tolist() == numbers
    assert noted(data, "'status'", "only some values")


def test_codes_with_one_label_stay_apart(labelled, noted):
    labels = VITAL | {2: "dead "}
    data = iborf.load(labelled([0, 1, 2], labels), label="status")
    assert data.labels.tolist() == ["alive", "dead (1)", "dead (2)"]
    assert noted(data, "'status'", "several codes", "'dead (1)'")
    assert iborf.load(labelled([0, 2], labels), label="status").labels[1] == "dead (2)"


def test_a_label_that_is_another_code_stays_apart_from_it(labelled):
    data = iborf.load(labelled([0, 1, 2], {0: "1", 1: "2"}), label="status")
    assert data.labels.tolist() == ["1", "2 (1)", "2"]


@pytest.mark.parametrize("first", [[0, 1], [0, 1, 2]])
def test_files_with_and_without_an_unlabelled_code_agree(labelled, first):
    paths = [labelled(first, VITAL), labelled([1, 2, 0], VITAL, "b", first=5)]
    names = iborf.load(paths, id="id", label="status").labels.tolist()
    assert names == [VITAL.get(code, "2") for code in [*first, 1, 2, 0]]


def test_codes_that_are_text(write):
    settings = {"variable_value_labels": {"status": {"a": "alive", "d": "dead"}}}
    path = write("sav", study(["a", "d", "", "x"]), **settings)
    assert iborf.load(path, label="status").labels.tolist() == ["alive", "dead", None, "x"]
