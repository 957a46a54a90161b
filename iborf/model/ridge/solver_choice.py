"""The quickest ridge solver that fits in memory. All agree within their tolerance."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from iborf import memory
from iborf.model.ridge.exact import DualRidge, PrimalRidge
from iborf.model.ridge.gram import ENTRIES_AT_A_TIME, gram_work
from iborf.model.ridge.iterative import MAX_STEPS, IterativeRidge
from iborf.model.ridge.solver import Solver
from iborf.transform.family import Integers

FEW_SERIES = 1000
"""Up to this many, the dual form is so quick that no other solver is considered."""
TYPICAL_STEPS = 200
FLOPS_PER_ENTRY = 100
"""The unit of work is one operation on a sparse entry. LAPACK does this many in that time."""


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
    # Every solver holds the coefficients, their transpose, goals, residuals and held-out scores.
    output_bytes = 8 * n_outputs * (2 * width + (4 + 2 * n_alphas) * n)
    for option in options:
        if memory.fits(option.n_bytes + output_bytes):
            return option.solver
    smallest = min(options, key=lambda option: option.n_bytes)
    fewer = "classes" if output_bytes > smallest.n_bytes and n_outputs > 1 else "series"
    memory.require(
        smallest.n_bytes + output_bytes,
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
    cubic_cost = factors[purpose] / 3 / FLOPS_PER_ENTRY
    work, n_bytes = cubic_cost * n**3, 16 * n**2 + 12 * entries
    if purpose is Purpose.HOLD_OUT:  # The fit for each α leaves out a fifth, which halves its work.
        work *= (1 + n_alphas / 2) / (1 + n_alphas)
    elif n <= FEW_SERIES:
        return [_Option(work, n_bytes, DualRidge)]
    dual = _Option(work + gram_work(_column_counts(features), n), n_bytes, DualRidge)
    work = cubic_cost * width**3 + gram_work(np.diff(features.indptr), width)
    if purpose is Purpose.LEAVE_EACH_OUT:  # In double precision, and with each series' leverage.
        work = 2 * work + n_alphas * entries * width / 4
        return [dual, _Option(work, 8 * width * (3 * width + n), PrimalRidge)]
    size = min(n, width)
    iterative = _Option(
        n_outputs * TYPICAL_STEPS * (2 * entries + TYPICAL_STEPS * size / 2),
        16 * size * (MAX_STEPS + n_alphas * n_outputs) + 12 * entries * (n <= width),
        IterativeRidge,
    )
    return [dual, _Option(work, 16 * width**2, PrimalRidge), iterative]


def _column_counts(matrix: csr_matrix) -> Integers:
    """The stored entries in each column. SciPy's ``getnnz`` would copy all indices to int64."""
    counts = np.zeros(matrix.shape[1], np.int64)
    for first in range(0, matrix.nnz, ENTRIES_AT_A_TIME):
        columns = matrix.indices[first : first + ENTRIES_AT_A_TIME]
        counts += np.bincount(columns, minlength=len(counts))
    return counts
