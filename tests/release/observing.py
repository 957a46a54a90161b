"""What a program can see of iborf. The same code looks at the release and at today's source.

A release's record is never edited by hand, nor made from today's source. To pin more, add an
observation and run `record.py` against a checkout of the release.
"""

import argparse
import contextlib
import inspect
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd

import iborf
from iborf import figures
from iborf.cli import build_parser, main

PRESETS = ("plain", "paper", "extended")
BUILT_BY_USERS = ("IBORF", "IBORFClassifier", "Dataset", "Explainer")


def write_data(folder):
    """Three overlapping classes. Unlike a Generator's, RandomState's numbers never change."""
    random, tables = np.random.RandomState(0), []
    for number in range(45):
        for signal in ("wave", "level"):
            times = random.uniform(0.5, 1.5, random.randint(25, 40)).cumsum()
            trend = np.sin(times / (1 + number % 3)) if signal == "wave" else 0.2 * (number % 3)
            values = trend + random.normal(0, 0.6, len(times))
            names = {"series": f"s{number}", "label": "abc"[number % 3], "signal": signal}
            tables.append(pd.DataFrame(names | {"time": times.round(3), "value": values.round(3)}))
    pd.concat(tables).to_csv(path := Path(folder) / "waves.csv", index=False)
    return path


class Observer:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.path = write_data(folder)
        self.data = iborf.load(self.path)
        self.train, self.test = self.data.split()
        self.model = iborf.IBORFClassifier().fit(self.train)
        self.explainer = iborf.Explainer(self.model)
        self.explanation = self.explainer.explain(self.test, self.test.ids[0])
        self.top = self.explainer.top_patterns(1)[0]

    def exports(self):
        return {
            f"{module.__name__}.{name}": getattr(module, name)
            for module in (iborf, figures)
            for name in module.__all__
        }

    def objects(self):
        """One of each kind of object that the public interface returns."""
        occurrences = self.explainer.occurrences(self.top.pattern)
        return {
            "Dataset": self.data,
            "IBORF": self.model.transformer_,
            "IBORFClassifier": self.model,
            "Explainer": self.explainer,
            "Explanation": self.explanation,
            "RankedPattern": self.top,
            "Pattern": self.top.pattern,
            "Occurrences": occurrences,
            "Occurrence": occurrences.medoid,
            "Figure": figures.class_balance(self.data),
        }

    def members(self):
        return {kind: public_names(example) for kind, example in self.objects().items()}

    def signatures(self):
        callables = {
            name: export
            for name, export in self.exports().items()
            if inspect.isfunction(export) or export.__name__ in BUILT_BY_USERS
        }
        for kind, example in self.objects().items():
            for name in public_names(example):
                if inspect.isroutine(member := getattr(example, name)):
                    callables[f"{kind}.{name}"] = member
        return {name: parameters(function) for name, function in callables.items()}

    def columns(self):
        explainer, first = self.explainer, self.explanation
        second = explainer.explain(self.test, self.test.ids[1], first.target)
        curve = explainer.faithfulness(self.test)
        drawn = {
            "series": figures.series(self.data),
            "class_balance": figures.class_balance(self.data),
            "confusion": figures.confusion(self.model, self.test),
            "model_comparison": figures.model_comparison({"paper": self.model}, self.test),
            "faithfulness": figures.faithfulness(curve),
            "score_breakdown": figures.score_breakdown(first),
            "global_patterns": figures.global_patterns(explainer),
            "importance": figures.importance(explainer),
            "side_by_side": figures.side_by_side(first, second),
            "local": figures.local(first),
        }
        tables = {f"figures.{name}": figure.table() for name, figure in drawn.items()}
        tables["faithfulness"] = curve
        tables["frequencies"] = explainer.frequencies(self.top.pattern)
        self.model.save(saved := self.folder / "model.iborf")
        pd.read_csv(self.path).drop_duplicates(["series", "signal"]).to_csv(
            short := self.folder / "short.csv", index=False
        )
        roles = ("--id", "series", "--time", "time", "--signal", "signal", "--value", "value")
        for name, arguments in {
            "iborf convert": ("convert", self.path),
            "iborf predict": ("predict", saved, self.path),
            "iborf predict, too short": ("predict", saved, short, *roles),
        }.items():
            run(*arguments, "--out", self.folder / "out.csv")
            tables[name] = pd.read_csv(self.folder / "out.csv")
        return {name: list(map(str, table.columns)) for name, table in tables.items()}

    def json_keys(self):
        """Each key, with the type of its value."""
        return {
            command: {
                key: type(value).__name__
                for key, value in json.loads(run(command, self.path, "--json")).items()
            }
            for command in ("inspect", "fit")
        }

    def splits(self):
        return {
            f"share {share}, seed {seed}": " ".join(self.data.split(share, seed)[1].ids)
            for share, seed in ((None, 0), (None, 1), (0.2, 0), (0.5, 7))
        }

    def scores(self, preset):
        """For three classes and for two, which take different paths through a head."""
        found = {}
        for name, train in (("three", self.train), ("two", self.train[self.train.labels != "b"])):
            model = iborf.IBORFClassifier(preset).fit(train)
            found[name] = {
                "n_patterns": int(model.transformer_.n_patterns_),
                "predicted": "".join(model.predict(self.test)),
                "scores": model.decision_function(self.test).ravel().round(8).tolist(),
            }
        return found


def public_names(example):
    # scikit-learn generates the set_*_request methods, differently in each of its versions.
    names = (name for name in dir(example) if not name.endswith("_request"))
    return [name for name in names if not name.startswith("_") and hasattr(example, name)]


def parameters(function):
    """[name, kind, default] for each; the default is None if there is none, else its spelling."""
    return [
        [
            p.name,
            p.kind.name,
            None if p.default is p.empty else getattr(p.default, "__name__", repr(p.default)),
        ]
        for p in inspect.signature(function).parameters.values()
    ]


def flags():
    """For each command, its positional arguments in order and its flags."""
    parser = build_parser()
    chooser = next(a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {
        command: {
            name: {
                "required": action.required,
                "default": action.default,
                "takes_value": action.nargs != 0,
                "repeatable": isinstance(action, argparse._AppendAction),
                "choices": action.choices and list(action.choices),
                "type": getattr(action.type, "__name__", "str"),
            }
            for action in sub._actions
            for name in action.option_strings or [action.dest]
        }
        for command, sub in {"iborf": parser, **chooser.choices}.items()
    }


def run(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main(list(map(str, arguments))) == 0
    return out.getvalue()
