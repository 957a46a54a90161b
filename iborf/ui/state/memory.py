"""How much memory a result holds."""

import numpy as np

_TEXT_BYTES = 64
"""A rough size for each Python object in an array of ids or labels."""


def array_sizes(result: object) -> dict[int, int]:
    """The bytes of each array within ``result``, by identity, so that shared ones count once."""
    sizes: dict[int, int] = {}
    seen, waiting = set[int](), [result]
    while waiting:
        item = waiting.pop()
        if id(item) in seen:
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray):
            if isinstance(item.base, np.ndarray):
                waiting.append(item.base)
            else:
                sizes[id(item)] = item.nbytes + (item.dtype == object) * item.size * _TEXT_BYTES
        elif isinstance(item, bytes | str):
            if len(item) > 10_000:
                sizes[id(item)] = len(item)
        elif isinstance(item, dict):
            waiting += list(item.values())
        elif isinstance(item, list | tuple):
            waiting += item
        elif type(item).__module__.startswith(("iborf.", "scipy.sparse")):
            waiting.append(getattr(item, "__dict__", None))
    return sizes
