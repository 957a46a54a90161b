"""From the choices ``derive``, ``drop`` and ``cycle`` to their steps, each with its note."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iborf.data.covariates import possible_covariates, with_covariates
from iborf.data.cycles.cycle import PERIOD, QUALITY, STRENGTH, UNCLEAR, cycle_of
from iborf.data.cycles.folding import Fold
from iborf.data.dataset import Dataset
from iborf.data.derived.expressions import parse, sources_of
from iborf.data.derived.pairing import usual_largest_gap
from iborf.data.derived.step import Derive
from iborf.data.outcomes import label_like
from iborf.data.preparation import DropSignals
from iborf.errors import InputError, listing
from iborf.progress import Progress
from iborf.reading.cells import vocabulary
from iborf.reading.choices import Choices, option
from iborf.reading.durations import length_of, parse_duration
from iborf.wording import span_text

AUTO = "auto"
_WITHIN = re.compile(r"(.+?),?\s+within\s+([0-9.][^'\"`()]*)", re.DOTALL)


def derived(data: Dataset, rule: str) -> Dataset:
    """``rule`` is "NAME = EXPRESSION", perhaps followed by "within DURATION"."""
    name, _, expression = (part.strip() for part in rule.partition("="))
    if not name or not expression or name.count("(") != name.count(")"):
        raise InputError(
            f"{rule!r} does not name a new signal. Write its name and how to work it out, as in "
            f"{option('derive', 'colour = g - r')}."
        )
    if name in (*data.signals, *data.constants):
        raise InputError(f"The data already has {name!r}. Give the derived signal another name.")
    expression, within = m.groups() if (m := _WITHIN.fullmatch(expression)) else (expression, "")
    sources = sources_of(parse(expression, data.signals))
    gap = (
        length_of(within, data.time_unit, "derive", "pair measurements within")
        if within
        else usual_largest_gap(data, sources)
    )
    step = Derive(name, expression, sources, gap)
    data = step.apply(replace(data, notes=(*data.notes, step.text(data.time_unit))), data.time_unit)
    if not data.lengths[:, -1].any():
        raise InputError(
            f"No value of {name!r} could be worked out. {data.notes[-1]} Check the expression; to "
            "pair measurements that are further apart, end it with “within” and a duration."
        )
    return _with_unit(data, name, step.unit(data.time_unit))


def dropped(data: Dataset, wanted: Sequence[str]) -> Dataset:
    # A name may hold a comma.
    names = [
        n.strip() for text in wanted for n in ([text] if text in data.signals else text.split(","))
    ]
    if unknown := [name for name in names if name not in data.signals]:
        raise InputError(
            f"There is no signal {listing(unknown)} to leave out. In {option('drop')}, choose from "
            f"{listing(data.signals, 20)}."
        )
    if set(names) == set(data.signals):
        raise InputError(f"That leaves no signal. Name fewer in {option('drop')}.")
    return DropSignals(list(dict.fromkeys(names))).apply(data, data.time_unit)


def names_a_column(cycle: str) -> bool:
    """A unit alone, such as "day", is one of that unit."""
    return cycle.lower() != AUTO and parse_duration(cycle) is None


def folded(data: Dataset, choices: Choices, progress: Progress) -> Dataset:
    cycle, has_dates = str(choices.cycle), data.time_origin is not None
    step = Fold(list(data.signals), data.time_unit, has_dates)
    if names_a_column(cycle):
        data, step = _by_column(data, step, choices)
    elif cycle.lower() != AUTO:
        step = replace(step, length=_fixed_length(data, cycle))
    if taken := [n for n in (*step.covariates, QUALITY) if n in (*data.signals, *data.constants)]:
        known = f", or fold by it with {option('cycle', PERIOD)}" * (PERIOD in taken)
        raise InputError(f"Folding adds {listing(taken)}, which the data has. Rename it{known}.")
    before, data = data, step.apply(data, data.time_unit, progress)
    if step.is_searched and (data.constants[QUALITY] == UNCLEAR).all():
        raise InputError(
            "No series has a clear period. One needs about three cycles, and more than a few "
            f"measurements. If the period is known, give it, as in {option('cycle', '24h')}."
        )
    settled = cycle_of(data)
    assert settled is not None
    if step.length is None and np.isnan(data.constants[STRENGTH]).all():
        raise InputError(f"The series are too short to fold. Leave out {option('cycle')}.")
    notes = [*before.notes, settled.text, *data.notes[len(before.notes) :]]
    if len(data.values) < len(before.values):
        notes.append(
            f"Measurements at the same point of the cycle were joined: {len(before.values):,} "
            f"became {len(data.values):,}."
        )
    data = replace(data, notes=tuple(notes))
    return _with_unit(data, settled.column or PERIOD, settled.period_unit or "")


def _fixed_length(data: Dataset, text: str) -> float:
    if data.time_origin is not None and re.fullmatch(r"[0-9.]+", text):
        raise InputError(
            f"The times are dates. Give the cycle a unit, as in {option('cycle', '24h')}."
        )
    length, span = length_of(text, data.time_unit, "cycle", "fold by"), float(np.ptp(data.times))
    if not 0 < length <= 2 * span:
        raise InputError(
            f"Cannot fold by {text!r}, as all the data spans {span_text(span, data.time_unit)}. "
            f"Give {option('cycle')} a shorter duration, above 0."
        )
    return length


def _by_column(data: Dataset, step: Fold, choices: Choices) -> tuple[Dataset, Fold]:
    offered = possible_covariates(data)
    if (name := label_like(str(choices.cycle), offered)) is None:
        columns = f": {listing(offered)}" if offered else ""
        raise InputError(
            f"Cannot fold by {choices.cycle!r}. Give {option('cycle')} 'auto', a duration such as "
            f"24h, or a column with one period in each series{columns}."
        )
    data = with_covariates(data, list(dict.fromkeys([*data.covariates, name])))
    unit = vocabulary.any_unit_in(name) or (choices.time_unit if step.has_dates else data.time_unit)
    if unit is None and step.has_dates:
        raise InputError(
            f"The times are dates, and the period {name!r} is a number of an unknown unit. Set "
            f"{option('time_unit', 'd')} or its like, or say so in its header, as in '{name}_days'."
        )
    return data, replace(step, signals=list(data.signals), column=name, period_unit=unit)


def _with_unit(data: Dataset, name: str, unit: str) -> Dataset:
    units = data.names.units | ({name: unit} if unit else {})
    return replace(data, names=replace(data.names, units=units))
