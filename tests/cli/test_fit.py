import io
import json

import pandas as pd
import pytest
from sklearn import metrics

import iborf
from iborf.data.writing import write_long_csv
from iborf.launch import APP_FOLDER
from tests.evaluation.studies import study

FIXTURES = APP_FOLDER / "tests" / "fixtures"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "study.csv"
    with path.open("wb") as stream:
        write_long_csv(study("shortcut", n=150, clarity=0.3), stream)
    return path


def test_json_has_the_scores_of_the_probabilities_and_the_warnings(run, file, tmp_path):
    _, out, err = run("fit", file, "--json", "--threshold", 0.3, "--out", tmp_path / "m")
    facts, test = json.loads(out), iborf.load(file).split()[1]
    has, risk = test.labels == "c1", iborf.load_model(tmp_path / "m").predict_proba(test)[:, 1]
    assert facts["auroc"] == pytest.approx(metrics.roc_auc_score(has, risk))
    assert facts["average_precision"] == pytest.approx(metrics.average_precision_score(has, risk))
    assert facts["brier"] == pytest.approx(metrics.brier_score_loss(has, risk))
    assert facts["sensitivity"] == pytest.approx((risk[has] >= 0.3).mean())
    assert [warning["kind"] for warning in facts["warnings"]] == ["shortcut", "small"]
    assert f"warning (shortcut): {facts['warnings'][0]['message']}" in err


def test_the_shortcut_warning_offers_values_only_which_leaves_recording_out(run, file):
    fits = [
        run("fit", file, "--preset", "compact", "--json", *more) for more in ([], ["--values-only"])
    ]
    abouts = [{line["about"] for line in json.loads(out)["card"]} for _, out, _ in fits]
    assert ["recording" in about for about in abouts] == [True, False]
    assert ["--values-only" in err for _, _, err in fits] == [True, False]
    assert "--preset compact" in run("fit", file, "--values-only")[2]


def test_cv_scores_out_of_fold_and_saves_the_model_of_all_series(run, file, tmp_path):
    _, out, _ = run("fit", file, "--cv", 2, "--interest", "c0", "--out", tmp_path / "m")
    result = iborf.cross_validate(iborf.IBORFClassifier(), iborf.load(file), 2)
    scores = result.scores("c0")["value"]
    assert f"macro-F1  {scores['macro_f1']:.3f}  (majority" in out
    assert f"average precision          {scores['average_precision']:.3f}" in out
    assert out.splitlines()[-1] == result.verdict
    assert iborf.load_model(tmp_path / "m").coef_ == pytest.approx(result.model.coef_)


def test_names_go_into_the_model_and_not_into_the_columns(run, file, tmp_path):
    names = ["--class-name", "c1=a=b", "--signal-name", "wave=pulse", "--unit", "wave=bpm"]
    assert "interest is 'a=b'" in run("fit", file, *names, "--out", tmp_path / "m")[1]
    kept = iborf.Explainer(iborf.load_model(tmp_path / "m")).train.names
    assert (kept.of_class("c1"), kept.with_unit("wave")) == ("a=b", "pulse (bpm)")
    assert run("predict", tmp_path / "m", file)[1].startswith(
        "series,predicted,score_c0,score_c1\r\n"
    )


def test_predict_adds_probabilities_even_for_a_model_of_version_1(run):
    model, data = FIXTURES / "v1-paper.iborf", FIXTURES / "v1-data.csv"
    plain, full = (
        pd.read_csv(io.StringIO(run("predict", model, data, *flags)[1]))
        for flags in ([], ["--probabilities"])
    )
    assert full[plain.columns].equals(plain)
    expected = iborf.load_model(model).predict_proba(iborf.load(data))
    assert full.filter(like="probability_").to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--cv 1", "at least 2"),
        ("--cv 3 --test-share 0.2", "one of them"),
        ("--threshold 50", "from 0 to 1"),
        ("--threshold 0.5", "--interest"),
        ("--interest flu", "no class 'flu'"),
        ("--class-name flu=x", "no class 'flu'"),
        ("--unit bpm", "=TEXT"),
        ("--card c.pdf", "--preset compact"),
        ("--preset compact --card c.doc", "after --card"),
    ],
)
def test_a_slip_is_refused_before_the_fit(run, flags, message):
    code, out, err = run("fit", "vitals", *flags.split())
    assert (code, out) == (2, "")
    assert message in err
    assert "%" not in err


def test_a_compact_model_is_printed_whole_and_its_card_saved(run, file, tmp_path):
    flags = ["fit", file, "--preset", "compact", "--max-patterns", 2]
    facts = json.loads(run(*flags, "--json", "--card", tmp_path / "card.csv")[1])
    sentences = [line["sentence"] for line in facts["card"]]
    assert len(sentences) == facts["n_patterns"] + 1 > 1
    assert pd.read_csv(tmp_path / "card.csv")["sentence"].tolist() == sentences
    assert sentences[0] in run(*flags)[1]
