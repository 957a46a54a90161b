"""What each command does, apart from `fit`.

Each imports only what it needs, so that the light ones and ``--help`` start at once.
"""

from argparse import Namespace
from contextlib import nullcontext
from typing import TYPE_CHECKING

from iborf.cli.inputs import load_data, load_model_and_data
from iborf.cli.outputs import check_out, open_out
from iborf.cli.terminal import show, show_json, tell
from iborf.files import expanded

if TYPE_CHECKING:
    from iborf.figures.figure import Figure


def app(arguments: Namespace) -> None:
    from iborf.launch import run_app

    run_app(arguments.port, arguments.data, arguments.public_url, arguments.scheduler)


def inspect(arguments: Namespace) -> None:
    from iborf.data.irregularity import class_counts, summary

    data = load_data(arguments)
    classes = class_counts(data)
    if arguments.json:
        show_json(
            {
                "n_series": len(data),
                "n_signals": len(data.signals),
                "n_observations": len(data.values),
                "classes": classes,
                "signals": data.signals,
                "notes": data.notes,
                "covariates": data.covariates,
            }
        )
        return
    tell(data.notes)
    lines = {fact.name: fact.value for fact in summary(data)}
    lines["Signals"] += ": " + ", ".join(data.signals)
    if classes:
        lines["Classes"] += ": " + ", ".join(f"{name} ({n:,})" for name, n in classes.items())
    if data.covariates:
        lines["Covariates"] = ", ".join(data.covariates)
    show(f"{name:<16}{value}" for name, value in lines.items())


def convert(arguments: Namespace) -> None:
    from iborf.data.writing import write_long_csv

    check_out(arguments)
    data = load_data(arguments)
    tell(data.notes)
    with open_out(arguments) as stream:
        write_long_csv(data, stream)


def predict(arguments: Namespace) -> None:
    from iborf.evaluation.predictions import write_predictions
    from iborf.model.estimator import state_of

    check_out(arguments)
    model, data = load_model_and_data(arguments)
    shift = state_of(model).reference.shift_in(data)
    tell(shift.messages, "warning (shift)")
    with open_out(arguments) as stream:
        tell(write_predictions(model, data, shift.marks, arguments.probabilities, stream))


def explain(arguments: Namespace) -> None:
    from iborf.cli.painter import PICTURES, painter

    kind = expanded(arguments.out).suffix[1:].lower()
    with painter() if kind in PICTURES else nullcontext() as render:
        from iborf.figures.figure import MEDIA_TYPES, spec_of
        from iborf.figures.rendering.paper import COLUMN_WIDTHS_CM

        check_out(arguments, to_file_only=True, formats=list(MEDIA_TYPES))
        figure, columns = _explanation(arguments), arguments.for_paper
        width = list(COLUMN_WIDTHS_CM.values())[columns - 1] if columns else arguments.width_cm
        size = width, arguments.dpi, bool(columns)
        content = render(spec_of(figure), kind, *size) if render else figure.to_bytes(kind)
    with open_out(arguments) as stream:
        stream.write(content)
    if columns:
        show([figure.caption])


def _explanation(arguments: Namespace) -> "Figure":
    from iborf import figures
    from iborf.explain.explainer import Explainer

    model, data = load_model_and_data(arguments)
    explainer = Explainer(model)
    if arguments.series is None:
        return figures.global_patterns(explainer, target=arguments.target)
    return figures.local(explainer.explain(data, arguments.series, arguments.target))


def report(arguments: Namespace) -> None:
    from iborf.explain.explainer import Explainer
    from iborf.figures import save_report

    check_out(arguments, to_file_only=True, formats=["html", "htm"])
    model, data = load_model_and_data(arguments)
    save_report(Explainer(model), data, arguments.out, arguments.series)
