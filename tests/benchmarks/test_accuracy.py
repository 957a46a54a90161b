"""The statistics and the report of benchmarks/accuracy.py."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import accuracy


def test_ties_share_a_rank_and_a_missing_score_comes_last():
    scores = pd.DataFrame({"a": [0.9, 0.5], "b": [0.9, np.nan], "c": [0.1, 0.6]})
    assert accuracy.mean_ranks(scores).to_dict() == {"a": 1.75, "b": 2.25, "c": 2.0}


def test_five_wins_of_five_have_the_chance_of_five_heads():
    scores = pd.DataFrame({"a": [0.6, 0.7, 0.8, 0.9, 1.0, 0.5], "b": 0.5, "c": 0.5})
    table = accuracy.compare(scores, [("a", "b"), ("b", "a"), ("b", "c")])
    assert table["Wins/ties/losses"].tolist() == ["5/1/0", "0/1/5", "0/6/0"]
    assert table["p"].tolist() == pytest.approx([1 / 32, 1, 1])
    assert table["Holm p"].tolist() == pytest.approx([3 / 32, 1, 1])
    assert table["Holds at 0.1"].tolist() == ["yes", "no", "no"]


def test_a_folder_is_scored_and_what_was_not_run_is_listed(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(accuracy, "MOST_TIMINGS", 1)
    rows = [
        (f"s{n}", "ab"[n % 2], "train" if n < 14 else "test", "x", time, time * (-1) ** n)
        for n in range(20)
        for time in range(12)
    ]
    table = pd.DataFrame(rows, columns=["series", "label", "split", "signal", "time", "value"])
    table.to_csv(tmp_path / "animals.csv", index=False)
    table.assign(label="a").to_csv(tmp_path / "Taxi.csv", index=False)
    assert accuracy.main([str(tmp_path), "--skip", "abf"]) == 0
    report = capsys.readouterr().out
    assert "| Animals | 14/6 | 0.333 | 1.000 | 1.000 | 1.000 | 1.000 | 1 |" in report
    assert "| Animals | 1.00 | 1.00 | 1.00 | 1.00 | 0.84 | 0.80 |" in report
    assert "- Taxi: The training data has only one class" in report
    assert "- Seabirds: not in the folder." in report
    assert "- Abf: skipped." in report
