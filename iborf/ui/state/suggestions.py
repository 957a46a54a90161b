"""The derived signals and cycles that suit some data. None is applied unasked."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from iborf.data.cutoff import full_durations
from iborf.data.dataset import Dataset
from iborf.data.derived.coordinates import named_axes, named_coordinates
from iborf.data.derived.expressions import OF_TRACKS, spelt
from iborf.reading.deriving import AUTO
from iborf.ui.state.setup import Setup
from iborf.wording import SECONDS_PER_UNIT, listed

BAND_SYSTEMS = ("u g r i z y", "u g r i z Y", "U B V R I J H K", "zg zr zi", "BP G RP")
"""Photometric bands, from blue to red."""
MAGNITUDES = (3, 32)
FEWEST_DAYS, FEWEST_A_DAY = 3, 8


class Suggestion(NamedTuple):
    title: str
    setup: Setup
    reverse: tuple[str, ...] = ()


def suggestions(data: Dataset, now: Setup, reversed_now: set[str]) -> list[Suggestion]:
    """``data`` is as it was read. Each suggestion adds to the set-up in use."""
    offered = [*_for_tracks(data, now), *_for_stars(data, now)]
    for axes in named_axes(data.signals)[:2]:
        rule = f"{axes[0][:-1]}magnitude = magnitude({', '.join(map(spelt, axes))})"
        offered.append(Suggestion(f"Add the magnitude of {listed(axes)}", _with(now, data, [rule])))
    if not now.cycle and _has_dense_days(data):
        offered.append(Suggestion("Fold onto one day", replace(now, cycle="24h")))
    return [item for item in offered if item.setup != now or set(item.reverse) - reversed_now]


def _with(now: Setup, data: Dataset, rules: list[str]) -> Setup:
    taken = {*data.signals, *data.constants, *now.derived_names}
    new = [rule for rule in rules if rule.partition(" = ")[0] not in taken]
    return replace(now, derive=[*now.derive, *new])


def _for_tracks(data: Dataset, now: Setup) -> Iterator[Suggestion]:
    pair, is_named = named_coordinates(data.signals)[0], True
    if not pair and _are_two_numbered_signals(data):
        pair, is_named = data.signals, False
    if not pair:
        return
    if set(OF_TRACKS) & set(now.derived_names):
        drop = list(dict.fromkeys([*now.drop, *pair]))
        yield Suggestion(f"Leave out the place ({listed(pair)})", replace(now, drop=drop))
        return
    x, y = map(spelt, pair)
    ways = {"" if is_named else f", with {listed(pair)} as x and y": f"{x}, {y}"}
    highest = (np.abs(data.select_signals([name]).values).max(initial=0) for name in pair)
    if not is_named and all(np.less_equal(list(highest), [90, 180])):
        ways[", as latitude and longitude"] = f"latitude={x}, longitude={y}"
    for how, arguments in ways.items():
        rules = [f"{name} = {name}({arguments})" for name in OF_TRACKS]
        yield Suggestion(f"Add speed, distance and turn{how}", _with(now, data, rules))


def _are_two_numbered_signals(data: Dataset) -> bool:
    """As c1 and c2 are, and always measured together."""
    stems = {match and match[1] for match in (re.fullmatch(r"(\D*)\d", s) for s in data.signals)}
    is_pair = len(data.signals) == 2 and len(stems) == 1 and None not in stems
    return is_pair and bool((data.lengths[:, 0] == data.lengths[:, 1]).all())


def _for_stars(data: Dataset, now: Setup) -> Iterator[Suggestion]:
    systems = (system.split() for system in BAND_SYSTEMS)
    system = next((own for own in systems if set(data.signals) <= set(own)), [])
    bands = [band for band in system if band in data.signals]
    if len(bands) < 2 and not any(re.fullmatch(r"(?i)mag(psf)?|flux", s) for s in data.signals):
        return
    yield Suggestion("Find each period, and fold", replace(now, cycle=now.cycle or AUTO))
    if MAGNITUDES[0] < data.values.min() and data.values.max() < MAGNITUDES[1]:
        colours = [f"{blue}−{red} = {blue} - {red}" for blue, red in pairwise(bands)]
        yield Suggestion("Add colours", _with(now, data, colours))
        shown = tuple(name for name in data.signals if name not in now.drop)
        yield Suggestion("Draw as magnitudes", now, shown)


def _has_dense_days(data: Dataset) -> bool:
    if data.time_unit is None:
        return False
    durations = np.minimum(full_durations(data), data.until or np.inf)
    days = float(np.median(durations)) * SECONDS_PER_UNIT[data.time_unit] / SECONDS_PER_UNIT["d"]
    return days >= FEWEST_DAYS and bool(np.median(data.lengths.max(axis=1)) >= FEWEST_A_DAY * days)
