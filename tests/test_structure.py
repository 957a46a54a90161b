"""Rules on the source's shape that the linters cannot state."""

import re
from collections import Counter
from graphlib import TopologicalSorter

import grimp
import pytest

from iborf.launch import APP_FOLDER

MOST_PRIVATE_ACCESSES = 8
MOST_MODULES = 16


@pytest.fixture(scope="module")
def imports():
    """Unlike import-linter's graph, with what is imported only for the type checker."""
    return grimp.build_graph("iborf", exclude_type_checking_imports=False, cache_dir=None)


@pytest.mark.parametrize("package", ["iborf.model", "iborf.evaluation", "iborf.explain"])
def test_a_package_has_no_import_cycle(imports, package):
    inside = imports.find_descendants(package) | {package}
    needs = {name: imports.find_modules_directly_imported_by(name) & inside for name in inside}
    assert any(needs.values())
    TopologicalSorter(needs).prepare()  # Raises CycleError, which lists the cycle.


def test_no_folder_is_crowded():
    sizes = Counter(path.parent for path in (APP_FOLDER / "iborf").rglob("[!_]*.py"))
    assert {folder.name: size for folder, size in sizes.items() if size > MOST_MODULES} == {}


def test_few_private_accesses_are_excused():
    files = [APP_FOLDER / "app.py"]
    files += [path for name in ("iborf", "pages") for path in (APP_FOLDER / name).rglob("*.py")]
    excuses = [
        f"{path.name}: {line.strip()}"
        for path in files
        for line in path.read_text(encoding="utf-8").splitlines()
        if re.search(r"#.*(SLF001|noqa\s*$)", line)
    ]
    assert len(excuses) <= MOST_PRIVATE_ACCESSES, excuses
    assert not [line for line in excuses if "ruff:" in line], "Excuse a line, not a whole file."
