import numpy as np

from iborf import Dataset
from iborf.evaluation.answers import Answers
from iborf.evaluation.rivals import Standing, advice
from iborf.model.targets import Classes
from tests.evaluation.studies import quick_model, study


def standing(preset, skill, n_patterns=1000, n=300, seed=0, n_mended=0):
    truth = np.arange(n) % 2
    score = skill * (2 * truth - 1) + np.random.default_rng(seed).normal(size=n)
    score[np.flatnonzero((score > 0) != truth)[:n_mended]] *= -1
    risk = 1 / (1 + np.exp(-score))
    scores, given = np.c_[-score, score], np.c_[1 - risk, risk]
    target = Classes(np.arange(2))
    answers = Answers.of(
        target, Dataset.from_arrays(score[:, None], None, truth), scores[None], given[None]
    )
    return Standing(preset, n_patterns, np.arange(n), answers)


def advised(own, *rivals):
    found = advice(own, rivals)
    return found and (found.preset, found.is_better)


def test_a_rival_must_be_clearly_better_or_as_good_and_far_smaller():
    own = standing("paper", 0.5)
    assert advised(own, standing("extended", 1.0, seed=1)) == ("extended", True)
    assert advised(own, standing("extended", 0.51)) is None
    assert advised(own, standing("compact", 0.5, 20)) == ("compact", False)
    assert advised(own, standing("compact", 0.3, 20)) is None


def test_a_lead_that_may_be_luck_and_a_small_model_of_noise_are_not_advised():
    own, lucky = standing("paper", 0.8, n=60), standing("extended", 0.8, n=60, n_mended=2)
    assert lucky.answers.values()["macro_f1"] > own.answers.values()["macro_f1"] + 0.02
    assert advised(own, lucky) is None
    assert advised(standing("paper", 0), standing("compact", 0, 3)) is None


def test_of_two_rivals_the_small_one_wins_unless_the_other_is_better():
    own, large = standing("paper", 0.3), standing("extended", 1.0)
    for skill, expected in ((1.0, "compact"), (0.6, "extended")):
        small = standing("compact", skill, 20)
        assert advised(own, large, small) == advised(own, small, large) == (expected, True)


def test_a_standing_is_of_held_out_scores_and_not_of_the_fit():
    data = study("noise", n=60)
    model = quick_model().fit(data)
    held_out = Standing.of(model)
    assert model.score(data) > 0.9
    assert held_out.answers_for(held_out.rows).values()["accuracy"] < 0.75
