"""What each command does. Results go to standard output; progress and notes to standard error.

Each command imports only what it needs, so that the light ones start at once.
"""

import json
import sys
import time
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING

from iborf.errors import InputError
from iborf.files import atomic_write
from iborf.progress import Progress
from iborf.reading.flags import data_choices

if TYPE_CHECKING:
    from iborf.data.dataset import Dataset
    from iborf.model.classifier import IBORFClassifier


def app(arguments: Namespace) -> None:
    from iborf.launch import run_app

    run_app(arguments.port, arguments.data)


def inspect(arguments: Namespace) -> None:
    from iborf.data.irregularity import class_counts, summary

    data = _load(arguments)
    classes = class_counts(data)
    if arguments.json:
        facts = {
            "n_series": len(data),
            "n_signals": len(data.signals),
            "n_observations": len(data.values),
            "classes": classes,
            "signals": data.signals,
            "notes": data.notes,
        }
        print(json.dumps(facts, indent=2))
        return
    _tell(data.notes)
    lines = {fact.name: fact.value for fact in summary(data)}
    lines["Signals"] += ": " + ", ".join(data.signals)
    if classes:
        lines["Classes"] += ": " + ", ".join(f"{name} ({n:,})" for name, n in classes.items())
    _show(f"{name:<16}{value}" for name, value in lines.items())


def convert(arguments: Namespace) -> None:
    from iborf.data.writing import write_long_csv

    _check_out(arguments)
    data = _load(arguments)
    _tell(data.notes)
    with _output(arguments.out) as stream:
        write_long_csv(data, stream)


def fit(arguments: Namespace) -> None:
    from iborf.evaluation.evaluating import fit_and_evaluate
    from iborf.model.classifier import IBORFClassifier
    from iborf.parallel import dask_cluster

    model = IBORFClassifier(arguments.preset)
    model._new_transformer()  # A misspelt preset should not wait for the data.
    _check_out(arguments, to_file_only=True)
    with dask_cluster(arguments.scheduler) if arguments.scheduler else nullcontext():
        data = _load(arguments)
        _tell(data.notes)
        start = time.perf_counter()
        with _progress_bar() as progress:
            result = fit_and_evaluate(model, data, arguments.test_share, arguments.seed, progress)
    seconds = time.perf_counter() - start
    _tell(result.caveats)
    if arguments.out:
        model.save(arguments.out)
        _tell([f"Saved the model, with its training series, to {arguments.out}."])
    scores, baseline = result.scores, result.baseline
    facts = {
        "macro_f1": scores and scores.macro_f1,
        "accuracy": scores and scores.accuracy,
        "baseline_macro_f1": baseline and baseline.macro_f1,
        "baseline_accuracy": baseline and baseline.accuracy,
        "preset": model.preset,
        "n_train": len(model._training),
        "n_test": int(result.is_test.sum()),
        "n_patterns": model.transformer_.n_patterns_,
        "alpha": model.alpha_,
        "seconds": round(seconds, 2),
    }
    if arguments.json:
        print(json.dumps(facts, indent=2))
        return
    _show(
        [
            f"{data.name}, preset {model.preset}: {facts['n_patterns']:,} patterns "
            f"from {facts['n_train']:,} training series; {facts['n_test']:,} test series."
        ]
    )
    if scores and baseline:
        print(f"macro-F1  {scores.macro_f1:.3f}  (majority class: {baseline.macro_f1:.3f})")
        print(f"accuracy  {scores.accuracy:.3f}  (majority class: {baseline.accuracy:.3f})")


def predict(arguments: Namespace) -> None:
    from iborf.evaluation.evaluating import Predictions
    from iborf.safe_text import spreadsheet_csv

    model, data = _model_and_data(arguments)
    predictions = Predictions.of(model, data)
    _tell(predictions.caveats)
    with _output(arguments.out) as stream:
        stream.write(spreadsheet_csv(predictions.table(), mark_encoding=False))


def explain(arguments: Namespace) -> None:
    from iborf import figures
    from iborf.explain.explainer import Explainer

    model, data = _model_and_data(arguments, to_file_only=True)
    explainer = Explainer(model)
    if arguments.series is None:
        figure = figures.global_patterns(explainer, target=arguments.target)
    else:
        figure = figures.local(explainer.explain(data, arguments.series, arguments.target))
    figure.save(arguments.out, arguments.width_cm, arguments.dpi)


def report(arguments: Namespace) -> None:
    from iborf.explain.explainer import Explainer
    from iborf.figures import save_report

    if Path(arguments.out).suffix.lower() not in (".html", ".htm"):
        raise InputError("The report is an HTML file. End the name after --out with .html.")
    model, data = _model_and_data(arguments)
    save_report(Explainer(model), data, arguments.out, arguments.series)


def _load(arguments: Namespace) -> "Dataset":
    from iborf.reading.loading import load

    return load(arguments.data, **data_choices(arguments))


def _model_and_data(
    arguments: Namespace, to_file_only: bool = False
) -> tuple["IBORFClassifier", "Dataset"]:
    from iborf.evaluation.evaluating import with_model_signals
    from iborf.model.storage import load_model

    _check_out(arguments, to_file_only)
    model = load_model(arguments.model)
    data = with_model_signals(_load(arguments), model.signals_)
    _tell(data.notes)
    return model, data


def _check_out(arguments: Namespace, to_file_only: bool = False) -> None:
    """Refuse before the work what could not be written after it, or would destroy an input."""
    if arguments.out == "-" and to_file_only:
        raise InputError("This cannot go to standard output. Give --out a file name.")
    if arguments.out in (None, "-"):
        return
    out = Path(arguments.out).expanduser()
    with suppress(OSError):  # Writing will report it.
        if out.is_dir() or not out.parent.is_dir():
            raise InputError(
                f"Cannot write {arguments.out!r}. Name a file in a folder that exists."
            )
    for source in filter(None, (arguments.data, arguments.labels, vars(arguments).get("model"))):
        with suppress(OSError):
            if out.samefile(Path(source).expanduser()):
                raise InputError(
                    f"--out would overwrite the input {source!r}. Choose another name."
                )


def _output(path: str) -> AbstractContextManager[IO[bytes]]:
    return nullcontext(sys.stdout.buffer) if path == "-" else atomic_write(path)


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    from tqdm import tqdm

    layout = "{percentage:3.0f}% |{bar:30}| {elapsed} {desc}"
    # A log file gets a line now and then, not a redraw ten times a second.
    pause = 0.1 if sys.stderr.isatty() else 5
    with tqdm(total=1000, bar_format=layout, mininterval=pause, miniters=0) as bar:

        def progress(share: float, stage: str) -> None:
            bar.set_description_str(stage, refresh=False)
            bar.update(int(1000 * share) - bar.n)

        yield progress
        progress(1.0, "Done")


def _tell(notes: Iterable[str]) -> None:
    _show((f"note: {note}" for note in notes), sys.stderr)


def _show(lines: Iterable[str], stream: IO[str] | None = None) -> None:
    """Print users' text without letting it steer the terminal, or fail in a narrow code page."""
    stream = stream or sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    for line in lines:
        shown = "".join(c if c.isprintable() else " " for c in line)
        print(shown.encode(encoding, "backslashreplace").decode(encoding), file=stream)
