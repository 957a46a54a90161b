"""The same table, saved as people and programs save it, gives the same dataset."""

import bz2
import gzip
import lzma
import random
import unicodedata

import pytest

from iborf import limits
from iborf.reading.formats import files, tables

HEADER = ["series", "label", "signal", "time", "value"]
BODY = [
    [series, label, signal, f"2024-03-{day}T08:{minute}:00", value]
    for series, label in (("007", "NA"), ("7", "sévère"))
    for signal in ("flow", "heat")
    for day, minute, value in (("12", "05", "1234.5"), ("13", "10", "-0.25"), ("14", "55", "3"))
]
EXPECTED = [",".join([*row[:2], "", *row[2:]]) for row in BODY]


def table(separator=",", end="\n", header=HEADER, body=BODY, cell=str):
    return "".join(separator.join(map(cell, row)) + end for row in [header, *body] if row)


def with_values(spell):
    return [[*row[:-1], spell(row[-1])] for row in BODY]


def below_header(line):
    return table().replace("value\n", f"value\n{line}\n")


def in_middle(line):
    lines = table().splitlines(keepends=True)
    return "".join([*lines[:4], line + "\n", *lines[4:]])


FORMS = {
    "plain": table(),
    "bom": table().encode("utf-8-sig"),
    "utf-16": table("\t").encode("utf-16"),
    "utf-16 with no mark": table().encode("utf-16-le"),
    "utf-16 big-endian": table().encode("utf-16-be"),
    "utf-32": table().encode("utf-32"),
    "cp1252": table().encode("cp1252"),
    "separate accents": unicodedata.normalize("NFD", table()),
    "gzip": gzip.compress(table().encode()),
    "gzip in two members": gzip.compress(table()[:99].encode())
    + gzip.compress(table()[99:].encode()),
    "bzip2": bz2.compress(table().encode()),
    "xz": lzma.compress(table().encode()),
    "crlf": table(end="\r\n").encode(),
    "cr": table(end="\r").encode(),
    "no last line end": table().rstrip(),
    "dos end of file": table() + "\x1a",
    "semicolons": table(";"),
    "tabs": table("\t"),
    "bars": table("|"),
    "runs of spaces": table("   "),
    "space after comma": table(", "),
    "space before quotes": table(", ", cell=lambda cell: f'"{cell}"'),
    "all quoted": table(cell=lambda cell: f'"{cell}"'),
    "sep line": "sep=;\n" + table(";"),
    "decimal commas": table(";", body=with_values(lambda v: v.replace(".", ","))),
    "quoted decimal commas": table(body=with_values(lambda v: f'"{v.replace(".", ",")}"')),
    "thousands commas": table(body=with_values(lambda v: f'"{float(v):,}"')),
    "thousands points": table(
        ";", body=with_values(lambda v: v.replace(".", ",").replace("12", "1.2"))
    ),
    "thousands spaces": table(";", body=with_values(lambda v: v.replace("12", "1\u202f2"))),
    "thousands apostrophes": table(body=with_values(lambda v: v.replace("12", "1’2"))),
    "exponents": table(body=with_values(lambda v: f"{float(v):E}")),
    "typographic signs": table(body=with_values(lambda v: v.replace("-", "−").replace("3", "３"))),
    "per cent": table(body=with_values(lambda v: v + "%")),
    "title": "Pump report,,,,\n,,,,\n" + table(),
    "details": "Exported,2024-05-01\nRows,12\nSite,North,hall 2\n\n" + table(),
    "comments": '# made by "logger, v2\n# a,b,c,d,e\n' + table(),
    "commented header": "# " + table(),
    "comment among rows": in_middle("# restarted, twice"),
    "code fence": "```csv\n" + table() + "```\n",
    "group row": "About,,,Reading,\n" + table(),
    "unit row": below_header(",,,UTC,l/min"),
    "full unit row": below_header("text,text,text,date,mg"),
    "empty row": in_middle(""),
    "row of spaces": in_middle("   "),
    "row of separators": in_middle(",,,,") + ",,,,\n,,,,\n",
    "header again": in_middle(",".join(HEADER)),
    "totals": table() + "Total,,,,4949\nMean,,,,412.4\n",
    "remark below": table() + "\nSource: the plant\n",
    "empty last columns": table(end=",,\n"),
    "header with one more separator": table().replace("value\n", "value,\n"),
    "rows with one more separator": table(end=",\n").replace("value,\n", "value\n"),
    "empty first column": table(header=["", *HEADER], body=[["", *row] for row in BODY]),
    "header case and spaces": table(header=[f" {name.upper()} " for name in HEADER]),
    "other names": table(header=["Patient ID", "Class", "Parameter", "Timestamp", "Result"]),
    "reversed columns": table(header=HEADER[::-1], body=[row[::-1] for row in BODY]),
    "shuffled rows": table(body=random.Random(0).sample(BODY, len(BODY))),
    "pandas index": table(header=["", *HEADER], body=[[str(n), *r] for n, r in enumerate(BODY)]),
    "r row names": table(body=[[str(n), *row] for n, row in enumerate(BODY, 1)]),
    "remarks column": table(header=[*HEADER, "note"], body=[[*r, '"a\nb, c"'] for r in BODY]),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_resaved_table_reads_as_the_clean_one(read, rows, form):
    assert rows(read(FORMS[form])) == EXPECTED


@pytest.mark.parametrize(
    ("word", "encoding"),
    [("Давление", "cp1251"), ("温度传感器", "gbk"), ("温度センサー", "cp932"), ("25 °C", "cp1252")],
)
def test_a_legacy_code_page_is_recognised_and_named(read, noted, word, encoding):
    data = read(table().replace("sévère", word).encode(encoding))
    assert data.labels.tolist() == ["NA", word]
    assert noted(data, "not UTF-8", "--encoding")


def test_an_encoding_can_be_named(read):
    data = read(table().replace("sévère", "čáp").encode("cp852"), encoding="cp852")
    assert data.labels[1] == "čáp"


def test_a_stray_byte_in_utf8_is_named_with_its_line(refusal):
    content = table().encode() + b"7,s\xe9v,flow,2024-03-15,1\n"
    assert "Line 14" in refusal(content)


def test_a_clean_file_has_no_notes(read):
    assert read(table().replace("NA", "mild")).notes == ()


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("title", ["1 row(s) above", "Pump report"]),
        ("unit row", ["1 header row(s)", "l/min"]),
        ("totals", ["2 row(s) of totals", "row 14"]),
        ("comment among rows", ["1 comment row(s)", "row 5"]),
        ("header again", ["1 repeat(s)", "row 5"]),
        ("remarks column", ["Not used", "'note'"]),
    ],
)
def test_what_is_skipped_is_reported_with_a_count_and_an_example(read, noted, form, words):
    assert noted(read(FORMS[form]), *words)


@pytest.mark.parametrize("gap", ["", "NA", "n/a", "NaN", "null", "-", "?", "#DIV/0!", " "])
def test_spellings_of_no_value_are_missing_and_counted(read, noted, gap):
    data = read(f"series,time,value\na,1,{gap}\na,2,5\na,3,6\n")
    assert data.values.tolist() == [5, 6]
    assert noted(data, "1 missing", "row 2")


def test_a_sentinel_matches_as_a_number_and_spares_ids_labels_and_times(read, rows):
    data = read("id;label;time;v\n0;0;0;1,5\n0;0;1;0,0\n0;0;2;2\n0;0;3;bad", missing=[0, "bad"])
    assert rows(data) == ["0,0,,v,0,1.5", "0,0,,v,2,2"]


def test_a_likely_sentinel_is_kept_and_pointed_out(read, noted):
    data = read("time,v\n0,3\n1,-999\n2,4\n")
    assert data.values.tolist() == [3, -999, 4]
    assert noted(data, "--missing -999")


@pytest.mark.parametrize("row", [2, 3, 5])
def test_text_among_numbers_is_named_with_its_row(refusal, row):
    lines = ["id,time,a,b", "x,1,1,5", "x,2,2.5,7", "x,3,4,6", "x,4,3,8"]
    lines[row - 1] = f"x,{row - 1},<0.5,1"
    message = refusal("\n".join(lines))
    assert f"'<0.5' in row {row}, column 'a'" in message
    assert "--missing" in message


def test_row_numbers_count_the_rows_that_were_skipped(refusal):
    assert "row 8" in refusal("title\n\ntime,value\n1,2\n\n# note\n2,3\n3,x\n4,5\n")


def test_an_infinite_value_is_refused_unless_declared_missing(read, refusal):
    content = "time,value\n1,2\n2,-inf\n3,Infinity\n4,1e999\n"
    assert "infinite value, '-inf', in row 3" in refusal(content)
    assert read(content, missing="inf").values.tolist() == [2]


@pytest.mark.parametrize(
    ("content", "mark"), [('time,v\n1,"1,234"\n2,987\n', ","), ("time;v\n1;1.234\n2;987\n", ".")]
)
def test_a_mark_that_may_be_decimal_or_thousands_is_asked_about(read, refusal, content, mark):
    assert "--decimal" in refusal(content)
    assert read(content, decimal=mark).values.tolist() == [1.234, 987]
    assert read(content, decimal=",."[mark == ","]).values.tolist() == [1234, 987]


def test_other_columns_settle_the_decimal_mark(read):
    data = read("time;a;b\n1;1.234;0,5\n2;2.000;1,25\n")
    assert data.values.tolist() == [1234, 2000, 0.5, 1.25]


def test_two_decimal_marks_in_one_column_are_refused(refusal):
    assert "'2,5' in row 3" in refusal("time;v\n1;1.5\n2;2,5\n3;3.5\n")


def test_an_unquoted_decimal_comma_is_not_cut_in_two(refusal):
    assert "more cells in row 2" in refusal("id,time,value\na,1,2,5\na,2,3,5\na,3,4\n")


def test_a_row_with_too_few_cells_is_reported(read, noted):
    data = read("time,a,b\n1,5,2\n2,3,4\n3,9,3\n4,1")
    assert data.lengths.tolist() == [[4, 3]]
    assert noted(data, "1 row(s) have too few cells", "row 5")


@pytest.mark.parametrize("closed", ["", '"'])
def test_a_stray_quote_does_not_swallow_rows(refusal, closed):
    content = f'time,v,note\n1,2,ok\n2,3,"odd\n3,4,ok\n4,5,ok{closed}\n5,6,ok\n'
    assert "quotation mark" in refusal(content)


def test_repeated_times_are_averaged_and_counted(read, noted):
    data = read("series,time,value\na,1,1\na,2,5\na,1,2\na,1,6\n")
    assert data.values.tolist() == [3, 5]
    assert noted(data, "Averaged 2", "row 4")


def test_ids_that_look_like_comments_or_totals_are_series(read):
    content = "id,time,v\n#1,1,2\n#1,2,3\n#2,1,4\n#2,2,6\ntotal,1,6\ntotal,2,9\n"
    assert read(content).ids.tolist() == ["#1", "#2", "total"]


def test_names_that_differ_only_in_case_stay_apart_with_a_note(read, noted):
    data = read("series,label,time,value\na,Sick,1,2\nb,sick,1,3\n")
    assert data.labels.tolist() == ["Sick", "sick"]
    assert noted(data, "'Sick' and 'sick'")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (b"series,time,value\n", "no rows of data"),
        (b'{"time": [1, 2]}', "JSON"),
        (b"<!DOCTYPE html><html>", "web page"),
        (bytes(range(256)) * 8, "binary"),
        (gzip.compress(table().encode())[:-20], "cut short"),
        (b"PK\x03\x04 broken", "damaged"),
        (b"PAR1 broken", "Parquet"),
        (b"\x89HDF\r\n broken", "HDF5"),
        (b"\xd0\xcf\x11\xe0 broken", "workbook"),
    ],
)
def test_a_file_that_is_no_table_is_refused_with_the_cause(refusal, content, cause):
    assert cause in refusal(content)


def test_an_unquoted_decimal_comma_is_not_taken_for_row_names(refusal):
    assert "more cells in row 2" in refusal("time,value\n1,2,5\n2,3,5\n3,4,25\n")


@pytest.mark.parametrize("form", [form for form in FORMS if form[:2] not in ("gz", "bz", "xz")])
def test_a_large_compressed_file_is_read_in_blocks_to_the_same_result(
    read, rows, monkeypatch, form
):
    content = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    plain = read(content)
    monkeypatch.setattr(files, "STREAMED_FROM_BYTES", 0)
    monkeypatch.setattr(files, "BLOCK_BYTES", 350)
    packed = read(gzip.compress(content), "data.csv.gz")
    assert (rows(packed), packed.notes) == (EXPECTED, plain.notes)


def test_a_file_read_in_blocks_keeps_row_numbers_limits_and_damage_checks(refusal, monkeypatch):
    monkeypatch.setattr(files, "STREAMED_FROM_BYTES", 0)
    monkeypatch.setattr(files, "BLOCK_BYTES", 350)
    monkeypatch.setattr(tables, "gather", lambda _: pytest.fail("unpacked whole"))
    content = gzip.compress(table().encode() + b"7,x,flow,2024-03-15,oops")
    assert "'oops' in row 14" in refusal(content, "a.csv.gz")
    assert "cut short" in refusal(content[:-9], "a.csv.gz")
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 400)
    assert "limit of 400 bytes" in refusal(content, "a.csv.gz")
