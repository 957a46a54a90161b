import random

import numpy as np
import pandas as pd
import pytest

import iborf

NAMES = [("a", "up"), ("b", "down"), ("c", "up"), ("d", "down")]
TIMES = [0, 2, 5, 9]


def value(series, time):
    return (ord(series) * 7 + time * time * 3) % 11 + 0.5


EXPECTED = [f"{s},{label},,value,{t},{value(s, t)}" for s, label in NAMES for t in TIMES]


def lines(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


LAYOUTS = {
    "long": lines(
        ["series", "label", "signal", "time", "value"],
        *([s, label, "value", t, value(s, t)] for s, label in NAMES for t in TIMES),
    ),
    "wide": lines(
        ["time", "subject", "group", "value"],
        *([t, s, label, value(s, t)] for t in TIMES for s, label in NAMES),
    ),
    "no header": lines(*([s, label, t, value(s, t)] for s, label in NAMES for t in TIMES)),
    "rows": lines(
        ["id", "label", *TIMES], *([s, label, *(value(s, t) for t in TIMES)] for s, label in NAMES)
    ),
    "rows with worded times": lines(
        ["Pot", *(f"day {t}" for t in TIMES), "Soil"],
        *([s, *(value(s, t) for t in TIMES), label] for s, label in NAMES),
    ),
    "rows below a title": "Trial 4\n\n"
    + lines(
        ["Pot", "Soil", *TIMES], *([s, label, *(value(s, t) for t in TIMES)] for s, label in NAMES)
    ),
    "columns": lines(
        ["time", *(s for s, _ in NAMES)],
        ["label", *(label for _, label in NAMES)],
        *([t, *(value(s, t) for s, _ in NAMES)] for t in TIMES),
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_is_guessed_and_gives_the_same_dataset(read, rows, layout):
    assert rows(read(LAYOUTS[layout])) == EXPECTED


def test_series_and_signals_are_in_natural_order_whatever_the_files(read):
    data = read("series,time,x10,x2\ns10,1,1,2\ns10,2,3,5\ns2,1,5,6\ns2,2,8,7\n")
    assert (data.ids.tolist(), data.signals) == (["s2", "s10"], ["x2", "x10"])
    assert data.values.tolist() == [6, 7, 5, 8, 2, 5, 1, 3]


def growth_table():
    """Nothing in its headers says which column is the id or the label."""
    rng = random.Random(1)
    rows = [
        [20 + 3 * day + rng.randrange(30), day, calf, 1 + calf % 2, 30 + calf / 4]
        for calf in range(1, 9)
        for day in range(0, 12 - calf % 3, 2)
    ]
    return [
        ["", "mass", "Time", "Calf", "Feed", "birth"],
        *([n, *r] for n, r in enumerate(rows, 1)),
    ]


@pytest.mark.parametrize("shuffle", [False, True])
def test_roles_are_found_from_structure_and_counters_and_constants_are_no_signals(
    read, noted, shuffle
):
    header, *body = growth_table()
    data = read(lines(header, *(random.Random(0).sample(body, len(body)) if shuffle else body)))
    assert data.ids.tolist() == list("12345678")
    assert data.labels.tolist() == list("21212121")
    assert data.signals == ["mass"]
    assert noted(data, "id 'Calf'", "label 'Feed'")
    assert noted(data, "(row numbers)")
    assert noted(data, "the same throughout", "'birth'")


def test_choices_override_guesses_by_name_or_number(read):
    data = read(lines(*growth_table()), id="calf", time=3, value=["birth", "mass"], label="")
    assert (data.signals, data.labels) == (["birth", "mass"], None)


def test_an_id_may_need_several_columns(read):
    body = [
        [f"2024-01-{day}", hall, line, day * line % 5, day % 3 + 0.5]
        for day in (13, 14, 15, 16)
        for hall in ("east", "west")
        for line in (1, 2)
    ]
    data = read(lines(["date", "hall", "line", "made", "idle"], *body))
    assert data.ids.tolist() == ["east_1", "east_2", "west_1", "west_2"]
    assert data.signals == ["idle", "made"]


def test_joined_ids_never_merge_two_series(read):
    data = read("p,q,time,v\na_b,c,1,2\na,b_c,1,3\n", id=["p", "q"])
    assert len(data) == 2


def test_ids_that_restart_in_each_group_are_kept_apart(read):
    body = [
        [g, s, t, s * t + len(g) / 2] for g in ("x", "yy") for s in (1, 2, 3) for t in (1, 2, 4)
    ]
    data = read(lines(["group", "subject", "time", "score"], *body))
    assert data.ids.tolist() == ["x_1", "x_2", "x_3", "yy_1", "yy_2", "yy_3"]
    assert data.labels.tolist() == ["x"] * 3 + ["yy"] * 3


def test_a_column_of_unknown_name_that_tells_measurements_apart_is_the_signal(read):
    body = [[s, t, v, t * len(v) + 0.5] for s in "ab" for t in (1, 2, 3) for v in ("hr", "temp")]
    data = read(lines(["patient", "time", "vital", "amount"], *body))
    assert (data.ids.tolist(), data.signals) == (["a", "b"], ["hr", "temp"])


def test_signals_that_share_no_times_are_not_blended_silently(read, refusal):
    body = [[s, t, *(("hr", 80 + t), ("temp", 37 + t / 9))[t % 2]] for s in "ab" for t in range(8)]
    content = lines(["patient", "time", "vital", "amount"], *body)
    assert "--signal vital" in refusal(content)
    assert read(content, signal="vital").signals == ["hr", "temp"]


def test_series_that_share_no_times_are_found_by_their_label(read):
    body = [["pqrs"[t % 4], "ab"[t % 2], t, t * t % 7] for t in range(24)]
    assert read(lines(["pump", "class", "time", "v"], *body)).ids.tolist() == list("pqrs")


def test_several_values_for_each_named_signal_make_a_signal_each(read):
    data = read("id,time,channel,x,y\na,1,hip,1,2\na,2,hip,4,3\na,1,arm,5,6\na,2,arm,8,7\n")
    assert data.signals == ["arm_x", "arm_y", "hip_x", "hip_y"]
    assert data.values.tolist() == [5, 8, 6, 7, 1, 4, 2, 3]


def test_repeated_times_with_no_id_are_asked_about(read, refusal):
    content = lines(["time", "v"], *([t, t + run * 2] for run in (0, 1) for t in range(6)))
    assert "--id" in refusal(content)
    assert read(content, id="").values.tolist() == [1, 2, 3, 4, 5, 6]


def test_one_unlabelled_recording_loads_under_the_files_name(read):
    data = read("time,signal\n0.5,3\n0.7,4\n", "probe.v2.csv")
    assert (data.name, data.ids.tolist(), data.labels) == ("probe.v2", ["probe.v2"], None)
    assert data.values.tolist() == [3, 4]


def test_without_a_time_column_the_reader_asks_and_can_use_row_order(read, refusal):
    content = "id,x1,x2,x3\na,5,2,8\nb,1,1,2\na,3,7,4\nb,0,4,1\n"
    assert "No time column" in refusal(content)
    assert read(content, time="").observations(0, 0)[1].tolist() == [5, 3]


def test_a_label_that_changes_within_a_series_is_named_with_its_rows(refusal):
    message = refusal("series,label,time,value\na,x,1,1\na,x,2,2\na,y,3,3\n")
    assert "series 'a': it is 'x' in row 2 and 'y' in row 4" in message
    assert "--cut label" in message


def test_a_label_may_stand_in_one_row_of_its_series_or_in_none(read, noted):
    data = read("series,label,time,value\na,,1,1\na,None,2,2\nb,,1,3\n")
    assert data.labels.tolist() == ["None", None]
    assert noted(data, "1 series have no label")


def test_many_rows_without_an_id_are_refused(refusal):
    assert "2 rows have no id" in refusal("series,time,value\na,1,1\n,2,2\n,3,3\nb,1,1\n")


def test_splits_are_train_or_test(read, refusal):
    content = "series,split,time,value\na,TRAIN,1,1\nb,val,1,2\nc,Testing,1,3\n"
    assert read(content).splits.tolist() == ["train", "train", "test"]
    assert "'later' in row 3" in refusal(content.replace("val,", "later,"))


def test_dates_as_headers_with_an_id_of_two_columns_and_static_numbers(read, rows):
    data = read(
        """
        Province/State,Country,Lat,1/12/20,1/13/20
        ,Chad,15.4,0,1
        North,Mali,17.5,2,
        South,Mali,12.1,3,5
        North,Togo,8.6,3,4
        """
    )
    assert data.ids.tolist() == ["Chad", "North_Mali", "North_Togo", "South_Mali"]
    assert rows(data)[2] == "North_Mali,,,value,2020-01-12T00:00:00,2"
    assert (len(data.values), data.labels) == (7, None)


def test_years_as_headers_are_not_taken_for_data_even_above_rising_numbers(read):
    data = read("Land,1990,1991,1992,1993\nChad,5,6,8,9\nMali,7,9,10,14\n")
    assert (data.ids.tolist(), data.times[:2].tolist()) == (["Chad", "Mali"], [1990, 1991])


def test_rows_may_hold_several_signals(whole, read):
    by_column = read("id,hr_1,hr_2,hr_3,bp_1,bp_2,bp_3\na,1,2,3,4,5,6\nb,7,8,9,1,2,3\n")
    by_row = read("id,signal,1,2,3\na,hr,1,2,3\na,bp,4,5,6\nb,hr,7,8,9\nb,bp,1,2,3\n")
    assert by_column.signals == ["bp", "hr"]
    assert whole(by_column) == whole(by_row)


def test_header_rows_of_a_column_per_series_give_id_and_label(read):
    content = "time;K;K;K;K\n;1;1;2;2\n;90;0;90;0\n0.00;1;2;3;4\n0.25;5;6;7;8\n0.50;2;1;4;3\n"
    data = read(content)
    assert data.ids.tolist() == ["K_1_0", "K_1_90", "K_2_0", "K_2_90"]
    assert data.labels.tolist() == ["0", "90", "0", "90"]
    assert data.values[:3].tolist() == [2, 6, 1]
    mirrored = "".join(";".join(line.split(";")[::-1]) + "\n" for line in content.splitlines())
    assert read(mirrored).values.tolist() == data.values.tolist()
    assert read(content, label=2).labels.tolist() == ["1", "1", "2", "2"]


def test_one_header_row_means_signals_unless_the_columns_are_called_series(read, noted):
    content = "time,p,q,r\n0,1,2,5\n1,3,1,4\n"
    assert read(content).signals == ["p", "q", "r"]
    assert noted(read(content), "--layout columns")
    assert read(content, layout="columns").ids.tolist() == ["p", "q", "r"]
    labelled = read(content, labels={"p": 1, "q": 2, "r": 1})
    assert labelled.labels.tolist() == ["1", "2", "1"]


def test_each_column_may_bring_its_own_time_column(read, rows):
    data = read("time p,p,time q,q\n0,1,0.5,2\n1,3,4,1\n2,7,,\n")
    assert rows(data)[2:] == ["p,,,value,2,7", "q,,,value,0.5,2", "q,,,value,4,1"]


def test_the_start_of_a_table_can_be_stated(read):
    content = "1,2\n10,20\n0,5\n1,7\n"
    data = read(content, skip_rows=1, header_rows=1, time="10")
    assert (data.signals, data.values.tolist()) == (["20"], [5, 7])
    assert read(content, skip_rows=2, header_rows=0).values.tolist() == [5, 7]


def test_a_logger_header_of_four_rows_keeps_the_names(read):
    data = read(
        """
        "TOA5","Roof","CR1000","4711"
        "TIMESTAMP","RECORD","AirT","RH"
        "TS","RN","Deg C","%"
        "","","Avg","Smp"
        "2024-01-01 00:00:00",7,1.5,80
        "2024-01-01 00:10:00",8,"NAN",82
        "2024-01-01 00:20:00",9,1.7,81
        """
    )
    assert (data.signals, data.lengths.tolist()) == (["AirT", "RH"], [[2, 3]])


RECORDING = "time,state,v\n" + "".join(
    f"2024-01-0{1 + hour // 24} {hour % 24:02}:00,{state},{hour % 7}\n"
    for hour, state in zip(range(18, 60, 6), "aabbbab", strict=True)
)


def test_a_recording_is_cut_by_duration_from_midnight(read):
    data = read(RECORDING, "r.csv", cut="1D")
    assert data.ids.tolist() == ["r_2024-01-01", "r_2024-01-02", "r_2024-01-03"]
    assert data.lengths.ravel().tolist() == [1, 4, 2]


def test_a_recording_is_cut_into_runs_of_its_label_in_the_order_of_time(read):
    header, *body = RECORDING.splitlines()
    data = read("\n".join([header, *body[::-1]]), "r.csv", cut="label")
    assert data.ids.tolist() == ["r_1", "r_2", "r_3", "r_4"]
    assert (data.labels.tolist(), data.lengths.ravel().tolist()) == (list("abab"), [2, 3, 1, 1])


def test_numeric_times_are_cut_in_their_own_unit(read, refusal):
    content = "id,time,v\na,0,1\na,0.2,4\na,0.3,2\na,30,5\n"
    assert read(content, cut=0.1).ids.tolist() == ["a_0", "a_0.2", "a_0.3", "a_30"]
    assert read(content, cut="1D", time_unit="h").ids.tolist() == ["a_0", "a_24"]
    assert "--time-unit" in refusal(content, cut="1D")
    assert "Cannot cut by '1M'" in refusal(RECORDING, cut="1M")


@pytest.mark.parametrize(
    "labels",
    ["id,outcome\na,x\nb,y\nz,x\n", "a,x\nb,y\nz,x\n", "site,who,Label\n1,b,y\n1,a,x\n2,z,x"],
)
def test_labels_come_from_a_table_of_their_own(read, save, noted, labels):
    data = read("series,time,value\na,1,1\nb,1,2\nc,1,3\n", labels=save(labels, "key.csv"))
    assert data.labels.tolist() == ["x", "y", None]
    assert noted(data, "1 label(s) with no series", "'z'")


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        ("id,label\n7,x\n", "007 is not 7"),
        ("id,label\n007,x\n007,y\n", "'x' in row 2"),
        ("id,p,q\n007,x,u\n008,y,v\n", "--label"),
    ],
)
def test_a_table_of_labels_that_does_not_fit_is_refused(refusal, save, labels, words):
    assert words in refusal("series,time,value\n007,1,1\n", labels=save(labels, "key.csv"))


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"id": "nope"}, "no column 'nope'"),
        ({"time": "value", "value": "value"}, "as time and as value"),
        ({"layout": "tall"}, "'wide'"),
        ({"time_format": "iso"}, "'day-first'"),
        ({"time_unit": "fortnights"}, "'min'"),
        ({"encoding": "klingon"}, "no encoding"),
        ({"separator": "::"}, "one sign"),
        ({"skip_rows": -1}, "whole number"),
        ({"skip_rows": 99}, "--skip-rows"),
        ({"label": ["a", "b"]}, "one label column"),
    ],
)
def test_a_wrong_choice_is_explained(refusal, choices, words):
    assert words in refusal(LAYOUTS["long"], **choices)


def test_a_frame_reads_like_its_file_and_is_left_as_it_was(save, rows):
    frame = pd.read_csv(save(LAYOUTS["long"]))
    before = frame.copy()
    for form in (frame, frame.set_index(["series", "time"]), frame.astype("category"), frame[::-1]):
        data = iborf.Dataset.from_frame(form)
        assert rows(data) == EXPECTED
        data.values[:] = 0
    pd.testing.assert_frame_equal(frame, before)


def test_a_column_with_one_entry_does_not_hide_the_id(read):
    body = [["IT", "AB"[t % 2], t, t * t % 7] for t in range(12)]
    assert read(lines(["country", "location", "time", "v"], *body)).ids.tolist() == ["A", "B"]
    assert read("site_no,time,v\n007,1,2\n007,2,5\n").ids.tolist() == ["007"]


def test_a_row_counter_is_not_taken_for_the_time(refusal):
    assert "No time column" in refusal("rownames,dose,uptake\n1,95,16\n2,175,30\n3,95,13\n")


def test_a_time_that_leaps_back_with_no_id_is_pointed_out(read, noted):
    body = [[t + run / 2, t * t % 7] for run in (0, 1) for t in range(8)]
    assert noted(read(lines(["time", "v"], *body)), "leaps back 1 time(s)", "row 10")


def test_the_classes_of_a_saved_matrix_are_short(read):
    matrix = np.column_stack([[1, 2, 1, 2], np.random.default_rng(0).random((4, 6))])
    content = "".join("  ".join(f"{number:.7e}" for number in row) + "\n" for row in matrix)
    assert read(content, "x.txt").labels.tolist() == ["1", "2", "1", "2"]


def test_numbered_names_are_the_id_even_in_shuffled_rows_that_share_no_times(read):
    body = random.Random(0).sample([[f"p{t // 6}", t, t * t % 7] for t in range(24)], 24)
    assert read(lines(["pump", "time", "v"], *body)).ids.tolist() == ["p0", "p1", "p2", "p3"]


def test_texts_that_no_row_holds_play_no_part(read):
    body = [["2024-01-13", f"10:{minute:02}", minute % 7] for minute in range(60)]
    assert len(read(lines(["date", "time", "v"], *body, ["Total", "", 174])).values) == 60
    ids = pd.Categorical(["a", "a"], categories=["gone", "a"])
    frame = pd.DataFrame({"series": ids, "time": [1, 2], "value": [3, 5]})
    assert iborf.Dataset.from_frame(frame).notes == ()


def test_sessions_of_different_subjects_are_not_merged_though_they_share_no_time(read):
    body = [
        [s, k, 100 * k + t + s / 10, t * t % 5] for s in (1, 2) for k in (1, 2) for t in range(4)
    ]
    data = read(lines(["subject", "session", "time", "v"], *body))
    assert data.ids.tolist() == ["1_1", "1_2", "2_1", "2_2"]


@pytest.mark.parametrize("ids", [["1.1", "1.10"], ["2024-01-13", "2024-01-14"]])
def test_an_id_may_look_like_a_number_or_a_date(read, ids):
    body = [[name, t, t + len(name)] for name in ids for t in (1, 4)]
    assert read(lines(["session", "time", "v"], *body)).ids.tolist() == ids


@pytest.mark.parametrize("text", ["<0.5", "below"])
def test_measurements_that_are_mostly_text_are_asked_about(refusal, text):
    body = [[t, text if t % 4 else t + 0.5, t * t % 5] for t in range(12)]
    assert f"'{text}' in row 3, column 'lead'" in refusal(lines(["time", "lead", "v"], *body))


def test_a_column_of_remarks_does_not_hide_a_column_per_series(read):
    rows = "".join(f"{k},{k}.1,{k}.2,{k}.3,{k}.4,checked\n" for k in range(4))
    data = read(f"time,A1,A2,B1,B2,Remarks\nlabel,dosed,dosed,control,control,\n{rows}")
    assert data.ids.tolist() == ["A1", "A2", "B1", "B2"]
    assert data.labels.tolist() == ["dosed", "dosed", "control", "control"]
    assert any("'Remarks'" in note for note in data.notes)
