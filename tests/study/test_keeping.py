"""Studies that are kept in the user's data folder."""

import os
import stat
from dataclasses import replace

import pandas as pd
import pytest

from iborf import Dataset, InputError
from iborf.evaluation.assessment import Assessment
from iborf.progress import silent
from iborf.reading.formats.files import RawFile
from iborf.study.inputs import Input
from iborf.study.keeping import keep, open_kept
from iborf.study.kept_list import delete, kept_folder, kept_studies
from iborf.study.settings import FitSettings
from iborf.study.spec import StudySpec
from tests.samples import LANDMARK, visits

SPEC = StudySpec(files=("a.csv",))
INPUTS = [Input.of_file("a.csv", RawFile.of("a.csv", b"id,value"))]
FOLLOWED = Dataset.from_frame(visits(100), **LANDMARK)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))


@pytest.mark.parametrize(
    ("data", "settings"),
    [
        (FOLLOWED, FitSettings(folds=2)),
        (FOLLOWED, FitSettings("compact", max_patterns=2)),
        (Dataset.from_frame(visits(60), label="age").for_regression(), FitSettings(folds=2)),
    ],
)
def test_a_kept_fit_comes_back_whole_for_its_own_data_alone(data, settings):
    fit = settings.evaluate(data, silent)
    kept = open_kept(keep("one", SPEC, INPUTS, {settings.preset: fit}, {"plain": 0.5}, silent))
    assert (kept.spec, kept.scores) == (SPEC, {"plain": 0.5})
    assert kept.inputs[0].files[0].read() == b"id,value"
    before, after = Assessment(fit), Assessment(kept.fits[0].restored(data))
    pd.testing.assert_frame_equal(after.predictions(), before.predictions())
    pd.testing.assert_frame_equal(after.scores(), before.scores())
    assert (after.verdict, after.design) == (before.verdict, before.design)
    assert kept.fits[0].restored(replace(data, values=data.values + 1)) is None
    keep("one", SPEC, INPUTS, {settings.preset: fit}, {}, silent)
    assert kept.fits[0].restored(data) is None


def test_only_the_owner_can_read_it_and_a_title_is_no_path():
    assert kept_studies() == [] and not kept_folder().exists()
    path = keep("../*one*", SPEC, INPUTS, {}, {}, silent)
    path.chmod(0o644)
    assert keep("../*one*", SPEC, INPUTS, {}, {}, silent) == path
    assert [stat.S_IMODE(p.stat().st_mode) for p in (kept_folder(), path)] == [0o700, 0o600]
    assert [(kept.title, kept.path.parent) for kept in kept_studies()] == [
        ("../*one*", kept_folder())
    ]


def test_a_crash_while_saving_loses_nothing():
    path = keep("one", SPEC, INPUTS, {}, {}, silent)
    before = path.read_bytes()
    if not (child := os.fork()):
        keep("one", SPEC, INPUTS * 2, {}, {}, lambda share, _: share and os._exit(9))
        os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9
    assert path.read_bytes() == before and len(kept_studies()) == 1
    (draft,) = set(kept_folder().iterdir()) - {path}
    assert stat.S_IMODE(draft.stat().st_mode) == 0o600
    os.utime(draft, (0, 0))
    keep("two", SPEC, INPUTS, {}, {}, silent)
    assert not draft.exists()


def test_data_that_was_edited_since_it_was_read_is_not_kept(tmp_path):
    (file := tmp_path / "a.csv").write_text("1")
    inputs = [Input.at(file, "a.csv")]
    file.write_text("2")
    with pytest.raises(InputError, match="has changed since it was read"):
        keep("one", SPEC, inputs, {}, {}, silent)
    assert kept_studies() == []


def test_a_damaged_one_says_so_and_can_be_deleted():
    path = keep("one", SPEC, INPUTS, {}, {}, silent)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="missing or damaged"):
        open_kept(kept_studies()[0].path)
    delete(path)
    assert kept_studies() == []
