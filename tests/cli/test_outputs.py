import shutil
from pathlib import Path

import pytest

from iborf.launch import APP_FOLDER

SAMPLE = APP_FOLDER / "assets" / "sample.csv"
COMMANDS = ["convert", "fit", "predict MODEL", "explain MODEL"]


@pytest.fixture
def command(run, saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data/deep").mkdir(parents=True)
    shutil.copy(SAMPLE, "data/deep/a.csv")
    return lambda line: run(*(saved if word == "MODEL" else word for word in line.split()))


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.parametrize(
    "paths",
    [
        "data --out data/deep/a.csv",
        "data/deep --out data/../data/deep/a.csv",
        "data --out soft.csv",
        "data --out hard.csv",
        "soft.csv --out data/deep/a.csv",
        "linked --out data/deep/a.csv",
        "data --out linked/deep/a.csv",
        "links --out data/deep/a.csv",
        "abf --labels data/deep/a.csv --out soft.csv",
        "abf --labels data --out data/deep/a.csv",
    ],
)
def test_no_input_is_overwritten(command, name, paths):
    original = Path("data/deep/a.csv").resolve()
    Path("links").mkdir()
    for link in ("soft.csv", "links/b.csv"):
        Path(link).symlink_to(original)
    Path("hard.csv").hardlink_to(original)
    Path("linked").symlink_to("data")
    code, _, err = command(f"{name} {paths}")
    assert code == 2
    assert "overwrite the input" in err
    assert original.read_bytes() == SAMPLE.read_bytes()


def test_a_file_that_is_not_read_may_be_replaced_within_the_data_folder(command):
    Path("data/m.iborf").write_text("old")
    assert command("fit data --out data/m.iborf")[0] == 0
    assert Path("data/m.iborf").read_bytes() != b"old"


@pytest.mark.parametrize("name", [*COMMANDS, "report MODEL"])
@pytest.mark.parametrize(
    "out",
    ["no/x.html", "folder.html", "data/deep/a.csv/x.html", "dangling.html", "x" * 300 + ".html"],
    ids=lambda out: out[:24],
)
def test_an_unwritable_out_is_found_before_the_data_is_read(command, name, out):
    Path("folder.html").mkdir()
    Path("dangling.html").symlink_to("no/x.html")
    code, _, err = command(f"{name} absent.csv --out {out}")
    assert code == 2
    assert "Cannot write" in err


def test_a_wrong_format_is_found_before_the_data_is_read(command):
    assert ".png" in command("explain MODEL absent.csv --out f.docx")[2]
