"""`iborf inspect` and `iborf convert`, which need no model."""

from argparse import Namespace

from iborf.cli.inputs import load_data
from iborf.cli.outputs import check_out, open_out
from iborf.cli.terminal import show, show_json, tell
from iborf.data.irregularity import class_counts, summary
from iborf.data.writing import write_long_csv
from iborf.reading.summary import further_notes


def inspect(arguments: Namespace) -> None:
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
            | ({"cohort": data.follow_up.flow._asdict()} if data.follow_up else {})
        )
        return
    tell(further_notes(data.notes))
    lines = {fact.name: fact.value for fact in summary(data)}
    lines["Signals"] += ": " + ", ".join(data.signals)
    if classes:
        lines["Classes"] += ": " + ", ".join(f"{name} ({n:,})" for name, n in classes.items())
    if data.covariates:
        lines["Covariates"] = ", ".join(data.covariates)
    show(f"{name:<16}{value}" for name, value in lines.items())


def convert(arguments: Namespace) -> None:
    check_out(arguments)
    data = load_data(arguments)
    tell(further_notes(data.notes))
    if data.follow_up:
        tell(["The file has no weights for censoring. Fit on the source, not on it."], "warning")
    with open_out(arguments) as stream:
        write_long_csv(data, stream)
