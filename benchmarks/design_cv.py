"""What each part of the extended preset adds, by repeated cross-validation on training splits.

    python -m benchmarks.design_cv DATA [DATA ...]

Test series are never scored. Everything is fitted inside each fold, quantiles included.
"""

import argparse

import numpy as np
import pandas as pd
from sklearn.metrics import f1_score
from sklearn.model_selection import RepeatedStratifiedKFold

import iborf
from iborf.model.presets import EXTENDED_FAMILIES as FAMILIES
from iborf.model.ridge.extended import extended_ridge
from iborf.model.ridge.problem import Problem, paper_ridge
from iborf.model.targets import Classes
from iborf.progress import silent
from iborf.transform.words.word_set import grid_settings, learn_words, scanner_for

FOLDS, REPEATS, MOST_SERIES = 5, 5, 1500
DESIGNS = {
    "paper": (("shape",), paper_ridge),
    "shape, new head": (("shape",), extended_ridge),
    "shape, level, rhythm, elapsed": (("shape", "level", "rhythm", "elapsed"), extended_ridge),
    "all families, paper's head": (FAMILIES, paper_ridge),
    "extended": (FAMILIES, extended_ridge),
    **{
        f"without {left_out}": (tuple(f for f in FAMILIES if f != left_out), extended_ridge)
        for left_out in FAMILIES
    },
}


def cross_validate(train: iborf.Dataset) -> dict[str, float]:
    """Each design's macro-F1 over the pooled held-out predictions."""
    train = train[np.sort(np.random.default_rng(0).permutation(len(train))[:MOST_SERIES])]
    classes = np.unique(np.asarray(train.labels), return_inverse=True)[1]
    folds = RepeatedStratifiedKFold(n_splits=FOLDS, n_repeats=REPEATS, random_state=1)
    truth: list[int] = []
    guesses: dict[str, list[int]] = {design: [] for design in DESIGNS}
    for fitted, held_out in folds.split(classes, classes):
        settings = grid_settings(train[fitted], iborf.IBORF().get_params(), time_weights=True)
        words, measured = learn_words(
            train[fitted], scanner_for(train[fitted], FAMILIES, settings), -1
        )
        features, unseen = measured.features(), words.measure(train[held_out], -1).features()
        means, groups = np.asarray(features.mean(axis=0)).ravel(), words.column_groups()[1]
        names = np.array(words.family_names)
        present, numbers = np.unique(classes[fitted], return_inverse=True)
        goals = Classes(present).goals(numbers)
        truth += classes[held_out].tolist()
        for design, (families, fit_head) in DESIGNS.items():
            kept = np.isin(names, families)[groups]
            problem = Problem(features[:, kept], means[kept], numbers, goals, groups[kept], -1)
            head = fit_head(problem, silent)
            scores = unseen[:, kept] @ head.coefficients.T
            scores += head.base_values - head.coefficients @ means[kept]
            best = scores.argmax(axis=1) if len(present) > 2 else (scores[:, 0] > 0).astype(int)
            guesses[design] += present[best].tolist()
    return {design: f1_score(truth, found, average="macro") for design, found in guesses.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="+", help="built-in names or paths")
    datasets = map(iborf.load, parser.parse_args().data)
    table = pd.DataFrame({data.name: cross_validate(data.split()[0]) for data in datasets})
    print(table.assign(Mean=table.mean(axis=1)).to_string(float_format="{:.3f}".format))


if __name__ == "__main__":
    main()
