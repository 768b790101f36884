"""The study file that `mse new` writes."""

import json
import os
from pathlib import Path

from mse.config.compose import Composer
from mse.core.errors import InputError
from mse.storage.folders import check_writable
from mse.study.file import FILE_NAME
from mse.study.stock import stock_of

_TEXT = """\
# A study. Run it with: mse run study.yaml
# `mse list` shows the choices, and `mse run study.yaml --show-config` every key. Paths start from this file's folder.

# A saved fit, anything that `mse fit` or `mse import` reads, or a bundled model. A list joins stocks.
# To give keys for the fit, write {{path: FOLDER, assessment: sam}}.
# To give an import its real catch and surveys, write {{path: FILE, data: FOLDER}}.
stock: {stock}

# Any keys, for every run.
settings:
  assessment: shortcut  # the truth with an error, which is quick; remove this line to fit a model in every year
  replicates: 50  # enough for a first look; a decision needs some hundreds
  years: {years}

# What a manager could choose. Each has a name of your own, and any keys.
procedures:
  FMSY: {{hcr: fmsy}}
  Half of F40%: {{hcr: spr, hcr.fraction: 0.5}}
  Hockey stick: {{hcr: hockey_stick}}
  # This one would follow the surveys, or those that you name in hcr.series, with no assessment:
  # Index: {{hcr: index_target}}
  # This one would be tuned to the objectives, and then judged on a fresh seed:
  # Constant F: {{hcr: constant_f, tune: {{hcr.f: [0.05, 0.6]}}}}

# What may be true. Every procedure is tried in every case. A weight of 0 makes a case a robustness trial.
cases:
  As expected: {{weight: 2}}
  Rising natural mortality: {{sensitivity: rising_mortality, weight: 1}}

# A procedure must meet every requirement. Those that do are ranked by `best`.
objectives:
  require: ["p_low_ssb<=10%"]
  best: mean_yield
"""


def write_study(folder: Path, stock: str) -> Path:
    """Write a study of this stock, whose path starts from the working folder, and return the file."""
    found, file = stock_of(stock, Path(), Composer().choices("operating_model")), folder / FILE_NAME
    check_writable(folder)
    if not isinstance(found, str):
        path = found[0].path
        is_near = not Path(stock).expanduser().is_absolute() and path.drive == folder.resolve().drive
        stock = json.dumps(
            Path(os.path.relpath(path, folder.resolve()) if is_near else path).as_posix(), ensure_ascii=False
        )
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with file.open("x", encoding="utf-8") as stream:
            stream.write(_TEXT.format(stock=stock, years=50 if isinstance(found, str) else 30))
    except FileExistsError as error:
        raise InputError(f"{file} exists, and has not been changed. Choose another folder.") from error
    return file
