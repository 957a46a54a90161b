import html
import io
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from iborf import Dataset, Explainer, IBORFClassifier, InputError, figures
from iborf.figures.parts.drawing import thin
from iborf.figures.rendering import fonts, printing, theme
from iborf.figures.rendering.spec import Points
from iborf.safe_text import file_stem, spreadsheet_csv
from tests.samples import AWKWARD, awkward, waves

NAMES = [
    "series",
    "balance",
    "local",
    "pair",
    "breakdown",
    "global",
    "importance",
    "confusion",
    "models",
    "faithfulness",
]


def every_figure(data, preset="paper"):
    model = IBORFClassifier(preset).fit(data)
    explainer = Explainer(model)
    first, second = (explainer.explain(data[row], target=model.classes_[0]) for row in (0, 1))
    made = [
        figures.series(data),
        figures.class_balance(data),
        figures.local(first, highlight=first.contained(1)[0].pattern),
        figures.side_by_side(first, second),
        figures.score_breakdown(first),
        figures.global_patterns(explainer),
        figures.importance(explainer),
        figures.confusion(model, data),
        figures.model_comparison({"one": model}, data),
        figures.faithfulness(explainer.faithfulness(data, 3)),
    ]
    return dict(zip(NAMES, made, strict=True))


@pytest.fixture(scope="module")
def made():
    return every_figure(awkward(), "extended")


def svg_text(content):
    return "\n".join(ElementTree.fromstring(content).itertext())


def coloured_points(figure):
    layers = (layer for c in figure._spec.columns for p in c.panels for layer in p.layers)
    return [p for p in layers if isinstance(p, Points) and not isinstance(p.colour, str)]


@pytest.mark.parametrize("name", NAMES)
def test_every_figure_draws_on_screen_and_in_print(made, name):
    figure = made[name]
    assert figure.to_plotly().data  # Unlike the app, this has Plotly validate it.
    assert figure._spec.title[:20] in svg_text(figure.to_bytes("svg"))
    assert len(pd.read_csv(io.BytesIO(figure.to_bytes("csv")))) == len(figure.table()) > 0


def test_files_have_the_size_and_resolution_asked_for(made, tmp_path):
    made["local"].save(tmp_path / "f.PNG", width_cm=12.7, dpi=200)
    assert Image.open(tmp_path / "f.PNG").width == 1000
    assert re.search(rb"/MediaBox \[ 0 0 360(\.0+\d*)? ", made["local"].to_bytes("pdf", 12.7))
    with pytest.raises(InputError, match=r"\.png, \.svg"):
        made["local"].save(tmp_path / "f.gif")
    with pytest.raises(InputError, match="1200 dpi"):
        made["local"].to_bytes("png", dpi=10**6)


def test_html_needs_no_network_and_a_notebook_gets_both_forms(made):
    page = made["local"].to_bytes("html").decode()
    assert "Plotly.newPlot" in page
    assert not re.search(r"<script[^>]* src=", page)
    assert set(made["balance"]._repr_mimebundle_()) == {
        "application/vnd.plotly.v1+json",
        "image/png",
    }


def test_threads_get_their_own_figures(made):
    with ThreadPoolExecutor(3) as pool:
        texts = pool.map(lambda name: svg_text(made[name].to_bytes("svg")), NAMES[6:9])
    for name, text in zip(NAMES[6:9], texts, strict=True):
        assert made[name]._spec.title in text


def test_users_text_stays_text(made):
    assert set(AWKWARD[:4]) <= set(svg_text(made["confusion"].to_bytes("svg")).splitlines())
    ticks = made["confusion"].to_plotly().layout.yaxis2.ticktext
    assert sorted(map(html.unescape, ticks)) == sorted(AWKWARD[:4])
    assert not any(sign in "".join(ticks) for sign in "<$")
    assert "\n'=1+1," in made["confusion"].to_bytes("csv").decode()


def test_a_spreadsheet_gets_no_formula_but_keeps_its_numbers():
    table = pd.DataFrame({"=a": ["=1", "@b", "-1", " +c", "é\r=2"], "n": [-1.5, 0, 0, 0, 0]})
    read = pd.read_csv(io.BytesIO(spreadsheet_csv(table)), dtype=str)
    assert read["'=a"].tolist() == ["'=1", "'@b", "-1", "' +c", "é\r=2"]
    assert read["n"][0] == "-1.5"
    assert spreadsheet_csv(table).startswith(b"\xef\xbb\xbf")


@pytest.mark.parametrize(
    ("text", "stem"),
    [
        ("../a", "a"),
        ("a\\b:c", "a_b_c"),
        ("Ünï हिन्दी", "Ünï_हिन्दी"),
        ("...", "iborf"),
        ("é" * 99, "é" * 60),
    ],
)
def test_a_file_name_is_one_plain_name(text, stem):
    assert file_stem(text) == stem


def test_a_character_without_a_font_is_owned_up_to(monkeypatch):
    assert fonts.families_for("Ünï Ж λ") == (["DejaVu Sans"], True)
    monkeypatch.setattr(fonts, "_family_with", lambda character: None)
    drawn = []
    monkeypatch.setattr(printing, "_draw", lambda figure, page, *_: drawn.extend(page.labels))
    figures.class_balance(waves(("漢", "字"))).to_bytes("png", dpi=30)
    assert drawn[-1].text == printing.MISSING_FONT


def test_the_local_figure_shows_the_saliency_and_its_numbers_add_up(explainer, unseen):
    e = explainer.explain(unseen, "0")
    figure = figures.local(e)
    assert figure.table()["shap"].sum() == pytest.approx(e.score)
    wave = coloured_points(figure)[0]  # The more salient signal comes first.
    order = np.argsort(wave.x)
    np.testing.assert_array_equal([wave.x[order], wave.y[order]], unseen.observations(0, 0))
    np.testing.assert_array_equal(wave.colour[order], e.saliency["wave"])
    scale = figure._spec.scale
    assert (scale.low, scale.high) == ("against “fast”", "for “fast”")
    assert scale.limit == max(np.abs(s).max() for s in e.saliency.values())


def test_two_series_must_be_explained_for_one_class(explainer, unseen):
    with pytest.raises(InputError, match="same target"):
        figures.side_by_side(explainer.explain(unseen, "0"), explainer.explain(unseen, "1"))


def test_a_long_series_is_thinned_but_keeps_its_peaks_and_says_so(explainer):
    rng = np.random.default_rng(0)
    values, times = rng.normal(size=(1, 2, 100_000)), rng.exponential(size=100_000).cumsum()
    e = explainer.explain(Dataset.from_arrays(values, times, signals=["wave", "noise"]))
    figure = figures.local(e)
    points = coloured_points(figure)
    assert sum(len(p.x) for p in points) <= 4010
    assert max(p.y.max() for p in points) == values.max()
    assert min(p.colour.min() for p in points) == min(s.min() for s in e.saliency.values())
    assert "of 200,000 observations" in figure._spec.notes[0]
    assert (figure.table()["part"] == "observation").sum() == 200_000


def test_thinning_keeps_a_lone_observation():
    times = np.r_[np.arange(5000.0), 1e5, 2e5 + np.arange(5000.0)]
    assert 5000 in thin(times, [np.sin(times)], 200)


def test_dates_are_drawn_as_dates(train):
    dated = replace(
        train, times=train.times.round() * 86400, time_origin=np.datetime64("2021-05-01")
    )
    figure = figures.series(dated)
    assert figure.to_plotly().data[1].x[0].startswith("2021-05-0")
    assert "2021" in svg_text(figure.to_bytes("svg"))
    assert figure.table()["time"][0].year == 2021


def test_a_class_keeps_its_colour_even_beside_a_class_that_only_the_test_split_has():
    data = waves(("a", "b", "c"))
    data = replace(data, splits=np.where(data.labels == "a", "test", "train"))
    legend = figures.global_patterns(Explainer(IBORFClassifier().fit(data.split()[0])))._spec.legend
    captions = [c.panels[0].captions[0] for c in figures.series(data)._spec.columns]
    assert legend.items() < {caption.text[-1]: caption.colour for caption in captions}.items()
    assert len(set(theme.class_colours(range(11)).values())) == 11


def test_a_model_that_leans_on_rhythm_is_pointed_out(train):
    rng, labels = np.random.default_rng(0), np.tile([1, 2], 30)
    times = (rng.exponential(size=(60, 50)) * labels[:, None]).cumsum(axis=1)
    timing_only = Dataset.from_arrays(rng.normal(size=(60, 50)), times, labels)
    for data, leans in ((timing_only, True), (train, False)):
        notes = figures.importance(Explainer(IBORFClassifier("extended").fit(data)))._spec.notes
        assert ("how often things were measured" in notes[0]) == leans


def test_numbered_classes_are_shown_in_the_order_of_their_numbers():
    data = waves(("10", "2", "1"))
    model = IBORFClassifier().fit(data)
    assert figures.class_balance(data).table()["class"].tolist() == ["1", "2", "10"]
    assert list(figures.global_patterns(Explainer(model))._spec.legend) == ["1", "2", "10"]
    matrix = figures.confusion(model, data[:4]).table()
    assert matrix.to_numpy().tolist() == [["1", 1, 0, 0], ["2", 0, 1, 0], ["10", 0, 0, 2]]
