"""The datasets of pyrregular: listing, downloading and reading them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from iborf.data.dataset import Dataset
from iborf.errors import InputError, listing
from iborf.progress import Progress, part, silent
from iborf.reading.choices import Choices, ReadingLog
from iborf.reading.formats.files import opening
from iborf.reading.formats.hdf import read_hdf
from iborf.reading.steps import read_source

PAPER_DATASETS = {
    "ABF": "Abf",
    "AN": "Animals",
    "DD": "DodgerLoopDay",
    "DG": "DodgerLoopGame",
    "DW": "DodgerLoopWeekend",
    "GS": "GeolifeSupervised",
    "LPA": "Ldfpa",
    "MI3": "Mimic3",
    "P12": "Physionet2012",
    "P19": "Physionet2019",
    "PA2": "Pamap2",
    "PGE": "Garment",
    "SE": "Seabirds",
    "TA": "Taxi",
    "VE": "Vehicles",
}
"""From the abbreviations in the I-BORF paper's table to pyrregular's names."""

_VERY_LARGE = (
    *("Ais", "CombinedTrajectories", "Geolife", "GeolifeSupervised"),
    *("InsectWingbeat", "Pamap2", "Taxi", "TDrive"),
)
"""Far larger than the rest: the files of most take from about 0.1 to 1.3 GB."""

_SECONDS_TO_CONNECT, _SECONDS_OF_SILENCE = 4, 30
_DOWNLOAD_SHARE = 0.9


class DownloadError(InputError):
    """A dataset could not be fetched. Trying again later may help."""


@dataclass(frozen=True)
class Entry:
    name: str
    in_paper: bool
    cached: bool

    @property
    def is_very_large(self) -> bool:
        return self.name in _VERY_LARGE


def _repository() -> Any:
    """pyrregular's own registry and cache, so that each finds what the other has downloaded."""
    from pyrregular import repository

    return repository.REPOSITORY


def entries() -> list[Entry]:
    """The catalogue by name. This needs no network."""
    repository = _repository()
    names = sorted((file.removesuffix(".h5") for file in repository.registry), key=str.casefold)
    folder = Path(repository.abspath)
    cached = {file.stem for file in folder.glob("*.h5")}
    return [Entry(name, name in PAPER_DATASETS.values(), name in cached) for name in names]


def load_catalogue_dataset(
    name: str,
    progress: Progress = silent,
    *,
    choices: Choices | None = None,
    log: ReadingLog | None = None,
) -> Dataset:
    """Read a dataset with its own target, class names and split; download it if need be."""
    names = {entry.name.casefold(): entry.name for entry in entries()}
    found = names.get(name.strip().casefold().removesuffix(".h5"))
    if found is None:
        raise InputError(
            f"pyrregular has no dataset {name!r}. It has {listing(names.values(), len(names))}."
        )
    progress(0.0, f"Looking for {found}")
    path = _fetch(found, progress)
    progress(_DOWNLOAD_SHARE, f"Reading {found}")
    with opening(path):
        content = path.read_bytes()
    # The file's hash is known, so the limit on the size of files need not apply.
    log = log or ReadingLog()
    log.progress = part(progress, _DOWNLOAD_SHARE, 1.0)
    dataset = read_source(
        lambda _, own: [read_hdf(path.name, content, own)], found, choices or Choices(), log
    )
    progress(1.0, f"Read {found}")
    return dataset


class _Meter:
    """What pooch takes for a progress bar."""

    def __init__(self, name: str, progress: Progress) -> None:
        self.total = 0
        self.stop: BaseException | None = None
        self._name, self._progress, self._done = name, progress, 0

    def update(self, n_bytes: int) -> None:
        self._done += n_bytes
        done = min(self._done, self.total or self._done)
        of_total = f" of {self.total / 1e6:,.1f}" if self.total else ""
        try:
            self._progress(
                _DOWNLOAD_SHARE * done / self.total if self.total else 0.0,
                f"Downloading {self._name}: {done / 1e6:,.1f}{of_total} MB",
            )
        except BaseException as stop:
            self.stop = stop
            raise

    def reset(self) -> None:
        """pooch calls this at the end; the count stays, so that progress never runs backwards."""

    def close(self) -> None:
        """There is nothing to close."""


def _fetch(name: str, progress: Progress) -> Path:
    """pooch checks the file's hash, and puts it in the cache only once it is whole."""
    import pooch
    import requests

    repository, meter = _repository(), _Meter(name, progress)
    downloader = pooch.HTTPDownloader(
        progressbar=meter, chunk_size=1 << 16, timeout=(_SECONDS_TO_CONNECT, _SECONDS_OF_SILENCE)
    )
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")
    try:
        return Path(repository.fetch(f"{name}.h5", downloader=downloader))
    except (OSError, ValueError) as error:
        if error is meter.stop:
            raise
        if isinstance(error, requests.HTTPError) and error.response is not None:
            cause = f"the server answered with error {error.response.status_code}. Try again later"
        elif isinstance(error, requests.ConnectionError | requests.Timeout) and not meter.total:
            cause = "there is no connection to its server. Check the network and try again"
        elif isinstance(error, requests.RequestException | ValueError):
            cause = "the transfer was cut off or damaged. Try again"
        else:
            cause = f"its cache {str(repository.abspath)!r} is full or not writable. Make room"
        raise DownloadError(
            f"Cannot download {name}: {cause}. "
            "Built-in datasets, cached ones and your own files work without a download."
        ) from error
    finally:
        logger.setLevel(level)
