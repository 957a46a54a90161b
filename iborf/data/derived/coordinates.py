"""Telling coordinates by their names."""

import re
from collections.abc import Sequence


def _word(spellings: str) -> re.Pattern[str]:
    """Alone, after "gps" or the like, or as the second word in camel case."""
    lead = r"(^|[\W_](?=[^\W_])|(?<=[a-z])(?=[A-Z]))"
    return re.compile(rf"{lead}(?i:{spellings})(?i:[\W_]+(deg\w*|dd|m|°)\W*)?$")


LATITUDE, LONGITUDE = _word("lat|latitude"), _word("lon|lng|long|longitude")
_PLANE = ((_word("x"), _word("y")), (_word("easting|east"), _word("northing|north")))
_OF_SENSOR = re.compile(r"acc|gyr|mag|force|vel", re.IGNORECASE)


def geographic_order(names: Sequence[str]) -> list[int]:
    """The positions of the latitude, the longitude and the rest; empty unless both are there."""
    pair = _one_each(names, LATITUDE, LONGITUDE)
    return pair and [*pair, *(k for k in range(len(names)) if k not in pair)]


def named_coordinates(signals: Sequence[str]) -> tuple[list[str], bool]:
    """The two that are named as a track's, and whether they are latitude and longitude."""
    if order := geographic_order(signals):
        return [signals[k] for k in order[:2]], True
    places = [name for name in signals if not _OF_SENSOR.search(name)]
    found = (_one_each(places, *pair) for pair in _PLANE)
    return [places[k] for k in next(filter(None, found), [])], False


def named_axes(signals: Sequence[str]) -> list[list[str]]:
    """Each three that differ only in ending with x, y and z, as a sensor's do."""
    stems = [name[:-1] for name in signals if name[-1:] in ("x", "X")]
    triples = ([stem + axis for axis in axes] for stem in stems for axes in ("xyz", "XYZ"))
    return [triple for triple in triples if set(triple) <= set(signals)]


def _one_each(names: Sequence[str], *patterns: re.Pattern[str]) -> list[int]:
    found = [[k for k, name in enumerate(names) if pattern.search(name)] for pattern in patterns]
    return [own[0] for own in found] if all(len(own) == 1 for own in found) else []
