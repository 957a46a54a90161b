"""Derived signals: expressions, pairing and tracks."""

import numpy as np
import pandas as pd
import pytest

import iborf
from iborf import Dataset, InputError
from iborf.data.derived.coordinates import named_axes, named_coordinates

DEGREE = 6_371_008.8 * np.pi / 180


def read(signals, times=None, **choices):
    """One series. A signal is its values, or a dict from time to value."""
    rows = [
        ("s", name, time, value)
        for name, own in signals.items()
        for time, value in (
            own.items() if isinstance(own, dict) else zip(times or range(99), own, strict=False)
        )
    ]
    frame = pd.DataFrame(rows, columns=["series", "signal", "time", "value"])
    return Dataset.from_frame(frame, signal="signal", value="value", time="time", **choices)


def values_of(data, name):
    return data.observations(0, data.signals.index(name))[1].tolist()


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("g - r", [3, 4]),
        ("g−r", [3, 4]),
        ("g + 2 * r", [6, 16]),
        ("-(g + r) / 1e1", [-0.5, -1.2]),
        ("log(g) / log(2)", [2, 3]),
        ("log10(100 * r / r)", [2, 2]),
        ("heart rate / CO(GT)", [6, 4]),
        ("heart rate max - heart rate", [30, 10]),
        ("'7' * 7", [7, 14]),
        ("magnitude(g - r, 'g')", [5, 80**0.5]),
        ("speed / 2", [1, 3]),
    ],
)
def test_an_expression_gives_its_values(expression, expected):
    signals = {"g": [4, 8], "r": [1, 4], "heart rate": [60, 80], "heart rate max": [90, 90]}
    signals |= {"CO(GT)": [10, 20], "7": [1, 2], "speed": [2, 6]}
    assert values_of(read(signals, derive=f"new = {expression}"), "new") == pytest.approx(expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("rule", "said"),
    [
        ("x = __import__('os').getcwd()", "Cannot read the expression"),
        ("x = g.real", "Cannot read the expression"),
        ("x = g ** 2", "Cannot read the expression"),
        ("x = [g for g in r]", "Cannot read the expression"),
        ("x = 1if g else r", "Cannot read the expression"),
        ("x = g # r", "Cannot read the expression"),
        ("x = g +", "Cannot read the expression"),
        ("x = " + "(" * 300 + "g" + ")" * 300, "too long"),
        ("x = g - q", "no signal 'q'"),
        ("x = 1 + 2", "names no signal"),
        ("g - r", "does not name a new signal"),
        ("speed(latitude=g, longitude=r)", "does not name a new signal"),
        ("g = r * 2", "already has 'g'"),
        ("x = speed(g)", "two or three signals"),
        ("x = speed(g, g)", "different signals"),
        ("x = speed(g + 1, r)", "different signals"),
        ("x = speed(latitude=g, longitude=r)", "400, which is not in degrees"),
        ("x = g / (r - r)", "No value of 'x'.*division by 0"),
        ("x = g - r within 4h", "unknown unit"),
    ],
)
def test_what_cannot_be_derived_is_refused(rule, said):
    with pytest.raises(InputError, match=said):
        read({"g": [400, 8], "r": [1, 4]}, derive=rule)


def test_pairs_are_the_nearest_within_the_gap_and_the_rest_is_counted():
    signals = {"a": {0: 10, 5: 20, 10: 30, 20: 40, 30: 50}, "b": {1: 2, 4: 4, 6: 5, 21: 0, 34: 1}}
    data = read(signals, time_unit="h", derive="ratio = a / b within 120min")
    assert [part.tolist() for part in data.observations(0, 2)] == [[0, 5], [5, 5]]
    assert "with the nearest b within 2 h" in data.notes[-3]
    assert "2 of 5 measurements of a had no b within 2 h" in data.notes[-2]
    assert "1 value could not be worked out" in data.notes[-1]


def test_pairs_match_a_search_and_stay_within_their_series():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"series": rng.integers(30, size=200), "signal": rng.choice(["a", "b"], 200)}
        | {"time": rng.uniform(0, 10, 200), "value": rng.normal(size=200)}
    )
    data, n_pairs = Dataset.from_frame(frame, derive="d = a - b within 1"), 0
    for row in range(len(data)):
        (times, a), (others, b) = data.observations(row, 0), data.observations(row, 1)
        expected = [
            value - b[np.abs(others - time).argmin()]
            for time, value in zip(times, a, strict=True)
            if (np.abs(others - time) <= 1).any()
        ]
        assert data.observations(row, 2)[1].tolist() == pytest.approx(expected)
        n_pairs += len(expected)
    assert 20 < n_pairs < 90


def test_a_colour_takes_no_band_from_another_night():
    nights = np.r_[np.arange(0, 200, 5.0), 101]
    signals = {"g": dict.fromkeys(nights, 17), "r": dict.fromkeys(nights[:-1] + 0.003, 16.5)}
    data = read(signals, time_unit="d", derive={"g−r": "g - r"})
    assert values_of(data, "g−r") == [0.5] * 40
    assert "1 of 41 measurements of g had no r within" in data.notes[-1]


def test_nothing_after_the_cut_off_enters_a_pair():
    signals = {"a": {0: 1, 10: 2}, "b": {0: 1, 7: 10, 11: 100}}
    assert values_of(read(signals, until=10, derive="c = a * b within 5"), "c") == [1, 20]


def test_a_track_on_a_plane():
    signals = {"x": [0, 3, 3, 3, 0], "y": [0, 4, 4, 8, 8]}
    rules = [f"{name} = {name}(x, y)" for name in ("speed", "distance", "turn")]
    data = read(signals, [0, 1, 2, 4, 7], derive=rules, drop="x,y")
    assert data.signals == ["speed", "distance", "turn"]
    assert values_of(data, "speed") == [5, 0, 2, 1]
    assert values_of(data, "distance") == pytest.approx([0, 5, 5, 73**0.5, 8])
    assert values_of(data, "turn") == pytest.approx([np.degrees(np.arctan(3 / 4)), 90])
    assert not any("could not" in note for note in data.notes)


@pytest.mark.parametrize("arguments", ["lat, lon", "lon, lat", "longitude=lon, latitude=lat"])
def test_latitude_and_longitude_give_metres_across_the_date_line(arguments):
    signals = {"lat": [60, 60, 60, 60.01], "lon": [179.99, -179.99, -179.97, -179.97]}
    rules = [f"{name} = {name}({arguments})" for name in ("speed", "distance", "turn")]
    data = read(signals, time_unit="min", derive=[*rules, f"kmh = 3.6 * speed({arguments})"])
    step = 0.01 * DEGREE
    assert values_of(data, "speed") == pytest.approx([step / 60] * 3, rel=1e-4)
    assert values_of(data, "kmh") == pytest.approx([0.06 * step] * 3, rel=1e-4)
    assert values_of(data, "distance") == pytest.approx(step * np.array([0, 1, 2, 5**0.5]), 1e-3)
    assert values_of(data, "turn") == pytest.approx([0, 90], abs=0.05)
    assert data.names.units == {"speed": "m/s", "distance": "m", "turn": "°"}


def test_a_great_circle_has_no_turn_and_a_height_counts():
    signals = {"lat": [0, 0, 0], "lon": [0, 40, 80], "height": [0, 0, 0]}
    assert values_of(read(signals, derive="t = turn(lat, lon)"), "t") == pytest.approx(
        [0], abs=1e-9
    )
    signals = {"lat": [0, 3 / DEGREE], "lon": [5, 5], "height": [10, 14]}
    data = read(signals, time_unit="s", derive="v = speed(lat, lon, height)")
    assert values_of(data, "v") == pytest.approx([5])


def test_coordinates_are_told_by_their_names():
    assert named_coordinates(["location-long", "location-lat"]) == (
        ["location-lat", "location-long"],
        True,
    )
    assert named_coordinates(["decimalLatitude", "decimalLongitude", "depth"])[1]
    assert named_coordinates(["pos_y", "pos_x"]) == (["pos_x", "pos_y"], False)
    for signals in (["platelets", "melon"], ["acc_x", "acc_y"], ["max", "day"], ["flat", "along"]):
        assert named_coordinates(signals) == ([], False)
    assert named_axes(["accX", "accY", "accZ", "gyro_x"]) == [["accX", "accY", "accZ"]]


def test_signals_to_leave_out_are_checked():
    with pytest.raises(InputError, match="no signal 'pulse' to leave out"):
        iborf.load("vitals", drop="pulse")
    with pytest.raises(InputError, match="leaves no signal"):
        read({"a": [1, 2]}, drop="a")
