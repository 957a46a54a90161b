import base64
import html
import re
from dataclasses import replace

import numpy as np
import pytest

import iborf
from iborf import Explainer, IBORFClassifier, InputError, figures
from iborf.data.names import Names
from iborf.data.preparation import up_to
from iborf.evaluation.holdout import evaluate, fit_and_evaluate
from iborf.figures.report.methods import CITATIONS, methods
from iborf.launch import APP_FOLDER
from tests.figures.test_figures import svg_text
from tests.samples import AWKWARD, awkward, waves


@pytest.fixture
def report(tmp_path):
    def report(explainer, data, *series, **more):
        figures.save_report(explainer, data, tmp_path / "r.html", series, **more)
        return (tmp_path / "r.html").read_text(encoding="utf-8")

    return report


def headings(page):
    return re.findall("<h2>(.*?)</h2>", page)


def test_it_is_one_offline_file_in_which_text_stays_text(report):
    data = replace(awkward(), name="<script>alert(1)</script>")
    explainer = Explainer(IBORFClassifier(theta=0.2).fit(data[8:]))
    page = report(explainer, data, *AWKWARD[:2])
    assert not re.search(r"<script|<b>|<i>|(src|href)=\"(?!data:)", page)
    for expected in ("On 8 test series", "<th>theta</th><td>0.2<", "numba", "&lt;b&gt;bold"):
        assert expected in page
    pictures = [svg_text(base64.b64decode(p)) for p in re.findall(r'base64,([^"]+)"', page)]
    assert any("Series <b>bold</b>" in picture for picture in pictures)
    assert evaluate(explainer.model, data).verdict in html.unescape(page.split("<h2>")[0])
    assert headings(page)[:4] == ["Findings", "How well it predicts", "One series", "Scores"]
    assert headings(page)[-1] == "Methods"


def test_it_keeps_checks_and_cross_validated_scores_in_the_users_words(report, explainer):
    data = replace(waves(("0", "1")), names=Names({"1": "died"}))
    result = iborf.cross_validate(IBORFClassifier(windows=[8]), data, 3)
    own = Explainer(result.model)
    stable = own.stability(2)
    page = report(own, result, stability=stable, faithfulness=own.faithfulness(data, 3))
    assert f"On {len(data)} cross-validated series: stratified 3-fold" in page
    assert "Scores are out of fold, from stratified 3-fold" in page
    assert "The class of interest is “died”" in page
    assert 'alt="Faithfulness' in page
    name = own.occurrences(stable[1].pattern).name
    assert f"{name}</td><td>{stable[1].stability:.0%}" in html.unescape(page)
    with pytest.raises(InputError, match="another model"):
        report(explainer, result)
    with pytest.raises(InputError, match="no stability"):
        report(own, result, stability=own.top_patterns(2))


def test_a_compact_model_has_its_card_and_its_confirmed_findings_in_words(report):
    data = waves(("fast", "slow"), 40)
    train, test = data.split()
    explainer = Explainer(IBORFClassifier("compact", max_patterns=2).fit(train))
    page = html.unescape(report(explainer, data, test.ids[0]))
    pictures = [svg_text(base64.b64decode(p)) for p in re.findall(r'base64,([^"]+)"', page)]
    assert ["Confirmed in" in picture for picture in pictures[:2]] == [True, False]
    assert sum("Confirmed in" in picture for picture in pictures) == 1
    assert 'alt="The model card' in page
    assert f'alt="Series {test.ids[0]}: evidence' in page
    assert "Mann–Whitney" in page.split("<h2>Methods")[1]


def test_a_model_of_no_pattern_is_reported_as_such(report):
    noise = np.random.default_rng(0).normal(size=(40, 12))
    data = iborf.Dataset.from_arrays(noise, labels=np.tile(["a", "b"], 20))
    model = IBORFClassifier("compact").fit(data[:30])
    assert not model.coef_.size
    page = report(Explainer(model), data, data.ids[0])
    assert "No pattern was found" in page
    assert headings(page) == [
        "How well it predicts",
        "Scores",
        "Tables for a paper",
        "Data",
        "Settings and versions",
        "Methods",
    ]
    assert "None was kept" in page
    assert not re.search("Platt|SHAP|logistic", page)


@pytest.mark.parametrize(
    ("preset", "said"),
    [
        ("plain", "ignores their times"),
        ("paper", "using I-BORF [2]"),
        ("extended", "decision offsets"),
        ("compact", "up to 3 were chosen"),
    ],
)
def test_the_methods_name_the_preset_and_the_grid_that_were_used(preset, said):
    model = IBORFClassifier(preset, windows=[8, 4096], dilations=[2], alphabet=4, max_patterns=3)
    text = methods(fit_and_evaluate(model, waves(), 0.25, 7))
    assert said in text
    assert ("iborf's own addition" in text) == (preset in ("extended", "compact"))
    assert ("ridge" in text) == (preset != "compact")
    grid = "3 configurations (window 8; dilation 2; word length 2, 4, 8), with an alphabet of 4"
    assert ("quantities in time" if preset == "compact" else grid) in text
    assert "test share 0.25, seed 7" in text
    assert not re.search("group|cut off", text)


def test_the_methods_tell_of_groups_and_a_cut_off():
    data = waves()
    groups = (np.arange(len(data)) // 3).astype(str).astype(object)
    data = up_to(replace(data, groups=groups, time_unit="h"), 40.5)
    text = methods(fit_and_evaluate(IBORFClassifier(windows=[4]), data, None, 0))
    for said in ("cut off 40.5 h", "groups kept whole", "resampling whole groups"):
        assert said in text
    assert "leave-one-out" not in text


def test_the_citations_are_those_of_the_readme():
    readme = " ".join((APP_FOLDER / "README.md").read_text(encoding="utf-8").split())
    for paper in CITATIONS:
        assert f"{paper.authors}. *{paper.title}.*" in readme
        assert paper.where.split()[-1] in readme


def test_it_names_no_flag(report, explainer):
    data = replace(
        waves(seed=3),
        notes=("It has -200. If that is no value, set missing='-200' (--missing -200).",),
    )
    assert any("--cv" in warning.message for warning in evaluate(explainer.model, data).warnings)
    text = re.sub(r"base64,[^\"]+", "", report(explainer, data))
    assert "It has -200." in text
    assert not re.search("--[a-z]|missing=", text)
