"""Measure fishmse, and print Markdown tables. Run it on a quiet machine. The TMB sections need R with TMB."""

import argparse
import os
import shutil
import subprocess
import sys
from collections.abc import Callable

os.environ |= dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")

from benchmarks import coverage, loop, reference_points, sam, scaling, script, search, spict, versus_tmb, warm_fits
from benchmarks.measuring import machine


def itcaan(effort: float) -> None:
    sets = str(max(round(3 * effort), 1))
    subprocess.run([sys.executable, "-m", "benchmarks.itcaan", "--data-sets", sets], check=True)


SECTIONS: dict[str, tuple[str, Callable[[float], None]]] = {
    "tmb": ("A simulated year against TMB's fit", versus_tmb.compare),
    "warm": ("Warm fits in the loop", warm_fits.compare),
    "loop": ("A year without a fit, against release 0.2", loop.compare),
    "perfect": ("A year without an assessment", scaling.perfect),
    "workers": ("Workers", scaling.workers),
    "length": ("Longer runs", scaling.length),
    "size": ("Larger models", scaling.size),
    "start": ("Time to the first result", scaling.start),
    "itcaan": ("ITCAAN against TMB", itcaan),
    "sam": ("SAM on ICES stocks", sam.compare),
    "search": ("The search for cod's Ftarget and Btrigger, with SAM in the loop", search.measure),
    "reference": ("ICES reference points by simulation", reference_points.compare),
    "script": ("A call of a function in R", script.measure),
    "spict": ("SPiCT on real stocks", spict.compare),
    "coverage": ("How often intervals hold the truth", coverage.measure),
}
NEED_R = {"tmb", "itcaan"}
RATIOS = "warm", "loop", "tmb", "itcaan"  # the sections that hold the speed targets


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--effort", type=float, default=1.0, help="a multiple of the usual numbers of replicates")
    parser.add_argument("--ratios", action="store_true", help=f"only {', '.join(RATIOS)}, with half the replicates")
    options = parser.parse_args()
    if options.ratios and options.sections:
        parser.error("--ratios chooses the sections. Name none.")
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"there is no section {', '.join(sorted(unknown))}. Choose from: {', '.join(SECTIONS)}.")
    if not 0 < options.effort <= 100:
        parser.error("--effort must be above 0, and at most 100.")
    if NEED_R & set(options.sections) and not shutil.which("Rscript"):
        parser.error("that section needs R, with the packages TMB and jsonlite.")
    print(machine())
    for name in options.sections or (RATIOS if options.ratios else SECTIONS):
        title, measure = SECTIONS[name]
        print(f"\n### {title}\n", flush=True)
        if name in NEED_R and not shutil.which("Rscript"):
            print("Not measured: it needs R, with the packages TMB and jsonlite.")
        else:
            measure(options.effort / 2 if options.ratios else options.effort)


if __name__ == "__main__":
    main()
