"""How `make test` shares the tests among processes, and what lets them run in any order."""

import gc
import sys

import pytest

_MAIN = sys.modules["__main__"]

# With all these libraries loaded, frequent searches for garbage slow every test.
gc.set_threshold(100_000)


def pytest_runtest_teardown() -> None:
    """Streamlit's AppTest leaves its page as ``__main__``, which every spawned worker would run."""
    sys.modules["__main__"] = _MAIN


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """A file stays in one process, with its fixtures. So do all browser tests, which start first.

    They take longest, and two servers with their browsers would starve each other.
    """

    def group(item: pytest.Item) -> str:
        return "browser" if item.nodeid.startswith("tests/browser/") else item.path.stem

    items.sort(key=lambda item: group(item) != "browser")
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group(item)))
