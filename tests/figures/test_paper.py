import re
import zlib
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from iborf import InputError, figures
from iborf.data.names import Names
from iborf.figures.figure import Figure
from iborf.figures.rendering.spec import Axis, Caption, Column, Lines, Panel, Scale, Spec


@pytest.fixture(scope="module")
def figure():
    def panel(name):
        line = Lines(np.array([0.0, 1.0]), np.array([0.0, 1.0]), "#000000")
        return Panel(
            [line], Axis("time (h)"), Axis("rate (bpm)", tuple(line.y - 0.5)), [Caption(name)]
        )

    spec = Spec(
        "The title",
        [Column([panel("one"), panel("two"), panel("three")]), Column([panel("four")])],
        "The subtitle.",
        Scale(1, "against", "for", "saliency"),
        notes=["Left: the series. Right: a pattern.", "A note"],
    )
    return Figure(spec, list)


def texts_of(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


@pytest.mark.parametrize("width", [7.5, 8.5, 17.5])
def test_the_pdf_has_the_width_asked_for_and_no_type_below_seven_points(figure, width):
    pdf = figure.to_bytes("pdf", width, for_paper=True)
    points = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1])
    assert points == pytest.approx(width / 2.54 * 72)
    page = zlib.decompress(re.search(rb">>\nstream\n(.*?)\nendstream", pdf, re.DOTALL)[1])
    assert 7 <= min(map(float, re.findall(rb"([\d.]+) Tf", page))) < 7.5


@pytest.mark.parametrize("width", [8.5, 17.5])
def test_the_words_around_the_panels_move_to_the_caption(figure, width, tmp_path):
    figure.save(tmp_path / "f.svg", width, for_paper=True)
    texts = texts_of((tmp_path / "f.svg").read_bytes())
    assert not re.search("title|note|Left", " ".join(texts))
    assert [texts[texts.index(letter) + 1] for letter in "abcd"] == ["one", "two", "three", "four"]
    assert figure.caption == "The title. The subtitle. (a–c) The series. (d) A pattern. A note."


def test_without_the_paper_style_a_narrow_figure_keeps_its_title_and_sides(figure):
    texts = texts_of(figure.to_bytes("svg", 8.5))
    assert {"The title", "Left: the series. Right: a pattern."} <= set(texts)
    assert "a" not in texts


def test_a_width_too_small_for_the_type_is_refused(figure):
    with pytest.raises(InputError, match=r"7\.5 cm or more"):
        figure.to_bytes("pdf", 6, for_paper=True)


def test_data_figures_use_the_users_names_and_units(train):
    names = Names({"fast": "sprinters"}, {"wave": "speed"}, {"wave": "m/s"})
    data = replace(train, names=names, time_unit="s")
    texts = texts_of(figures.series(data, "wave").to_bytes("svg", 17.5, for_paper=True))
    assert {"sprinters", "Class slow", "speed (m/s)", "time (s)"} <= set(texts)
    assert "sprinters" in texts_of(figures.class_balance(data).to_bytes("svg"))
