"""The steps before a study's runs: check it, fit its stock, and tune its procedures. Each is done only once."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mse.config.compose import Composer
from mse.config.named import PROCEDURE, SECTIONS, SETTINGS, Entry
from mse.config.overrides import key_of
from mse.config.shell import user_path
from mse.config.sweep import expand
from mse.core.errors import InputError, errors_under
from mse.core.findings import Findings
from mse.runner.plan import Plan, Request, make_plan
from mse.storage.folders import LOCK, STEPS, check_writable
from mse.storage.manifest import MANIFEST
from mse.study.file import OBJECTIVES, STOCK, StudyFile, study_in, typed_stock
from mse.study.stock import FITTED, Source, check_fit, stock_of, with_fit_keys

_MODEL = "operating_model"


class Steps:
    """From any request to its plan. One that names no study and tunes nothing has no steps but `make_plan`."""

    def __init__(self, request: Request, told: Findings, progress: bool = True) -> None:
        self._told, self._progress = told, progress
        study, self._typed = study_in(request.overrides, request.components)
        self._study = study or StudyFile({})
        self._home: Path | None = None  # a study's output folder
        if study:
            request = self._with_stock(request)
        with self._study.locating(self._typed):
            self.untuned = make_plan(request)  # each key that is to be tuned has the first value of its range

    def plan(self) -> Plan:
        """The runs to do, with their procedures tuned, and with what earlier results hold of them in their folder."""
        from mse.study.earlier import EARLIER, set_aside, take_over  # which loads polars

        plan, home = self.untuned, self._home
        entries = {each.name: each for run in plan.runs for each in run.cell.entries if each.kind == PROCEDURE}
        if any(entry.tune for entry in entries.values()):
            plan = self._tuned(entries, (home or plan.folder) / STEPS)
        if not home:
            return plan
        (home / STEPS).mkdir(parents=True, exist_ok=True)
        if not plan.settings.output:
            plan = replace(plan, outputs=home)
        elif earlier := set_aside(plan):
            self._say(f"The study has changed. Its earlier results are now in {earlier}")
        take_over(plan, [*home.glob("*-*/"), *(home / STEPS / EARLIER).glob("*/")])
        return plan

    def _with_stock(self, request: Request) -> Request:
        """The study as overrides and sections, once its stock is ready."""
        study, typed, stock = self._study, self._typed, typed_stock(self._typed)
        if study.path:  # as if the command were given in its folder
            own = [study.folder / "conf"] if (study.folder / "conf").is_dir() else []
            request = replace(request, config_dirs=[*request.config_dirs, *own], typed=request.command)
            if (place := str(study.folder.resolve())) not in sys.path:
                sys.path.append(place)
        request = replace(request, typed=request.command, overrides=[line for line in typed if key_of(line) != STOCK])
        composer = Composer(request.config_dirs)
        with study.locating(typed):
            own_stock = study.sections.get(STOCK)
            node, folder = (own_stock, study.folder) if stock is None else (with_fit_keys(stock, own_stock), Path())
            is_named = stock is not None or STOCK in study.sections
            found = stock_of(node, folder, composer.choices(_MODEL)) if is_named else []
            sources = [] if isinstance(found, str) else found
            model: dict[str, Any] = {_MODEL: FITTED if sources else found} if found else {}

            def with_paths(paths: list[Path]) -> Request:
                path = {f"{_MODEL}.path": paths if len(paths) > 1 else paths[0]} if paths else {}
                return replace(request, components=self._sections(request.components, model | path))

            early = with_paths([Path(STEPS, "no fit yet") for _ in sources])
            cells = list(expand(composer, early.overrides, early.multirun, objects=early.components)[0])
            self._home = self._claimed(cells[0].composed.values["output"])
            fits = [source.folder(self._home / STEPS) for source in sources]
            if not all((fit / MANIFEST).is_file() for fit in fits):
                from mse.study.checks import check_without_stock

                check_without_stock(cells, composer, request.kind)
        for source, fit in zip(sources, fits, strict=True):
            self._make(source, fit, request, is_typed=stock is not None)
        return with_paths(fits)

    def _make(self, source: Source, fit: Path, request: Request, is_typed: bool) -> None:
        if not (fit / MANIFEST).is_file():
            self._say(f"Making the stock from {source.path}, in {fit}")
            with self._study.locating(within=("",) if is_typed else (STOCK,)):
                source.make(fit, request.config_dirs, self._told)
        if not source.is_saved:
            check_fit(fit, self._told)

    def _sections(self, objects: Mapping[str, Any], model: dict[str, Any]) -> dict[str, Any]:
        """The objects that `expand` takes. The stock and the objectives are settings like any other."""
        sections = {key: node for key, node in {**objects, **self._study.sections}.items() if key != STOCK}
        whole = {key: sections.pop(key, None) or {} for key in (SETTINGS, OBJECTIVES) if key in self._study.sections}
        for key, node in whole.items():
            if not isinstance(node, Mapping):
                raise InputError("needs a `key: value` on each line beneath it, with no dash before it.", key)
        settings = dict(whole.get(SETTINGS, {}))
        if clash := model.keys() & Entry.of(SETTINGS, "", settings).keys:
            raise InputError("is given by the stock too. Keep one.", min(clash))
        stated = {f"{OBJECTIVES}.{key}": value for key, value in whole.get(OBJECTIVES, {}).items()}
        if isinstance(settings.get(_MODEL), Mapping):  # whose keys the stock's choice of model must not replace
            settings |= {f"{_MODEL}.{key}": value for key, value in settings.pop(_MODEL).items()}
        return sections | {SETTINGS: model | settings | stated}

    def _claimed(self, output: Any) -> Path:
        """The study's folder, if it is new or a study's. Nothing is written."""
        name = self._study.path.stem if self._study.path else "study"
        home = user_path(str(output), "output") if output else self._study.folder / "outputs" / name
        with errors_under("output"):
            check_writable(home)
            if not (home / STEPS).is_dir() and any(not path.name.startswith(LOCK) for path in home.glob("*")):
                raise InputError(f"{home} exists and is not a study's. Choose a new or empty folder.")
        return home

    def _tuned(self, entries: Mapping[str, Entry], steps: Path) -> Plan:
        from mse.study.tuning import ProcedureTuning

        request = self.untuned.request
        with self._study.locating(self._typed):
            tunings = {
                name: ProcedureTuning(entry, self.untuned, steps, self._told, self._progress)
                for name, entry in entries.items()
                if entry.tune
            }
        procedures = {name: dict(entry.given) for name, entry in entries.items()}
        found = {}
        for name, tuning in tunings.items():
            values, found[name] = tuning.values(self._say)
            procedures[name] |= {"tune": None, "tuned": {**entries[name].tuned, **values}}
        components = {**request.components, SECTIONS[PROCEDURE]: procedures}
        plan = make_plan(replace(request, components=components, typed=request.command))
        return replace(plan, runs=[replace(run, on_tuning=found.get(run.keys[PROCEDURE], ())) for run in plan.runs])

    def _say(self, text: str) -> None:
        if self._progress:
            print(text, file=sys.stderr)
