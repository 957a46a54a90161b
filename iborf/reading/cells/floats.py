"""Reading float32 and float16 as the decimals that they stand for: 37.2, and not 37.20000076."""

from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

NARROW_TYPES = frozenset({np.float16, np.float32})

_BLOCK = 1 << 15
"""So many numbers stay in the processor's cache."""
_EXACT_RANGE = (1e-4, 1e6)
"""Here a float32 times the power of ten that gives it 6 to 9 digits is exact in a float64."""
_POWERS_OF_TEN = np.array([float(10**power) for power in range(11)])


def widened(numbers: NDArray[Any]) -> NDArray[Any]:
    """Each float32 or float16 as the shortest decimal that rounds to it. Other types stay."""
    if numbers.dtype.kind != "f" or numbers.itemsize > 4:
        return numbers
    if numbers.itemsize == 2:
        return _float16_decimals()[numbers.astype(np.float16, copy=False).view(np.uint16)]
    decimals = np.empty(len(numbers))
    for start in range(0, len(numbers), _BLOCK):
        block = slice(start, start + _BLOCK)
        decimals[block] = _float32_decimals(numbers[block].astype(np.float32, copy=False))
    return decimals


def widened_cell(cell: Any) -> Any:
    """The same for one object of any type."""
    return float(str(cell)) if type(cell) in NARROW_TYPES else cell


@cache
def _float16_decimals() -> NDArray[np.float64]:
    """By bit pattern."""
    return np.arange(1 << 16, dtype=np.uint16).view(np.float16).astype(str).astype(np.float64)


def _float32_decimals(numbers: NDArray[np.float32]) -> NDArray[np.float64]:
    sizes = np.abs(numbers)
    is_usual = (sizes >= _EXACT_RANGE[0]) & (sizes < _EXACT_RANGE[1])
    usual = np.where(is_usual, numbers, 1)

    # Rounding to six digits finds every shorter decimal too, and nine always suffice.
    scales = _POWERS_OF_TEN[5 - np.floor(np.log10(np.abs(usual), dtype=float)).astype(np.intp)]
    decimals = np.rint(usual * scales) / scales
    rows = np.flatnonzero(decimals.astype(np.float32) != usual)
    while len(rows):
        scales[rows] = finer = scales[rows] * 10
        decimals[rows] = rounded = np.rint(usual[rows] * finer) / finer
        rows = rows[rounded.astype(np.float32) != usual[rows]]

    with np.errstate(invalid="ignore"):  # A signalling NaN would warn.
        np.copyto(decimals, numbers, where=~is_usual)
    # Arrow writes the shortest decimal of any number, but takes several times as long.
    rows = np.flatnonzero(~is_usual & (sizes > 0))
    decimals[rows] = pa.array(numbers[rows]).cast(pa.string()).cast(pa.float64()).to_numpy()
    return decimals
