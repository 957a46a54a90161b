"""The period search, and folding."""

import numpy as np
import pandas as pd
import pytest
from astropy.timeseries import LombScargle

from iborf import Dataset, InputError
from iborf.data.cutoff import series_starts
from iborf.data.cycles.cycle import ALIAS, CLEAR, UNCLEAR
from iborf.data.cycles.period_search import find_periods
from iborf.data.cycles.periodogram import harmonic_power, periodogram
from tests.samples import stars

STARS = stars()


def periods_of(values, times):
    return find_periods(Dataset.from_arrays(values, times))


@pytest.mark.parametrize(("n", "count"), [(12, 500), (60, 100_000), (900, 3000)])
def test_the_periodogram_is_astropys(n, count):
    rng = np.random.default_rng(n)
    times = 51_000 + np.sort(rng.uniform(0, 3000, n))
    values, step = 1e4 + np.sin(times / 7) + rng.normal(size=n), 1 / 15_000
    frequencies = step * np.arange(3, count)
    theirs = LombScargle(times, values).power(frequencies, method="cython")
    np.testing.assert_allclose(periodogram(times, values, step, count)[3:], theirs, atol=1e-4)
    few = frequencies[50:400:7]
    theirs = LombScargle(times, values, nterms=3).power(few)
    np.testing.assert_allclose(harmonic_power(times, values, few, 3), theirs, atol=2e-3)


def test_the_periods_of_stars_are_recovered_and_their_curves_line_up():
    data = Dataset.from_frame(STARS, cycle="auto")
    np.testing.assert_allclose(data.constants["period"], data.constants["known"], rtol=1e-4)
    assert (data.covariates, data.time_unit) == (("period", "cycle strength"), "cycle")
    assert data.names.units == {"period": "d"}
    assert (data.constants["cycle strength"][data.labels == "c"] > 0.95).all()
    for series in data[data.labels == "c"]:
        phases, values = series.observations(0, 0)
        assert np.std(values + 0.4 * np.cos(2 * np.pi * phases)) < 0.05


def test_known_periods_fold_as_found_ones_do():
    found, known = (Dataset.from_frame(STARS, cycle=cycle) for cycle in ("auto", "known"))
    assert known.covariates == ("known", "cycle strength")
    np.testing.assert_allclose(*(d.constants["cycle strength"] for d in (found, known)), atol=0.01)
    in_hours = STARS.assign(known=24 * STARS["known"]).rename(columns={"known": "p_hours"})
    converted = Dataset.from_frame(in_hours, cycle="p_hours")
    np.testing.assert_allclose(converted.times, known.times, atol=1e-6)
    with pytest.raises(InputError, match="not a number above 0 in 1 series: 's0-3'"):
        Dataset.from_frame(
            STARS.assign(known=STARS["known"].mask(STARS["id"] == "s0-3")), cycle="known"
        )


@pytest.mark.parametrize("jitter", [0, 0.02])
def test_even_sampling_gives_the_true_period_and_no_alias_of_it(jitter):
    rng = np.random.default_rng(0)
    times = np.arange(120) + rng.uniform(-jitter, jitter, (20, 120))
    found = periods_of(np.sin(2 * np.pi * times / 24.5) + rng.normal(0, 0.3, times.shape), times)
    np.testing.assert_allclose([period.length for period in found], 24.5, rtol=0.02)
    assert {period.quality for period in found} == {CLEAR}


def test_noise_and_drift_have_no_clear_period():
    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(0, 100, (100, 50)))
    noise = rng.normal(size=times.shape)
    for values, most in ((noise, 4), (noise + times / 10, 2), (noise.cumsum(axis=1), 15)):
        assert sum(period.quality != UNCLEAR for period in periods_of(values, times)) <= most


def test_a_period_of_one_night_is_called_an_alias():
    rng = np.random.default_rng(0)
    times = np.sort(rng.choice(300, 80, replace=False)) + rng.uniform(0.2, 0.45, 80)
    values = np.sin(2 * np.pi * times) * 9 + rng.normal(0, 0.02, 80)
    assert periods_of([values], [times])[0].quality == ALIAS


def test_series_with_no_period_are_named_and_kept():
    noise = STARS["g"].sample(frac=1, random_state=1).to_numpy()
    table = STARS.assign(g=STARS["g"].mask(STARS["id"] == "s0-1", noise)).drop(columns="r")
    table = table[(table["id"] != "s0-2") | (table.groupby("id").cumcount() < 3)]
    data = Dataset.from_frame(table, cycle="auto")
    assert data.ids[np.isnan(data.constants["period"])].tolist() == ["s0-1", "s0-2"]
    assert any("2 series have no clear period: 's0-1', 's0-2'" in note for note in data.notes)
    assert len(data.values) == len(table)
    with pytest.raises(InputError, match="No series has a clear period"):
        Dataset.from_frame(STARS.assign(g=noise)[:200].drop(columns="r"), cycle="auto")


def test_a_day_is_folded_by_the_clock():
    parts = [
        pd.DataFrame({"id": start, "time": times, "steps": (times.hour - 14) ** 2})
        for start in ("2024-03-01 09:00", "2024-05-07 22:00")
        for times in [pd.date_range(start, periods=72, freq="h")]
    ]
    data = Dataset.from_frame(pd.concat(parts), id="id", time="time", cycle="24h")
    for row in (0, 1):
        times, values = data.observations(row, 0)
        assert times.tolist() == [3600 * hour for hour in range(24)]
        assert values.tolist() == [(hour - 14) ** 2 for hour in range(24)]
    assert (data.time_origin, data.time_unit, data.covariates) == (None, "s", ("cycle strength",))
    assert "144 became 48" in data.notes[-1]


@pytest.mark.parametrize(
    ("cycle", "said"), [("0", "above 0"), ("9y", "all the data spans"), ("perod", "'known'")]
)
def test_a_cycle_that_cannot_be_is_refused(cycle, said):
    with pytest.raises(InputError, match=said):
        Dataset.from_frame(STARS, cycle=cycle)


def test_the_search_reports_progress_and_can_be_cancelled():
    shares = []

    def cancel(share, stage):
        shares.append(share)
        if share >= 0.25:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Dataset.from_frame(STARS, cycle="auto", progress=cancel)
    assert shares == [done / 40 for done in range(1, 11)]


def test_periods_of_folded_series_count_from_the_start_of_the_cycle():
    frame = pd.DataFrame({"id": "a", "hours": [5, 30, 55], "x": [1, 2, 4]})
    assert series_starts(Dataset.from_frame(frame)).tolist() == [5]
    assert series_starts(Dataset.from_frame(frame, cycle="24h")).tolist() == [0]
