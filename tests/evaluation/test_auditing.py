import re
from dataclasses import replace

import numpy as np
import pytest

import iborf
from iborf import IBORFClassifier
from iborf.data.preparation import up_to
from iborf.evaluation.audit.overlaps import looks_like_subject
from iborf.evaluation.cross_validation import evaluate_by_folds
from iborf.evaluation.holdout import fit_and_evaluate
from iborf.evaluation.no_values import no_values_on_split, sampling_of
from tests.evaluation.studies import FAULTS, quick_model, study
from tests.samples import planted

SOUND = study()
IS_SECOND = SOUND.labels == "c1"
RNG = np.random.default_rng(5)
SUBJECTS = np.arange(400) // 8


def by_split(data):
    return fit_and_evaluate(quick_model(), data)


def by_folds(data):
    return evaluate_by_folds(quick_model(), data, 3, 1)


def found(evaluation):
    return dict(evaluation.warnings)


@pytest.mark.parametrize("judge", [by_split, by_folds])
@pytest.mark.parametrize("fault", [None, *FAULTS])
def test_a_fault_gets_its_warning_and_no_other(fault, judge):
    evaluation = judge(study(fault))
    # A signal's presence is a count of measurements too.
    expected = {fault, "shortcut"} if fault == "leak" else {fault} - {None}
    assert set(found(evaluation)) == expected
    assert all(re.search(r"\d", message) for message in found(evaluation).values())
    assert ("No leak, duplicate or shortcut" in evaluation.verdict) == (fault in (None, "small"))
    assert evaluation.verdict.startswith("Not clearly better") == (fault == "noise")


@pytest.mark.parametrize("fault", ["shortcut", "leak", "groups", "duplicates"])
def test_the_library_call_finds_what_the_fit_does(fault):
    data = study(fault)
    evaluation = by_split(data)
    assert iborf.audit(evaluation.model, data) == evaluation.warnings


def test_a_cut_off_cures_a_shortcut_in_length():
    data = study("shortcut")
    assert "--until" in found(by_split(data))["shortcut"]
    assert found(by_split(up_to(data, 18.0))) == {}


def test_the_baseline_sees_no_value():
    train, test = study("shortcut").split()
    flipped = [replace(part, values=RNG.normal(size=len(part.values))) for part in (train, test)]
    scores = no_values_on_split(train, test).answers.values()
    assert scores["auroc"] > 0.95
    assert no_values_on_split(*flipped).answers.values() == scores
    values = [[[1, np.nan, 3], [np.nan, 5, np.nan]], [[np.nan] * 3, [1, 2, np.nan]]]
    two = iborf.Dataset.from_arrays(np.array(values), [0, 2, 7])
    assert sampling_of(two).tolist() == [[7, 3, 2, 1], [2, 2, 0, 2]]


@pytest.mark.parametrize(
    "column",
    [
        np.where(IS_SECOND, "north", "south").astype(object),
        np.where(IS_SECOND, RNG.integers(2, 20, 400), RNG.choice([-1.0, -1, 300, 900], 400)),
        np.where(IS_SECOND, RNG.normal(size=400), np.nan),
    ],
    ids=["text", "a middle range", "only known for one class"],
)
def test_a_constant_that_gives_the_label_is_a_leak(column):
    warnings = found(by_split(replace(SOUND, constants={"known later": column})))
    assert list(warnings) == ["leak"]
    assert re.search("'known later'.* 100% of the series of “c1” and 0%", warnings["leak"])


def test_a_signal_that_is_constant_in_each_series_is_a_constant():
    values = SOUND.values.copy()
    cells = np.repeat(np.arange(800), SOUND.lengths.ravel())
    data = replace(SOUND, values=np.where(cells % 2, IS_SECOND[cells // 2], values))
    assert "'extra' is constant" in found(by_split(data[data.lengths[:, 1] > 0]))["leak"]


def test_a_perfect_match_among_a_handful_is_put_down_to_luck():
    data = study(n=6)
    assert "leak" not in found(by_split(replace(data, constants={"x": data.labels})))


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("Subject", SUBJECTS % 3, True),
        ("patientID", SUBJECTS, True),
        ("site", SUBJECTS % 4, True),
        ("x", np.array([f"M-{k}" for k in SUBJECTS], dtype=object), True),
        ("x", 2 * RNG.permutation(SUBJECTS) + IS_SECOND, True),
        ("x", SUBJECTS + 100 * IS_SECOND, False),
        ("patient age", SUBJECTS, False),
        ("age group", SUBJECTS % 8, False),
        ("subject", np.arange(400), False),
        ("subject", SUBJECTS + 0.5, False),
    ],
)
def test_what_looks_like_a_subject(name, column, expected):
    column = column if column.dtype == object else column.astype(float)
    assert looks_like_subject(name, column, SOUND) == expected


def test_named_groups_are_kept_whole_unless_the_data_has_its_own_split():
    data = study("groups")
    data = replace(data, groups=data.constants["who"])
    assert found(by_split(data)) == found(by_folds(data)) == {}
    own = replace(data, splits=np.where(np.arange(400) < 250, "train", "test").astype(object))
    shared = np.isin(data.groups[250:], data.groups[:250]).sum()
    assert found(by_split(own))["groups"].startswith(f"{shared} of the 150 test series")


def test_pieces_of_a_recording_keep_their_split_and_get_a_warning():
    cut = replace(SOUND, groups=SUBJECTS.astype(str).astype(object), groups_are_implied=True)
    evaluation = by_split(cut)
    assert evaluation.data.ids[evaluation.is_test].tolist() == SOUND.split()[1].ids.tolist()
    assert "same recording" in found(evaluation)["groups"]
    assert found(by_folds(cut)) == {}
    one = replace(cut, groups=np.full(400, "only", dtype=object))
    assert found(by_folds(one))["groups"].startswith("400 of the 400")


def test_copies_are_counted_unless_they_stay_on_one_side():
    data = study("duplicates")
    splits = np.where(np.arange(400) < 375, "train", "test").astype(object)
    assert found(by_split(replace(data, splits=splits)))["duplicates"].startswith("25 of the 25")
    twins = replace(data, groups=(np.arange(400) % 360).astype(str).astype(object))
    assert found(by_folds(twins)) == {}


def test_a_model_without_patterns_says_so():
    evaluation = fit_and_evaluate(quick_model("compact"), study("noise", n=100))
    assert evaluation.model.coef_.shape[1] == 0
    assert "noise" in found(evaluation)
    assert evaluation.verdict.startswith("No pattern")


def test_the_audit_needs_series_that_the_model_has_not_seen(model, train):
    with pytest.raises(iborf.InputError, match="not fitted on"):
        iborf.audit(model, train)


def test_a_model_with_no_pattern_is_not_called_rough(no_pattern):
    assert [warning.kind for warning in iborf.audit(no_pattern.model, planted(30, seed=1))] == [
        "noise"
    ]


def test_the_verdict_leads_with_the_warning_that_harms_the_result_most():
    data = study("shortcut", clarity=0.1)
    data = replace(data, constants={"restated": data.labels})
    evaluation = fit_and_evaluate(IBORFClassifier("compact", values_only=True), data)
    assert [warning.kind for warning in evaluation.warnings][:1] == ["shortcut"]
    assert "leak" in found(evaluation)
    assert re.search(r"counting the measurements predicts better \(AUROC 0.9", evaluation.verdict)
    used = by_split(replace(data, covariates=("restated",)))
    assert "But the covariate 'restated' nearly gives the label." in used.verdict


def test_a_narrow_interval_is_never_called_rough():
    data = iborf.load("vitals")
    model = IBORFClassifier().fit(data.split()[0])
    result = iborf.assess(model, data)
    assert result.verdict.endswith(
        "0.99 (0.96 to 1.00) on 90 test series. No leak, duplicate or shortcut found."
    )
    assert "rough" in iborf.assess(model, data.split()[1][:15]).verdict


def test_a_rare_class_is_pointed_out_though_the_interval_is_narrow():
    data = study(n=900, n_classes=3, clarity=3)
    is_rare = data.labels == "c0"
    evaluation = by_split(data[~is_rare | (np.cumsum(is_rare) <= 25)])
    assert found(evaluation)["small"].startswith("The rarest class has only 8")
    assert "rough" not in evaluation.verdict
