"""Small datasets that several test files use."""

from dataclasses import replace

import numpy as np
import pandas as pd

from iborf import Dataset

AWKWARD = ["![x](y)", "<b>bold</b>", "$a$", "=1+1", "../a", "Ünï 漢字", ":red[x] :smile: a -> b"]
"""Names that some program would read as markup, a formula or a path."""


def walks(n=6, signals=2, length=40, missing=0.15, seed=0):
    """Random walks with uneven times, gaps and unequal lengths."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n, signals, length)).cumsum(axis=2)
    values[rng.random(values.shape) < missing] = np.nan
    for row in range(1, n if missing else 0):
        values[row, :, rng.integers(length // 2, length + 1) :] = np.nan
    return Dataset.from_arrays(values, rng.exponential(size=(n, length)).cumsum(axis=1))


def waves(classes=("fast", "mid", "slow"), per_class=10, length=40, seed=0):
    """The class sets the frequency of the signal "wave"; the signal "noise" says nothing."""
    rng = np.random.default_rng(seed)
    numbers = np.tile(np.arange(len(classes)), per_class)
    times = rng.uniform(0.5, 1.5, (len(numbers), length)).cumsum(axis=1)
    values = rng.normal(size=(len(numbers), 2, length))
    values[:, 0] = 0.2 * values[:, 0] + np.sin(times / (1 + 2 * numbers[:, None]))
    values[rng.random(values.shape) < 0.1] = np.nan
    labels = np.array(classes)[numbers]
    return Dataset.from_arrays(values, times, labels, signals=["wave", "noise"])


def awkward():
    data = waves(AWKWARD[:4], per_class=6)
    ids = [*AWKWARD, *data.ids[len(AWKWARD) :]]
    return replace(data, ids=np.array(ids, dtype=object), signals=["<i>$s$</i>", "=2*![i](j)"])


def concatenated(first, second):
    """The series of two datasets with the same signals."""
    arrays = ("values", "times", "ids", "labels")
    joined = {
        name: np.concatenate([getattr(first, name), getattr(second, name)]) for name in arrays
    }
    offsets = np.r_[first.offsets, first.offsets[-1] + second.offsets[1:]]
    return replace(first, **joined, offsets=offsets)


PLANTED = {"x1": "is above 62", "x2": "is at most 40, after 24 h", "x4": "is never measured"}


def planted(n=400, signals=6, seed=0):
    """Two days of noisy signals. The odds of "ill" depend on the `PLANTED` conditions alone."""
    rng = np.random.default_rng(seed)
    times = np.tile(np.arange(25.0) * 2, (n, 1))
    times[:, 1:-1] += rng.uniform(-0.9, 0.9, (n, 23))
    values = rng.normal(50, 7, (n, signals, 1)) + rng.normal(0, 8, (n, signals, 25))
    values[:, 2, 13:] += rng.normal(0, 7, (n, 1))
    is_unmeasured = rng.random(n) < 0.25
    values[is_unmeasured, 4] = np.nan
    late = times > 24
    high, low = (values[:, 1] > 62).mean(axis=1), ((values[:, 2] <= 40) & late).sum(1) / late.sum(1)
    odds = 14 * high + 9 * low + 4 * is_unmeasured - 5
    labels = np.where(rng.logistic(size=n) < odds, "ill", "well")
    names, ids = [f"x{k}" for k in range(signals)], [f"p{seed}-{k}" for k in range(n)]
    data = Dataset.from_arrays(values.round(1), times, labels, ids=ids, signals=names)
    return replace(data, time_unit="h")


def visits(n=300, seed=0):
    """A table of a cohort. A high marker brings death sooner, and censoring is at random."""
    rng = np.random.default_rng(seed)
    marker = rng.normal(size=n)
    death, censoring = rng.exponential(1500 * np.exp(-1.3 * marker)), rng.uniform(50, 3500, n)
    status = np.where(death < censoring, "died", rng.choice(["alive", "moved"], n, p=[0.8, 0.2]))
    facts = {"status": status, "stop": np.minimum(death, censoring), "marker": marker}
    facts |= {"age": rng.integers(10, 80, n), "sex": rng.choice(["f", "m"], n)}
    table = pd.DataFrame({"id": [f"p{seed}-{k}" for k in range(n)], **facts})
    table = table.merge(pd.DataFrame({"day": np.arange(12) * 90}), how="cross")
    table = table[table["day"] <= table["stop"]].reset_index(drop=True)
    noise = rng.normal(size=(2, len(table)))
    return table.assign(marker=(5 + table["marker"] + 0.2 * noise[0]).round(2), other=noise[1])


LANDMARK = {"label": "status", "follow_up": "stop", "event": "died", "until": 365, "horizon": 1200}


def tracks(n=60, seed=0):
    """Walkers at 1.5 m/s and cyclists at 5 m/s, anywhere on the globe, with a fix every minute."""
    rng, parts = np.random.default_rng(seed), []
    for number in range(n):
        label, speed = [("walker", 1.5), ("cyclist", 5.0)][number % 2]
        times = np.cumsum(rng.uniform(30, 90, 40)).round()
        lengths = speed * rng.uniform(0.8, 1.2, 40) * np.diff(times, prepend=0) / 111_195
        headings = np.cumsum(rng.normal(0, 0.4, 40))
        lat = rng.uniform(-60, 60) + np.cumsum(lengths * np.cos(headings))
        lon = rng.uniform(-180, 180) + np.cumsum(
            lengths * np.sin(headings) / np.cos(np.radians(lat))
        )
        columns = {"seconds": times, "lat": lat, "lon": (lon + 180) % 360 - 180}
        parts.append(pd.DataFrame({"id": f"t{seed}-{number}", "label": label} | columns))
    return pd.concat(parts, ignore_index=True)


def stars(n=40, seed=0):
    """Sawtooth and sine pulsators in two bands, on 50 of 300 nights; with their true periods."""
    rng, parts = np.random.default_rng(seed), []
    for number in range(n):
        label = ["ab", "c"][number % 2]
        period = rng.uniform(0.52, 0.7) if label == "ab" else rng.uniform(0.27, 0.42)
        days = np.sort(rng.choice(300, 50, replace=False)) + rng.uniform(0.2, 0.45, 50)
        phases = (days / period + rng.uniform()) % 1
        wave = np.interp(phases, [0, 0.8, 1], [-1, 1, -1])
        wave = wave if label == "ab" else -np.cos(2 * np.pi * phases)
        level = rng.uniform(15, 19)
        bands = {
            band: level + offset + size * wave + rng.normal(0, 0.03, 50)
            for band, offset, size in (("g", 0.2, 0.4), ("r", 0, 0.3))
        }
        about = {"id": f"s{seed}-{number}", "label": label, "known": period, "day": days}
        parts.append(pd.DataFrame(about | bands))
    return pd.concat(parts, ignore_index=True)


def diaries(seed=0, n=120):
    """The ill are more often in the status "poor", and more often low in mood."""
    rng, rows = np.random.default_rng(seed), []
    for k in range(n):
        for day in np.sort(rng.choice(60, 14, replace=False)):
            status = "poor" if rng.random() < 0.1 + 0.45 * (k % 2) else "good"
            mood = ["never", "sometimes", "often"][rng.binomial(2, 0.2 + 0.5 * (k % 2))]
            place, alarm = rng.choice(["home", "park", "work"]), rng.random() < 0.3
            rows.append((f"s{k}", ("well", "ill")[k % 2], day, status, mood, place, alarm))
    return pd.DataFrame(rows, columns=["id", "label", "day", "status", "mood", "place", "alarm"])


def reminders(seed=0, n=160):
    """A log of events. Late cases get more reminders after 30 days."""
    rng, rows = np.random.default_rng(seed), []
    for k in range(n):
        days = [
            *rng.integers(1, 30, rng.poisson(4)),
            *rng.integers(31, 60, rng.poisson(1 + 6 * (k % 2))),
        ]
        events = [(0, "open"), *((day, "reminder") for day in days), (60, "pay")]
        rows += [(f"c{k}", ("prompt", "late")[k % 2], *event) for event in events]
    return pd.DataFrame(rows, columns=["id", "label", "day", "activity"])
