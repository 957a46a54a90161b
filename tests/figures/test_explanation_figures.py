"""The card, findings, effect curves, the evidence map and the path."""

from copy import copy
from dataclasses import replace

import numpy as np
import pytest

import iborf
from iborf import Dataset, Explainer, IBORFClassifier, InputError, figures
from iborf.explain.effects import summaries
from iborf.figures.rendering import theme
from iborf.figures.rendering.spec import Boxes, Lines
from tests.figures.test_layout import assert_whole_and_apart
from tests.samples import planted

NEW = planted(200, seed=1)


def each_figure(explainer):
    e = explainer.explain(NEW[0])
    return [
        figures.model_card(explainer, stability=[]),
        figures.size_curve(explainer),
        figures.findings(explainer, NEW),
        figures.effects(explainer, NEW),
        figures.evidence_map(explainer, NEW),
        figures.global_patterns(explainer),
        figures.importance(explainer),
        figures.local(e),
        figures.score_breakdown(e),
        figures.side_by_side(e, explainer.explain(NEW[1], target=e.target)),
        figures.path(e, "x1", "x2"),
    ]


def captions(figure):
    return [c.text for column in figure._spec.columns for p in column.panels for c in p.captions]


def test_a_compact_models_figures_fit_a_column_and_export(compact):
    for figure in each_figure(compact):
        assert_whole_and_apart(figure._spec, 357)
        assert len(figure.to_bytes("csv").splitlines()) > 2
        assert figure.to_plotly().data


def test_with_no_pattern_the_figures_say_so(no_pattern):
    found = each_figure(no_pattern)
    assert all(figure.to_plotly().data for figure in found)
    assert all("no pattern" in figure.caption for figure in found[:8])


def test_a_reader_can_add_up_a_prediction_from_the_card_or_the_waterfall(compact):
    card = figures.model_card(compact, stability=compact.stability(8, rounds=2)).table()
    features = compact.model.transformer_.transform(NEW[0]).toarray()[0]
    e = compact.explain(NEW[0], target="ill")
    assert np.r_[features, 1] @ card["weight_ill"] == pytest.approx(e.score)
    assert card["stability"][:-1].between(0, 1).all()
    steps = figures.score_breakdown(e).table()[1:-1]
    assert [part.split(". ", 1)[1] for part in steps["part"]] == card["sentence"][:-1].tolist()
    np.testing.assert_allclose((steps["feature"] - steps["mean"]) * steps["weight"], steps["value"])
    assert e.base_value + steps["value"].sum() == pytest.approx(e.score)


def test_only_a_compact_model_has_a_card(explainer):
    for draw in (figures.model_card, figures.size_curve):
        with pytest.raises(InputError, match='preset="compact"'):
            draw(explainer)


def test_a_level_is_drawn_over_its_period(compact):
    times, values = NEW.observations(0, 2)
    level = values[times > 24].mean()
    panels = figures.local(compact.explain(NEW[0]), n_signals=9)._spec.columns[0].panels
    panel = next(panel for panel in panels if " x2 " in panel.aside[0].text)
    dashes = [
        (*mark.x, *mark.y) for mark in panel.layers if isinstance(mark, Lines) and mark.dashed
    ]
    assert pytest.approx((24, 48, level, level)) in dashes


def test_summaries_are_the_plain_ones():
    table = summaries(NEW, 4)
    for row in range(12):
        times, values = NEW.observations(row, 4)
        expected = [np.nan] * 4
        if len(values):
            trend = np.polyfit(times, values, 1)[0] * np.ptp(times)
            expected = [np.median(values), np.ptp(values), trend, len(values)]
        np.testing.assert_allclose(table.iloc[row], expected)


def test_effect_curves_follow_the_planted_conditions(compact):
    figure = figures.effects(compact, NEW, "ill", n_signals=3)
    table = figure.table().groupby("signal")
    x1, x4 = table.get_group("x1"), table.get_group("x4")
    assert (x1["summary"].iloc[0], x1["series"].sum()) == ("median", len(NEW))
    assert "A higher median counts for “ill”." in captions(figure)
    sums = np.array([e.by_signal()["x1"] for e in compact.explain_all(NEW, "ill")])
    assert x1["mean_shap"] @ x1["series"] == pytest.approx(sums.sum())
    never = x4[x4["never_measured"]].iloc[0]
    assert never["observed"] == pytest.approx(np.mean(NEW.labels[NEW.lengths[:, 4] == 0] == "ill"))
    assert never["mean_shap"] > 0


def test_an_effect_that_no_summary_tracks_is_said_to_be_so():
    def draw(seed):
        rng = np.random.default_rng(seed)
        values, labels = rng.normal(size=(120, 32)), np.arange(120) % 2
        # The same values, rising then falling or the reverse: only their order tells.
        ordered = np.sort(values) * np.where(labels, 1, -1)[:, None]
        return Dataset.from_arrays(np.c_[ordered[:, ::2], ordered[:, ::-2]], np.arange(32), labels)

    def symmetric(data):
        values = data.values.reshape(120, 32)
        return replace(data, values=np.c_[values[:, :16], values[:, 15::-1]].ravel())

    explainer = Explainer(IBORFClassifier().fit(symmetric(draw(0))))
    figure = figures.effects(explainer, symmetric(draw(1)))
    assert any("says little of its effect" in text for text in captions(figure))


def test_the_map_puts_a_late_line_late():
    model = IBORFClassifier("compact", max_patterns=3).fit(planted())
    table = figures.evidence_map(Explainer(model), NEW, "ill").table()
    x2 = table[table["signal"] == "x2"]
    assert table["share"].sum() == pytest.approx(1)
    assert x2["share"][x2["start"] >= 24].sum() > 0.8 * x2["share"].sum() > 0


def test_a_path_carries_both_signals_saliency(compact):
    e = compact.explain(NEW[0])
    table = figures.path(e, "x1", "x2").table()
    np.testing.assert_array_equal(table[["x", "y"]].T, [NEW.observations(0, k)[1] for k in (1, 2)])
    np.testing.assert_allclose(table["shap"], e.saliency["x1"] + e.saliency["x2"])
    with pytest.raises(InputError, match="two different signals"):
        figures.path(e, "x1", "x1")


@pytest.mark.parametrize("family", ["level", "stage", "change", "spread", "rhythm"])
def test_a_range_is_drawn_on_its_distribution_by_class(family, train):
    explainer = Explainer(IBORFClassifier("extended").fit(train))
    pattern = next(i.pattern for i in explainer.top_patterns(3000) if i.pattern.family == family)
    figure = figures.global_patterns(explainer, patterns=[pattern])
    band, *classes = (x for x in figure._spec.columns[0].panels[0].layers if isinstance(x, Boxes))
    assert (band.colour, len(classes)) == (theme.HIGHLIGHT, 3)
    shares = figure.table().query("part == 'distribution'").groupby("label")["y"].sum()
    np.testing.assert_allclose(shares, 1, atol=0.06)


def test_the_frequency_plot_of_a_line_has_its_quantity_and_each_classes_median(compact):
    pattern = next(i.pattern for i in compact.top_patterns(3) if i.pattern.name == "mean x1")
    train = compact.train
    means = np.array([train.observations(row, 1)[1].mean() for row in range(len(train))])
    np.testing.assert_allclose(compact.frequencies(pattern)["quantity"], means)
    left, right = (
        c.panels[0] for c in figures.global_patterns(compact, patterns=[pattern])._spec.columns
    )
    band = left.layers[0]
    assert sorted(pattern.ramp) == [*band.left, *band.right]
    medians = [np.median(means[train.labels == label]) for label in ("ill", "well")]
    assert (right.x.label, right.layers[1].x[::3]) == ("mean x1", pytest.approx(medians))


def test_a_reader_can_add_up_the_score_from_the_card(compact):
    card = figures.model_card(compact, stability=[]).table()
    lines = card.query("sentence.str.startswith('mean x1')").iloc[0]
    zero_at, one_at, weight = lines["zero_at"], lines["one_at"], lines["weight"]
    side = "above" if one_at > zero_at else "below"
    assert lines["points"] == f"0 at {zero_at:g}, rising to {weight:+.2f} at {one_at:g} or {side}"
    quantities = compact.to_shap(NEW, len(card) - 1).data
    rows = card.iloc[[item.pattern.column for item in compact.top_patterns(len(card), "well")]]
    ramps = (
        (quantities - rows["zero_at"].fillna(0).to_numpy())
        / (rows["one_at"] - rows["zero_at"]).fillna(1).to_numpy()
    ).clip(0, 1)
    ramps = np.where(np.isnan(ramps), rows["mean"], ramps)
    total = ramps @ rows["weight_well"].to_numpy() + card["weight_well"].iloc[-1]
    np.testing.assert_allclose(total, compact.model.decision_function(NEW))


def test_a_missing_shape_is_drawn_by_a_real_occurrence_on_the_series_and_on_the_card():
    train, test = iborf.load("vitals").select_signals(["heart rate"]).split()
    explainer = Explainer(IBORFClassifier("compact", values_only=True).fit(train))
    shape = next(i.pattern for i in explainer.top_patterns(20) if i.pattern.family == "shape")
    e = next(e for e in explainer.explain_all(test) if not e.occurrences(shape))
    medoid = explainer.occurrences(shape).medoid
    drawn = (
        figures.local(e, n_absent=20).table().query("part == 'medoid' and pattern == @shape.name")
    )
    assert drawn["value"].tolist() == medoid.values.tolist()
    assert np.isin(medoid.values, train.observations(train.index(medoid.series), 0)[1]).all()
    panel = figures.model_card(explainer, stability=[])._spec.columns[0].panels[0]
    assert any(len(layer.x) == len(medoid.times) and layer.x.min() > 1 for layer in panel.layers)


def test_a_mean_is_coloured_as_strongly_as_it_counts(compact):
    e = compact.explain(NEW[0])
    panels = figures.local(e, n_signals=9)._spec.columns[0].panels
    dots = next(panel for panel in panels if " x1 " in panel.aside[0].text).layers[-1]
    values = [item.value for item in e.contained(9) if item.pattern.name == "mean x1"]
    assert np.median(dots.colour) == pytest.approx(sum(values))


def test_the_global_table_has_the_curves_too(explainer):
    pattern = explainer.top_patterns(1)[0].pattern
    table, found = figures.global_patterns(explainer, 1).table(), explainer.occurrences(pattern)
    assert table.query("part == 'occurrence'")["occurrence"].nunique() == len(found)
    np.testing.assert_allclose(
        table.query("part == 'medoid'")[["x", "y"]].T, found.profile(found.medoid)
    )


def test_the_users_words_are_in_every_figure(compact):
    model = copy(compact.model)
    words = {
        "classes": {"ill": "sick", "well": "fine"},
        "signals": {f"x{k}": f"test {k}" for k in range(6)},
    }
    for figure in each_figure(Explainer(model.set_names(**words))):
        shown = figure.to_plotly().to_json()
        assert not any(raw in shown for raw in ("“ill", '"ill"', "“well", '"well"', "x1 ", "x2 "))
