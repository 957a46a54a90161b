"""How the user has set up the study, as the URL holds it: the steps that prepare the data."""

import ast
import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from iborf.data.cycles.cycle import cycle_of
from iborf.data.dataset import Dataset
from iborf.data.follow_up.landmark import landmark_of
from iborf.errors import InputError
from iborf.progress import Progress
from iborf.reading.choices import Choices
from iborf.reading.preparing import prepared
from iborf.ui.state.results import Loaded, Origin
from iborf.ui.state.upload import in_app_words


@dataclass(frozen=True)
class Setup:
    """Keywords of `iborf.load`. An empty one is not set."""

    merge: dict[str, str] = field(default_factory=dict)
    until: str = ""
    follow_up: str = ""
    event: str = ""
    horizon: str = ""
    derive: list[str] = field(default_factory=list)
    drop: list[str] = field(default_factory=list)
    cycle: str = ""

    @classmethod
    def from_text(cls, text: str) -> "Setup":
        """The reverse of `to_text`. What the form could not have made gives no set-up."""
        with suppress(ValueError, TypeError, AttributeError, RecursionError):
            setup = cls(**json.loads(text))
            texts = [*setup.merge.values(), *setup.derive, *setup.drop]
            kinds = [list(map(type, vars(each).values())) for each in (setup, cls())]
            if kinds[0] == kinds[1] and all(isinstance(text, str) for text in texts):
                return setup
        return cls()

    def to_text(self) -> str:
        chosen = self.keywords()
        return json.dumps(chosen, separators=(",", ":"), ensure_ascii=False) if chosen else ""

    @property
    def derived_names(self) -> list[str]:
        return [rule.partition("=")[0].strip() for rule in self.derive]

    def keywords(self) -> dict[str, Any]:
        return {name: choice for name, choice in asdict(self).items() if choice}


def setup_key(source: Loaded, setup: Setup) -> tuple[object, ...]:
    return "set-up", source.identity, setup.to_text()


def set_up(
    source: Loaded, setup: Setup, progress: Progress, origin: Origin | None = None
) -> Loaded:
    """The prepared data, with the call that repeats it."""
    progress(0.0, "Preparing the series")
    data, keywords = source.data, setup.keywords()
    if setup.follow_up in data.covariates:
        data = replace(data, covariates=tuple(c for c in data.covariates if c != setup.follow_up))
    try:
        # A follow-up column is read with the data's own format of dates and numbers.
        reading = origin.spec.reading if origin else {}
        data = prepared(data, Choices.of(**reading | keywords), progress)
    except InputError as error:
        raise InputError(in_app_words(str(error))) from None
    if data.covariates != source.data.covariates:
        keywords["covariate"] = list(data.covariates) or None
    loaded = Loaded(data, _with_keywords(source.call, keywords, data))
    hash(loaded.identity)  # Takes the fingerprint here, not while a page waits.
    return loaded


def _with_keywords(call: str, keywords: dict[str, Any], data: Dataset) -> str:
    """The call with these keywords given to its `iborf.load`. None takes one away."""
    tree = ast.parse(call, mode="eval")
    calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    load = next(node for node in calls if ast.unparse(node.func) == "iborf.load")
    if load is not tree.body:  # The unit is corrected after loading, so durations can have none.
        landmark = landmark_of(data)
        numbers = {"until": data.until, "horizon": landmark and landmark.horizon}
        if (cycle := cycle_of(data)) and cycle.length:
            numbers["cycle"] = cycle.length
        elif cycle:  # Phases have no unit to correct.
            tree.body = load
        keywords = {name: numbers.get(name, choice) for name, choice in keywords.items()}
    load.keywords = [kept for kept in load.keywords if kept.arg not in keywords] + [
        ast.keyword(name, ast.parse(repr(choice), mode="eval").body)
        for name, choice in keywords.items()
        if choice is not None
    ]
    return ast.unparse(tree)
