"""Compile every model ahead of its use, by putting each choice in the configs through a small study."""

import contextlib
import functools
import os
import tempfile
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from mse.compiler.waiting import WAIT, for_now
from mse.config.compose import Composer
from mse.config.overrides import as_text
from mse.config.source import ConfigDirs
from mse.core.errors import InputError, MachineError, RunError, suggestion
from mse.core.findings import Findings
from mse.fitting import advise, fit
from mse.loop.suitability import BIOMASS_CHOICES
from mse.results import Results
from mse.runner.execute import execute
from mse.runner.plan import Request, make_plan
from mse.runner.pool import worker_pool
from mse.runner.replay import replay

_SMALL = ("replicates=1", "years=25")
_ONE_STOCK = "operating_model.populations=1"  # for an assessment that takes no more

Study = tuple[str, ...]  # the choices that it is for


def compile_all(
    assessments: Sequence[str], workers: int | None, config_dirs: ConfigDirs, say: Callable[[str], None]
) -> Path:
    """Compile these assessments, or else every assessment, rule and operating model. Returns the cache's folder."""
    import loky

    from mse.compiler.cache import cache_root

    root, studies = cache_root(), _studies(Composer(config_dirs), assessments)
    if root is None or not os.access(root, os.W_OK):
        raise InputError("There is no folder in which to keep compiled code. Set NUMBA_CACHE_DIR to a writable one.")
    if workers is not None and workers < 1:
        raise InputError("must be 1 or more.", "--workers")
    cores = workers or loky.cpu_count()
    workers = min(cores, len(studies))
    carry_out = functools.partial(_carry_out, config_dirs=config_dirs, cores=cores // workers)
    say(f"Compiling {len(studies)} {'choice' if len(studies) == 1 else 'choices'}. This may take a few minutes.")
    with contextlib.ExitStack() as stack:
        each = stack.enter_context(worker_pool(workers)).map if workers > 1 else map
        for study, refusal in zip(studies, each(carry_out, studies), strict=True):
            say(f"{study[0]}: {f'left until its first use ({refusal})' if refusal else 'compiled'}")
    return root


def _studies(composer: Composer, assessments: Sequence[str]) -> list[Study]:
    known = composer.choices("assessment")
    for name in assessments:
        if name not in known:
            raise InputError(f"There is no assessment '{name}'. {suggestion(name, known)}")
    studies: list[Study] = [(f"assessment={name}",) for name in assessments or sorted(known.keys() - {"none"})]
    if not assessments:
        rules = composer.choices("hcr").keys() - {*BIOMASS_CHOICES.values()}  # which their assessment compiles
        studies += [(f"hcr={name}", "assessment=perfect") for name in sorted(rules)]
        studies += [(f"operating_model={name}", "assessment=perfect") for name in _simulated(composer)]
    return studies


def _simulated(composer: Composer) -> list[str]:
    """The operating models that need no file of the user's, the default first."""
    usual, names = composer.compose(()).choices["operating_model"], []
    for name in sorted(composer.choices("operating_model"), key=lambda name: name != usual):
        with contextlib.suppress(InputError):
            composer.compose([f"operating_model={name}"])
            names.append(name)
    return names


def _carry_out(study: Study, config_dirs: ConfigDirs, cores: int) -> str:
    """Run a study on the first operating model that suits it. Returns the first refusal if none does."""
    stocks = [f"operating_model={name}" for name in _simulated(Composer(config_dirs))]
    refusals = []
    with (
        tempfile.TemporaryDirectory() as scratch,
        warnings.catch_warnings(action="ignore"),
        for_now(WAIT, announce=False),
    ):
        for kind, more in (("run", ()), ("run", (_ONE_STOCK,)), ("simtest", ())):
            for stock in stocks:
                lines = list({line.partition("=")[0]: line for line in (stock, *study, *more)}.values())
                try:
                    results = _run(kind, [*lines, f"workers={cores}"], Path(scratch, "run"), config_dirs)
                except InputError as error:
                    refusals.append(str(error))
                    continue
                if study[0].startswith("assessment="):
                    _fit_and_continue(results, study[0], Path(scratch), config_dirs)
                return ""
    return refusals[0]


def _run(kind: str, lines: Sequence[str], folder: Path, config_dirs: ConfigDirs) -> Results:
    plan = make_plan(Request(kind, [*lines, *_SMALL, f"output={as_text(folder)}"], False, config_dirs))
    return execute(plan, Findings(), progress=False)


def _fit_and_continue(results: Results, choice: str, scratch: Path, config_dirs: ConfigDirs) -> None:
    """Follow a user's own data as far as this assessment allows: a fit, the advice, and an MSE from the fit."""
    try:
        data = replay(results.path, output=scratch / "data", trust=True, config_dirs=config_dirs)
        fitted = fit(data, choice, draws=2, output=scratch / "fit", config_dirs=config_dirs, report=False)
        with contextlib.suppress(InputError):
            path = f"operating_model.path={as_text(fitted.path)}"
            _run("run", ["operating_model=fitted", path, choice, "workers=1"], scratch / "continued", config_dirs)
        advise(fitted, config_dirs=config_dirs, report=False)
    except MachineError:
        raise
    except (InputError, RunError):
        return  # such as an assessment that is handed the truth, or a stock with no fishery
