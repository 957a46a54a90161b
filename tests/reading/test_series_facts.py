"""What the reader says of whole series: groups, constants, the cut-off and made-up ids."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import iborf
from iborf.data.arrays import as_dataset

VISITS = """
    series,label,ward,age,badge,time,pulse
    a,ill,7,61,007,0,80
    a,ill,7,,007,24,82
    a,ill,7,61,007,30,85
    b,well,7,NA,012,5,70
    b,well,7,NA,012,40,72
    c,well,,45.5,013,1,60
    c,well,,45.5,013,2,64
"""


def test_a_group_is_no_signal_and_a_blank_one_stands_alone(read, noted, as_csv):
    data = read(VISITS, group="ward")
    assert (data.groups.tolist(), data.signals) == (["7", "7", "(series c)"], ["pulse"])
    assert not data.groups_are_implied
    assert noted(data, "1 series have no group", "'c'")
    assert as_csv(data).splitlines()[:2] == [
        "series,label,split,signal,time,value,group",
        "a,ill,,pulse,0,80,7",
    ]
    assert read(as_csv(data), group="group").groups.tolist() == data.groups.tolist()


def test_a_group_that_changes_is_refused_with_its_rows(refusal):
    assert "'80' in row 2 and '82' in row 3" in refusal(VISITS, group="pulse", value="age")


def test_the_group_may_be_a_part_of_the_id(read):
    text = "subject,trial,time,x\n" + "".join(
        f"{s},{n},{t},{t * 1.5 + n}\n" for s in "pq" for n in (1, 2) for t in range(3)
    )
    data = read(text, group="subject")
    assert (data.ids.tolist(), data.groups.tolist()) == (["p_1", "p_2", "q_1", "q_2"], [*"ppqq"])
    assert list(data.constants) == ["trial"]
    assert read(text).constants["subject"].tolist() == [*"ppqq"]


def test_the_table_of_labels_gives_groups_and_constants(read):
    table = pd.DataFrame({"series": [*"cab"], "site": [*"xyy"], "died": [0, 1, 0], "kg": [3, 1, 2]})
    data = read(VISITS, labels=table, label="died", group="site")
    assert (data.groups.tolist(), data.constants["kg"].tolist()) == ([*"yyx"], [1, 2, 3])
    assert not {"died", "label"} & set(data.constants)
    assert "kg" in read(VISITS, labels=table, label="label").constants
    own_label = read(VISITS, labels=table, label="label", group="site")
    assert (own_label.labels[0], own_label.groups[0]) == ("ill", "y")


def test_matrices_have_groups_and_constants(read):
    rows = read("name,site,kg,t1,t2,t3\nb,x,5,1,2,3\na,y,6,4,5,7\nc,y,8,0,1,5\n", group="site")
    assert (rows.groups.tolist(), rows.constants["kg"].tolist()) == ([*"yxy"], [6, 5, 8])
    text = "time,A1,A2,B1\nlabel,u,u,v\nplate,p,q,q\n0,1,2,3\n1,2,4,7\n"
    assert read(text, group="plate").groups.tolist() == [*"pqq"]


def test_cutting_implies_the_recording_as_group(read, as_csv):
    data = read(VISITS, cut=24)
    assert (data.groups.tolist(), data.groups_are_implied) == ([*"aabbc"], True)
    assert as_csv(data).startswith("series,label,split,signal,time,value\n")
    assert data.constants["badge"].tolist() == ["007", "007", "012", "012", "013"]
    assert not read(VISITS, cut=24, group="ward").groups_are_implied


def test_constants_are_numbers_or_text_with_gaps(read):
    constants = read(VISITS).constants
    assert list(constants) == ["ward", "age", "badge"]
    np.testing.assert_array_equal(constants["age"], [61, np.nan, 45.5])
    assert constants["badge"].tolist() == ["007", "012", "013"]


@pytest.mark.parametrize("until", [24, "24", "1D", "1440 min", timedelta(days=1)])
def test_the_cutoff_counts_from_each_start_and_includes_its_end(read, noted, until):
    data = read(VISITS, until=until, time_unit="h")
    assert (data.times.tolist(), data.until) == ([0, 24, 5, 1, 2], 24)
    assert noted(data, "until 24 h", "2 of 7 observations, in 2 series")


def test_a_cutoff_that_cannot_be_used_is_refused(refusal):
    assert "--time-unit" in refusal(VISITS, until="24h")
    assert all("--until 24h" in refusal(VISITS, until=bad) for bad in (-1, "soon", "3m", np.nan))


def test_built_in_data_takes_a_cutoff():
    data = iborf.load("vitals", until="6h")
    assert data.until == 6
    assert 0 < len(data.values) < len(iborf.load("vitals").values)


def test_made_up_ids_are_marked(read):
    assert not read(VISITS).is_numbered
    assert not read("name,t1,t2,t3\nb,1,2,3\na,4,5,7\n").is_numbered
    assert read("1\t.5\t.7\t.2\n2\t.1\t.3\t.4\n", "X_TRAIN.tsv").is_numbered
    assert read("@problemName x\n@data\n1,2,3\n4,5,7\n", "x.ts").is_numbered
    assert read("time,x\n0,1.5\n1,4\n").is_numbered


def test_arrays_take_groups_and_need_no_times():
    data = iborf.Dataset.from_arrays(np.ones((3, 2, 4)), groups=[5, None, 5])
    assert data.groups.tolist() == ["5", "(series 1)", "5"]
    assert data.observations(2, 1)[0].tolist() == [0, 1, 2, 3]


def test_whatever_an_estimator_is_given_becomes_a_dataset():
    data = as_dataset([np.array([[1, 2, 3], [4, np.nan, 6]]), np.array([[7], [8]])])
    assert (data.lengths.tolist(), data.values.tolist()) == (
        [[3, 2], [1, 1]],
        [1, 2, 3, 4, 6, 7, 8],
    )
    assert data.observations(0, 1)[0].tolist() == [0, 2]
    assert as_dataset(data) is data
    with pytest.raises(iborf.InputError, match="from_arrays"):
        as_dataset("abf")
    with pytest.raises(iborf.InputError, match="transpose"):
        as_dataset([np.ones((5, 2)), np.ones((7, 2))])
