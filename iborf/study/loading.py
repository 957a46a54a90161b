"""The library's call for opening a study file, and what it returns."""

from pathlib import Path

from iborf.data.dataset import Dataset
from iborf.evaluation.assessment import Assessment
from iborf.files import PathName, expanded
from iborf.progress import Progress, part, silent
from iborf.reading.choices import ReadingLog
from iborf.reading.formats.files import opening
from iborf.study.file_format import MOST_BYTES, from_toml
from iborf.study.inputs import as_read, on_disk
from iborf.study.spec import StudySpec


class Study:
    """Every choice of an analysis, as a study file holds it."""

    def __init__(self, spec: StudySpec, folder: Path) -> None:
        self._spec, self._folder = spec, folder

    def __repr__(self) -> str:
        spec = self._spec
        return f"<Study of {spec.name or spec.files[0]}, preset {spec.settings.preset}>"

    def load(self, *, progress: Progress = silent) -> Dataset:
        """Read the study's data, prepare it, and give it the study's names.

        Parameters
        ----------
        progress : callable, optional
            Called with the share done and the stage of a download or a period search.

        Returns
        -------
        Dataset

        Raises
        ------
        InputError
            If the data is missing, or has changed since the study was saved.
        """
        return load_spec(self._spec, self._folder, ReadingLog(progress=progress))

    def fit(self, *, progress: Progress = silent) -> Assessment:
        """Load the data, fit the study's model, and score it as the study says.

        Parameters
        ----------
        progress : callable, optional
            Called with the share done and the stage. It may raise to stop the work.

        Returns
        -------
        Assessment
            With the fitted ``model``.
        """
        data = self.load(progress=part(progress, 0.0, 0.2))
        return Assessment(self._spec.settings.evaluate(data, part(progress, 0.2, 1.0)))


def load_study(path: PathName) -> Study:
    """Open a study file, from ``iborf fit --save-study`` or the app's Export page.

    Parameters
    ----------
    path : str or path
        A ``.toml`` file. The paths in it start from its own folder.

    Returns
    -------
    Study

    Raises
    ------
    InputError
        If a key is unknown or its value is of the wrong kind. The message gives the line.

    Examples
    --------
    >>> import iborf, pathlib
    >>> _ = pathlib.Path("study.toml").write_text('format = 1\\ndata.name = "vitals"')
    >>> iborf.load_study("study.toml").fit().model.preset
    'paper'
    """
    return Study(*spec_at(path))


def spec_at(path: PathName) -> tuple[StudySpec, Path]:
    """With the folder that its paths start from."""
    place = expanded(path)
    with opening(place), place.open("rb") as stream:
        return from_toml(stream.read(MOST_BYTES + 1), str(path)), place.resolve().parent


def load_spec(spec: StudySpec, folder: Path, log: ReadingLog) -> Dataset:
    progress = log.progress
    log.progress = part(progress, 0.0, 0.3)
    return spec.prepared(as_read(spec, on_disk(spec, folder, log), log), part(progress, 0.3, 1.0))
