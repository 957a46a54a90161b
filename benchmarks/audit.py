"""Measure the audit and the probabilities.

    python -m benchmarks.audit alarms                   # how often each warning fires
    python -m benchmarks.audit data FILE… [--preset P]  # calibration, warnings and the audit's cost
    python -m benchmarks.audit shift FILE…              # false and true alarms of `shift`
    python -m benchmarks.audit findings                 # findings that noise gets confirmed

Markdown goes to standard output.
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from unittest.mock import patch

import numpy as np

import iborf
from iborf.data.shift.comparison import Reference
from iborf.evaluation.auditing import Evaluation
from iborf.evaluation.cross_validation import evaluate_by_folds
from iborf.evaluation.curves import calibration_gap, reliability
from iborf.evaluation.holdout import fit_and_evaluate
from iborf.model.compact.sizing import Sizes
from tests.evaluation.studies import FAULTS, noise_study, quick_model, study

SETTINGS: dict[str, tuple[int, Callable[..., Evaluation], int]] = {
    "400 series, split": (400, fit_and_evaluate, 100),
    "60 series, cross-validated": (60, evaluate_by_folds, 50),
}
"""The series in a study, how it is scored, and the number of sound studies."""
SHIFT_SPLITS = 50
NOISE_STUDIES = 200
NOISE_DESIGNS = {
    "60 series, 2 classes": {},
    "60 series, 4 classes": {"n_classes": 4},
    "100 series in 20 groups": {"n": 100, "group_size": 5},
}


def alarms() -> Iterator[str]:
    """A fifth as many studies have each fault."""
    yield row("Studies", "", *(f"`{kind}`" for kind in FAULTS))
    yield row(*["---"] * (2 + len(FAULTS)))
    for title, (n, judge, n_sound) in SETTINGS.items():
        sound = Counter(k for seed in range(n_sound) for k in kinds(judge, study(None, seed, n)))
        yield row(title, f"false alarms in {n_sound}", *(str(sound[kind]) for kind in FAULTS))
        seeds = range(n_sound // 5)
        found = [sum(f in kinds(judge, study(f, seed, n)) for seed in seeds) for f in FAULTS]
        yield row("", f"found in {len(seeds)}", *map(str, found))


def false_findings() -> Iterator[str]:
    """Compact seldom keeps a line for noise. So it is also made to, which leaves only the test."""

    def count(design: dict[str, int]) -> str:
        unfitted = iborf.IBORFClassifier("compact", n_jobs=1)
        models = (unfitted.fit(noise_study(seed, **design)) for seed in range(NOISE_STUDIES))
        return str(sum(iborf.Explainer(m).findings(None)["confirmed"].any() for m in models))

    yield row(f"Of {NOISE_STUDIES} studies", "As fitted", "Made to keep five lines")
    yield row(*["---"] * 3)
    for title, design in NOISE_DESIGNS.items():
        with patch.object(Sizes, "best", lambda sizes, _: min(5, len(sizes.gains) - 1)):
            forced = count(design)
        yield row(title, count(design), forced)


def kinds(judge: Callable[..., Evaluation], data: iborf.Dataset) -> set[str]:
    return {warning.kind for warning in judge(quick_model(), data).warnings}


def on_data(paths: list[str], presets: list[str]) -> Iterator[str]:
    heads = ["Data", "Preset", "AUROC", "No values", "Calibration gap", "Audit ÷ fit", "Warnings"]
    yield row(*heads)
    yield row(*["---"] * len(heads))
    fit_and_evaluate(quick_model(), study("leak")).warnings  # noqa: B018 (pays for the imports)
    for path in paths:
        data = iborf.load(path)
        for preset in presets:
            start = time.process_time()
            result = fit_and_evaluate(iborf.IBORFClassifier(preset), data)
            fitted = time.process_time()
            kinds = ", ".join(f"`{warning.kind}`" for warning in result.warnings)
            share = (time.process_time() - fitted) / (fitted - start)
            auroc = next(metric for metric in result.metrics() if metric.key == "auroc")
            bins = reliability(result.class_answers(), result.outcome_of_interest())
            figures = [f"{x:.3f}" for x in (auroc.value, auroc.no_values, calibration_gap(bins))]
            yield row(data.name, f"`{preset}`", *figures, f"{share:.0%}", kinds or "none")


def shift_alarms(paths: list[str]) -> Iterator[str]:
    """Random splits cannot differ, so a warning about the test series as a whole is false."""
    heads = ["Data", "Own split", "Random splits", "Series marked", "×10,000", "Half dropped"]
    yield row(*heads)
    yield row(*["---"] * len(heads))
    for path in paths:
        data, counts = iborf.load(path), np.zeros(5)
        for seed in range(SHIFT_SPLITS):
            train, test = data.split(0.3, seed)
            variants = test, replace(test, values=test.values * 1e4), thinned(test, seed)
            same, scaled, sparse = map(Reference.of(train).shift_in, variants)
            warned = [is_shifted(shift.messages) for shift in (same, scaled, sparse)]
            counts += np.array([*warned, np.count_nonzero(same.marks), len(test)])
        train, test = data.split()
        own = "warns" if Reference.of(train).shift_in(test).messages else "quiet"
        false, scaled_found, sparse_found, marked, tested = (f"{n:,.0f}" for n in counts)
        yield row(data.name, own, false, f"{marked} of {tested}", scaled_found, sparse_found)


def is_shifted(messages: list[str]) -> bool:
    return any("far outside" not in message for message in messages)


def thinned(data: iborf.Dataset, seed: int) -> iborf.Dataset:
    kept = np.random.default_rng(seed).random(len(data.values)) < 0.5
    offsets = np.r_[0, np.cumsum(kept)][data.offsets]
    return replace(data, values=data.values[kept], times=data.times[kept], offsets=offsets)


def row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(dest="part", required=True)
    parts.add_parser("alarms")
    parts.add_parser("findings")
    data = parts.add_parser("data")
    data.add_argument("files", nargs="+")
    data.add_argument("--preset", action="append")
    parts.add_parser("shift").add_argument("files", nargs="+")
    arguments = parser.parse_args()
    if arguments.part == "alarms":
        lines = alarms()
    elif arguments.part == "findings":
        lines = false_findings()
    elif arguments.part == "shift":
        lines = shift_alarms(arguments.files)
    else:
        lines = on_data(arguments.files, arguments.preset or ["paper"])
    for line in lines:
        print(line, flush=True)


if __name__ == "__main__":
    main()
