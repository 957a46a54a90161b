"""`iborf fit`: make the model, fit and score it, save it, and say how it did."""

import json
import math
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from iborf.cli.card import Card
from iborf.cli.outputs import check_out
from iborf.cli.study import save_study, study_loader
from iborf.cli.terminal import progress_bar, show, show_json, tell
from iborf.data.dataset import Dataset
from iborf.data.irregularity import class_counts
from iborf.errors import InputError, listing
from iborf.evaluation.assessment import Assessment
from iborf.evaluation.auditing import Evaluation
from iborf.evaluation.subgroups import subgroup_table, subgroups
from iborf.evaluation.survival import has_risk_groups, risk_groups
from iborf.explain.explainer import Explainer
from iborf.figures.figure import MEDIA_TYPES
from iborf.figures.report import save_report
from iborf.files import expanded
from iborf.model.estimator import state_of
from iborf.model.presets import preset_named
from iborf.model.targets import Classes
from iborf.parallel import dask_cluster
from iborf.reading.summary import further_notes

OF_PROBABILITIES = ("auroc", "average_precision", "brier")
OF_NUMBERS = ("r2", "mae")
TITLES = {
    "macro_f1": "macro-F1",
    "auroc": "AUROC",
    "brier": "Brier score",
    "r2": "R²",
    "mae": "mean absolute error",
}


def fit(arguments: Namespace) -> None:
    load_study = study_loader(arguments)
    preset_named(arguments.preset)  # Report a misspelt preset before reading the data.
    _check_scoring(arguments)
    check_out(arguments, to_file_only=True)
    _check_other_outputs(arguments)
    with _cluster(arguments.scheduler):
        spec, data = load_study()
        _check_interest(data, arguments)
        if arguments.subgroup is not None:
            subgroups(data, arguments.subgroup)  # Report a bad column before the fit.
        tell(further_notes(data.notes))
        start = time.perf_counter()
        with progress_bar() as progress:
            result = spec.settings.evaluate(data, progress)
    seconds = time.perf_counter() - start
    tell(result.notes)
    # Saved before any result is printed: that ends the command if nobody is reading.
    if arguments.out:
        result.model.save(arguments.out)
        tell([f"Saved the model, with its training series, to {arguments.out}."])
    if arguments.save_study:
        save_study(spec, arguments.save_study)
    if arguments.report:
        explainer, assessment = Explainer(result.model), Assessment(result)
        save_report(explainer, assessment, arguments.report, interest=arguments.interest)
        tell([f"Saved the report to {arguments.report}."])
    for warning in result.warnings:
        tell([warning.message], f"warning ({warning.kind})")
    facts = _facts(result, seconds) | _findings(result, arguments)
    with _cluster(arguments.scheduler if arguments.preset == "compact" else None):
        card = _card(result, arguments)
    if arguments.json:
        show_json(facts | (card.facts() if card else {}))
    else:
        show([*_summary(result, facts), *(card.text() if card else ())])


def _check_scoring(arguments: Namespace) -> None:
    if arguments.cv is not None and arguments.test_share is not None:
        raise InputError("--cv scores every series, so it takes no --test-share. Give one of them.")
    if arguments.cv is not None and arguments.cv < 2:
        raise InputError(f"--cv is {arguments.cv}. Give the number of folds, at least 2.")
    if arguments.threshold is not None and not 0 <= arguments.threshold <= 1:
        raise InputError(f"--threshold is {arguments.threshold}. Give a probability, from 0 to 1.")


def _check_other_outputs(arguments: Namespace) -> None:
    if arguments.card is not None and arguments.preset != "compact":
        raise InputError("Only a compact model fits on a card. Add --preset compact.")
    flags = {expanded(arguments.out).resolve(): "--out"} if arguments.out else {}
    kinds = {"card": list(MEDIA_TYPES), "report": ["html", "htm"], "save-study": ["toml"]}
    for name, formats in kinds.items():
        if (path := getattr(arguments, name.replace("-", "_"))) is None:
            continue
        if (other := flags.setdefault(expanded(path).resolve(), f"--{name}")) != f"--{name}":
            raise InputError(f"--{name} and {other} name the same file. Give each its own.")
        as_out = Namespace(**vars(arguments) | {"out": path})
        check_out(as_out, to_file_only=True, formats=formats, flag=f"--{name}")


def _card(result: Evaluation, arguments: Namespace) -> Card | None:
    if arguments.preset != "compact":
        return None
    with progress_bar() as progress:
        card = Card(result, progress)
    if arguments.card:
        card.save(arguments.card, arguments.interest or result.usual_interest)
    return card


def _check_interest(data: Dataset, arguments: Namespace) -> None:
    """Before the fit, so that a slip costs none."""
    if data.is_regression and (arguments.interest, arguments.threshold) != (None, None):
        raise InputError("A number has no class to flag. Leave out --interest and --threshold.")
    if not (classes := list(class_counts(data))):
        return
    if arguments.interest is not None:
        Classes(np.array(classes, dtype=object)).outcome(arguments.interest)
    elif arguments.threshold is not None and len(classes) > 2:
        raise InputError(f"--threshold needs a class to flag. Give --interest {listing(classes)}.")


def _cluster(address: str | None) -> AbstractContextManager[None]:
    return dask_cluster(address) if address else nullcontext()


def _facts(result: Evaluation, seconds: float) -> dict[str, Any]:
    model, metrics = result.model, {metric.key: metric for metric in result.metrics()}
    f1, accuracy = metrics.get("macro_f1"), metrics.get("accuracy")
    return {
        "macro_f1": f1 and f1.value,
        "accuracy": accuracy and accuracy.value,
        "baseline_macro_f1": f1 and f1.baseline,
        "baseline_accuracy": accuracy and accuracy.baseline,
        **{key: metric.value for key, metric in metrics.items() if key in OF_NUMBERS},
        **{f"baseline_{key}": m.baseline for key, m in metrics.items() if key in OF_NUMBERS},
        "preset": model.preset,
        "n_train": len(state_of(model).training),
        "n_test": int(result.is_test.sum()),
        "n_patterns": len(state_of(model).patterns),
        "alpha": model.alpha_,
        "seconds": round(seconds, 2),
    }


def _findings(result: Evaluation, arguments: Namespace) -> dict[str, Any]:
    """JSON has no NaN, so what cannot be measured is null."""

    def known(value: float) -> float | None:
        return None if math.isnan(value) else value

    metrics = result.metrics(arguments.interest)
    values, outcome = (
        {m.key: m.value for m in metrics},
        result.outcome_of_interest(arguments.interest),
    )
    findings: dict[str, Any] = {key: values.get(key) for key in OF_PROBABILITIES}
    findings |= {
        "intervals": {m.key: [known(m.low), known(m.high)] for m in metrics},
        "no_values": {m.key: known(m.no_values) for m in metrics},
        "interest": None if outcome is None else str(result.predictions.target.labels[outcome]),
        "design": result.design,
        "verdict": result.verdict,
        "warnings": [warning._asdict() for warning in result.warnings],
    }
    if arguments.threshold is not None and result.answers and outcome is not None:
        found = result.class_answers().at_threshold(outcome, arguments.threshold)._asdict()
        findings["threshold"] = arguments.threshold
        findings |= {key: known(estimate.value) for key, estimate in found.items()}
        findings["intervals"] |= {key: [known(e.low), known(e.high)] for key, e in found.items()}
    if arguments.subgroup is not None and result.answers:
        table = subgroup_table(result, arguments.subgroup, arguments.interest).dropna()
        findings["subgroups"] = json.loads(table.to_json(orient="records", double_precision=15))
    if follow_up := result.data.follow_up:
        findings["cohort"] = follow_up.flow._asdict()
        findings["risk_groups"] = [
            {"group": g.name, "series": len(g.times), "predicted": g.predicted}
            | dict(zip(("observed", "low", "high"), map(known, g.observed), strict=True))
            for g in (risk_groups(result) if has_risk_groups(result) else ())
        ]
    return findings


def _summary(result: Evaluation, facts: dict[str, Any]) -> Iterator[str]:
    tested = (
        f"scored by {result.design}" if result.out_of_fold else f"{facts['n_test']:,} test series"
    )
    yield (
        f"{result.data.name}, preset {facts['preset']}: {facts['n_patterns']:,} patterns "
        f"from {facts['n_train']:,} training series; {tested}."
    )
    if result.answers is None:
        return
    baseline = result.state.target.phrases.baseline
    for key in filter(facts.__contains__, result.answers.headline):
        title = TITLES.get(key, key)
        yield f"{title}  {facts[key]:.3f}  ({baseline}: {facts[f'baseline_{key}']:.3f})"
    yield ""
    yield f"{'':<27}score  95% interval    no values"
    for key, (low, high) in facts["intervals"].items():
        if low is not None:
            title, blind = TITLES.get(key, key.replace("_", " ")), facts["no_values"].get(key)
            line = f"{title:<27}{facts[key]:.3f}  {low:.3f} to {high:.3f}"
            yield line if blind is None else f"{line}  {blind:.3f}"
    if facts["interest"] is not None:
        at = (
            f", flagged from a probability of {facts['threshold']:g}"
            if "threshold" in facts
            else ""
        )
        yield f"The class of interest is {result.data.names.of_class(facts['interest'])!r}{at}."
    if has_risk_groups(result):
        yield ""
        yield "By held-out risk, with the Kaplan–Meier risk at the horizon:"
        yield from (f"  {group.text}" for group in risk_groups(result))
    if "subgroups" in facts:
        yield ""
    for row in facts.get("subgroups", ()):
        if row["score"] in (*result.answers.headline, "auroc"):
            yield (
                f"{row['subgroup']} ({row['series']:,} series): "
                f"{TITLES.get(row['score'], row['score'])} {row['value']:.3f}, "
                f"{row['low']:.3f} to {row['high']:.3f}"
            )
    yield ""
    yield result.verdict
