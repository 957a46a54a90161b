"""Whole studies of an event with follow-up, from the fit to the report."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import f1_score, recall_score
from sksurv.metrics import brier_score, cumulative_dynamic_auc
from sksurv.nonparametric import kaplan_meier_estimator
from sksurv.util import Surv

import iborf
from iborf import Dataset, Explainer, IBORFClassifier, figures
from iborf.cli import main
from iborf.evaluation.assessment import evaluation_of
from iborf.evaluation.curves import by_threshold, reliability
from iborf.model.estimator import state_of
from tests.samples import LANDMARK, visits

TABLE = visits(400)
DATA = Dataset.from_frame(TABLE, **LANDMARK, covariate=["age", "sex"])
NEW = Dataset.from_frame(visits(500, seed=1), **LANDMARK, covariate=["age", "sex"])
RISK = DATA.follow_up.flow.risk


def compact():
    return IBORFClassifier("compact", max_patterns=3, n_jobs=1)


@pytest.fixture(scope="module")
def model():
    return compact().fit(DATA)


@pytest.fixture(scope="module")
def by_folds():
    return iborf.cross_validate(compact(), DATA, repeats=1)


def test_scores_are_scikit_survivals(model):
    result, risks = iborf.assess(model, NEW), model.predict_proba(NEW)[:, 1]
    scores, follow_up = result.scores(), NEW.follow_up
    survival = Surv.from_arrays(follow_up.has_event, follow_up.times)
    auroc = cumulative_dynamic_auc(survival, survival, risks, 1200)[0][0]
    assert scores.loc["auroc", "value"] == pytest.approx(auroc)
    brier = brier_score(survival, survival, 1 - risks, 1200)[1][0]
    assert scores.loc["brier", "value"] == pytest.approx(brier)
    assert scores.loc["average_precision", "baseline"] == pytest.approx(follow_up.flow.risk)

    known = follow_up.weights > 0
    truth, predicted = NEW.labels[known], model.predict(NEW)[known]
    weighted = {"sample_weight": follow_up.weights[known]}
    f1 = f1_score(truth, predicted, average="macro", **weighted)
    assert scores.loc["macro_f1", "value"] == pytest.approx(f1)
    evaluation = evaluation_of(result)
    assert evaluation.confusion.table()["F1"].mean() == pytest.approx(f1)
    assert model.score(NEW) == pytest.approx(scores.loc["accuracy", "value"])
    sensitivity = recall_score(truth == "with event", risks[known] >= 0.4, **weighted)
    assert result.at_threshold(0.4).loc["sensitivity", "value"] == pytest.approx(sensitivity)
    assert by_threshold(evaluation.answers, 1)["precision"].iloc[-1] == pytest.approx(
        follow_up.flow.risk
    )
    lowest = reliability(evaluation.answers, 1).iloc[0]
    order = np.argsort(risks[known])[: int(lowest["series"])]
    share = np.average(truth[order] == "with event", weights=follow_up.weights[known][order])
    assert lowest["observed"] == pytest.approx(share)


def test_the_mean_risk_is_kaplan_meiers_and_not_that_of_the_uncensored(model, by_folds):
    assert np.mean(DATA.labels[~pd.isna(DATA.labels)] == "with event") > RISK + 0.05
    assert model.predict_proba(DATA)[:, 1].mean() == pytest.approx(RISK, abs=0.025)
    risks = by_folds.predictions()["probability_with event"]
    assert risks.mean() == pytest.approx(RISK, abs=0.025)


def errors_when_the_well_are_lost(seed):
    """Of the Kaplan–Meier risk, and of the mean predicted risk."""
    table = visits(900, seed=seed)
    patients = table.groupby("id")
    is_lost = (patients["marker"].transform("mean") < 4.5) & (patients.ngroup() % 8 > 0)
    is_lost &= table["stop"] > 400
    lossy = table.assign(
        stop=table["stop"].mask(is_lost, 400), status=table["status"].mask(is_lost, "moved")
    )
    true, data = (Dataset.from_frame(each, **LANDMARK) for each in (table, lossy))
    mean = compact().fit(data).predict_proba(data)[:, 1].mean()
    return np.array([data.follow_up.flow.risk, mean]) - true.follow_up.flow.risk


def test_the_mean_risk_allows_for_censoring_that_goes_with_risk():
    # In one study the error has an SD of about 0.045.
    plain, predicted = np.mean([errors_when_the_well_are_lost(seed) for seed in range(5)], axis=0)
    assert plain > 0.12
    assert abs(predicted) < 0.04


@pytest.mark.parametrize("preset", ["paper", "compact"])
def test_a_fit_takes_the_weights_unless_it_is_given_other_labels(preset):
    known, unfitted = DATA[DATA.follow_up.weights > 0], IBORFClassifier(preset, max_patterns=3)
    bare = replace(known, follow_up=None, steps=())
    expected = unfitted.fit(bare, sample_weight=known.follow_up.weights).coef_
    np.testing.assert_allclose(unfitted.fit(DATA, DATA.labels).coef_, expected)
    other = state_of(unfitted.fit(DATA, DATA.constants["sex"]))
    assert (len(other.training), other.weights, other.training.follow_up) == (len(DATA), None, None)


@pytest.mark.filterwarnings("ignore:shift")  # Those who left early are shorter than any at risk.
def test_a_saved_model_predicts_without_follow_up_and_scores_with_it(model, tmp_path):
    model.save(tmp_path / "m.iborf")
    loaded, table = iborf.load_model(tmp_path / "m.iborf"), visits(500, seed=1)
    bare = Dataset.from_frame(table.drop(columns=["status", "stop"]), covariate=["age", "sex"])
    risks = pd.Series(loaded.predict_proba(bare)[:, 1], bare.ids)
    assert len(risks) == 500
    np.testing.assert_allclose(risks[NEW.ids], model.predict_proba(NEW)[:, 1])
    as_read = Dataset.from_frame(table, label="status", covariate=["age", "sex"])
    pd.testing.assert_frame_equal(
        iborf.assess(loaded, as_read).scores(), iborf.assess(model, NEW).scores()
    )
    assert loaded.score(as_read) == pytest.approx(model.score(NEW))
    pd.testing.assert_frame_equal(*(Explainer(m).findings(None) for m in (loaded, model)))


@pytest.mark.parametrize(
    "choices", [LANDMARK | {"horizon": 600}, {"label": "status", "value": ["marker", "other"]}]
)
def test_labels_that_are_not_the_models_are_not_scored(model, choices):
    table = visits(100, seed=1).drop(columns=[] if "follow_up" in choices else ["stop"])
    data = Dataset.from_frame(table, **choices, covariate=["age", "sex"])
    assert iborf.assess(model, data).verdict.startswith("Not tested")
    with pytest.raises(iborf.InputError, match="follow-up 'stop', event 'died'"):
        model.score(data)


def test_the_curves_are_of_the_thirds_of_all_held_out_series(by_folds):
    predictions, table = by_folds.predictions(), figures.kaplan_meier(by_folds).table()
    assert predictions["fold"].min() == 0
    risks, follow_up = predictions["probability_with event"], DATA.follow_up
    highest = (risks > risks.quantile(2 / 3)).to_numpy()
    times, shares, limits = kaplan_meier_estimator(
        follow_up.has_event[highest], follow_up.times[highest], conf_type="log-log"
    )
    last = np.flatnonzero(times <= 1200)[-1]
    found = table[table["group"] == "highest third"].iloc[-1]
    assert found[["event_free", "low", "high"]].tolist() == pytest.approx(
        [shares[last], *limits[:, last]], abs=1e-4
    )


def test_censored_training_series_are_not_held_out(tmp_path):
    train, test = DATA.split()
    compact().fit(train).save(tmp_path / "m.iborf")
    model = iborf.load_model(tmp_path / "m.iborf")
    tables = (figures.kaplan_meier(model, data).table() for data in (DATA, test))
    pd.testing.assert_frame_equal(*tables)
    assert len(Explainer(model, train).train) == len(Explainer(model).train)
    assert figures.confusion(model, test).table().iloc[:, 1:].sum(axis=None) == np.sum(
        test.follow_up.weights > 0
    )


def test_findings_take_the_weights(model):
    row = Explainer(model).findings(NEW).iloc[0]
    assert (row["pattern"].signal, row["confirmed"]) == ("marker", True)
    cut = float(re.search(r": (?:above )?([\d.]+)", row["sentence"])[1])
    quantities = state_of(model).patterns.quantities(state_of(model).prepared(NEW))
    own = NEW.labels == "with event"
    has_it = (quantities[row["pattern"].column][own] > cut) == row["pattern"].above
    share = np.average(has_it, weights=NEW.follow_up.weights[own])
    assert row["prevalence_with event"] == pytest.approx(share)
    assert share != pytest.approx(has_it.mean())


def test_the_cohort_table_and_flow_count_every_series(by_folds):
    table, flow = by_folds.cohort_table().set_index("characteristic"), DATA.follow_up.flow
    assert list(table) == ["all", "event-free", "died within 1,200 d", "censored"]
    counts = [flow.n_at_risk, flow.n_event_free, flow.n_events, flow.n_censored]
    assert table.loc["series"].tolist() == list(map(str, counts))
    women = DATA.constants["sex"][DATA.labels == "with event"] == "f"
    assert table.loc["sex: f, n (%)"].iloc[2] == f"{women.sum()} ({women.mean():.0%})"
    assert table.loc["age, median (IQR)", "all"].startswith(f"{np.median(DATA.constants['age']):g}")
    drawn = figures.cohort_flow(DATA).table()["series"].tolist()
    assert drawn == list(flow[:-1])


def warnings_on(table, **choices):
    data = Dataset.from_frame(table, label="status", merge="alive,moved=alive", **choices)
    result = iborf.assess(compact().fit(data.split()[0]), data)
    return result.verdict, [message for kind, message in result.warnings if kind == "follow_up"]


def test_the_audit_warns_of_follow_up_that_is_ignored_or_used(by_folds):
    assert by_folds.warnings == []
    verdict, (message,) = warnings_on(TABLE, until=365)
    assert "'stop' looks like a follow-up time, which this analysis ignores" in verdict
    assert "--follow-up" in message
    verdict, _ = warnings_on(TABLE, until=365, covariate="stop")
    assert "But the model uses 'stop'" in verdict
    verdict, (message,) = warnings_on(TABLE.drop(columns="stop"), until=365)
    assert "of the series of “died” end before the cut-off of 365 d" in message
    assert warnings_on(TABLE[TABLE["stop"] > 365].drop(columns="stop"), until=365)[1] == []


def test_the_command_line(tmp_path, capfd):
    data, model, report = (str(tmp_path / name) for name in ("d.csv", "m.iborf", "r.html"))
    TABLE.to_csv(data, index=False)
    flags = [f"--{name.replace('_', '-')}={choice}" for name, choice in LANDMARK.items()]
    flags += ["--preset=compact", "--max-patterns=3", "--class-name=died=death"]
    assert main(["fit", data, *flags, "--json", "--out", model, "--report", report]) == 0
    facts = json.loads(capfd.readouterr().out)
    assert facts["cohort"] == DATA.follow_up.flow._asdict()
    assert sum(group["series"] for group in facts["risk_groups"]) == len(DATA.split()[1])
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for text in ("counted as censored", "odds ratio (95% CI)", "death within 1,200 d", "sex: f"):
        assert text in page
    TABLE.drop(columns=["status", "stop", "sex"]).to_csv(data, index=False)
    assert main(["predict", model, data, "--probabilities"]) == 0
    assert len(capfd.readouterr().out.splitlines()) == 401
