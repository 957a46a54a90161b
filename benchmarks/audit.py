"""Measure the audit and the probabilities.

    python -m benchmarks.audit alarms [--studies N]     # how often each warning fires
    python -m benchmarks.audit data FILE… [--preset P]  # calibration, warnings and the audit's cost

Markdown goes to standard output.
"""

import argparse
import time
from collections import Counter
from collections.abc import Iterator

import iborf
from iborf.evaluation.cross_validation import evaluate_by_folds
from iborf.evaluation.curves import calibration_gap, reliability
from iborf.evaluation.evaluating import fit_and_evaluate
from tests.evaluation.studies import FAULTS, quick_model, study

SETTINGS = {
    "400 series, 2 classes, split": (400, 2, False),
    "400 series, 3 classes, split": (400, 3, False),
    "60 series, 2 classes, 5 folds": (60, 2, True),
}


def alarms(n_studies: int) -> Iterator[str]:
    yield row("Studies", *(f"`{kind}`" for kind in FAULTS))
    yield row(*["---"] * (1 + len(FAULTS)))
    for title, (n, n_classes, by_folds) in SETTINGS.items():

        def kinds(fault: str | None, seed: int) -> set[str]:
            data = study(fault, seed, n, n_classes)  # noqa: B023
            judge = evaluate_by_folds if by_folds else fit_and_evaluate  # noqa: B023
            return {warning.kind for warning in judge(quick_model(), data).warnings}

        sound = Counter(kind for seed in range(n_studies) for kind in kinds(None, seed))
        found = {f: sum(f in kinds(f, seed) for seed in range(n_studies)) for f in FAULTS}
        yield row(title, *(f"{sound[kind]} / {found[kind]}" for kind in FAULTS))
    yield f"\nOf {n_studies} studies: how many got the warning without its fault / with it."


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
            bins = reliability(result.require_answers(), result.outcome_of_interest())
            figures = [f"{x:.3f}" for x in (auroc.value, auroc.no_values, calibration_gap(bins))]
            yield row(data.name, f"`{preset}`", *figures, f"{share:.0%}", kinds or "none")


def row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(dest="part", required=True)
    parts.add_parser("alarms").add_argument("--studies", type=int, default=100)
    data = parts.add_parser("data")
    data.add_argument("files", nargs="+")
    data.add_argument("--preset", action="append")
    arguments = parser.parse_args()
    if arguments.part == "alarms":
        lines = alarms(arguments.studies)
    else:
        lines = on_data(arguments.files, arguments.preset or ["paper"])
    for line in lines:
        print(line, flush=True)


if __name__ == "__main__":
    main()
