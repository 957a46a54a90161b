import io
import re
import zipfile

import pandas as pd
from PIL import Image
from playwright.sync_api import expect

import iborf
from tests.browser.driver import SAMPLE, SCORED
from tests.browser.test_journeys import PAGES, address, text_of

WELCOME = "Classify irregular time series"

# Words that are broken over lines, texts that end in an ellipsis, and what leaves its frame.
FAULTS = """() => {
    const main = document.querySelector("[data-testid=stMain]"), faults = [];
    if (main.scrollWidth > innerWidth) faults.push("The page scrolls sideways.");
    const texts = document.createTreeWalker(main, NodeFilter.SHOW_TEXT);
    for (let node; (node = texts.nextNode()); ) {
        const parent = node.parentElement;
        const hidden = "pre, canvas, style, script, details:not([open]) > div, [aria-live]";
        if (parent.closest(hidden) || !parent.checkVisibility()) continue;
        const frame = (parent.closest(".main-svg") ?? main).getBoundingClientRect();
        for (const word of node.data.matchAll(/[A-Za-z0-9]{2,}/g)) {
            const range = new Range();
            range.setStart(node, word.index);
            range.setEnd(node, word.index + word[0].length);
            const boxes = [...range.getClientRects()].filter((box) => box.width);
            if (boxes.length > 1 && !parent.closest("svg")) faults.push(`Broken: ${word[0]}`);
            if (boxes.some((box) => box.right > frame.right + 1 || box.left < frame.left - 1))
                faults.push(`Outside: ${word[0]}`);
        }
        for (let box = parent; box !== main; box = box.parentElement)
            if (getComputedStyle(box).textOverflow === "ellipsis"
                && box.scrollWidth > box.clientWidth + 1) faults.push(`Cut: ${node.data}`);
    }
    return faults;
}"""


def test_from_the_first_screen_to_a_figure_for_a_paper_and_back(server, new_user):
    ann = new_user()
    ann.page.goto(server.url)
    ann.sees(WELCOME)
    ann.follow("See an example explained")
    ann.sees("Red counts for “apnoea”")
    shown = address(ann)["series"]
    ann.visit("Export")
    expect(ann.main.get_by_test_id("stMultiSelect")).to_contain_text(shown)
    assert address(ann)["series"] == shown
    ann.page.go_back()
    ann.click("Next")
    ann.click("Next")

    ann.page.locator(".st-key-figure_local").get_by_role("button", name="Export").click()
    ann.page.get_by_text("Paper, 1 column").locator("visible=true").click()
    expect(ann.page.get_by_text(re.compile("8.5 × .* cm")).locator("visible=true")).to_be_visible()
    assert Image.open(ann.download("PNG").path()).width == int(8.5 / 2.54 * 300)
    series = address(ann)["series"]
    assert series in text_of(ann.download("Caption"))
    assert "Model: preset" not in text_of(ann.download("SVG"))
    ann.page.keyboard.press("Escape")

    ann.page.goto(f"{server.url}/share?data=sleep&search={series}")
    ann.unfold("Figures of many series")
    ann.main.get_by_text("Paper, 2 columns").click()
    ann.sees("The captions are in")
    ann.click("Draw the figures")
    with zipfile.ZipFile(ann.download("Download 1 figure").path()) as archive:
        index = pd.read_csv(io.BytesIO(archive.read("index.csv")))
        assert series in index["caption"][0]
        assert Image.open(archive.open(index["file"][0])).width == int(17.5 / 2.54 * 300)

    ann.page.go_back()
    ann.sees("Previous")
    ann.page.go_back()
    ann.sees(WELCOME)


def test_the_example_leads_through_the_three_views_in_few_words(server, new_user):
    ann = new_user()
    ann.page.set_viewport_size({"width": 1400, "height": 900})

    def is_short_at(text, most_words=250):
        ann.sees(text)
        assert len(ann.main.inner_text().split()) <= most_words
        assert ann.main.evaluate("main => main.scrollHeight") <= 1300

    ann.page.goto(server.url)
    expect(ann.main.get_by_test_id("stImage").locator("img")).to_be_visible()
    ann.follow("See an example explained")
    ann.sees("1 of 3")
    is_short_at("probability of “apnoea”")
    ann.follow("Go on")
    ann.sees("2 of 3")
    is_short_at("Missing: oxygen")
    ann.follow("Go on")
    ann.sees("3 of 3")
    is_short_at("Dots: training patients")
    expect(ann.main.get_by_text("times seen").first).to_be_in_viewport()
    ann.visit("Model")
    is_short_at("Counting measurements alone", 300)


def test_the_reports_summary_prints_on_two_pages(new_user, tmp_path):
    data = iborf.load("vitals")
    explainer = iborf.Explainer(iborf.IBORFClassifier().fit(data.split()[0]))
    iborf.figures.save_report(explainer, data, tmp_path / "report.html")
    page = new_user().page
    page.goto((tmp_path / "report.html").as_uri())
    page.add_style_tag(content="#summary ~ * { display: none !important; }")
    for size in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=size))) == 2


def test_a_file_is_set_up_with_no_example_beneath_it(server, new_user):
    ann, charts = new_user(), ".js-plotly-plot"
    ann.page.goto(server.url)
    ann.follow("Bring your data")
    ann.main.locator("input[type=file]").first.set_input_files(SAMPLE)
    ann.sees(re.compile(r"\d+ \w+ \(.*\), \d+ signal"))
    expect(ann.main.locator(charts)).to_have_count(1)
    ann.click("Use this data")
    ann.sees(SCORED)
    assert "Its times are in" not in ann.main.inner_text()  # They are dates.

    bob = new_user()
    bob.page.goto(f"{server.url}/?data=vitals")
    bob.sees("Median heart rate")
    bob.choose("Its times are in", "minutes")
    bob.sees("time since the start (min)")
    bob.give("Upload your own data", SAMPLE)
    bob.sees("Vitals (synthetic) stays in use")
    bob.sees(re.compile(r"\d+ \w+ \(.*\), \d+ signal"))
    expect(bob.main.locator(charts)).to_have_count(1)
    bob.page.go_back()
    assert bob.page.url == "about:blank"


def test_nothing_is_broken_or_cut_on_a_phone(server, new_user):
    ann = new_user()
    ann.page.set_viewport_size({"width": 390, "height": 844})

    def is_whole_at(text):
        ann.sees(text)
        # Figures are laid out again once the browser has said how much room there is.
        for _ in range(20):
            if not (faults := ann.page.evaluate(FAULTS)):
                break
            ann.page.wait_for_timeout(500)
        assert faults == [], text

    ann.page.goto(server.url)
    is_whole_at(WELCOME)
    ann.follow("Bring your data")
    is_whole_at("Download a sample CSV")
    ann.page.go_back()
    ann.follow("See an example explained")
    is_whole_at("All reasons, added up")
    for title, text in PAGES.items():  # The sidebar is folded away, so its links are out of reach.
        ann.page.locator(".st-key-navigation a", has_text=title).dispatch_event("click")
        is_whole_at(text)
