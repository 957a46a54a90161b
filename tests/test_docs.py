import os
import re
import shutil
from pathlib import Path

import pytest

from iborf.launch import APP_FOLDER

PAGES = [*sorted(APP_FOLDER.glob("*.md")), *sorted((APP_FOLDER / "docs").glob("*.md"))]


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
