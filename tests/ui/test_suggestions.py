"""What the set-up offers for some data."""

import numpy as np
import pytest

import iborf
from iborf import Dataset
from iborf.reading.choices import Choices
from iborf.reading.preparing import prepared
from iborf.ui.state.setup import Setup
from iborf.ui.state.suggestions import suggestions
from tests.samples import stars, tracks

HOURLY = np.datetime64("2024-01-01T00") + np.arange(100)
WAVES = np.sin(np.arange(1200).reshape(4, 3, 100))


@pytest.mark.parametrize(
    ("data", "titles"),
    [
        (Dataset.from_frame(tracks(4)), ["Add speed, distance and turn"]),
        (
            Dataset.from_frame(tracks(4).rename(columns={"lat": "c1", "lon": "c2"})),
            [
                "Add speed, distance and turn, with c1 and c2 as x and y",
                "Add speed, distance and turn, as latitude and longitude",
            ],
        ),
        (
            Dataset.from_frame(stars(4)),
            ["Find each period, and fold", "Add colours", "Draw as magnitudes"],
        ),
        (
            Dataset.from_arrays(WAVES, HOURLY, signals=["acc x", "acc y", "acc z"]),
            ["Add the magnitude of acc x, acc y and acc z", "Fold onto one day"],
        ),
        (iborf.load("vitals"), []),
    ],
)
def test_suggestions_suit_the_data_work_and_are_made_once(data, titles):
    offered = suggestions(data, Setup(), set())
    assert [item.title for item in offered] == titles
    for item in offered:
        assert Setup.from_text(item.setup.to_text()) == item.setup
        assert item.reverse or prepared(data, Choices.of(**item.setup.keywords())).steps
        later = suggestions(data, item.setup, set(item.reverse))
        assert item.title not in [other.title for other in later]


def test_once_there_is_a_speed_the_place_can_be_left_out():
    data = Dataset.from_frame(tracks(4))
    (second,) = suggestions(data, suggestions(data, Setup(), set())[0].setup, set())
    assert prepared(data, Choices.of(**second.setup.keywords())).signals == [
        "speed",
        "distance",
        "turn",
    ]
