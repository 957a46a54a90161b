import io
from textwrap import dedent

import pytest

import iborf
from iborf.data.writing import write_long_csv


@pytest.fixture
def save(tmp_path):
    """Write text (dedented) or bytes to a file, and give its path."""

    def save(content, name="data.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            content = dedent(content).removeprefix("\n").encode()
        path.write_bytes(content)
        return path

    return save


@pytest.fixture
def read(save):
    return lambda content, name="data.csv", **choices: iborf.load(save(content, name), **choices)


@pytest.fixture
def refusal(read):
    """The message with which reading fails."""

    def refusal(content, name="data.csv", **choices):
        with pytest.raises(iborf.InputError) as caught:
            read(content, name, **choices)
        return str(caught.value)

    return refusal


@pytest.fixture(scope="session")
def as_csv():
    def as_csv(dataset):
        stream = io.BytesIO()
        write_long_csv(dataset, stream)
        return stream.getvalue().decode()

    return as_csv


@pytest.fixture(scope="session")
def rows(as_csv):
    """The lines that `iborf convert` would write, without the header."""
    return lambda dataset: as_csv(dataset).splitlines()[1:]


@pytest.fixture(scope="session")
def whole():
    """All that a dataset holds, apart from its name and notes, in a form that can be compared."""

    def whole(data):
        arrays = [data.values, data.times, data.offsets, data.ids, data.labels, data.splits]
        lists = [None if array is None else array.tolist() for array in arrays]
        return [*lists, data.signals, data.time_origin, data.time_unit]

    return whole


@pytest.fixture(scope="session")
def noted():
    """Whether one note holds all these words."""
    return lambda dataset, *words: any(all(w in note for w in words) for note in dataset.notes)
