import numpy as np
import pandas as pd
import pytest
from sksurv.nonparametric import CensoringDistributionEstimator, kaplan_meier_estimator
from sksurv.util import Surv

import iborf
from iborf import Dataset
from iborf.data.follow_up.columns import likely_follow_ups
from tests.samples import LANDMARK, visits

TABLE = visits()
DATA = Dataset.from_frame(TABLE, **LANDMARK)
START = pd.Timestamp("2015-03-01") + pd.to_timedelta(TABLE["id"].factorize()[0] * 7, "D")


def read(table=TABLE, **changes):
    return Dataset.from_frame(table, **LANDMARK | changes)


def assert_same_study(data, expected=DATA):
    assert data.labels.tolist() == expected.labels.tolist()
    np.testing.assert_allclose(data.follow_up.weights, expected.follow_up.weights)


def test_each_kind_of_ending_gets_its_class_and_weight():
    endings = [("died", 10), ("alive", 10), ("died", 12), ("moved", 12), ("alive", 14)]
    endings += [("died", 20), ("alive", 20), ("died", 25), ("alive", None), (None, 30)]
    rows = [(k, day, 1.0 + day, *ending) for k, ending in enumerate(endings) for day in (0, 5)]
    table = pd.DataFrame(rows, columns=["id", "day", "x", "status", "stop"])
    data = read(table, until=10, horizon=10)
    assert data.ids.tolist() == list("234567")
    assert data.labels.tolist() == [*["with event", None, None], "with event", *["event-free"] * 2]
    assert data.follow_up.weights == pytest.approx([1, 0, 0, 5 / 3, 5 / 3, 5 / 3])
    assert data.follow_up.flow == pytest.approx((10, 2, 6, 2, 2, 2, 1 - 5 / 6 * 2 / 3))
    assert "2 have no label or no follow-up, 2 left" in data.notes[-1]
    assert data.names.of_class("with event") == "died within 10 d"


def test_the_risk_and_the_weights_are_scikit_survivals():
    follow_up = DATA.follow_up
    times, shares = kaplan_meier_estimator(follow_up.has_event, follow_up.times)
    assert follow_up.flow.risk == pytest.approx(1 - shares[times <= 1200][-1])
    censoring = CensoringDistributionEstimator()
    censoring.fit(Surv.from_arrays(follow_up.has_event, follow_up.times))
    expected = 1 / censoring.predict_proba(np.minimum(follow_up.times, 1200))
    np.testing.assert_allclose(follow_up.weights, expected * ~pd.isna(DATA.labels))


def test_the_weighted_share_of_events_is_the_risk_even_with_ties():
    data = read(TABLE.assign(stop=np.ceil(TABLE["stop"] / 100) * 100), until=400)
    share = np.average(data.labels == "with event", weights=data.follow_up.weights)
    assert share == pytest.approx(data.follow_up.flow.risk)
    assert data.follow_up.weights.mean() == pytest.approx(1)


@pytest.mark.parametrize("is_on_clock", [True, False])
def test_follow_up_may_be_on_the_clock_or_a_duration(is_on_clock):
    starts = TABLE["id"].factorize()[0] * 7
    data = read(TABLE.assign(day=TABLE["day"] + starts, stop=TABLE["stop"] + starts * is_on_clock))
    assert_same_study(data)
    assert ("own clock" if is_on_clock else "as a duration") in " ".join(data.notes)


def test_a_duration_that_could_be_on_the_clock_is_told_by_its_header():
    late = TABLE.assign(day=TABLE["day"] + 0.001).rename(columns={"stop": "duration"})
    np.testing.assert_allclose(
        read(late, follow_up="duration").follow_up.times, DATA.follow_up.times, rtol=1e-9
    )


@pytest.mark.parametrize("spelling", [None, "%d/%m/%Y %H:%M:%S"])
def test_follow_up_may_be_a_date(spelling):
    day, stop = (START + pd.to_timedelta(TABLE[name], "D") for name in ("day", "stop"))
    table = TABLE.assign(day=day, stop=stop.dt.strftime(spelling) if spelling else stop)
    assert_same_study(read(table, time="day", until="365d", horizon=pd.Timedelta(days=1200)))


def test_follow_up_may_have_another_unit_than_the_times():
    years = TABLE.assign(stop=TABLE["stop"] / 365.25).rename(columns={"stop": "fu_years"})
    assert_same_study(read(years, follow_up="fu_years"))
    dated = TABLE.assign(day=START + pd.to_timedelta(TABLE["day"], "D"))
    durations = {"time": "day", "until": "365d", "horizon": "1200d"}
    assert_same_study(read(dated, **durations, time_unit="d"))
    with pytest.raises(iborf.InputError, match="--time-unit d"):
        read(dated, **durations)


def test_follow_up_is_not_guessed_to_be_the_time_and_may_be_in_the_table_of_labels():
    assert_same_study(read(TABLE.rename(columns={"stop": "time"}), follow_up="time"))
    facts = TABLE[["id", "status", "stop"]].drop_duplicates()
    assert_same_study(read(TABLE.drop(columns=["status", "stop"]), labels=facts))


IS_ALIVE = TABLE["status"] != "died"


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        (TABLE, {"horizon": None, "event": None}, "also set event=.* and horizon="),
        (TABLE, {"follow_up": None}, "also set follow_up="),
        (TABLE, {"until": None}, "also set until="),
        (TABLE, {"event": "dead"}, "'dead'.*'alive', 'died', 'moved'"),
        (TABLE, {"horizon": 0}, "above 0"),
        (TABLE, {"horizon": "soon"}, "look ahead by 'soon'"),
        (TABLE, {"horizon": "50y"}, "No series is followed for 50 yr"),
        (TABLE, {"horizon": 0.001}, "No series has the event"),
        (TABLE, {"until": 9000}, "beyond the cut-off"),
        (TABLE, {"follow_up": "marker"}, "'marker' changes within series 'p0-0'"),
        (TABLE, {"follow_up": "sex"}, "'sex' holds no numbers"),
        (TABLE, {"follow_up": "day", "time": "day"}, "named as time and as follow_up"),
        (TABLE, {"covariate": "stop"}, "only known afterwards"),
        (TABLE.assign(stop=TABLE["stop"].mask(IS_ALIVE)), {}, "last contact"),
        (TABLE.assign(stop=TABLE["stop"].mask(IS_ALIVE, -1)), {}, "negative"),
        (TABLE.assign(stop=TABLE["stop"] / 365), {"until": 1}, "another unit"),
    ],
)
def test_a_faulty_set_up_is_refused_with_its_cause(table, changes, message):
    with pytest.raises(iborf.InputError, match=message):
        read(table, **changes)


def test_a_horizon_that_few_reach_gets_a_note():
    assert "stands for up to" in read(horizon=3000).notes[-1]
    assert "stands for" not in " ".join(DATA.notes)


def test_a_split_divides_the_censored_like_a_class():
    train, test = DATA.split()
    assert test.follow_up.is_censored.sum() == round(0.3 * DATA.follow_up.flow.n_censored)
    assert train.follow_up.is_censored.tolist() == pd.isna(train.labels).tolist()


@pytest.mark.parametrize("until", [None, 365])
@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("x", TABLE["stop"], True),
        ("x", TABLE["age"] * 20, False),
        ("x", TABLE["age"] + 2000, False),
        ("x", TABLE.groupby("id")["day"].transform("max"), False),
        ("os_months", TABLE["age"], True),
        ("timeToEvent", TABLE["age"], True),
        ("survey score", TABLE["age"], False),
        ("survival", TABLE["age"] - 20, False),
    ],
)
def test_what_looks_like_a_follow_up_time(name, column, expected, until):
    table = TABLE[["id", "day", "marker"]].assign(**{name: column})
    data = Dataset.from_frame(table, time="day", value="marker", until=until)
    assert likely_follow_ups(data) == [name] * expected
