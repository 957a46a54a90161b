"""What a solver of ridge regression with an intercept must provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from iborf.parallel import Threads
from iborf.progress import Progress
from iborf.transform.family import Floats, Integers

FITTING = "Fitting the ridge classifier"


class RidgePath(NamedTuple):
    """Fits for each of several α."""

    held_out_rows: Integers
    held_out_scores: Floats
    """Shape (n_alphas, len(held_out_rows), n_outputs), each from a fit without its series."""
    coefficients: Callable[[int], Floats]
    """Maps the index of an α to the fit on all series, of shape (n_outputs, n_patterns)."""


@dataclass(eq=False)
class Solver(ABC):
    features: csr_matrix
    goals: Floats
    """Shape (n_series, n_outputs)."""
    weights: Floats
    threads: Threads

    @abstractmethod
    def fit(self, alpha: float, progress: Progress) -> Floats:
        """The coefficients, of shape (n_outputs, n_patterns)."""

    @abstractmethod
    def hold_out(self, is_held: NDArray[np.bool_], alphas: Floats, progress: Progress) -> RidgePath:
        """Score some series by fits on the others."""


def with_intercept(outputs: Floats, goals: Floats, weights: Floats) -> Floats:
    """Add the intercept that makes the weighted mean residual 0."""
    return outputs + np.average(goals - outputs, axis=0, weights=weights)
