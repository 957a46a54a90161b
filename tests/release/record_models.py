"""How `tests/fixtures/v2-*` were written, by a checkout of 6721c41. It replaces no file.

cd CHECKOUT && PYTHONPATH=.:THIS_REPOSITORY/tests python -m release.record_models
"""

import json
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import iborf

from .record import checked_out_release

FIXTURES = Path(__file__).parents[1] / "fixtures"
SMALL_GRID = {"windows": [4, 8], "dilations": [1], "word_lengths": [4]}
FACTS = {"covariate": ["age", "arm"]}
MODELS = {
    "plain": ("plain", {}),
    "paper": ("paper", {}),
    "extended": ("extended", {}),
    "compact": ("compact", {}),
    "regressor": ("paper", {"label": "days"}),
    "compact-regressor": ("compact", {"label": "days", **FACTS}),
    "covariates": ("extended", FACTS),
    "compact-covariates": ("compact", FACTS),
    "every-condition": ("compact", FACTS),
    "study": ("paper", {"group": "subject", "until": 20}),
    "recordings": ("extended", {"cut": "12"}),
}
"""Each one's preset, and how the data is read for it."""


def read(choices):
    roles = {"id": "series", "label": "label", "time_unit": "h"}
    return iborf.load(FIXTURES / "v2-data.csv", **roles | choices)


def answers(model, data):
    """What a stored model must go on giving for the test series, and how it explains one."""
    test, explainer = data[data.splits == "test"][:12], iborf.Explainer(model)
    e = explainer.explain(test[0])
    found = {"parts": [e.base_value, e.saliency_total, e.absent_total, e.covariate_total]}
    if isinstance(model, iborf.IBORFRegressor):
        return found | {"scores": model.predict(test).tolist()}
    return found | {
        "scores": model.decision_function(test).tolist(),
        "probabilities": model.predict_proba(test).tolist(),
    }


def study():
    """Three classes that differ in level, trend, shape, sampling and covariates."""
    random, tables = np.random.RandomState(2), []
    for number in range(72):
        kind, age = number % 3, random.randint(30, 70) + 12 * (number % 3 == 1)
        arm = "placebo" if random.uniform() < (0.85 if kind == 2 else 0.2) else "drug"
        facts = {
            "series": f"s{number}",
            "label": "abc"[kind],
            "split": "train" if number < 60 else "test",
            "subject": f"p{number // 6}-{kind}",
            "age": "" if number % 20 == 1 else age,
            "arm": arm,
            "days": round(0.2 * age + 3 * kind + 4 * (arm == "drug") + random.normal(), 1),
        }
        for signal in ("wave", "level"):
            gap = 3.0 if signal == "level" and kind == 0 and number % 2 else 2.0
            times = random.uniform(0.5, 1.5, int(24 / gap)).cumsum() * gap
            course = np.sin(times / (2 + 0.5 * kind)) if signal == "wave" else times * kind / 40
            values = course + random.normal(0, 0.7, len(times))
            rows = {"signal": signal, "time": times.round(1), "value": values.round(1)}
            tables.append(pd.DataFrame(facts | rows))
    return pd.concat(tables)


def with_every_kind_of_condition(model):
    """No one fit chooses them all, so the first lines are replaced. These are 6721c41's insides."""
    table, estimator = map(
        import_module, ("iborf.transform.conditions.table", "iborf.model.estimator")
    )
    measure, form = table.Measure, table.Form
    once, shape = {"form": form.YES_OR_NO}, {"word_length": 4, "dilation": 1, "stride": 1}
    lines = [
        {"measure": measure.FIRST, "span": 1, "threshold": 0.5, "above": True, **once},
        {"measure": measure.LAST, "span": 1, "threshold": 0.2, "signal": 1, **once},
        {"measure": measure.LEVEL, "span": 0, "threshold": 0.3, "signal": 1, **once},
        {"measure": measure.CHANGE, "span": 0, "threshold": -1.0, **once},
        {"measure": measure.SPREAD, "span": 0, "threshold": 3.0, "above": True, **once},
        {"measure": measure.SPREAD, "span": 8, "threshold": 2.5, "form": form.SHARE},
        {"measure": measure.GAP, "span": 1, "threshold": 2.5, "above": True, "signal": 1},
        {"measure": measure.TALLY, "span": 1, "start": 23.0, "signal": 1, **once},
        {
            "measure": measure.SHAPE,
            "span": 4,
            "alphabet": 3,
            "word": 72,
            "form": form.COUNT,
            **shape,
        },
        {"measure": measure.COVARIATE, "span": 1, "signal": 2, "word": -2, **once},
        {"measure": measure.COVARIATE, "span": 1, "signal": 3, "word": 1, **once},
    ]
    state = estimator.state_of(model)
    rows = [*(table.conditions(**line) for line in lines), state.patterns.table[len(lines) :]]
    patterns = replace(state.patterns, table=np.concatenate(rows))
    means = patterns.dense(state.training).mean(axis=0)
    assert means.all()
    return estimator.adopt_state(model, replace(state, patterns=patterns, feature_means=means))


def main():
    assert checked_out_release() == "6721c41"
    study().to_csv(FIXTURES / "v2-data.csv", index=False, mode="x")
    expected = {}
    for name, (preset, choices) in MODELS.items():
        data = read(choices)
        kind = iborf.IBORFRegressor if "label" in choices else iborf.IBORFClassifier
        train, weights = data.split()[0], None
        if name == "study":
            train = train.with_names({"a": "awake"}, {"wave": "swell"}, {"wave": "m"})
            weights = 1 + np.arange(len(train)) % 4
        model = kind(preset, **SMALL_GRID).fit(train, sample_weight=weights)
        if name == "every-condition":
            model = with_every_kind_of_condition(model)
        model.save(FIXTURES / f"v2-{name}.iborf")
        expected[name] = answers(model, data)
    lines = [f" {json.dumps(name)}: {json.dumps(found)}" for name, found in expected.items()]
    (FIXTURES / "v2-answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
