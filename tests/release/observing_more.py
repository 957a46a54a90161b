"""What a program can see of the features that came with release 6721c41."""

import inspect
import json

import numpy as np
import pandas as pd

import iborf
from iborf import figures

from .observing import PRESETS, Observer, parameters, run

COVARIATES = ["age", "arm"]


def write_study(path, folder):
    """The same series, with a subject, two covariates and a numeric outcome."""
    table, random = pd.read_csv(path), np.random.RandomState(1)
    number = np.arange(45)
    facts = pd.DataFrame(
        {
            "series": [f"s{k}" for k in number],
            "subject": [f"p{k % 15}" for k in number],
            "age": 40 + 8 * (number % 3) + random.randint(0, 20, 45),
            "arm": random.choice(["drug", "placebo"], 45),
            "days": (10 + 4 * (number % 3) + random.normal(0, 1, 45)).round(2),
        }
    )
    table.merge(facts).to_csv(path := folder / "study.csv", index=False)
    return path


class WiderObserver(Observer):
    def __init__(self, folder):
        super().__init__(folder)
        self.study_path = write_study(self.path, self.folder)
        self.study = self.load(covariate=COVARIATES)
        self.assessment = iborf.assess(self.model, self.data)
        self.numbers = self.load(label="days").for_regression()
        self.regressor = iborf.IBORFRegressor().fit(self.numbers.split()[0])
        self.compact = iborf.Explainer(iborf.IBORFClassifier("compact").fit(self.train))

    def load(self, label="label", **choices):
        return iborf.load(self.study_path, id="series", label=label, **choices)

    def objects(self):
        return super().objects() | {
            "IBORFRegressor": self.regressor,
            "Assessment": self.assessment,
            "AuditWarning": self.assessment.warnings[0],
            "KeptPatterns": self.compact.model.transformer_,
            "Condition": self.compact.top_patterns(1)[0].pattern,
        }

    def signatures(self):
        # An AuditWarning is a tuple, whose own methods Python may change.
        found = super().signatures() | {"iborf.IBORFRegressor": parameters(iborf.IBORFRegressor)}
        return {name: found[name] for name in found if not name.startswith("AuditWarning.")}

    def members(self):
        found = super().members()
        found["AuditWarning"] = list(
            inspect.signature(type(self.assessment.warnings[0])).parameters
        )
        return found

    def columns(self):
        assessed, explainer, test = self.assessment, self.explainer, self.test
        with_facts = iborf.assess(iborf.IBORFClassifier().fit(self.study.split()[0]), self.study)
        of_number = iborf.assess(self.regressor, self.numbers)
        drawn = {
            "calibration": figures.calibration(assessed),
            "roc": figures.roc(assessed),
            "precision_recall": figures.precision_recall(assessed),
            "effects": figures.effects(explainer, test),
            "evidence_map": figures.evidence_map(explainer),
            "findings": figures.findings(explainer, test),
            "model_card": figures.model_card(self.compact, stability=()),
            "size_curve": figures.size_curve(self.compact),
            "path": figures.path(self.explanation, "wave", "level"),
            "predicted_against_true": figures.predicted_against_true(of_number),
            "subgroups": figures.subgroups(with_facts, by="arm"),
        }
        tables = {f"figures.{name}": figure.table() for name, figure in drawn.items()}
        tables |= {
            "findings": explainer.findings(test),
            "findings, compact": self.compact.findings(test),
            "findings, a number": iborf.Explainer(self.regressor).findings(None).iloc[:, :8],
            "frequencies, compact": self.compact.frequencies(self.objects()["Condition"]),
            "scores": assessed.scores(),
            "scores' rows": assessed.scores().T,
            "scores' rows, a number": of_number.scores().T,
            "at_threshold": assessed.at_threshold(0.5, "a"),
            "at_threshold's rows": assessed.at_threshold(0.5, "a").T,
            "by_subgroup": with_facts.by_subgroup("arm"),
            "predictions": assessed.predictions(),
            "predictions, a number": of_number.predictions(),
            "predictions, by folds": self.by_folds(self.data).predictions(),
        }
        found = super().columns()
        self.regressor.save(regressor := self.folder / "regressor.iborf")
        for name, arguments in {
            "iborf predict --probabilities": (
                *("predict", self.folder / "model.iborf", self.path, "--probabilities"),
            ),
            "iborf predict, a number": ("predict", regressor, self.path),
            "iborf convert, a study": (
                *("convert", self.study_path, "--id", "series", "--label", "label"),
                *("--group", "subject", "--covariate", "age"),
            ),
        }.items():
            run(*arguments, "--out", self.folder / "out.csv")
            tables[name] = pd.read_csv(self.folder / "out.csv")
        return found | {name: list(map(str, table.columns)) for name, table in tables.items()}

    def json_keys(self):
        study = ("fit", self.study_path, "--id", "series", "--json", "--label")
        calls = {
            "fit --regression": (*study, "days", "--regression"),
            "fit --preset compact": (*study, "label", "--preset", "compact"),
            "fit --threshold": (*study, "label", "--interest", "a", "--threshold", 0.5),
            "fit --subgroup": (*study, "label", "--subgroup", "arm"),
        }
        found = super().json_keys()
        for name, arguments in calls.items():
            facts = json.loads(run(*arguments))
            found[name] = {key: type(value).__name__ for key, value in facts.items()}
            for key in {"card", "size_curve", "subgroups", "warnings"} & facts.keys():
                found[f"{name}: {key}"] = dict.fromkeys(facts[key][0], "present")
        return found

    def grouped(self):
        return {
            "groups": self.load(group="subject"),
            "recordings": iborf.load(self.path, cut="15"),
        }

    def by_folds(self, data):
        return iborf.cross_validate(iborf.IBORFClassifier(), data, 3, repeats=1)

    def splits(self):
        found = super().splits()
        for name, data in (self.grouped() | {"a number": self.numbers}).items():
            found[name] = " ".join(data.split()[1].ids)
        for name, data in (self.grouped() | {"series": self.data}).items():
            found[f"folds of {name}"] = "".join(map(str, self.by_folds(data).predictions()["fold"]))
        return found

    def scores(self, preset):
        assert preset in PRESETS
        found = super().scores(preset)
        for name, data in (self.grouped() | {"covariates": self.study}).items():
            train, test = data.split()
            scores = iborf.IBORFClassifier(preset).fit(train).decision_function(test[:10])
            found[name] = {"scores": scores.ravel().round(8).tolist()}
        train, test = self.numbers.split()
        predicted = iborf.IBORFRegressor(preset).fit(train).predict(test)
        found["a number"] = {"scores": predicted.round(8).tolist()}
        given = iborf.IBORFClassifier(preset).fit(self.train).predict_proba(self.test)
        found["probabilities"] = {"scores": given.ravel().round(8).tolist()}
        return found
