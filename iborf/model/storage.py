"""Opening a model file as an estimator."""

from os import PathLike
from typing import IO

from iborf.model.classifier import IBORFClassifier
from iborf.model.estimator import adopt_state
from iborf.model.file_format.archive import read_state, read_state_at
from iborf.model.fitted import FittedModel
from iborf.model.regressor import IBORFRegressor


def load_model(path: str | PathLike[str]) -> IBORFClassifier | IBORFRegressor:
    """Read a model that `IBORFClassifier.save` wrote, in this or any earlier version of iborf.

    Parameters
    ----------
    path : str or path
        An ``.iborf`` file.

    Returns
    -------
    IBORFClassifier or IBORFRegressor
        It can predict and be explained at once.

    Raises
    ------
    InputError
        If the file is missing, damaged, of another kind, or from a newer iborf.

    Examples
    --------
    >>> import iborf, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "vitals.iborf")
    ...     iborf.IBORFClassifier().fit(iborf.load("vitals")[:30]).save(path)
    ...     iborf.load_model(path).signals_
    ['heart rate', 'blood pressure', 'temperature']
    """
    return _estimator_of(read_state_at(path))


def read_model(stream: IO[bytes], name: str) -> IBORFClassifier | IBORFRegressor:
    return _estimator_of(read_state(stream, name))


def _estimator_of(state: FittedModel) -> IBORFClassifier | IBORFRegressor:
    model = (IBORFRegressor if state.training.is_regression else IBORFClassifier)(**state.settings)
    adopt_state(model, state)
    return model
