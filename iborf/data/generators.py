"""The built-in synthetic datasets. Each is seeded, so it is the same on every machine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from iborf.data.dataset import Dataset

Signal = tuple[NDArray[np.float64], NDArray[np.float64]]
"""Times and values."""

BURST_LENGTH = 200
PLANTED_LENGTH = 32


def abf(seed: int = 0) -> Dataset:
    """Alembics, Bowls and Flasks (Spinnato and Landi): equal values, differently skewed times."""
    rng = np.random.default_rng(seed)
    curve = -np.sin(np.pi * np.linspace(0, 1, 128))
    curve = (curve - curve.mean()) / curve.std()
    skews = {"alembic": 10.0, "bowl": 0.0, "flask": -10.0}

    def draw(label: str) -> list[Signal]:
        # A skew-normal draw is a mix of a half-normal and a normal one.
        half, whole = np.abs(rng.normal(size=128)), rng.normal(size=128)
        times = np.sort(skews[label] * half + whole)
        return [((times - times[0]) / np.ptp(times), curve + rng.normal(0, 0.25, 128))]

    return _generate("ABF", draw, list(skews), ["value"], n_train=10, n_test=300)


def vitals(seed: int = 0) -> Dataset:
    """Made-up ward stays: three signals, each with its own times, and a gap away from the ward."""
    rng = np.random.default_rng(seed)

    def draw(label: str) -> list[Signal]:
        stay = rng.uniform(36, 72)
        away, onset = rng.uniform(0.1, 0.8) * stay, rng.uniform(0.25, 0.6) * stay

        def visits(hours_apart: float) -> NDArray[np.float64]:
            times = np.unique(rng.gamma(2, hours_apart / 2, 400).cumsum().round(2))
            return times[(times < stay) & ((times < away) | (times > away + 5))]

        def fever(times: NDArray[np.float64]) -> NDArray[np.float64]:
            return (label == "fever") * np.exp(-(((times - onset) / 5) ** 2))

        def shock(times: NDArray[np.float64]) -> NDArray[np.float64]:
            return (label == "shock") / (1 + np.exp(-(times - onset) / 2))

        pulse, pressure, warmth = visits(0.5), visits(1.0), visits(2.5)
        courses = [
            (pulse, rng.normal(78, 6) + 18 * fever(pulse) + 24 * shock(pulse), 4.0),
            (pressure, rng.normal(88, 5) - 20 * shock(pressure), 4.0),
            (warmth, rng.normal(36.8, 0.2) + 2.0 * fever(warmth), 0.2),
        ]
        return [(t, np.round(mean + rng.normal(0, noise, len(t)), 1)) for t, mean, noise in courses]

    signals = ["heart rate", "blood pressure", "temperature"]
    data = _generate("Vitals", draw, ["fever", "shock", "stable"], signals, n_train=40, n_test=30)
    return replace(data, time_unit="h")


def bursts_with_places(seed: int = 0) -> tuple[Dataset, NDArray[np.bool_]]:
    """Noise sampled in bursts, half of it with a planted wave; and which observations hold it."""
    rng = np.random.default_rng(seed)
    wave = 3 * np.sin(np.linspace(0, 2 * np.pi, PLANTED_LENGTH))
    places = []

    def draw(label: str) -> list[Signal]:
        gaps = rng.uniform(0.3, 1.7, BURST_LENGTH)
        gaps[rng.random(BURST_LENGTH) < 0.04] *= 8
        values = rng.normal(size=BURST_LENGTH)
        place = np.zeros(BURST_LENGTH, dtype=bool)
        if label == "wave":
            start = rng.integers(BURST_LENGTH - PLANTED_LENGTH + 1)
            place[start : start + PLANTED_LENGTH] = True
            values[place] += wave
        places.append(place)
        return [(np.cumsum(gaps), values)]

    data = _generate("Bursts", draw, ["noise", "wave"], ["value"], n_train=100, n_test=50)
    return replace(data, time_unit="s"), np.concatenate(places)


def bursts(seed: int = 0) -> Dataset:
    """`bursts_with_places`, without the places."""
    return bursts_with_places(seed)[0]


def recovery(seed: int = 0) -> Dataset:
    """Made-up weeks after an operation. Fever, age and few steps delay recovery; sex does not."""
    rng = np.random.default_rng(seed)
    ages, days = [], []

    def draw(_: str) -> list[Signal]:
        age, fever, pace = rng.integers(35, 90), rng.exponential(0.6), rng.uniform(100, 700)
        ages.append(float(age))
        days.append(round(16 + 0.12 * age + 4 * fever - pace / 70 + rng.normal(0, 1), 1))
        warmth, walks, pulse = (
            np.unique(rng.uniform(0, 7, rng.integers(n, 2 * n)).round(2)) for n in (20, 8, 20)
        )
        bump = np.exp(-(((warmth - rng.uniform(2, 5)) / 0.9) ** 2))
        return [
            (warmth, np.round(36.8 + min(fever, 3.5) * bump + rng.normal(0, 0.12, len(warmth)), 1)),
            (walks, rng.normal(500 + pace * walks, 150).round().clip(0)),
            (pulse, np.round(rng.normal(rng.normal(76, 6), 4, len(pulse)))),
        ]

    signals = ["temperature", "steps", "heart rate"]
    data = _generate("Recovery", draw, [""], signals, n_train=200, n_test=100)
    facts = {"age": np.array(ages), "sex": rng.choice(["female", "male"], len(data)).astype(object)}
    data = replace(
        data, labels=np.array(days), time_unit="d", constants=facts, covariates=tuple(facts)
    )
    return data.for_regression().with_names({"outcome": "days to recover"})


def sleep_with_places(seed: int = 0) -> tuple[Dataset, list[NDArray[np.bool_]]]:
    """Made-up half hours of sleep; and in each, the oxygen readings taken during an apnoea."""
    rng = np.random.default_rng(seed)
    places = []

    def draw(label: str) -> list[Signal]:
        length = rng.uniform(22, 30)
        onset, lost = rng.uniform(0.15, 0.6) * length, rng.uniform(0, length)

        def readings(seconds_apart: float) -> NDArray[np.float64]:
            times = np.unique(rng.gamma(6, seconds_apart / 360, 600).cumsum().round(2))
            return times[(times < length) & ((times < lost) | (times > lost + 1))]

        def drift(times: NDArray[np.float64]) -> NDArray[np.float64]:
            periods, phases = rng.uniform((5, 10), (9, 20)), rng.random(2)
            return np.sin(2 * np.pi * (times[:, None] / periods + phases)).sum(axis=1)

        oxygen, pulse = readings(8), readings(20)
        places.append((label == "apnoea") & (oxygen > onset) & (oxygen < onset + 6))
        dips = 4 * places[-1] * np.sin(np.pi * (oxygen - onset) / 2) ** 2
        courses = [(oxygen, 96 + drift(oxygen) - dips, 0.03), (pulse, 62 + 2 * drift(pulse), 0.7)]
        return [(t, np.round(mean + rng.normal(0, noise, len(t)), 2)) for t, mean, noise in courses]

    data = _generate(
        "Sleep", draw, ["apnoea", "normal", "normal"], ["oxygen", "pulse"], n_train=70, n_test=30
    )
    units = {"oxygen": "%", "pulse": "bpm"}
    return replace(data, time_unit="min").with_names(units=units, series="patient"), places


def sleep(seed: int = 0) -> Dataset:
    """`sleep_with_places`, without the places."""
    return sleep_with_places(seed)[0]


def _generate(
    name: str,
    draw: Callable[[str], list[Signal]],
    classes: Sequence[str],
    signals: list[str],
    n_train: int,
    n_test: int,
) -> Dataset:
    labels = list(classes) * (n_train + n_test)
    cells = [signal for label in labels for signal in draw(label)]
    splits = ["train"] * (n_train * len(classes)) + ["test"] * (n_test * len(classes))
    return Dataset(
        values=np.concatenate([values for _, values in cells]),
        times=np.concatenate([times for times, _ in cells]),
        offsets=np.cumsum([0] + [len(times) for times, _ in cells], dtype=np.int64),
        ids=np.array([f"s{row + 1:03d}" for row in range(len(labels))], dtype=object),
        signals=signals,
        labels=np.array(labels, dtype=object),
        splits=np.array(splits, dtype=object),
        name=name,
        notes=("Synthetic data, generated by iborf.",),
        synthetic=True,
    )


@dataclass(frozen=True)
class BuiltIn:
    title: str
    description: str
    generate: Callable[[], Dataset]


BUILT_IN = {
    "abf": BuiltIn(
        "ABF",
        "Alembics, Bowls and Flasks: the same noisy valley in every series. "
        "Only the timing tells the classes apart.",
        abf,
    ),
    "vitals": BuiltIn(
        "Vitals",
        "Made-up ward stays of unequal length: three signals, each with its own times and gaps.",
        vitals,
    ),
    "bursts": BuiltIn(
        "Bursts",
        "Noise sampled in bursts. In class 'wave', one wave is planted in 32 of the 200 points.",
        bursts,
    ),
    "recovery": BuiltIn(
        "Recovery",
        "Made-up first weeks after an operation, with a number to predict: the days to recover. "
        "Fever, age and few steps add to it; heart rate and sex do not.",
        recovery,
    ),
    "sleep": BuiltIn(
        "Sleep",
        "Made-up half hours of sleep. In an apnoea, breathing stops and the oxygen dips again and "
        "again. The pulse says nothing.",
        sleep,
    ),
}
