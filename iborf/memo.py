"""Keeping results that are slow to make and asked for again."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Result = TypeVar("Result")


class Memo(dict[Hashable, Any]):
    """Results by key. With ``most``, the oldest are dropped."""

    def __init__(self, most: int | None = None) -> None:
        self.most = most

    def get_or_make(self, key: Hashable, make: Callable[[], Result]) -> Result:
        # Another thread may drop the entry at any time, so it is read only once.
        if (found := self.get(key)) is None:
            found = self[key] = make()
            for old in list(self)[: -self.most] if self.most else ():
                self.pop(old, None)
        return found
