import numpy as np
import pytest
from sklearn import metrics

import iborf
from iborf import figures
from iborf.figures.figure import spec_of
from tests.evaluation.studies import quick_model, study
from tests.figures.test_layout import assert_whole_and_apart

DRAWINGS = [figures.roc, figures.precision_recall, figures.calibration, figures.confusion]


@pytest.fixture(scope="module")
def two():
    train, test = study(clarity=0.4).with_names({"c1": "died"}).split()
    return quick_model().fit(train), test


@pytest.fixture(scope="module")
def three():
    return iborf.cross_validate(quick_model(), study(n=60, n_classes=3, clarity=0.5), 3, repeats=2)


def heading(figure):
    return spec_of(figure).columns[0].panels[0].captions[0].text


@pytest.mark.parametrize(("interest", "column", "name"), [(None, 1, "died"), ("c0", 0, "c0")])
def test_the_curves_are_those_of_the_class_of_interest(two, interest, column, name):
    model, test = two
    has, risk = test.labels == model.classes_[column], model.predict_proba(test)[:, column]
    alarms, hits, _ = metrics.roc_curve(has, risk, drop_intermediate=False)
    figure = figures.roc(model, test, interest=interest, threshold=0.4)
    _, line, _, dot = spec_of(figure).columns[0].panels[0].layers
    assert np.c_[line.x, line.y] == pytest.approx(np.c_[alarms, hits])
    assert [*dot.x, *dot.y] == pytest.approx([np.mean(risk[s] >= 0.4) for s in (~has, has)])
    assert f"“{name}”: AUROC {metrics.roc_auc_score(has, risk):.2f}" in heading(figure)
    precision = metrics.average_precision_score(has, risk)
    assert f" {precision:.2f} (" in heading(figures.precision_recall(*two, interest=interest))
    bins = figures.calibration(*two, interest=interest).table()
    assert bins["observed"] @ bins["series"] == pytest.approx(has.sum())


@pytest.mark.parametrize("draw", DRAWINGS)
def test_each_figure_takes_a_model_or_a_cross_validation(draw, two, three):
    for figure, scored in ((draw(*two), "120 test series"), (draw(three), "60 cross-validated")):
        assert scored in spec_of(figure).subtitle
        assert_whole_and_apart(spec_of(figure), 357)
    assert figure.to_bytes("pdf").startswith(b"%PDF")
    with pytest.raises(iborf.InputError):
        draw(two[0])


def test_names_are_shown_and_labels_stay_in_the_table(two):
    figure = figures.confusion(*two)
    assert list(spec_of(figure).columns[0].panels[0].y.ticks.values()) == ["c0", "died"]
    assert figure.table()["true class"].tolist() == ["c0", "c1"]


def test_one_class_alone_gives_no_curve(two):
    model, test = two
    with pytest.raises(iborf.InputError, match="both in the class and outside"):
        figures.roc(model, test[test.labels == "c0"])
