"""The floating-mean Lomb–Scargle periodogram (Zechmeister and Kürster, 2009), without weights."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

LEAST_DETERMINANT = 1e-4
"""Below this, the measurements fall on so few phases that no sine can be fitted."""


def fitted_sine(product: Any, window: Any, double_window: Any) -> tuple[Any, Any]:
    """The best sine as a complex amplitude, whose angle is its peak's; and the variance explained.

    With z = exp(2πi × phase), the arguments are the means of centred values × z, of z, and of z².
    """
    spread, skew = 1 - _squared(window), double_window - window * window
    determinant = spread * spread - _squared(skew)
    scale = 2 / np.where(determinant > LEAST_DETERMINANT, determinant, np.inf)
    amplitude = (spread * product - skew * product.conj()) * scale
    return amplitude, amplitude.real * product.real + amplitude.imag * product.imag


def periodogram(times: Floats, values: Floats, step: float, count: int) -> NDArray[np.float32]:
    """The share of variance explained at the frequencies 0, ``step``, 2 × ``step`` and so on.

    Each frequency is a coarse one plus a fine one, so that all the sums are matrix products.
    """
    width, elapsed = math.isqrt(count) + 1, times - times[0]
    coarse = _rotations(np.outer(np.arange(0, count, width) * step, elapsed))
    fine = _rotations(np.outer(elapsed, np.arange(width) * step))
    standard = ((values - values.mean()) / values.std()).astype(np.float32)
    share = np.float32(1 / len(times))
    means = (
        (coarse * (share * standard)) @ fine,
        (coarse * share) @ fine,
        (coarse * coarse * share) @ (fine * fine),
    )
    return fitted_sine(*means)[1].ravel()[:count]


def harmonic_power(times: Floats, values: Floats, frequencies: Floats, n_terms: int) -> Floats:
    """The share of variance that a Fourier series explains, at a few frequencies."""
    base = np.exp(2j * np.pi * np.outer(frequencies, times - times[0]))
    terms = np.cumprod(np.repeat(base[:, None], n_terms, axis=1), axis=1)
    design = np.concatenate([terms.real, terms.imag], axis=1)
    design -= design.mean(axis=2, keepdims=True)
    centred = values - values.mean()
    gram = design @ design.transpose(0, 2, 1) + 1e-6 * len(times) * np.eye(2 * n_terms)
    moments = design @ centred
    return np.sum(np.linalg.solve(gram, moments[..., None])[..., 0] * moments, axis=1) / (
        centred @ centred
    )


def _rotations(turns: Floats) -> NDArray[np.complex64]:
    # Whole turns go first, in double precision, so that single precision does for the rest.
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return (np.cos(angles) + 1j * np.sin(angles)).astype(np.complex64, copy=False)


def _squared(numbers: Any) -> Any:
    return numbers.real * numbers.real + numbers.imag * numbers.imag
