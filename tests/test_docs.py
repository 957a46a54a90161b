import os
import re
import shutil
from pathlib import Path

import pytest

import iborf
from iborf.launch import APP_FOLDER
from tools import gallery

PAGES = [*sorted(APP_FOLDER.glob("*.md")), *sorted((APP_FOLDER / "docs").rglob("*.md"))]


@pytest.mark.parametrize(
    ("name", "figure"),
    [
        ("README.md", "local.pdf"),
        ("docs/python.md", "local.pdf"),
        ("docs/tutorial.md", "findings.pdf"),
        ("docs/compact.md", "card.pdf"),
        ("docs/studies.md", "fit.pdf"),
    ],
)
def test_the_python_examples_run(name, figure, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(APP_FOLDER / "assets" / "sample.csv", tmp_path)
    text = (APP_FOLDER / name).read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    assert (tmp_path / figure).read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("name", "finding"), [("risk", "marker"), ("stars", "cycle strength"), ("tracks", "speed")]
)
def test_a_gallery_example_finds_what_its_page_says(name, finding, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gallery.write_data(tmp_path)
    exec(gallery.code_of(gallery.GALLERY / f"{name}.md"), names := {})
    first = names["found"].iloc[0]
    assert first["confirmed"] and finding in first["name"]
    assert (tmp_path / "findings.png").exists()


def test_the_manuals_study_file_is_read(tmp_path):
    gallery.write_data(tmp_path)
    page = (APP_FOLDER / "docs" / "saving.md").read_text(encoding="utf-8")
    (tmp_path / "study.toml").write_text(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[0])
    assert iborf.load_study(tmp_path / "study.toml").load().until == 365.25


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_built_site_holds_the_reference_and_fetches_nothing_from_elsewhere():
    if not (site := os.environ.get("IBORF_TEST_SITE")):
        pytest.skip("Run `make docs` and set IBORF_TEST_SITE to build/site, as .ci/run does.")
    fetch = re.compile(r"""(?:\bsrc=|<link[^>]* href=|url\(|@import )["']?(?:https?:)?//\S+""")
    files = [*Path(site).rglob("*.html"), *Path(site).rglob("*.css")]
    assert [url for file in files for url in fetch.findall(file.read_text("utf-8"))] == []
    assert "IBORFClassifier.predict" in Path(site, "api.html").read_text("utf-8")
