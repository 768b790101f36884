"""A year without a fit, on North Sea cod, against the same year in release 0.2."""

import io
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np

from benchmarks.measuring import print_table, scaled

RELEASE = "95ca4f5"  # the commit of 0.2
CLONE = Path(__file__).resolve().parents[1]
CASES = {
    "`shortcut`, with the ICES rule": ("assessment=shortcut", "hcr=ices", "hcr.f=0.31", "hcr.trigger=150000"),
    "`index_target`": ("assessment=none", "hcr=index_target"),
}
TURNS, REPLICATES, YEARS = 3, 200, 20
TARGET, AIM = 4, 10


def compare(effort: float) -> None:
    """The releases take turns, each in a new process, so that a change in the machine's speed falls on both alike."""
    data = Path(os.environ.get("MSE_REFERENCE_DIR", ""), "sam", "cod_north_sea").resolve()
    if not data.is_dir():
        print("Not measured: it needs MSE_REFERENCE_DIR, with sam/cod_north_sea/.")
        return
    with tempfile.TemporaryDirectory() as folder:
        old, fit = Path(folder, "release"), Path(folder, "fit")
        if not _unpacked(old):
            print(f"Not measured: it needs git, and a clone whose history has the commit {RELEASE}.")
            return
        _turn(old, "fit", str(data), str(fit))
        stock = "operating_model=fitted", f"operating_model.path='{fit}'", f"years={YEARS}"
        rows = (_row(name, old, scaled(REPLICATES, effort), *stock, *keys) for name, keys in CASES.items())
        header = "Procedure", "0.2, ms a year", "Now, ms", "Times 0.2's speed", "Range over turns"
        print_table([*header, "After another procedure", "Target", "Aim"], rows)
    print(
        "\nTimes are CPU times, and include starting each replicate and making its tables. The fit has 200 draws. "
        "A procedure that follows another in its process finds what depends on a draw already worked out."
    )


def _row(name: str, old: Path, replicates: int, *overrides: str) -> list[object]:
    turns = [[_turn(tree, "time", str(replicates), *overrides).split() for tree in (old, CLONE)] for _ in range(TURNS)]
    seconds = np.array(turns, dtype=float)  # (turn, release, first or second run)
    before, (first, second) = seconds[:, 0].mean(), seconds[:, 1].mean(axis=0)
    ratios = seconds[:, 0].mean(axis=1) / seconds[:, 1, 0]
    times = f"{1e3 * before:.2f}", f"{1e3 * first:.2f}", f"**{before / first:.1f}**"
    return [name, *times, f"{ratios.min():.1f} to {ratios.max():.1f}", f"{before / second:.1f}", TARGET, AIM]


def _unpacked(folder: Path) -> bool:
    """Whether the release could be taken from the clone's history."""
    try:
        archive = subprocess.run(
            ["git", "archive", "--format=zip", RELEASE], cwd=CLONE, capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return False
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    return True


def _turn(tree: Path, *arguments: str) -> str:
    """What `loop_turn.py` prints, under the release in a folder."""
    command = [sys.executable, "-P", str(CLONE / "benchmarks" / "loop_turn.py"), *arguments]
    done = subprocess.run(command, env={**os.environ, "PYTHONPATH": str(tree)}, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(arguments)} failed under {tree}:\n{done.stderr}")
    return done.stdout
