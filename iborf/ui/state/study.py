"""From what the app shows to a study, and back."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from iborf.data.dataset import Dataset
from iborf.data.names import SERIES
from iborf.data.splitting import DEFAULT_TEST_SHARE
from iborf.errors import InputError, listing
from iborf.progress import Progress, part
from iborf.reading.choices import Choices, ReadingLog
from iborf.reading.formats.files import RawFile
from iborf.reading.loading import describe_call
from iborf.reading.preparing import merged_labels
from iborf.reading.summary import repeating_choices
from iborf.study import keeping
from iborf.study.file_format import from_toml, is_study_name
from iborf.study.inputs import Input, among_uploads, as_read, with_inputs
from iborf.study.settings import FitSettings
from iborf.study.spec import StudySpec
from iborf.ui.state import naming
from iborf.ui.state.browser import Browser, is_shared
from iborf.ui.state.results import CLASS, NUMBER, Fit, Loaded, Origin, Scored, ahead_key, fit_key
from iborf.ui.state.settings import Settings
from iborf.ui.state.setup import Setup, set_up, setup_key
from iborf.ui.state.upload import Upload
from iborf.ui.state.view import View


def origin_of(upload: Upload) -> Origin:
    reading = upload.read()
    assert reading.dataset is not None
    keywords = repeating_choices(reading.dataset, reading.log, upload.in_effect)
    spec = StudySpec(files=tuple(upload.names), labels=keywords.get("labels") or "")
    inputs = [Input.of_file(file.name, file) for file in upload.files]
    return _holding(spec.with_keywords(keywords), inputs)


def _holding(spec: StudySpec, inputs: Sequence[Input], title: str = "") -> Origin:
    """The files are held only where a study can be kept."""
    if is_shared():
        return Origin(spec, [replace(item, files=()) for item in inputs])
    return Origin(spec, inputs, tuple(f.read() for item in inputs for f in item.files), title)


def spec_of(origin: Origin, view: View, fit: Fit, time_unit: str) -> StudySpec:
    """``time_unit`` is empty unless the user has corrected it."""
    if twice := [name for name, n in Counter(origin.spec.files).items() if n > 1]:
        raise InputError(
            f"A study cannot tell apart two files called {listing(twice)}. Rename one, or upload "
            "them in a zip file."
        )
    setup = Setup.from_text(view["setup"])
    rules = {"merge": list(Choices.of(merge=setup.merge).merge)} if setup.merge else {}
    spec = with_inputs(origin.spec, origin.inputs).with_keywords(setup.keywords() | rules)
    if setup.follow_up in (covariates := Choices.of(**spec.reading).covariate or ()):
        spec = spec.with_keywords({"covariate": [c for c in covariates if c != setup.follow_up]})
    changes = fit.source.renamings
    names: dict[str, Any] = {kind: changes.get(kind) for kind in ("classes", "signals", "units")}
    names["reverse"] = list(fit.data.names.axes) if "axes" in changes else None
    names["series"] = changes.get("nouns", {}).get(SERIES)
    # The command line does not choose cross-validation by itself, so the study says it.
    folds = fit.settings.folds_for(fit.settings.selected(fit.source.data))
    return replace(
        spec,
        corrected_time_unit=time_unit,
        regression=fit.data.is_regression,
        names=names,
        settings=replace(FitSettings(**fit.settings.in_effect().changes()), folds=folds),
        interest=view["interest"] if view["interest"] in fit.classes else None,
        threshold=view.threshold if len(fit.classes) == 2 else None,
        subgroup=view["by"] if view["by"] and view["by"] in fit.dividing_columns else None,
    )


@dataclass(frozen=True, eq=False)
class Opened:
    """A study, as the app's data and view."""

    as_read: Loaded
    view: dict[str, str]
    results: dict[Hashable, object]
    """By the keys of the jobs that would make them again."""
    kept_fits: dict[Hashable, keeping.KeptFit] = field(default_factory=dict)

    def give_to(self, browser: Browser) -> dict[str, str]:
        """Returns the address that shows it."""
        source = browser.hold(self.as_read, "study")
        browser.uploads[source.name] = source
        browser.kept_fits |= self.kept_fits
        for key, result in self.results.items():
            browser.queue.offer(key, result)
        return {"data": source.name} | {name: text for name, text in self.view.items() if text}


def open_uploaded(files: Sequence[RawFile], progress: Progress) -> Opened:
    file, *others = (file for file in files if is_study_name(file.name))
    if others:
        raise InputError("There are several study files. Upload one at a time.")
    spec = from_toml(file.read(), file.name)
    inputs = among_uploads(spec, files)
    return _opened(keeping.KeptStudy("", spec, inputs, [], {}), progress)


def open_kept(path: Path, progress: Progress) -> Opened:
    return _opened(keeping.open_kept(path), progress)


def _opened(study: keeping.KeptStudy, progress: Progress) -> Opened:
    """This takes the steps that every page takes, so that the pages find the results."""
    spec = study.spec
    settings = _offered(spec.settings)
    progress(0.0, "Reading the data")
    data = as_read(spec, study.inputs, ReadingLog(progress=part(progress, 0.0, 0.4)))
    source = StudySpec(spec.name, spec.files, spec.labels, reading=spec.reading)
    origin = _holding(source, study.inputs, study.title)
    keywords = spec.reading | ({"labels": spec.labels} if spec.labels else {})
    loaded = first = Loaded(data, describe_call(spec.name or spec.files, keywords), origin=origin)
    if spec.corrected_time_unit not in ("", data.time_unit):
        if data.time_origin is not None:
            raise InputError("The times are dates. Delete `corrected_time_unit` from the study.")
        loaded = loaded.with_time_unit(spec.corrected_time_unit)
    setup = _setup_of(spec.preparation, data)
    results: dict[Hashable, object] = {}
    if setup.keywords():
        key = setup_key(loaded, setup)
        results[key] = loaded = set_up(loaded, setup, part(progress, 0.4, 1.0), origin)
    if spec.regression and not loaded.data.is_regression:
        loaded = loaded.as_numbers
    unasked = replace(settings, folds=None).folds_for(settings.selected(loaded.data))
    if unasked == settings.folds:
        settings = replace(settings, folds=None)
    elif unasked and not settings.folds:  # A study without folds means a split.
        settings = replace(settings, test_share=DEFAULT_TEST_SHARE)
    names = naming.changes_between(loaded.data.names, loaded.data.with_names(**spec.names).names)
    view = {
        "unit": spec.corrected_time_unit,
        "setup": setup.to_text(),
        "predict": NUMBER if spec.regression else CLASS,
        "names": naming.to_text(names),
        "settings": settings.to_text(),
        "interest": spec.interest or "",
        "threshold": "" if spec.threshold is None else str(spec.threshold),
        "by": spec.subgroup or "",
    }
    for preset, score in study.scores.items():
        results[ahead_key(loaded, replace(settings, preset=preset))] = Scored(score, None)
    fits: dict[Hashable, keeping.KeptFit] = {
        fit_key(loaded, replace(settings, preset=fit.preset)): fit for fit in study.fits
    }
    return Opened(first, view, results, fits)


def _offered(wanted: FitSettings) -> Settings:
    changes = wanted.changes()
    if beyond := [
        name for name, own in changes.items() if not Settings(**{name: own}).is_offered()
    ]:
        raise InputError(
            f"The app does not offer this study's {listing(beyond)}. Change that in the file, or "
            "run the study with `iborf fit`."
        )
    return Settings(**changes)


def _setup_of(preparation: Mapping[str, Any], data: Dataset) -> Setup:
    choices = Choices.of(**preparation)
    return Setup(
        merged_labels(data, choices.merge) if choices.merge else {},
        until=choices.until or "",
        follow_up=choices.follow_up or "",
        event=choices.event or "",
        horizon=choices.horizon or "",
        derive=list(choices.derive),
        drop=list(choices.drop),
        cycle=choices.cycle or "",
    )
