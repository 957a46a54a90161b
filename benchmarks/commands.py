"""How long small commands take, beside another version of iborf; and what predicting holds.

    python -m benchmarks.commands FOLDER --peer CHECKOUT

FOLDER holds Animals.csv.gz and Physionet2019.parquet.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import iborf
from benchmarks.speed import in_process

HERE = Path(__file__).resolve().parent.parent
ROUNDS = 7


def seconds(checkout: Path, *arguments: object) -> float:
    variables = os.environ | {"PYTHONPATH": str(checkout), "PYTHONDONTWRITEBYTECODE": ""}
    command, start = [sys.executable, "-m", "iborf", *map(str, arguments)], time.perf_counter()
    subprocess.run(command, cwd=checkout, env=variables, check=True, capture_output=True)
    return time.perf_counter() - start


def waiting(data: Path, peer: Path, scratch: Path) -> None:
    series, picture = iborf.load(data).ids[0], scratch / "local.png"
    models = {HERE: scratch / "own.iborf", peer: scratch / "peer.iborf"}
    for name in ("fit", "explain"):
        calls = [
            (checkout, name, data, "--out", model)
            if name == "fit"
            else (checkout, name, model, data, "--series", series, "--out", picture)
            for checkout, model in models.items()
        ]
        # The first round fills the caches.
        rounds = [[seconds(*call) for call in calls] for _ in range(1 + ROUNDS)][1:]
        own, other = (median(column) for column in zip(*rounds, strict=True))
        print(f"iborf {name}: {own:.2f} s, peer {other:.2f} s, {own / other:.2f}× the time")


def predicting(data: Path, scratch: Path) -> None:
    model = scratch / "small.iborf"
    iborf.IBORFClassifier().fit(iborf.load(data).split()[0][::20]).save(model)
    _, reading, _ = in_process(["-m", "iborf", "inspect", str(data)])
    out = ["--probabilities", "--out", str(scratch / "predictions.csv")]
    _, whole, _ = in_process(["-m", "iborf", "predict", str(model), str(data), *out])
    print(f"iborf predict on {data.name}: {whole:.2f} GB; reading it alone {reading:.2f} GB")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peer", type=Path, required=True, metavar="CHECKOUT")
    arguments = parser.parse_args()
    folder = arguments.folder.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        waiting(folder / "Animals.csv.gz", arguments.peer.resolve(), Path(scratch))
        predicting(folder / "Physionet2019.parquet", Path(scratch))


if __name__ == "__main__":
    main()
