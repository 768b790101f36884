"""Simulated files in place of those that the manuals expect their reader to have."""

import shutil
from pathlib import Path

import numpy as np
import polars as pl

from mse.cli import main
from tests.assessments.asap.made_up import asap3_text
from tests.assessments.asmr.made_up import Stock, input_file
from tests.mse.importing.made_up import Model
from tests.runs import ROOT

_SAM = "--own-files assessment=sam operating_model=life_history operating_model.last_age=6"
_SAM += " operating_model.sampling.sample_size=1000 operating_model.recruitment.r0="
_STATISTIC = """import polars as pl


class LeanestYear:
    name = "leanest_year"
    table = "areas"
    label = "Yield in the leanest year"
    measure = "t"
    better = "higher"

    def value(self, settings):
        return pl.col("yield").min()
"""
_EXPERIMENT = """# @package _global_
defaults:
  - override /operating_model: fitted

operating_model:
  path: [north_sea, baltic]
  align: last_year
sweep:
  - {assessment: "own,origin", hcr: ices, hcr.f: "[0.26,0.15]"}
  - {assessment: origin, hcr: weak_stock}
"""


def _written(text):
    return lambda path: path.write_text(text(), encoding="utf-8")


def _by_command(verb, *more):
    def make(path):
        words = ["template", str(path), *more] if verb == "template" else ["fit", str(provide(more[0])), *more[1:]]
        fitting = [f"output={path}", "draws=2"] if verb == "fit" else []
        assert main(words + fitting) == 0

    return make


def _captures(first_year, length_at, first_age):
    """A row for each capture, in a study that catches a third of the fish each year."""
    generator, rows = np.random.default_rng(1), []
    for fish in range(4000):
        entered = generator.integers(first_year - 4, 2010)
        for year in range(max(entered, first_year), min(entered + generator.geometric(0.3), 2010)):
            if generator.random() < 1 / 3:
                date = f"{year}-{generator.integers(5, 11):02}-15"
                rows.append((f"F{fish}", date, length_at(first_age + year - entered), generator.uniform(0, 12)))
    return pl.DataFrame(rows, ["tag", "date", "length", "river_km"], orient="row")


def _chub(path):
    _captures(1989, lambda age: round(400 * (1 - np.exp(-0.2 * age))), 2).write_csv(path)


def _trout(path):
    _captures(2000, lambda age: round(520 * (1 - np.exp(-0.3 * (age + 0.2)))), 1).rename({"tag": "PIT"}).write_excel(
        path
    )


def _marking_study():
    return input_file(Stock(False, np.random.default_rng(1)).lived([0] * 12).observations())


MAKERS = {
    **dict.fromkeys(("cod.dat", "FILE"), _written(asap3_text)),
    **dict.fromkeys(("Report.sso", "my_model/Report.sso"), _written(lambda: Model().text)),
    **dict.fromkeys(("cod", "my_cod", "north_sea_files"), _by_command("template", *f"{_SAM}2e8".split())),
    "baltic_files": _by_command("template", *f"{_SAM}2e7 seed=2".split()),
    "my_stock": _by_command("template", "assessment=itcaan", "operating_model.populations=2"),
    "reference/overlap_fits/base": _by_command("template", "assessment=origin"),
    "reference/humpback_chub/chub_1989_2009.dat": _written(_marking_study),
    "captures.csv": _chub,
    "trout.xlsx": _trout,
    "gom_cod": _by_command("fit", "cod.dat"),
    **dict.fromkeys(("cod_fit", "north_sea"), _by_command("fit", "north_sea_files")),
    "baltic": _by_command("fit", "baltic_files"),
    "small_cod": _by_command("template", *f"{_SAM}1.5e7".split()),
    "my_fit": _by_command("fit", "small_cod"),
    "my_statistics.py": _written(lambda: _STATISTIC),
    "conf/experiment/my_herring.yaml": _written(lambda: _EXPERIMENT),
    "examples/conf": lambda path: shutil.copytree(ROOT / "examples", path.parent, dirs_exist_ok=True),
}


def provide(name):
    """Make this file in the working folder, unless an earlier command has."""
    path = Path(name)
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        MAKERS[name](path)
    return path
