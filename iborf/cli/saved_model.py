"""`iborf predict`, `iborf explain` and `iborf report`, which apply a saved model to data."""

from argparse import Namespace
from contextlib import nullcontext

from iborf import figures
from iborf.cli.inputs import load_data
from iborf.cli.outputs import check_out, open_out
from iborf.cli.terminal import progress_bar, show, tell
from iborf.data.cycles.cycle import cycle_of
from iborf.data.dataset import Dataset
from iborf.data.preparation import choices_to_read
from iborf.evaluation.predictions import write_predictions
from iborf.explain.explainer import Explainer
from iborf.figures.figure import MEDIA_TYPES
from iborf.figures.rendering.paper import COLUMN_WIDTHS_CM
from iborf.model.estimator import Estimator, state_of
from iborf.model.storage import load_model
from iborf.progress import silent
from iborf.reading.loading import is_built_in
from iborf.reading.summary import further_notes


def predict(arguments: Namespace) -> None:
    check_out(arguments)
    model, data = _load_model_and_data(arguments)
    shift = state_of(model).reference.shift_in(data)
    tell(shift.messages, "warning (shift)")
    with open_out(arguments) as stream:
        tell(write_predictions(model, data, shift.marks, arguments.probabilities, stream))


def explain(arguments: Namespace) -> None:
    check_out(arguments, to_file_only=True, formats=list(MEDIA_TYPES))
    model, data = _load_model_and_data(arguments)
    explainer, columns = Explainer(model), arguments.for_paper
    if arguments.series is None:
        figure = figures.global_patterns(explainer, target=arguments.target)
    else:
        figure = figures.local(explainer.explain(data, arguments.series, arguments.target))
    width = list(COLUMN_WIDTHS_CM.values())[columns - 1] if columns else arguments.width_cm
    figure.save(arguments.out, width, arguments.dpi, for_paper=bool(columns))
    if columns:
        show([figure.caption])


def report(arguments: Namespace) -> None:
    check_out(arguments, to_file_only=True, formats=["html", "htm"])
    model, data = _load_model_and_data(arguments)
    figures.save_report(Explainer(model), data, arguments.out, arguments.series)


def _load_model_and_data(arguments: Namespace) -> tuple[Estimator, Dataset]:
    model = load_model(arguments.model)
    state = state_of(model)
    choices = {} if is_built_in(arguments.data) else choices_to_read(state.training)
    data, cycle = load_data(arguments, **choices), cycle_of(state.training)
    with progress_bar() if cycle and cycle.is_searched else nullcontext(silent) as progress:
        data = state.prepared(data, lenient=True, progress=progress)
    tell([*further_notes(data.notes), *state.caveats])
    return model, data
