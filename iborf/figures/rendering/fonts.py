"""Finding installed fonts for the scripts that a figure uses."""

from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

BASE_FAMILY = "DejaVu Sans"
"""It ships with matplotlib, and covers Latin, Greek, Cyrillic, Arabic and Hebrew."""


def families_for(text: str) -> tuple[list[str], bool]:
    """Font families to try in turn, and whether they cover the whole text."""
    found = [_family_with(character) for character in sorted(set(text)) if character > "~"]
    return list(dict.fromkeys([BASE_FAMILY, *filter(None, found)])), None not in found


@cache
def _family_with(character: str) -> str | None:
    for family, path in _installed():
        if ord(character) in _characters(path):
            return family
    return None


@cache
def _installed() -> list[tuple[str, str]]:
    upright = [
        font
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
    ]
    upright.sort(key=lambda font: (font.name != BASE_FAMILY, "Sans" not in font.name, font.name))
    return [(font.name, font.fname) for font in upright]


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # Removed since matplotlib listed it, or unreadable.
        return frozenset()
