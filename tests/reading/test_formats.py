import argparse
import gzip
import io
import shutil
import subprocess
import sys
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import iborf
from iborf import limits
from iborf.reading.flags import add_data_flags, data_choices
from iborf.reading.loading import describe_call, list_sources

SAMPLE = Path(__file__).parents[2] / "assets" / "sample.csv"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def archive(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return stream.getvalue()


def test_the_sample_is_the_same_as_csv_parquet_workbook_and_column_per_signal(whole, tmp_path):
    sample = iborf.load(SAMPLE)
    assert (len(sample), len(sample.signals), len(set(sample.labels))) == (40, 2, 2)
    frame = pd.read_csv(SAMPLE, parse_dates=["time"])
    frame.to_parquet(tmp_path / "a.parquet", row_group_size=500)
    frame.to_excel(tmp_path / "b.xlsx")
    wide = frame.pivot(index=["series", "label", "time"], columns="signal", values="value")
    wide.to_csv(tmp_path / "c.tsv.gz", sep="\t")
    wide.to_parquet(tmp_path / "d.parquet")
    for path in tmp_path.iterdir():
        assert whole(iborf.load(path)) == whole(sample), path.name


def test_a_workbook_gives_its_largest_sheet_with_typed_cells(read, rows, noted, refusal):
    start = datetime(2024, 1, 2)
    readings = [[None, "007", start + timedelta(hours=h), 1.234 + h] for h in (0, 6)]
    content = workbook(
        About=[["Plant 4"]],
        Data=[["ReadingLog"], [], [None, "id", "time", "v"], *readings],
        Run=[["time", "od"], [timedelta(hours=1), 1], [timedelta(hours=30), 2]],
    )
    data = read(content, "book.xlsx")
    assert rows(data) == ["007,,,v,2024-01-02T00:00:00,1.234", "007,,,v,2024-01-02T06:00:00,7.234"]
    assert noted(data, "'Data'", "'About', 'Run'")
    assert read(content, "book.xlsx", sheet="run").times.tolist() == [3600, 108_000]
    assert "no sheet 'x'" in refusal(content, "book.xlsx", sheet="x")


LOGGERS = {
    "a.csv": "0;2020.10.28 08:45;4;9.5;-200\n1;2020.10.28 09:00;4;6.5;-200\n"
    "2;2020.10.28 09:15;4;7;-200",
    "b.csv": "0;2020.10.29 10:00;4;1.5;3\n1;2020.10.29 10:15;4;2.5;2\n2;2020.10.29 10:30;4;2;5\n",
    "list.csv": "path,place,format,serial\n./b.csv,wood,T,\n./a.csv,field,T,\n",
    "README.txt": "Two loggers.",
    "photo.png": "not data",
    "__MACOSX/._a.csv": "\0\5\x16",
}


@pytest.mark.parametrize("packing", ["folder", "zip", "gztar", "list"])
def test_a_file_per_series_with_a_table_of_labels(save, tmp_path, packing):
    paths = [save(content.encode(), f"loggers/{name}") for name, content in LOGGERS.items()]
    source = tmp_path / "loggers"
    if packing == "list":
        source = paths[2::-1]
    elif packing != "folder":
        source = shutil.make_archive(tmp_path / "packed", packing, tmp_path, "loggers")
    data = iborf.load(source, missing=-200)
    assert (data.ids.tolist(), data.labels.tolist()) == (["a", "b"], ["field", "wood"])
    assert (data.signals, data.lengths.tolist()) == (["column 4", "column 5"], [[3, 0], [3, 3]])


def test_folders_give_label_and_split(read):
    members = {
        f"{split}/{label}/{n}.csv": f"time,v\n0,{n}\n1,7\n"
        for split in ("train", "test")
        for label in ("ill", "well")
        for n in (1, 2)
    }
    data = read(archive(members), "x.zip")
    assert data.ids[0] == "test_ill_1"
    assert data.labels.tolist() == ["ill", "ill", "well", "well"] * 2
    assert data.splits.tolist() == ["test"] * 4 + ["train"] * 4


def test_files_that_each_hold_many_series_are_stacked(read):
    members = {
        "jan.csv": "id,time,v\na,1,1\na,2,3\nb,1,2\n",
        "feb.csv": "V,Time,ID\n5,3,a\n6,3,b\n",
        "void.csv": "id,time,v\n",
    }
    data = read(archive(members), "x.zip")
    assert (data.ids.tolist(), data.values.tolist()) == (["a", "b"], [1, 3, 5, 2, 6])


def test_long_files_per_series_with_outcomes_beside_them(read):
    members = {
        f"set/{n}.txt": f"Time,Parameter,Value\n00:07,HR,7{n}\n47:30,HR,8{n}\n" for n in "123"
    }
    members["Outcomes.txt"] = "RecordID,Score,Death\n1,6,0\n2,16,1\n3,16,0\n"
    data = read(archive(members), "x.zip", label="Death")
    assert (data.labels.tolist(), data.signals) == (["0", "1", "0"], ["HR"])


def test_one_file_decides_the_date_order_for_all_and_errors_name_the_file(read, refusal):
    members = {"a.csv": "date,v\n01/02/2024,1\n02/02/2024,3\n", "b.csv": "date,v\n13/02/2024,2\n"}
    assert str(read(archive(members), "x.zip").time_origin).startswith("2024-02-01")
    members["b.csv"] += "14/02/2024,oops\n"
    assert "row 3 of 'b.csv'" in refusal(archive(members), "x.zip")


def test_files_of_different_kinds_are_refused(refusal):
    members = {"a.csv": "time,v\n1,2\n", "b.csv": "day,w\n1,2\n"}
    assert "No column is in all the files" in refusal(archive(members), "x.zip")
    assert "no data files" in refusal(archive({"a.png": "x"}), "x.zip")
    assert "archive in an archive" in refusal(archive({"a.zip": archive(members)}), "x.zip")


TS = "# about\n@problemName T\n@timeStamps {}\n@classLabel true a NA\n@data\n"


def test_ts_with_missing_values_and_unequal_lengths(read, rows):
    data = read(TS.format("false") + "1,?,3:4,5:a\n6:NaN,7:NA\n", "t.ts")
    assert rows(data) == [
        *("0,a,,0,0,1", "0,a,,0,2,3", "0,a,,1,0,4", "0,a,,1,1,5"),
        *("1,NA,,0,0,6", "1,NA,,1,1,7"),
    ]


def test_ts_with_timestamps(read, rows):
    line = "(2007-01-01 00:00:00,1.5),(2007-01-01 00:07:00,?):(2007-01-02 10:00:00,2):a\n"
    assert rows(read(TS.format("true") + line, "t.ts")) == [
        "0,a,,0,2007-01-01T00:00:00,1.5",
        "0,a,,1,2007-01-02T10:00:00,2",
    ]
    assert read(TS.format("true") + "(0,1),(2.5,3):a\n", "t.ts").times.tolist() == [0, 2.5]


@pytest.mark.parametrize(
    ("stamps", "line"),
    [("false", "1,2:3:a"), ("false", "1,2:b"), ("false", "1,x:a"), ("true", "1:a")],
)
def test_a_bad_line_of_a_ts_file_is_named(refusal, stamps, line):
    first = "(0,1):a\n" if stamps == "true" else "1,2:a\n"
    assert "ine 7 of 't.ts'" in refusal(TS.format(stamps) + first + line, "t.ts")


@pytest.mark.parametrize(
    ("suffix", "content"),
    [
        ("tsv", "1\t0.5\t0.7\tNaN\n2\t0.1\t0.3\t0.2\n"),
        ("ts", "@classLabel true 1 2\n@data\n.5,.7:1\n.1,.3,.2:2"),
    ],
)
def test_an_archive_pair_gives_labels_and_split(save, suffix, content):
    data = iborf.load([save(content, f"Cup_{part}.{suffix}") for part in ("TRAIN", "TEST")])
    assert data.name == "Cup"
    assert data.ids.tolist() == ["Cup_TEST_0", "Cup_TEST_1", "Cup_TRAIN_0", "Cup_TRAIN_1"]
    assert data.labels.tolist() == ["1", "2", "1", "2"]
    assert data.splits.tolist() == ["test", "test", "train", "train"]
    assert data.values[:5].tolist() == [0.5, 0.7, 0.1, 0.3, 0.2]


def test_a_ucr_table_is_recognised_under_any_name(read):
    data = read("1\t.5\t.7\t.2\t.1\n2\t.1\t.3\t.2\n1\t.4\t.1\t.6\t.3\n1\t.2\t.1\t.6\t.3\n", "x.tsv")
    assert (data.labels.tolist(), data.lengths.ravel().tolist()) == (list("1211"), [4, 3, 4, 4])


WIDE = b"id,label,time,a,b,c\n" + b"".join(
    b"s%d,k%d,%d,%d,%d,%d\n" % (s, s, t, t * t, t % 3, s - t) for s in range(3) for t in range(40)
)


@pytest.mark.parametrize(
    ("limit", "most", "content", "words"),
    [
        ("MAX_FILE_BYTES", 1000, WIDE, "bytes; the limit is 1,000"),
        ("MAX_UNPACKED_BYTES", 1000, gzip.compress(WIDE), "unpacked data passes"),
        ("MAX_UNPACKED_BYTES", 3000, archive({"a.csv": WIDE, "b.csv": WIDE}), "unpacked data"),
        ("MAX_FILES", 1, archive({"a.csv": WIDE, "b.csv": WIDE}), "2 files"),
        ("MAX_COLUMNS", 5, WIDE, "6 columns"),
        ("MAX_CELLS", 500, WIDE, "cells"),
        ("MAX_SHEET_CELLS", 3, workbook(S=[["time", "v"], [1, 2]]), "spans 4 cells"),
        ("MAX_SIGNALS", 2, WIDE, "3 signals"),
        ("MAX_CLASSES", 2, WIDE, "3 classes"),
        ("MAX_SERIES_TIMES_SIGNALS", 8, WIDE, "9 pairs"),
    ],
    ids=lambda argument: argument if isinstance(argument, str) else "",
)
def test_past_a_limit_the_reader_refuses(read, refusal, monkeypatch, limit, most, content, words):
    assert len(read(content).values)
    monkeypatch.setattr(limits, limit, most)
    assert words in refusal(content)


def test_built_in_names_ignore_case_and_take_no_choices():
    assert iborf.load("ABF").name == "ABF"
    with pytest.raises(iborf.InputError, match="built in"):
        iborf.load("abf", cut="1D")


@pytest.mark.parametrize("source", ["nope.csv", "x" * 5000, "a\0b", "", [], 3])
def test_a_source_that_does_not_exist_is_explained(source):
    with pytest.raises(iborf.InputError, match="built-in name"):
        iborf.load(source)


def test_a_folder_offers_its_data_files_and_folders(save, tmp_path):
    for name in (
        "b10.csv",
        "b2.CSV.gz",
        "set/a.txt",
        "pics/a.png",
        ".x.csv",
        "README.txt",
        "m.iborf",
    ):
        save("x", name)
    assert [path.name for path in list_sources(tmp_path)] == ["b2.CSV.gz", "b10.csv", "set"]
    with pytest.raises(iborf.InputError, match="Cannot read"):
        list_sources(tmp_path / "gone")


def test_flags_become_a_call_that_repeats_them(save):
    parser = argparse.ArgumentParser()
    add_data_flags(parser)
    flags = ["--id", "p", "--id", "it's", "--missing", "-200", "--label", "", "--time-unit", "h"]
    path = save("p,it's,label,time,v\na,b,x,1,-200\na,b,y,2,5\n")
    data = eval(describe_call(path, data_choices(parser.parse_args(flags))))
    assert (data.ids[0], data.values.tolist(), data.labels, data.time_unit) == (
        "a_b",
        [5],
        None,
        "h",
    )
    assert "day-first" in parser.format_help()


def test_flags_and_loading_import_nothing_heavy():
    code = f"""
import sys, iborf.reading.flags
assert "numpy" not in sys.modules
import iborf
iborf.load({str(SAMPLE)!r})
assert not {{"sklearn", "numba", "streamlit", "pyrregular"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_of_two_files_the_one_with_a_row_per_id_and_no_time_holds_the_labels(read):
    members = {"x.csv": "id,time,v\n1,1,2\n1,2,3\n2,1,1\n2,2,5\n", "y.csv": "id,sick\n1,0\n2,1\n"}
    assert read(archive(members), "x.zip").labels.tolist() == ["0", "1"]


def test_trials_are_numbered_anew_in_each_file(read):
    members = {
        f"{name}.csv": f"trial,time,v\n1,{t}1,2\n1,{t}2,3\n2,{t}3,1\n2,{t}4,5\n"
        for name, t in (("ann", 1), ("bo", 2))
    }
    assert read(archive(members), "x.zip").ids.tolist() == ["ann_1", "ann_2", "bo_1", "bo_2"]
