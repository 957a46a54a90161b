"""Opening a model file as an estimator."""

from os import PathLike
from pathlib import Path
from typing import IO

from iborf.errors import InputError
from iborf.model.classifier import IBORFClassifier
from iborf.model.estimator import adopt_state
from iborf.model.model_file import read_state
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
    try:
        with Path(path).expanduser().open("rb") as stream:
            return read_model(stream, str(path))
    except OSError as error:
        raise InputError(
            f"Cannot open the model {str(path)!r}: {error.strerror}. "
            "Give the path of a file from `iborf fit --out` or model.save."
        ) from None


def read_model(stream: IO[bytes], name: str) -> IBORFClassifier | IBORFRegressor:
    state = read_state(stream, name)
    model = (IBORFRegressor if state.is_regression else IBORFClassifier)(**state.settings)
    adopt_state(model, state)
    return model
