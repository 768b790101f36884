"""A report as an imported stock."""

import re
from collections.abc import Iterator

import numpy as np

from mse.core.arrays import ratio_or
from mse.core.conditions import unfished_ssb_per_recruit
from mse.core.estimate import AssumedFuture, Estimate, Sampling, Series
from mse.core.findings import Findings, note, warning
from mse.core.layout import ALL, Layout, numbered
from mse.core.stock_recruit import StockRecruit
from mse.core.types import Bools, Floats
from mse.importing.ss3.annual import Annual, collapse, lasting_schedules, spawner_weights
from mse.importing.ss3.benchmarks import benchmarks
from mse.importing.ss3.cells import read_cells
from mse.importing.ss3.observed import read_observed
from mse.importing.ss3.quantities import Quantities
from mse.importing.ss3.recruitment import OPTIONS, ReportedCurve
from mse.importing.ss3.report import Report
from mse.importing.ss3.seasonal import seasonal_rates
from mse.importing.ss3.self_check import SelfCheck
from mse.importing.stock import ImportedStock, StandardErrors
from mse.readers.wording import spans

OTHER_SSB_UNIT = "spawning output"
_AS_WEIGHT = ({"Eggs/kg_inter": 1.0, "Eggs/kg_slope": 0.0}, {"Eggs_scalar": 1.0, "Eggs_exp_wt": 1.0})
_FEW_FEMALES = 0.2  # share of a fleet's catch


def stock_of(report: Report, *, pool_areas: bool = False, ssb_unit: str | None = None) -> ImportedStock:
    return _Import(report, pool_areas, ssb_unit).stock()


class _Import:
    def __init__(self, report: Report, pool_areas: bool, ssb_unit: str | None) -> None:
        self._report, self._quantities = report, Quantities(report)
        latest_settlement = _refuse_unsupported(report, self._quantities)
        self._cells = cells = read_cells(report)
        report.check_ending()
        rates, self._fecundity_scale = seasonal_rates(report, cells)
        self._history = history = cells.structure.history
        self._recruitment = ReportedCurve(report, self._quantities, rates)
        self._recruitment.check_entry(report, latest_settlement)
        all_have_recruits = (rates.on_entry(rates.numbers)[..., 0].sum(axis=2) > 0).all()
        is_one = len(cells.structure.areas) > 1 and (pool_areas or rates.fish_move or not all_have_recruits)
        self._rates = rates = rates.in_one_area() if is_one else rates
        self._forecast_years = len(rates.numbers) - history
        self._future_row = row = history if self._forecast_years else history - 1
        self._first_future = rates.in_years(slice(row, row + 1))
        self._future = lasting_schedules(self._first_future)
        self._past = collapse(rates.in_years(slice(history)), spawner_weights(self._first_future))
        self._unit_given, self._unit = ssb_unit is not None, ssb_unit or self._ssb_unit()
        areas = numbered(rates.numbers.shape[2])
        self._layout = Layout(areas, areas, cells.fleet_names, rates.fleet_area, np.arange(cells.structure.ages))

    def stock(self) -> ImportedStock:
        report, cells, quantities, recruitment = self._report, self._cells, self._quantities, self._recruitment
        estimate = self._estimate()
        own_benchmarks = benchmarks(report, cells, self._rates, quantities, recruitment, self._layout)
        checks = SelfCheck(
            estimate,
            self._future,
            self._forecast_years,
            cells,
            quantities,
            recruitment,
            own_benchmarks,
            report.line_after("MSY_basis:"),
        )
        both_sexes = Series((ALL,), recruitment.recruits[: self._history, None])
        return ImportedStock(
            f"Stock Synthesis {report.version}",
            estimate,
            errors=self._errors(),
            real=read_observed(report, cells, estimate),
            checks=checks.checks(),
            series={} if cells.structure.female.all() else {"recruitment_of_both_sexes": both_sexes},
            findings=Findings(
                [*self._notes(), *self._warnings(), *recruitment.warnings(cells.totals.ssb[: self._history])]
            ),
        )

    def _estimate(self) -> Estimate:
        past, future, history, recruitment = self._past, self._future, self._history, self._recruitment
        is_fishing = self._cells.totals.dead_numbers[:history].sum(axis=1) > 0
        discarded, sampling = (1 - past.retained_share).clip(min=0), Sampling()
        if (discarded[is_fishing] > 1e-4).any():
            sampling = Sampling(discard_share=discarded, discard_weight=discarded * past.dead_weight)
        alike = np.ones(len(self._layout.populations))
        assumed = AssumedFuture(
            future.biology(self._unit),
            None if recruitment.sd is None else recruitment.sd * alike,
            recruitment.correlation(self._cells.totals.ssb[:history]) * alike,
            recruitment.main_years(history),
        )
        ages = re.search(r"ages_unweighted_(\d{1,3})_(\d{1,3})", "".join(self._quantities.section.lines[:6]))
        return Estimate(
            self._layout,
            self._cells.structure.years[:history],
            past.numbers,
            past.fishing * is_fishing[..., None],
            ratio_or(future.fishing[0], future.fishing[0].max(axis=1, keepdims=True), 0.0),
            past.biology(self._unit),
            stock_recruit=self._curve(future),
            sampling=sampling,
            managed=self._managed(),
            f_ages=(int(ages[1]), int(ages[2]))
            if ages and int(ages[1]) <= int(ages[2]) < past.numbers.shape[2]
            else None,
            outlook=assumed,
        )

    def _curve(self, future: Annual) -> StockRecruit:
        """The one curve of SS3, shared out as the recruits of the future's first year are."""
        shares = future.numbers[0, :, 0] / self._recruitment.recruits[self._future_row]
        unfished = shares * unfished_ssb_per_recruit(future.counting_dead_catch(self._layout, future.fishing[0]))
        if not (unfished > 0).all():
            raise self._report.section("AGE_SELEX").error("the Fecund rows of the last years are zero")
        return self._recruitment.curve().shared_out(shares, unfished / unfished.sum())

    def _managed(self) -> Bools | None:
        lands = (self._future.dead_weight * self._future.retained_share)[0].any(axis=1)
        managed = lands & ~self._cells.bycatch
        return managed if managed.any() and not managed.all() else None

    def _ssb_unit(self) -> str:
        """Tonnes only where a large female's fecundity is her weight, or half of it."""
        rates, parameters = self._rates, self._quantities.parameters
        female = rates.structure.female
        weight = rates.weight[0, rates.spawning_season][:, female, -1].mean()
        like_weight = 0.3 * weight < rates.fecundity[0, female, -1].mean() < 1.5 * weight
        by_formula = any(
            all(
                {value for name, value in parameters.items() if name.startswith(start)} == {own}
                for start, own in form.items()
            )
            for form in _AS_WEIGHT
        )
        return "t" if like_weight and (by_formula or self._is_empirical) else OTHER_SSB_UNIT

    @property
    def _is_empirical(self) -> bool:
        return self._report.section("DEFINITIONS").after("Empirical_wt_at_age(0,1)") == ["1"]

    def _errors(self) -> StandardErrors:
        """A cohort's numbers in the last year are as uncertain as its recruitment, except for the plus group."""
        quantities, years, ages = self._quantities, self._cells.structure.years[: self._history], self._layout.ages
        cohorts = np.append(quantities.cvs("recr", years[-1] - ages[:-1]), np.nan)
        of_virgin = re.search("virgin|b_msy", quantities.text("b_ratio_denominator:").lower())  # which scale alike
        return StandardErrors(
            quantities.cvs("ssb", years),
            cohorts,
            quantities.cvs("recr", years),
            quantities.cv("ssb_virgin"),
            quantities.cv(f"bratio_{years[-1]}") if of_virgin else np.nan,
        )

    def _notes(self) -> Iterator[str]:
        structure, recruitment = self._cells.structure, self._recruitment
        last, areas = structure.years[self._history - 1], len(structure.areas)
        yield note("assumed_units", "Numbers are thousands of fish, and catches are tonnes.")
        if not structure.female.all():
            yield note(
                "import_assumption",
                "Only females are followed: numbers, recruits, F and age samples refer to them. Biomass and catches in "
                "tonnes are of both sexes, so the weights per female are about twice a fish's.",
            )
        elif self._unit == "t":
            halved = abs(self._fecundity_scale[0] - 0.5) < 0.05
            yield note(
                "import_assumption",
                f"The model has one sex. As in the report, SSB {'is halved' if halved else 'counts both sexes'}.",
            )
        if not self._unit_given and (self._unit != "t" or self._is_empirical):
            cause = "The weights are empirical, and fecundity is close to" if self._unit == "t" else "Fecundity is not"
            yield note(
                "assumed_units",
                f"{cause} mature weight, so the unit of SSB is taken as '{self._unit}'. Name another with ssb_unit=.",
            )
        if structure.female.sum() > 1:
            yield note(
                "import_assumption",
                f"{structure.female.sum()} growth patterns, platoons or seasons of birth are pooled. A fish counts in "
                "proportion to its fecundity at its age, so numbers and F at age differ somewhat from the report's.",
            )
        if len(structure.durations) > 1:
            yield note(
                "import_assumption",
                f"{len(structure.durations)} seasons are pooled into years, with the same survivors and catch.",
            )
        if areas > len(self._layout.areas):
            yield note("import_assumption", f"{areas} areas are pooled, and each fleet keeps its own selectivity.")
        elif areas > 1:
            yield note(
                "import_assumption",
                f"No fish move among the {areas} areas, so each is a population with its own TAC. They share one "
                "stock-recruit curve. For one stock with one TAC, set pool_areas=true.",
            )
        if self._forecast_years:
            yield note(
                "assumed_future",
                f"The future has the M, weights, fecundity and selectivity of the forecast's first year, {last + 1}.",
            )
        else:
            yield note(
                "assumed_future",
                f"The report has no usable forecast, so the future has the biology and selectivity of {last}.",
            )
        spread = (
            "" if recruitment.sd is None else f", with its sigmaR of {recruitment.sd:g} and a mean deviation of one"
        )
        yield note(
            "assumed_recruitment",
            f"Future recruitment follows the report's {OPTIONS[recruitment.option]} curve{spread}.",
        )

    def _warnings(self) -> Iterator[str]:
        structure, year = self._cells.structure, self._first_future
        if len(lacking := np.flatnonzero(~self._cells.schedules.has_fecundity)):
            scale = self._fecundity_scale[lacking]
            yield note(
                "filled_in",
                f"The Fecund rows of AGE_SELEX are zero in {spans(structure.years[lacking])}. Those years take the "
                f"nearest year's rows, times {scale.min():.3g} to {scale.max():.3g} to give the report's SpawnBio. If "
                "these factors differ much, fecundity at age changed, and it is only approximate in those years.",
            )
        if self._cells.totals.pope:
            yield warning(
                "import_biased",
                "The report uses Pope's approximation, and the future has continuous F. At high F, yield can then be "
                "up to about 10% too high.",
            )
        if year.spawning_time > 0:
            yield warning(
                "import_biased",
                f"Spawning is {year.spawning_time:.2g} of the way through the year. The import of spawning after 1 "
                "January has not been tested on a real report, so look at the checks.",
            )
        if abs(structure.durations.sum() - 1) > 0.01:
            yield warning(
                "doubtful_units",
                f"A 'year' of the report lasts {structure.durations.sum():.3g} of a year. Every year, age, rate and "
                "catch here is of that time step.",
            )
        killed: Floats = year.killed[0].sum(axis=(0, 3))
        few = ratio_or(killed[:, structure.female].sum(axis=1), killed.sum(axis=1), 1.0) < _FEW_FEMALES
        if few.any():
            yield warning(
                "import_biased",
                f"These fleets take mostly males: {', '.join(np.array(self._cells.fleet_names)[few])}. Only females "
                "are followed, so fishing harder does not deplete their catch as it would. Their yield is overstated.",
            )


def _refuse_unsupported(report: Report, quantities: Quantities) -> float:
    """Return the latest time within a season, in years, at which recruits settle."""
    if changing := [name for name in quantities.parameters if name.startswith("Herm")]:
        raise quantities.parameter_section.error(
            f"{changing[0]} means that fish change sex, which cannot be imported. Import the results as tables."
        )
    if (rows := report.optional_rows("RECRUITMENT_DIST", "Age", "Time_w/in_seas", first_table=True)) is None:
        return 0.0
    if (rows.numbers("Age") > 0).any():
        raise rows.section.error("recruits settle after age 0, which cannot be imported. Import the results as tables.")
    return float(np.nan_to_num(rows.numbers("Time_w/in_seas")).clip(0, 1).max(initial=0))
