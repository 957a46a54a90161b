import pytest

from iborf.cli import main
from iborf.launch import APP_FOLDER


@pytest.fixture
def run(capfd):
    def run(*arguments):
        return main(list(map(str, arguments))), *capfd.readouterr()

    return run


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """A model of the sample file."""
    path = tmp_path_factory.mktemp("cli") / "m.iborf"
    assert main(["fit", str(APP_FOLDER / "assets" / "sample.csv"), "--out", str(path)]) == 0
    return path
