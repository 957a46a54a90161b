"""Whole studies of tracks and of light curves, from the fit to new data and the figures."""

import numpy as np
import pandas as pd
import pytest

import iborf
from iborf import Dataset, Explainer, IBORFClassifier, InputError, figures
from iborf.cli import main
from iborf.evaluation.assessment import evaluation_of
from iborf.figures.figure import spec_of
from iborf.figures.rendering.spec import Lines
from iborf.figures.report.methods import methods
from tests.samples import LANDMARK, stars, tracks, visits

MOVING = {"derive": "speed = speed(lat, lon)", "drop": ["lat", "lon"]}
FOLDED = {"derive": "colour = g - r", "cycle": "auto"}


def fitted(table, preset, **choices):
    return IBORFClassifier(preset, max_patterns=3).fit(Dataset.from_frame(table, **choices))


@pytest.fixture(scope="module")
def of_tracks():
    return fitted(tracks(), "compact", **MOVING)


@pytest.fixture(scope="module")
def of_stars():
    return fitted(stars(), "compact", **FOLDED).set_names(reverse=["g", "r"])


def test_known_speeds_are_recovered_and_found(of_tracks):
    new = Dataset.from_frame(tracks(seed=1), **MOVING)
    means = [series.values.mean() for series in new]
    np.testing.assert_allclose(means, np.where(new.labels == "walker", 1.5, 5), rtol=0.07)
    first = Explainer(of_tracks).findings(new).iloc[0]
    assert first["confirmed"] and "speed" in first["name"] and "m/s" in first["sentence"]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("preset", ["paper", "compact"])
@pytest.mark.parametrize(("make", "choices"), [(tracks, MOVING), (stars, FOLDED)])
def test_a_saved_model_prepares_new_series_itself(make, choices, preset, tmp_path):
    model = fitted(make(), preset, **choices)
    model.save(tmp_path / "m.iborf")
    loaded, table = iborf.load_model(tmp_path / "m.iborf"), make(20, seed=1)
    raw, prepared = Dataset.from_frame(table), Dataset.from_frame(table, **choices)
    np.testing.assert_allclose(
        loaded.decision_function(raw), model.decision_function(prepared), atol=0.01
    )
    assert preset == "paper" or loaded.score(raw) == 1


def test_a_model_of_movement_holds_no_place_and_converts_the_unit_of_time(of_tracks):
    assert Explainer(of_tracks).train.track is None
    table = tracks(6, seed=1)
    in_minutes = table.assign(seconds=table["seconds"] / 60).rename(columns={"seconds": "minutes"})
    state = iborf.model.estimator.state_of(of_tracks)
    one, other = (state.prepared(Dataset.from_frame(each)) for each in (table, in_minutes))
    np.testing.assert_allclose(one.values, other.values)


def test_a_steady_speed_that_is_a_halt_says_so():
    rng = np.random.default_rng(0)
    speeds = rng.uniform(2, 12, (80, 60))
    for row in range(0, 80, 2):
        speeds[row, row // 2 :][:20] = 0
    data = Dataset.from_arrays(speeds, labels=["truck", "bus"] * 40, signals=["speed"])
    model = IBORFClassifier().fit(data.with_names(units={"speed": "m/s"}))
    assert Explainer(model).findings(None, 10)["name"].str.contains(", near 0 m/s").any()


def test_a_lacking_source_is_named(of_tracks):
    with pytest.raises(InputError, match=r"lacks 'lon'.*select_signals\(\['lat', 'lon'\]"):
        of_tracks.predict(Dataset.from_frame(tracks(4).drop(columns="lon")))


def test_series_that_are_folded_another_way_are_refused(of_stars):
    with pytest.raises(InputError, match="folded in another way"):
        of_stars.predict(Dataset.from_frame(stars(4), derive=FOLDED["derive"], cycle="known"))
    with pytest.raises(InputError, match="folded already"):
        of_stars.predict(
            Dataset.from_frame(stars(4).assign(**{"cycle strength": stars(4)["known"]}))
        )
    with pytest.raises(InputError, match="the model's were not"):
        fitted(stars(), "paper").predict(Dataset.from_frame(stars(4), cycle="auto"))


def test_series_that_were_aligned_by_another_signal_are_aligned_anew():
    table = stars().assign(r=lambda t: -t["r"])
    blurred = table.assign(g=table["g"] + np.random.default_rng(0).normal(0, 0.1, len(table)))
    state = iborf.model.estimator.state_of(fitted(table, "paper", cycle="known"))
    folded = Dataset.from_frame(blurred, cycle="known")
    assert (state.training.steps[0].reference, folded.steps[0].reference) == ("g", "r")
    raw = Dataset.from_frame(blurred, covariate="known")
    np.testing.assert_allclose(state.prepared(folded).times, state.prepared(raw).times, atol=1e-6)


def test_a_track_is_drawn_in_metres_with_the_saliency_of_its_speed(of_tracks):
    new = Dataset.from_frame(tracks(2, seed=1))
    e = Explainer(of_tracks).explain(new, "t1-1")
    figure = figures.path(e)
    panel, table = spec_of(figure).columns[0].panels[0], figure.table()
    assert panel.equal_scales and panel.x.label == "east of the start (km)"
    assert table["shap"].sum() == pytest.approx(e.saliency_total)
    speeds = 1000 * np.hypot(table["x"].diff(), table["y"].diff()) / table["time"].diff()
    np.testing.assert_allclose(speeds[1:], e.data.values, rtol=0.01)


def test_saliency_is_drawn_on_the_folded_curve_with_magnitudes_reversed(of_stars):
    table = stars(2, seed=1)
    e = Explainer(of_stars).explain(Dataset.from_frame(table), "s1-0")
    spec = spec_of(figures.side_by_side(e, e))
    panels = spec.columns[0].panels
    assert panels[-1].x.label == "phase"
    assert any(f"its period of {table['known'][0]:.3f}"[:-1] in note for note in spec.notes)
    data = Dataset.from_frame(table).with_names(reverse=["g"])
    for signal, is_reversed in (("g", True), ("r", False)):
        bottom, top = spec_of(figures.series(data, signal)).columns[0].panels[0].y.limits
        assert (bottom > top) == is_reversed
    for panel in panels:
        is_band = not any("colour" in caption.text for caption in panel.captions)
        assert (panel.y.limits[0] > panel.y.limits[1]) == is_band


def test_a_period_that_gives_the_class_is_a_finding_and_no_leak():
    data = Dataset.from_frame(stars(120).drop(columns="known"), cycle="auto")
    train, test = data.split()
    model = IBORFClassifier().fit(train)
    assert "leak" not in [warning.kind for warning in iborf.audit(model, data)]
    found = Explainer(model).findings(test, 5)
    assert found["name"][found["confirmed"]].str.startswith("period").any()


def test_no_line_crosses_a_long_gap():
    data = Dataset.from_arrays([np.arange(20)], [np.r_[np.arange(10), 100 + np.arange(10)]])
    layers = spec_of(figures.series(data)).columns[0].panels[0].layers
    (line,) = (layer for layer in layers if isinstance(layer, Lines))
    assert np.flatnonzero(np.isnan(line.y)).tolist() == [10]


def test_the_methods_name_the_steps(of_tracks, of_stars):
    text = methods(evaluation_of(iborf.assess(of_tracks, Dataset.from_frame(tracks(seed=1)))))
    assert (
        "“speed” was derived as speed(lat, lon)" in text and "did not see “lat” and “lon”" in text
    )
    text = methods(evaluation_of(iborf.assess(of_stars, Dataset.from_frame(stars(seed=1)))))
    assert "derived as g - r" in text and "Lomb–Scargle" in text


def test_follow_up_keeps_its_unit_after_folding():
    table = visits(200).assign(cycle_days=200.0)
    table = pd.concat([table, table.assign(day=table["day"] + 1)])
    data = Dataset.from_frame(table, **LANDMARK, cycle="cycle_days")
    result = iborf.cross_validate(IBORFClassifier(), data, repeats=1)
    assert "cut off 365 d after" in methods(evaluation_of(result))
    assert "within 1,200 d" in spec_of(figures.cohort_flow(data)).subtitle
    assert spec_of(figures.kaplan_meier(result)).columns[0].panels[0].x.label.endswith("(yr)")


def test_the_command_line_fits_and_predicts(tmp_path, capsys):
    train, new, model = (str(tmp_path / name) for name in ("a.csv", "b.csv", "m.iborf"))
    stars().to_csv(train, index=False)
    stars(6, seed=1).drop(columns=["label", "known"]).to_csv(new, index=False)
    flags = ["--cycle", "auto", "--derive", "colour = g - r", "--drop", "r", "--reverse", "g"]
    assert main(["fit", train, *flags, "--preset", "compact", "--out", model]) == 0
    assert "Lomb–Scargle" in capsys.readouterr().err
    assert main(["predict", model, new, "--out", str(tmp_path / "p.csv")]) == 0
    assert pd.read_csv(tmp_path / "p.csv")["predicted"].tolist() == ["ab", "c"] * 3
    assert Explainer(iborf.load_model(model)).train.names.axes == {"g": "reversed"}
