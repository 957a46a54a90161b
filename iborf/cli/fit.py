"""`iborf fit`: make the model, fit and score it, save it, and say how it did."""

import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

from iborf.cli.inputs import load_data
from iborf.cli.outputs import check_out
from iborf.cli.terminal import progress_bar, show, show_json, tell

if TYPE_CHECKING:
    from iborf.evaluation.evaluating import Evaluation
    from iborf.model.classifier import IBORFClassifier


def fit(arguments: Namespace) -> None:
    from iborf.evaluation.evaluating import fit_and_evaluate

    model = _new_model(arguments)
    check_out(arguments, to_file_only=True)
    with _cluster(arguments.scheduler):
        data = load_data(arguments)
        tell(data.notes)
        start = time.perf_counter()
        with progress_bar() as progress:
            result = fit_and_evaluate(model, data, arguments.test_share, arguments.seed, progress)
    seconds = time.perf_counter() - start
    tell(result.caveats)
    # Saved before any result is printed: that ends the command if nobody is reading.
    if arguments.out:
        model.save(arguments.out)
        tell([f"Saved the model, with its training series, to {arguments.out}."])
    facts = _facts(result, seconds)
    if arguments.json:
        show_json(facts)
    else:
        show(_summary(result, facts))


def _new_model(arguments: Namespace) -> "IBORFClassifier":
    from iborf.model.classifier import IBORFClassifier
    from iborf.model.presets import preset_named

    preset_named(arguments.preset)  # A misspelt preset should not wait for the data.
    limit = {} if arguments.max_patterns is None else {"max_patterns": arguments.max_patterns}
    return IBORFClassifier(arguments.preset, **limit)


def _cluster(address: str | None) -> AbstractContextManager[None]:
    from iborf.parallel import dask_cluster

    return dask_cluster(address) if address else nullcontext()


def _facts(result: "Evaluation", seconds: float) -> dict[str, Any]:
    import numpy as np

    model, scores, baseline = result.model, result.scores, result.baseline
    return {
        "macro_f1": scores and scores.macro_f1,
        "accuracy": scores and scores.accuracy,
        "baseline_macro_f1": baseline and baseline.macro_f1,
        "baseline_accuracy": baseline and baseline.accuracy,
        "preset": model.preset,
        "n_train": int(np.sum(result.data.splits == "train")),
        "n_test": int(result.is_test.sum()),
        "n_patterns": model.transformer_.n_patterns_,
        "alpha": model.alpha_,
        "seconds": round(seconds, 2),
    }


def _summary(result: "Evaluation", facts: dict[str, Any]) -> Iterator[str]:
    yield (
        f"{result.data.name}, preset {facts['preset']}: {facts['n_patterns']:,} patterns "
        f"from {facts['n_train']:,} training series; {facts['n_test']:,} test series."
    )
    if (scores := result.scores) and (baseline := result.baseline):
        yield f"macro-F1  {scores.macro_f1:.3f}  (majority class: {baseline.macro_f1:.3f})"
        yield f"accuracy  {scores.accuracy:.3f}  (majority class: {baseline.accuracy:.3f})"
