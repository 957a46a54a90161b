"""How `make test` shares the tests among processes, and what lets them run in any order."""

import gc
import sys
from collections.abc import Iterator

import pytest

_MAIN = sys.modules["__main__"]

# With all these libraries loaded, frequent searches for garbage slow every test.
gc.set_threshold(100_000)


@pytest.fixture(scope="session", autouse=True)
def own_data_folder(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    """No test may see or change the studies that its user has kept."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("user_data")))
        yield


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
