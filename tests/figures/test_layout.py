"""Checked on what matplotlib really draws, with its own measure of each text."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from iborf.figures.parts.drawing import bar, bar_panel
from iborf.figures.rendering import layout, measuring, printing, screen, theme
from iborf.figures.rendering.spec import Axis, Caption, Column, Lines, Panel, Spec, TextColumn
from tests.figures.test_figures import every_figure
from tests.samples import waves

SENTENCE = (
    "heart rate rises, then stays between 94 and 120 beats a minute for about six hours or so"
)


def card(n=8):
    names = [f"{SENTENCE[: 50 + 11 * (k % 5)]} {k}" for k in range(n)]
    ends = np.linspace(1, 0.1, n).tolist()
    bars = [bar(row, 0, end, theme.FOR) for row, end in enumerate(ends)]
    panel = bar_panel(names, bars, ends, [f"+{end:.2f} each" for end in ends], "points", "Patterns")
    beside = [
        TextColumn("share of the model", dict.fromkeys(range(n), "12%")),
        TextColumn("held out", dict.fromkeys(range(n), "not confirmed")),
    ]
    up = replace(panel.y, share=0.5, details={0: "shape word abcc, window 16", 3: "level"})
    return Spec("A card", [Column([replace(panel, y=up, beside=beside)])], notes=[SENTENCE * 5])


def drawn_texts(page, scale):
    """Each text with its box, in the page's pixels."""
    with printing._style(["DejaVu Sans"], 1):
        figure = Figure((page.width / 72, page.height / 72), dpi=144)
        renderer = FigureCanvasAgg(figure).get_renderer()
        printing._draw(figure, page, scale, 1)
        texts = list(figure.texts)
        for axes in filter(lambda axes: axes.axison, figure.axes):
            texts += axes.texts
            for axis in (axes.xaxis, axes.yaxis):
                axis.get_tightbbox(renderer)  # This puts the label in its place.
                texts += [axis.label, *(tick.label1 for tick in axis._update_ticks())]
        shown = [text for text in texts if text.get_visible() and text.get_text()]
        return [(text, text.get_window_extent(renderer).extents / 2) for text in shown]


def assert_whole_and_apart(spec, width):
    page = layout.lay_out(spec, width, lettered=True)
    texts = drawn_texts(page, spec.scale)
    for text, (left, bottom, right, top) in texts:
        assert 0 <= left < right <= page.width, text
        assert 0 <= bottom < top <= page.height, text
    level = [pair for pair in texts if pair[0].get_rotation() != 45]
    for (first, a), (second, b) in combinations(level, 2):
        shared = min(a[2], b[2]) - max(a[0], b[0]), min(a[3], b[3]) - max(a[1], b[1])
        assert min(shared) < 1, (first, second)
    written = "".join("".join(text.get_text().split()) for text, _ in texts)
    wanted = [spec.title, *spec.legend, *((spec.scale.low, spec.scale.high) if spec.scale else ())]
    for panel in (panel for column in spec.columns for panel in column.panels):
        wanted += [caption.text for caption in panel.captions]
        wanted += [text for column in panel.beside for text in column.texts.values()]
        for axis in (panel.x, panel.y):
            wanted += [axis.label, *axis.details.values()]
            wanted += (axis.ticks or {}).values() if axis.numbers else ()
    for text in wanted:
        assert "".join(text.split()) in written


@pytest.fixture(scope="module")
def wordy():
    names = [f"A rather long name for a class, which goes on and on {k}" for k in range(7)]
    data = replace(waves(names, 3), signals=["An equally long name of a signal " * 3, "x" * 200])
    return every_figure(data)


@pytest.mark.parametrize("width", [357, 735])
def test_long_names_are_whole_and_neither_overlap_nor_leave_the_page(wordy, width):
    for figure in wordy.values():
        assert_whole_and_apart(figure._spec, width)


@pytest.mark.parametrize("width", [320, 500, 735, 980])
def test_rows_of_sentences_grow_and_their_bars_keep_one_thickness(width):
    assert_whole_and_apart(card(), width)
    page = layout.lay_out(card(), width)
    placed = page.panels[0]
    per_row = (placed.bottom - placed.top) / 8
    bars = placed.panel.layers[:8]
    np.testing.assert_allclose([(b.top - b.bottom) * per_row for b in bars], 0.66 * 26)
    middles = [placed.top + ((b.top[0] + b.bottom[0]) / 2 + 0.5) * per_row for b in bars]
    np.testing.assert_allclose([x.y for x in page.labels if x.text == "12%"], middles)


def test_a_word_breaks_only_if_it_must_and_then_at_a_joint():
    assert measuring.wrap("mean heart rate", 70) == ["mean heart", "rate"]
    assert measuring.wrap("heart_rate_mean", 80) == ["heart_rate_", "mean"]
    assert measuring.wrap("typically 737 d", 80) == ["typically", "737 d"]
    assert measuring.wrap("WWW", 1) == ["W", "W", "W"]


def test_a_path_has_equal_scales_and_a_line_can_be_dashed():
    line = Lines(np.array([0.0, 1.0]), np.array([0.0, 50.0]), theme.INK, dashed=True)
    spec = Spec("Path", [Column([Panel([line], equal_scales=True)])])
    placed = layout.lay_out(spec, 600).panels[0]
    across, up = np.ptp(placed.panel.x.limits), np.ptp(placed.panel.y.limits)
    assert across / (placed.right - placed.left) == pytest.approx(up / (placed.bottom - placed.top))
    assert up >= 50
    drawn = screen.draw(spec)
    assert drawn["layout"]["yaxis2"]["scaleanchor"] == "x2"
    assert "dash" in drawn["data"][1]["line"]
    assert b"stroke-dasharray" in printing.render(spec, "svg", 18, 100)


def test_on_a_narrow_page_columns_are_stacked_and_sides_become_letters():
    def column(*names):
        return Column([Panel([], Axis(), Axis(), [Caption(name)]) for name in names])

    columns = [column("L1", "L2"), column("R1", "R2")]
    spec = Spec("", columns, notes=["Left: one. Right: two."], in_rows=True)
    wide, narrow = (layout.lay_out(spec, width) for width in (700, 350))
    assert wide.labels[-1].text == "Left: one. Right: two."
    assert len({placed.left for placed in narrow.panels}) == 1
    read = " ".join(label.text for label in narrow.labels)
    assert read == "a L1 b R1 c L2 d R2 (a, c) One. (b, d) Two."
