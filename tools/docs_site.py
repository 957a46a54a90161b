"""MkDocs hooks, by which the pages in docs/ read well both in the repository and as a site."""

import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parent.parent
HOME = "index.md"
OUTSIDE = "repository"
"""The site's folder for linked files that are not in docs/, such as images in assets/."""
ALWAYS_TAKEN = ("CONTRIBUTING.md", "assets/icon.svg")
"""mkdocs.yml names these."""
API_MARK = re.compile(r"<!-- reference -->.*", re.DOTALL)
RELATIVE_LINK = re.compile(r"(?<=\]\()(?![a-z]+:|#|/)[^)#\s]+")


def on_config(config: MkDocsConfig) -> None:
    """A page that mkdocs.yml does not place is listed at the end."""
    docs, listed = Path(config.docs_dir), set(re.findall(r"[\w/.-]+\.md", str(config.nav)))
    pages = (page.relative_to(docs).as_posix() for page in sorted(docs.rglob("*.md")))
    if config.nav and (unlisted := [page for page in pages if page not in listed]):
        config.nav.append({"More": unlisted})


def on_files(files: Files, config: MkDocsConfig) -> None:
    """The README is the home page, and what pages link to outside docs/ is taken along."""
    waiting = [
        (page, "README.md" if page.src_uri == HOME else f"docs/{page.src_uri}")
        for page in files.documentation_pages()
    ]

    def place_of(path: str) -> str:
        if path == "README.md":
            return HOME
        if path.startswith("docs/"):
            return path.removeprefix("docs/")
        place = f"{OUTSIDE}/{path}"
        if place not in files.src_uris and (ROOT / path).is_file():
            files.append(file := File.generated(config, place, abs_src_path=str(ROOT / path)))
            if file.is_documentation_page():
                waiting.append((file, path))
        return place

    def relinked(page: File, source: str) -> str:
        def relink(link: re.Match[str]) -> str:
            path = posixpath.normpath(posixpath.join(posixpath.dirname(source), link[0]))
            return posixpath.relpath(place_of(path), posixpath.dirname(page.src_uri) or ".")

        return RELATIVE_LINK.sub(relink, (ROOT / source).read_text(encoding="utf-8"))

    for path in ALWAYS_TAKEN:
        place_of(path)
    for page, source in waiting:  # The list grows as it is read.
        page.content_string = API_MARK.sub(lambda _: _reference(), relinked(page, source))


def _reference() -> str:
    from tools.public_api import exports, returned_classes

    sections: dict[str, list[Any]] = {"iborf": [], "iborf.figures": []}
    for name, thing in exports().items():
        sections[name.rpartition(".")[0]].append(thing)
    sections["What they return"] = list(returned_classes())
    lines = []
    for title, things in sections.items():
        lines.append(f"## {title}")
        for thing in things:
            lines.append(f"::: {thing.__module__}.{thing.__qualname__}")
    return "\n\n".join(lines)
