"""A filled-in set of tables to start from."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mse.config.build import build
from mse.config.compose import Composer
from mse.config.overrides import key_of
from mse.core.adapting import adapted
from mse.core.errors import InputError
from mse.core.findings import warn_caller
from mse.core.observations import Data
from mse.core.protocols import Assessment
from mse.core.unused_keys import refuse_if_always_unused
from mse.loop import simulate_observations
from mse.loop.open_loop import open_loop
from mse.loop.unused_keys import unused_keys_of
from mse.readers.stock.writing import check_unused, write_tables
from mse.storage.folders import write_folder

EXAMPLES = Path(__file__).parent / "examples"  # a folder of simulated files for each
YEARS = 20
DIGITS = 3  # significant ones, as a person would type
FIRST_YEAR = 2001  # what the first simulated year is called, as in real data


def copy_example(path: Path, name: str) -> Path:
    """Copy an example's files into a new folder, and return the path that names its stock."""
    if path.suffix.lower() == ".xlsx":
        raise InputError(f"writes files, which {path} cannot hold. Name a folder.", "--example")
    check_unused(path)
    files = {file.name: file.read_bytes() for file in (EXAMPLES / name).iterdir()}
    write_folder(path, files)
    return path / min(files) if len(files) == 1 else path


def write_template(
    path: Path, overrides: Sequence[str], config_dirs: Sequence[str] = (), *, own_files: bool = False
) -> str:
    """Simulate and write the data that `assessment=` reads, by default `origin`'s. Returns that choice.

    With `own_files`, the assessment writes them in its own format, with its `write_input(data, folder, digits=)`.
    """
    check_unused(path)
    given = set(map(key_of, overrides))
    defaults = {} if "case" in given else {"years": YEARS, "assessment": "origin"}
    lines = [*(f"{key}={value}" for key, value in defaults.items() if key not in given), *overrides]
    composer = Composer(config_dirs)
    built = build(composer.compose(lines).values["assessment"], "assessment")
    assessment = adapted(built, Assessment) if isinstance(built, Assessment) else Assessment()
    if own_files and not assessment.write_input:
        raise InputError("this assessment has no input files of its own. Choose one that has.", "--own-files")
    needs = {*(assessment.needs or {Data.FISHERY}), *assessment.wants}
    composed, experiment, reported = open_loop(composer, lines, needs)
    unused = unused_keys_of(experiment, reported, composed, composer.compose, overrides)
    if experiment.settings.strict:
        refuse_if_always_unused([unused])
    warn_caller(*unused)
    observations = simulate_observations(lines, needs, config_dirs)
    if observations.years[0] <= 1:
        observations = replace(observations, years=observations.years - observations.years[0] + FIRST_YEAR)
    if own_files:
        assessment.write_input(observations, path, digits=DIGITS)
    else:
        write_tables(observations, path, digits=DIGITS)
    return str(composed.choices["assessment"])
