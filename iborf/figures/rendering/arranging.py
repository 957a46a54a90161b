"""The order in which panels are read: for their letters, and for stacking them on a narrow page."""

import re
from dataclasses import replace
from string import ascii_lowercase

from iborf.figures.rendering.spec import Column, Spec

NARROW = 520
"""On a page of fewer pixels, the columns are stacked."""
NARROWEST_COLUMN = 200

_SIDE = re.compile(r"(?:^|(?<=\. ))(Left|Middle|Right): (.?)")


def reading_order(spec: Spec) -> list[tuple[int, int]]:
    """Each panel's column and row."""
    places = [(c, r) for c, column in enumerate(spec.columns) for r in range(len(column.panels))]
    return sorted(places, key=lambda place: place[::-1]) if _by_rows(spec) else places


def letters(spec: Spec) -> dict[tuple[int, int], str]:
    """By column and row. A lone panel needs none, nor does one that is only text."""
    order = [(c, r) for c, r in reading_order(spec) if spec.columns[c].panels[r].height]
    return {place: _letter(k) for k, place in enumerate(order)} if len(order) > 1 else {}


def arranged(spec: Spec, width: float) -> list[tuple[Column, list[tuple[int, int]]]]:
    """The columns at this width, each with the places that its panels have in ``spec``."""
    order, across = reading_order(spec), 1 if width < NARROW else int(width // NARROWEST_COLUMN)
    if len(spec.columns) <= across:
        return [
            (column, [(c, r) for r in range(len(column.panels))])
            for c, column in enumerate(spec.columns)
            if column.panels
        ]
    across = 1 if not _by_rows(spec) else 2 if len(spec.columns) == 4 and across == 3 else across
    dealt = [order[first::across] for first in range(across)]
    return [(Column([spec.columns[c].panels[r] for c, r in part]), part) for part in dealt if part]


def names_sides(spec: Spec) -> bool:
    return any(_SIDE.search(text) for text in (spec.subtitle, *spec.notes))


def sides_as_letters(spec: Spec) -> Spec:
    """A note's "Right: …" becomes "(b, d) …", which stays true when the columns are stacked."""
    named = letters(spec)

    def lettered(side: re.Match[str]) -> str:
        column = {"Left": 0, "Middle": 1, "Right": len(spec.columns) - 1}[side[1]]
        own = [letter for (c, _), letter in named.items() if c == column]
        if not own:
            return side[0]
        is_run = len(own) > 2 and not _by_rows(spec)
        return f"({f'{own[0]}–{own[-1]}' if is_run else ', '.join(own)}) {side[2].upper()}"

    notes = [_SIDE.sub(lettered, note) for note in spec.notes]
    return replace(spec, subtitle=_SIDE.sub(lettered, spec.subtitle), notes=notes)


def _by_rows(spec: Spec) -> bool:
    groups = [[p.zoom_group for p in column.panels if p.zoom_group] for column in spec.columns]
    own_time_axes = len({group for column in groups for group in column}) > 1
    return spec.in_rows and not (own_time_axes and any(len(set(g)) < len(g) for g in groups))


def _letter(place: int) -> str:
    rounds, rest = divmod(place, len(ascii_lowercase))
    return (_letter(rounds - 1) if rounds else "") + ascii_lowercase[rest]
