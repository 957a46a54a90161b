import pickle
from dataclasses import replace

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import f1_score, roc_auc_score

import iborf
from iborf.evaluation.assessment import evaluation_of
from iborf.evaluation.cross_validation import suits_cross_validation
from tests.evaluation.studies import quick_model, study

DATA = study(n=60, clarity=0.4)


def once(data, model=None, **more):
    return iborf.cross_validate(model or quick_model(), data, 3, repeats=1, **more)


@pytest.mark.parametrize("preset", ["paper", "extended", "compact"])
def test_each_answer_is_that_of_a_model_fitted_without_its_fold(preset):
    given = quick_model(preset)
    result = once(DATA, given)
    table = result.predictions()
    is_held = (table["fold"] == 1).to_numpy()
    by_hand = quick_model(preset).fit(DATA[~is_held])
    assert table["score_c1"][is_held].to_numpy() == pytest.approx(
        by_hand.decision_function(DATA[is_held])
    )
    assert table.filter(like="probability")[is_held].to_numpy() == pytest.approx(
        by_hand.predict_proba(DATA[is_held])
    )
    scores = result.scores()["value"]
    assert scores["macro_f1"] == pytest.approx(
        f1_score(DATA.labels, table["predicted"], average="macro")
    )
    assert scores["auroc"] == pytest.approx(roc_auc_score(DATA.labels, table["probability_c1"]))
    assert result.model.coef_ == pytest.approx(quick_model(preset).fit(DATA).coef_)
    assert not hasattr(given, "coef_")


def test_folds_are_stratified_seeded_and_blind_to_the_order_of_series():
    def folds(data, **more):
        return once(data, **more).predictions().set_index("series")["fold"].loc[DATA.ids]

    first = folds(DATA)
    assert pd.crosstab(first.to_numpy(), DATA.labels).to_numpy().tolist() == [[14, 6]] * 3
    assert first.equals(folds(DATA[::-1]))
    assert not first.equals(folds(DATA, seed=1))


def test_few_series_are_dealt_several_times_and_groups_stay_whole():
    groups = np.arange(60) // 4
    result = iborf.cross_validate(quick_model(), replace(DATA, groups=groups.astype(str)), 3)
    assert result.design.endswith(
        "3-fold cross-validation, repeated 5 times, seed 0, groups kept whole"
    )
    deals = evaluation_of(result).out_of_fold.folds
    assert len(np.unique(deals, axis=0)) == 5
    assert (deals.reshape(5, 15, 4) == deals[:, ::4, None]).all()


def test_a_series_without_a_label_and_a_class_of_one_are_carried_along():
    labels = DATA.labels.astype(object)
    labels[:2] = None, "alone"
    table = once(replace(DATA, labels=labels)).predictions()
    assert table["fold"][0] == -1
    assert table["probability_alone"][1] == 0
    assert table.filter(like="probability").sum(axis=1).to_numpy() == pytest.approx(1)


def test_folds_give_the_same_in_threads_and_in_processes():
    expected = once(DATA).predictions()
    assert once(DATA, quick_model().set_params(n_jobs=2)).predictions().equals(expected)
    with joblib.parallel_config("loky"):
        result = once(DATA, quick_model().set_params(n_jobs=2), progress=lambda *_: None)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).predictions(), expected)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_progress_only_rises_and_can_stop_the_folds(n_jobs):
    model, shares = quick_model().set_params(n_jobs=n_jobs), []
    once(DATA, model, progress=lambda share, stage: shares.append(round(share, 9)))
    assert shares == sorted(shares)
    assert shares[-1] == 1

    def impatient(share, stage):
        if share > 0.4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        once(DATA, model, progress=impatient)


@pytest.mark.parametrize(
    ("data", "more", "message"),
    [
        (DATA, {"folds": 1}, "folds is 1"),
        (DATA, {"folds": 2.5}, "whole number"),
        (DATA, {"repeats": 0}, "repeats is 0"),
        (DATA, {"seed": -1}, "seed is -1"),
        (replace(DATA, labels=None), {}, "no labels"),
        (replace(DATA, groups=DATA.labels), {}, "these groups are too few"),
        (replace(DATA, labels=np.array(["a", *"b" * 59])), {}, "these series are too few"),
    ],
)
def test_what_cannot_be_cross_validated_says_why(data, more, message):
    with pytest.raises(iborf.InputError, match=message):
        iborf.cross_validate(quick_model(), data, **more)


def test_only_small_data_without_a_split_is_cross_validated_unasked():
    assert suits_cross_validation(DATA)
    assert not suits_cross_validation(study())
    assert not suits_cross_validation(replace(DATA, splits=np.array(["train", "test"] * 30)))
    assert not suits_cross_validation(replace(DATA, groups=DATA.labels))


def test_a_fold_that_cannot_be_fitted_says_why():
    values = [np.arange(12.0), *[np.arange(3.0)] * 5]
    data = iborf.Dataset.from_arrays(values, labels=list("ababab"))
    with pytest.raises(iborf.InputError, match=r"One of the folds.*long enough"):
        once(data, quick_model().set_params(n_jobs=2))
