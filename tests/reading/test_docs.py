import re
from pathlib import Path

from iborf import limits
from iborf.reading.choices import Choices

PAGE = (Path(__file__).parents[2] / "docs" / "data.md").read_text(encoding="utf-8")


def test_each_example_in_the_manual_reads_as_it_says(read):
    *plain, recording = re.findall(r"```csv\n(.*?)```", PAGE, re.DOTALL)
    found = [*map(read, plain), read(recording, cut="label")]
    assert [
        (data.ids[0], data.signals, None if data.labels is None else data.labels.tolist())
        for data in found
    ] == [
        ("p1", ["flow", "heat"], ["worn", "new"]),
        ("007", ["pulse", "temperature"], ["fever", "stable"]),
        ("North_Mali", ["value"], None),
        ("A1", ["value"], ["dosed", "dosed", "control", "control"]),
        ("data_1", ["x"], ["walk", "sit", "walk"]),
    ]


def test_the_manual_names_every_choice_and_limit():
    assert [name for name in vars(Choices()) if f"`{name}`" not in PAGE] == []
    for name, limit in vars(limits).items():
        if name.startswith("MAX_"):
            spellings = (f"{limit:,} ", f"{limit / 1e6:g} million", f"{limit / 1e9:g} GB")
            assert any(f" {spelling}" in PAGE for spelling in spellings), name
