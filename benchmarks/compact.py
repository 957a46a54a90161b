"""Does the compact preset find what is there, and nothing where there is nothing?

python -m benchmarks.compact DATA    # DATA's training labels are shuffled ten times
"""

import argparse

import numpy as np
from sklearn.metrics import f1_score

import iborf
from tests.samples import PLANTED, planted

SHUFFLES, DRAWS = 10, 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="a built-in name or a path")
    train = iborf.load(parser.parse_args().data).split()[0]
    labels = (
        np.random.default_rng(seed).permutation(np.asarray(train.labels))
        for seed in range(SHUFFLES)
    )
    kept = [iborf.IBORFClassifier("compact").fit(train, y).coef_.shape[1] for y in labels]
    print(f"Patterns kept on {train.name} with shuffled labels: {kept}")

    train, test = iborf.load("bursts").split()
    for preset in ("paper", "compact"):
        model = iborf.IBORFClassifier(preset).fit(train)
        score = f1_score(test.labels, model.predict(test), average="macro")
        print(f"Bursts, {preset}: macro-F1 {score:.3f}")

    print(f"Planted among 30 signals: {PLANTED}")
    for seed in range(DRAWS):
        model = iborf.IBORFClassifier("compact").fit(planted(600, 30, seed))
        print(f"Draw {seed}:", *model.transformer_.get_feature_names_out(), sep="\n  ")


if __name__ == "__main__":
    main()
