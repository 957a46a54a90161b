"""The quickest ridge solver that fits in memory. They differ only within their tolerance."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from iborf import memory
from iborf.model.ridge.exact import OnPatterns, OnSeries
from iborf.model.ridge.gram import gram_work
from iborf.model.ridge.iterative import ENTRIES_AT_A_TIME, MOST_STEPS, IterativeRidge
from iborf.model.ridge.solver import Solver

FEW_SERIES = 1000
"""So few are compared in no time."""
USUAL_STEPS = 200
FLOPS_A_STEP = 100
"""Work is counted in steps on one sparse entry, in which LAPACK does this many operations."""


class Purpose(Enum):
    FIT = auto()
    HOLD_OUT = auto()
    LEAVE_EACH_OUT = auto()


class _Option(NamedTuple):
    work: float
    n_bytes: float
    solver: type[Solver]


def cheapest_solver(
    features: csr_matrix, n_outputs: int, n_alphas: int, purpose: Purpose
) -> type[Solver]:
    options = sorted(_options(features, n_outputs, n_alphas, purpose), key=lambda o: o.work)
    n, width = features.shape
    # Coefficients and their transpose; and goals, residuals and held-out scores.
    answers = 8 * n_outputs * (2 * width + (4 + 2 * n_alphas) * n)
    for option in options:
        if memory.fits(option.n_bytes + answers):
            return option.solver
    smallest = min(options, key=lambda option: option.n_bytes)
    fewer = "classes" if answers > smallest.n_bytes and n_outputs > 1 else "series"
    memory.require(
        smallest.n_bytes + answers,
        f"Weighing {width:,} patterns in {n:,} series",
        f"Use fewer {fewer} or signals, fewer windows or the compact preset",
    )
    return smallest.solver


def _options(
    features: csr_matrix, n_outputs: int, n_alphas: int, purpose: Purpose
) -> list[_Option]:
    (n, width), entries = features.shape, features.nnz
    # A factor takes size³ / 3 operations, and its inverse as many again.
    factors = {Purpose.FIT: 1, Purpose.HOLD_OUT: 1 + n_alphas, Purpose.LEAVE_EACH_OUT: 2 * n_alphas}
    cube = factors[purpose] / 3 / FLOPS_A_STEP
    on_series = _Option(cube * n**3, 16 * n**2 + 12 * entries, OnSeries)
    if n <= FEW_SERIES and purpose is not Purpose.HOLD_OUT:
        return [on_series]
    if purpose is Purpose.HOLD_OUT:  # The trials leave out a fifth, which halves their work.
        on_series = on_series._replace(work=on_series.work * (1 + n_alphas / 2) / (1 + n_alphas))
    holders = np.zeros(width, np.int64)
    for first in range(0, entries, ENTRIES_AT_A_TIME):
        holders += np.bincount(features.indices[first : first + ENTRIES_AT_A_TIME], minlength=width)
    on_series = on_series._replace(work=on_series.work + gram_work(holders, n))
    work = cube * width**3 + gram_work(np.diff(features.indptr), width)
    if purpose is Purpose.LEAVE_EACH_OUT:  # In double precision, and with each series' leverage.
        work = 2 * work + n_alphas * entries * width / 4
        return [on_series, _Option(work, 8 * width * (3 * width + n), OnPatterns)]
    size = min(n, width)
    iterating = _Option(
        n_outputs * USUAL_STEPS * (2 * entries + USUAL_STEPS * size / 2),
        16 * size * (MOST_STEPS + n_alphas * n_outputs) + 8 * entries * (n <= width),
        IterativeRidge,
    )
    return [on_series, _Option(work, 16 * width**2, OnPatterns), iterating]
