"""The study file that `mse new` writes."""

import json
import os
from pathlib import Path

from mse.config.compose import Composer
from mse.core.errors import InputError
from mse.storage.folders import check_writable
from mse.study.file import FILE_NAME
from mse.study.stock import Source, stock_of

_TEXT = """\
# A study. Run it with: mse run study.yaml
# `mse list` shows the choices, and `mse run study.yaml --show-config` every key. Paths start from this file's folder.

# A saved fit, anything that `mse fit` or `mse import` reads, or a bundled model. A list joins stocks.
# To give keys for the fit, write {{path: FOLDER, assessment: sam}}.
# To give an import its real catch and surveys, write {{path: FILE, data: FOLDER}}.
stock: {stock}

# Any keys, for every run.
settings:
{assessment}
  replicates: 50  # enough for a first look; a decision needs some hundreds
  years: {years}
{of_stock}
# What a manager could choose. Each has a name of your own, and any keys.
procedures:
{procedures}\
  # This one would follow the surveys, or those that you name in hcr.series, with no assessment:
  # Index: {{hcr: index_target}}
  # This one would be tuned to the objectives, and then judged on a fresh seed:
  # Constant F: {{hcr: constant_f, tune: {{hcr.f: [0.05, 0.6]}}}}

# What may be true. Every procedure is tried in every case. A weight of 0 makes a case a robustness trial.
cases:
  As expected: {{weight: 2}}
  Rising natural mortality: {{sensitivity: rising_mortality, weight: 1}}

# A procedure must meet every requirement. Those that do are ranked by `best`.
# `over long_term` judges only the last ten years, since a stock may start below its limit.
objectives:
  require: ["p_low_ssb<=10% over long_term"]
  best: mean_yield
"""
_WITH_AGES = {
    "assessment": """\
  assessment: shortcut  # the truth with an error, which is quick; remove this line to fit a model in every year""",
    "procedures": """\
  FMSY: {hcr: fmsy}
  Half of F40%: {hcr: spr, hcr.fraction: 0.5}
  Hockey stick: {hcr: hockey_stick}
""",
}
_WITHOUT_AGES = {
    "assessment": "  management.interval: 2  # the years between refits of the stock's production model",
    "procedures": """\
  ICES rule: {hcr: fractile}
  FMSY: {hcr: fmsy}
  Half of FMSY: {hcr: fmsy, hcr.fraction: 0.5}
""",
}
_LIMITS = """\
  # SSB counts as low under 20% of unfished, or under the fit's Blim. This line would set your own limit:
  # statistics.ssb_limit: 5000
  # This one would base future recruitment, and the reference points, on these years:
  # reference.years: [2005, 2020]
"""
_LIFE_HISTORY = """\
  # The data have no ages, but the simulated stock does. THESE VALUES ARE PLACEHOLDERS: replace them with your stock's.
  operating_model.life_history:
    placeholder: true  # every run warns of that, until you remove this line
    last_age: 12
    natural_mortality: 0.25
    growth: {asymptotic_length: 100, rate: 0.2, weight_factor: 1.0e-5, weight_exponent: 3}  # cm, and kg at 1 cm
    logistic_maturity: {age_50: 3.5, age_95: 5.5}  # which is the selectivity too, unless you add logistic_selectivity
"""


def write_study(folder: Path, stock: str) -> Path:
    """Write a study of this stock, whose path starts from the working folder, and return the file."""
    found, file = stock_of(stock, Path(), Composer().choices("operating_model")), folder / FILE_NAME
    check_writable(folder)
    fit_has_ages, data_have_ages = (True, True) if isinstance(found, str) else _ages_in(found[0])
    parts = {"years": "50", "of_stock": ""} | (_WITH_AGES if fit_has_ages else _WITHOUT_AGES)
    if not isinstance(found, str):
        parts |= {"years": "30", "of_stock": _LIMITS if data_have_ages else _LIFE_HISTORY}
        path = found[0].path
        is_near = not Path(stock).expanduser().is_absolute() and path.drive == folder.resolve().drive
        stock = json.dumps(
            Path(os.path.relpath(path, folder.resolve()) if is_near else path).as_posix(), ensure_ascii=False
        )
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with file.open("x", encoding="utf-8") as stream:
            stream.write(_TEXT.format(stock=stock, **parts))
    except FileExistsError as error:
        raise InputError(f"{file} exists, and has not been changed. Choose another folder.") from error
    return file


def _ages_in(source: Source) -> tuple[bool, bool]:
    """Whether the stock's fit has ages, and whether its data do."""
    from mse.readers.stock.axes import lacks_ages
    from mse.results.fit import load_fit

    if source.is_saved:
        fit = load_fit(source.path)
        return fit.estimate.layout.has_ages, fit.observations.layout.has_ages
    try:
        has_ages = not lacks_ages(source.path)
    except InputError:  # these are not tables, or the fit will say what is wrong with them
        has_ages = True
    return has_ages, has_ages
