"""The gallery's generated data, and its pictures.

python -m tools.gallery                  # writes the three CSV files into this folder
python -m tools.gallery --draw FOLDER…   # redraws docs/gallery from the real sets there
"""

import argparse
import re
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from tests.samples import stars, tracks, visits

GALLERY = Path(__file__).resolve().parent.parent / "docs" / "gallery"
REAL_FILES = ("pbcseq.csv", "SdssRRLyrae.csv.gz", "Vehicles.csv.gz")


def write_data(folder: Path) -> None:
    visits(400).to_csv(folder / "cohort.csv", index=False)
    stars(120).drop(columns="known").to_csv(folder / "stars.csv", index=False)
    tracks(120).to_csv(folder / "tracks.csv", index=False)


def code_of(page: Path, on_real_data: bool = False) -> str:
    """A page's first block reads the generated data. Its block marked ``py`` reads the real set."""
    text = page.read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    if on_real_data:
        blocks[0] = "import iborf\n" + re.findall(r"```py\n(.*?)```", text, re.DOTALL)[0]
    return "\n".join(blocks)


def draw(folders: list[Path]) -> None:
    """Run each page on both kinds of data, and keep the pictures that it shows."""
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        write_data(Path())
        for name in REAL_FILES:
            if not (found := [folder / name for folder in folders if (folder / name).exists()]):
                raise SystemExit(f"None of the folders holds {name}.")
            shutil.copy(found[0], name)
        for page in sorted(GALLERY.glob("*.md")):
            for kind in ("generated", "real"):
                print(f"\n## {page.stem}, {kind}")
                exec(code_of(page, kind == "real"), {})
                for picture in Path().glob("*.png"):
                    name = f"{page.stem}-{kind}-{picture.name}"
                    if f"({name})" in page.read_text(encoding="utf-8"):
                        shutil.copy(picture, GALLERY / name)
                    picture.unlink()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--draw", nargs="+", type=Path, metavar="FOLDER")
    if given := parser.parse_args().draw:
        draw([folder.resolve() for folder in given])
    else:
        write_data(Path())
