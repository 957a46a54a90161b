"""Speed, distance from the start, and turning angle, along the tracks of many series at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

EARTH_RADIUS = 6_371_008.8
"""The mean radius, in metres."""


@dataclass(frozen=True, eq=False)
class Motion:
    """Each result has an entry for each position, which is NaN where it is not defined."""

    positions: Floats
    """Shape (n, 2 or 3). If geographic: degrees of latitude and longitude, and metres of height."""
    times: Floats
    rows: NDArray[np.int64]
    """The series of each position, in order."""
    is_geographic: bool

    def speed(self) -> Floats:
        """Over the move that ends at each position."""
        speeds, ends = np.full(len(self.times), np.nan), self._ends
        speeds[ends] = self._lengths(ends - 1, ends) / (self.times[ends] - self.times[ends - 1])
        return speeds

    def distance(self) -> Floats:
        return self._lengths(np.searchsorted(self.rows, self.rows), np.arange(len(self.rows)))

    def turn(self) -> Floats:
        """In degrees from 0 to 180, between the moves before and after. Halts are passed over."""
        ends = self._ends[self._lengths(self._ends - 1, self._ends) > 0]
        is_pair = self.rows[ends[:-1]] == self.rows[ends[1:]]
        before, after = ends[:-1][is_pair], ends[1:][is_pair]
        one, other = (self._direction(move, after - 1) for move in (before, after))
        turns = np.full(len(self.times), np.nan)
        turns[after - 1] = np.degrees(_angle_between(one, other))
        return turns

    @cached_property
    def _ends(self) -> NDArray[np.intp]:
        """The positions that have one before them."""
        return np.flatnonzero(self.rows[1:] == self.rows[:-1]) + 1

    @cached_property
    def _verticals(self) -> Floats:
        """Unit vectors from the Earth's centre, to which the date line makes no difference."""
        latitudes, longitudes = np.radians(self.positions[:, :2].T)
        across = np.cos(latitudes)
        return np.c_[across * np.cos(longitudes), across * np.sin(longitudes), np.sin(latitudes)]

    def _lengths(self, starts: NDArray[np.intp], ends: NDArray[np.intp]) -> Floats:
        moves = self.positions[ends] - self.positions[starts]
        if self.is_geographic:
            arcs = EARTH_RADIUS * _angle_between(self._verticals[starts], self._verticals[ends])
            moves = np.c_[arcs, moves[:, 2:]]
        return np.linalg.norm(moves, axis=1)

    def _direction(self, ends: NDArray[np.intp], corners: NDArray[np.intp]) -> Floats:
        """Unit vectors. On the globe they are taken in the plane that touches it at the corner."""
        moves = self.positions[ends] - self.positions[ends - 1]
        if self.is_geographic:
            up, climbs = self._verticals[corners], moves[:, 2:].sum(axis=1, keepdims=True)
            chords = EARTH_RADIUS * (self._verticals[ends] - self._verticals[ends - 1])
            moves = chords + (climbs - np.sum(chords * up, axis=1, keepdims=True)) * up
        return moves / np.linalg.norm(moves, axis=1, keepdims=True)


def _angle_between(one: Floats, other: Floats) -> Floats:
    """Of unit vectors, by Kahan's formula, which is exact for small angles too."""
    return 2 * np.arctan2(np.linalg.norm(one - other, axis=1), np.linalg.norm(one + other, axis=1))
