"""Statistics packages, JSON, Feather, partitions, and several sheets."""

import gzip
import io
import json
import uuid
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from pyarrow import feather

import iborf
from iborf.reading.choices import Question

DAYS = [date(2024, 1, 13), date(2024, 1, 20)]
FRAME = pd.DataFrame(
    {"id": [1.0, 1, 2, 2], "arm": [1, 1, 2, 2], "seen": DAYS * 2, "pain": [0.0, 3, np.nan, 10]}
)
RECORDS = [
    {"id": 12345678901234567891, "time": t, "vitals": {"pulse": 70 + t * t}} for t in (1, 2, 4)
]


def lines(first, second):
    return [
        f"1,{first},,pain,2024-01-13T00:00:00,0",
        f"1,{first},,pain,2024-01-20T00:00:00,3",
        f"2,{second},,pain,2024-01-20T00:00:00,10",
    ]


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_stata_and_spss_bring_their_dates_and_value_labels(tmp_path, rows, kind):
    labels = {"arm": {1: "drug", 2: "sham"}, "pain": {0: "none", 10: "worst"}}
    path = tmp_path / f"trial.{kind}"
    getattr(pyreadstat, f"write_{kind}")(FRAME, path, variable_value_labels=labels)
    assert rows(iborf.load(path)) == lines("drug", "sham")
    assert iborf.load(path, value="arm").values.tolist() == [1, 1, 2, 2]


@pytest.mark.parametrize("version", [5, 8])
def test_a_sas_transport_file_brings_its_dates(tmp_path, rows, refusal, version):
    pyreadstat.write_xport(FRAME, tmp_path / "lb.xpt", file_format_version=version)
    assert rows(iborf.load(tmp_path / "lb.xpt")) == lines(1, 2)
    assert "SAS transport" in refusal((tmp_path / "lb.xpt").read_bytes()[:300], "cut.xpt")


@pytest.mark.parametrize("step", ["tc", "td", "tw", "tm", "tq", "th"])
def test_stata_counts_its_dates_in_many_steps(tmp_path, step):
    moments = pd.to_datetime(["1959-01-01", "2024-01-01"])
    frame = pd.DataFrame({"at": moments, "v": [1.5, 4]})
    frame.to_stata(tmp_path / "a.dta", convert_dates={"at": step}, write_index=False)
    data = iborf.load(tmp_path / "a.dta")
    assert data.time_origin == moments[0]
    assert data.times[1] == (moments[1] - moments[0]).total_seconds()


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RECORDS, indent=2).encode(),
        "\n".join(map(json.dumps, RECORDS)).encode("utf-16"),
        gzip.compress(json.dumps({"count": 3, "results": RECORDS}).encode()),
    ],
    ids=["array", "lines", "wrapped"],
)
def test_json_records(read, rows, content):
    assert rows(read(content, "a.json"))[-1] == "12345678901234567891,,,vitals.pulse,4,86"


def test_json_records_may_lack_fields_and_faults_are_placed(read, refusal):
    content = '{"time":1,"a":5}\n{"time":2,"b":1,"a":null}\n{"time":3,"b":7,"a":2}\n'
    assert read(content, "a.jsonl").times.tolist() == [1, 3, 2, 3]
    assert "line 4" in refusal(content + "{oops}", "a.jsonl")
    assert "no JSON record" in refusal("[[1, 2], [3, 4]]", "a.json")


def test_a_description_beside_the_tables_is_no_data(save, tmp_path):
    save('{"about": "pumps"}', "datapackage.json")
    save("time,v\n1,2\n2,5\n", "a.csv")
    assert iborf.load(tmp_path).values.tolist() == [2, 5]


def test_feather(tmp_path, rows, refusal):
    feather.write_feather(FRAME, tmp_path / "a.feather")
    assert rows(iborf.load(tmp_path / "a.feather")) == lines(1, 2)
    assert "as Feather" in refusal((tmp_path / "a.feather").read_bytes()[:-20], "cut.feather")


@pytest.mark.parametrize("by", [["signal"], ["series", "label"], ["time"]])
def test_partitioned_parquet_keeps_the_columns_in_its_folders(tmp_path, whole, by):
    cells = [(s, s * 2, n, t, t + len(n) / 2) for s in "ab" for n in ("x/y", "z") for t in (1, 3)]
    frame = pd.DataFrame(cells, columns=["series", "label", "signal", "time", "value"])
    frame.to_parquet(tmp_path / "parts", partition_cols=by)
    assert whole(iborf.load(tmp_path / "parts")) == whole(iborf.Dataset.from_frame(frame))


@pytest.mark.parametrize("held", [pa.uuid(), pa.binary(16)])
def test_uuids_are_text(tmp_path, held):
    name = uuid.UUID(int=2**127 + 255)
    ids = pa.array([name.bytes] * 2, pa.binary(16)).cast(held)
    pq.write_table(pa.table({"id": ids, "time": [1, 2], "v": [3, 5]}), tmp_path / "a.parquet")
    assert iborf.load(tmp_path / "a.parquet").ids.tolist() == [str(name)]


@pytest.mark.parametrize(
    "content",
    [
        np.random.default_rng(0).bytes(3000),
        np.arange(999.0).tobytes(),
        np.arange(999, dtype=np.int32).tobytes(),
        b"SQLite format 3\0" + bytes(4000),
        b"MATLAB 5.0 MAT-file" + b" " * 99,
    ],
    ids=["random", "floats", "whole numbers", "database", "matrix"],
)
def test_a_binary_file_is_called_that(refusal, content):
    message = refusal(content, "a.dat")
    assert "a binary file" in message
    assert "encoding" not in message


def workbook(time_format=None, **sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
            if time_format:
                sheet.cell(sheet.max_row, 1).number_format = time_format
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize("hours", [[0, 12, 24, 30, 1500], [24, 48], [25, 26]])
def test_clock_cells_of_a_day_or_more_are_durations(read, hours):
    content = workbook("h:mm", run=[["time", "v"], *([h / 24, h % 7 + 0.5] for h in hours)])
    data = read(content, "a.xlsx")
    assert ((data.times / 3600).tolist(), data.time_origin) == (hours, None)


def test_real_dates_in_1900_stay_dates(read):
    rows = [[datetime(year, 1, 1), year % 7 + 0.5] for year in (1900, 1901, 1902)]
    assert str(read(workbook(a=[["date", "v"], *rows]), "a.xlsx").time_origin)[:4] == "1900"


def sheet(layout, scale, name="v", ids="pq", shift=0):
    cells = {s: [scale * (5 + (t + ord(s)) % 3) for t in range(3)] for s in ids}
    if layout == "rows":
        return [["id", "t0", "t1", "t2"], *([s, *cells[s]] for s in ids)]
    if layout == "columns":
        body = ([t, *(cells[s][t] for s in ids)] for t in range(3))
        return [["time", *ids], ["label", *"xy"], *body]
    return [["id", "time", name], *([s, t + shift, cells[s][t]] for s in ids for t in range(3))]


@pytest.mark.parametrize("layout", ["wide", "rows", "columns"])
def test_sheets_are_signals_or_series_by_what_they_hold(read, layout):
    def of(first, second, **choices):
        return read(workbook(a=first, b=second), "x.xlsx", sheet=["a", "b"], **choices)

    signals = of(sheet(layout, 1), sheet(layout, 100))
    assert (signals.ids.tolist(), signals.signals) == (["p", "q"], ["a", "b"])
    assert signals.observations(1, 1)[1].tolist() == [700, 500, 600]
    series = of(sheet(layout, 1), sheet(layout, 100, ids="rs"))
    assert (series.ids.tolist(), series.lengths.tolist()) == ([*"pqrs"], [[3]] * 4)
    with pytest.raises(Question) as caught:
        of(sheet(layout, 1), sheet(layout, 1))
    answers = [of(sheet(layout, 1), sheet(layout, 1), **r.choices) for r in caught.value.rivals]
    assert [data.lengths.shape for data in answers] == [(2, 2), (4, 1)]


def test_sheets_with_their_own_columns_or_times_are_signals(read):
    named = workbook(a=sheet("wide", 1, "pulse"), b=sheet("wide", 1, "heat"))
    assert read(named, "x.xlsx", sheet=[1, 2]).lengths.tolist() == [[3, 3]] * 2
    shifted = workbook(a=sheet("wide", 1), b=sheet("wide", 100, shift=0.5))
    assert read(shifted, "x.xlsx", sheet=[1, 2]).signals == ["a", "b"]


def test_workbooks_are_series_and_their_sheets_signals(save, tmp_path):
    for name in ("ann", "bob"):
        tables = {t: [["time", "v"], [1, n], [2, n + 1], [3, n]] for t, n in (("a", 5), ("b", 90))}
        save(workbook(**tables), f"{name}.xlsx")
    data = iborf.load(tmp_path, sheet=["a", "b"])
    assert (data.ids.tolist(), data.signals) == (["ann", "bob"], ["a", "b"])
