"""The report's stock-recruit curve, which is kept as it is, and its deviations."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mse.core.findings import warning
from mse.core.stock_recruit import Curve, StockRecruit
from mse.core.types import Floats
from mse.importing.ss3.quantities import Quantities
from mse.importing.ss3.report import Report, number
from mse.importing.ss3.seasonal import Seasonal

OPTIONS = {3: "Beverton-Holt", 4: "constant", 6: "flat-topped Beverton-Holt", 7: "survival-based", 9: "Ricker-power"}
_FLAT = 0.99  # a steepness from which recruitment all but ignores the spawners
_MOST_CORRELATION = 0.9
_LEAST_SD = 0.02  # of residuals; below it, no deviations were estimated


class ReportedCurve:
    def __init__(self, report: Report, quantities: Quantities, rates: Seasonal) -> None:
        self._section = report.section("SPAWN_RECRUIT")
        self._parameters = {name: value for name, value in quantities.parameters.items() if name.startswith("SR_")}
        self.option = self._option()
        self.ssb0, self.r0 = quantities.required("SSB_Virgin"), quantities.required("Recr_Virgin")
        self._shape = self._shape_parameters(quantities)
        rows = self._section.rows("Yr", "pred_recr", "era")
        places = {year: row for row, year in enumerate(rows.numbers("Yr").tolist())}
        self._years, self._rates = rates.structure.years[: len(rates.numbers)], rates
        order = [places.get(year, -1) for year in self._years.tolist()]

        def by_year(column: str) -> Floats:
            return np.append(rows.numbers(column if column in rows.columns else "exp_recr"), np.nan)[order]

        predicted, self._expected, self._in_regime = map(by_year, ("pred_recr", "exp_recr", "with_regime"))
        self._entering = rates.on_entry(rates.numbers)[..., 0].sum(axis=(1, 2))
        is_forecast = np.arange(len(order)) >= rates.structure.history
        self.recruits = np.where(is_forecast & ~(predicted > 0), self._entering, predicted)
        if not (self.recruits > 0).all():
            raise self._section.error(f"there is no pred_recr above 0 in {self._years[(self.recruits > 0).argmin()]}")
        self._is_main = np.append(rows.texts("era") == "Main", False)[order]

    @property
    def is_flat(self) -> bool:
        return self.option == 4 or (self.option in (3, 6) and self._shape[0] >= _FLAT)

    @property
    def sd(self) -> float | None:
        """sigmaR."""
        value = self._parameters.get("SR_sigmaR", math.nan)
        return value if 0 < value <= 5 else None

    def curve(self, ssb0: float | None = None, r0: float | None = None) -> StockRecruit:
        """The whole stock's curve, through the virgin stock unless another anchor is given."""
        unfished, recruits = np.array([ssb0 or self.ssb0]), np.array([r0 or self.r0])
        (steepness, power), per_recruit = np.array(self._shape)[:, None], unfished / recruits
        if self.option == 4:
            return StockRecruit(Curve.MEAN, recruits, np.zeros(1), 0)
        if self.option == 7:  # R = S exp(-z + z p (1 - x^c)), where z is the unfished mortality before recruitment
            z = np.log(per_recruit)
            beta = (z * steepness) ** (1 / power) / unfished
            return StockRecruit(Curve.RICKER, np.exp(z * (steepness - 1)), beta, 0, power=power)
        if self.option == 9:  # R = R0 x exp(ln(5 h) ((1 - x) / 0.8)^c)
            beta = np.log(5 * steepness) ** (1 / power) / (0.8 * unfished)
            return StockRecruit(Curve.RICKER, 1 / per_recruit, beta, 0, power=power, ceiling=unfished)
        curve = StockRecruit.from_steepness(Curve.BEVERTON_HOLT, steepness, recruits, per_recruit, 0)
        return replace(curve, ceiling=unfished) if self.option == 6 else curve

    def main_years(self, history: int) -> tuple[int, int] | None:
        """The first and last year of the deviations that the data inform."""
        years = self._years[:history][self._is_main[:history]]
        return (int(years[0]), int(years[-1])) if len(years) > 2 else None

    def correlation(self, ssb: Floats) -> float:
        """The model's own, or else that of the main years' residuals. `ssb` (year,) is the history's."""
        if own := np.nan_to_num(self._parameters.get("SR_autocorr", 0.0)):
            return float(np.clip(own, -_MOST_CORRELATION, _MOST_CORRELATION))
        residuals = np.log(self.recruits[: len(ssb)] / self.curve().recruits(ssb[:, None])[:, 0])
        residuals = residuals[self._is_main[: len(ssb)]]
        if len(residuals) < 3 or residuals.std() < _LEAST_SD:
            return 0.0
        centred = residuals - residuals.mean()
        return float(np.clip(centred[1:] @ centred[:-1] / (centred @ centred), -_MOST_CORRELATION, _MOST_CORRELATION))

    def check_entry(self, report: Report, latest_settlement: float) -> None:
        """Fish that settle within a season are counted at its start, raised by the M that comes before they settle."""
        rates = self._rates
        entering = (self._entering / self.recruits)[: rates.structure.history]
        yearly_m = (rates.natural[..., 0].max(axis=(0, 2, 3)) / rates.structure.durations).max()
        wrong = (entering < 0.99) | (np.log(entering.clip(min=1)) > 0.01 + yearly_m * latest_settlement)
        if wrong.any():
            raise report.section("NUMBERS_AT_AGE").error(
                f"the fish of age 0 in {self._years[wrong.argmax()]} are {entering[wrong][0]:.3g} times pred_recr, so "
                "recruits enter in a way that cannot be imported. Import the results as tables."
            )

    def warnings(self, ssb: Floats) -> Iterator[str]:
        """`ssb` (year,) is the history's."""
        last = len(ssb) - 1
        if self.is_flat:
            yield warning(
                "no_recruitment_failure",
                "Recruitment in the report does not fall with SSB (steepness is about 1), so the stock cannot fail to "
                "recruit, and MSY is not determined. Try operating_model.recruitment.curve=hockey_stick too.",
            )
        expected = np.where(self._expected > 0, self._expected, np.nan)
        year = last + int(np.nan_to_num(abs(self._in_regime / expected - 1))[last:].argmax())
        if abs((regime := self._in_regime[year] / expected[year]) - 1) > 0.01:
            yield warning(
                "recent_recruitment",
                f"By a regime or a forecast setting, the report expects {regime:.2g} times its curve's recruits in "
                f"{self._years[year]}. Here the future returns to the curve. To keep recent recruitment, set "
                "reference.years=[FIRST,LAST].",
            )
        ours = self.curve().recruits(ssb[:, None])[:, 0] / expected[: len(ssb)]
        if self.option != 7 and abs(ours[last] - 1) > 0.01:  # under option 7, exp_recr may include the deviations
            yield warning(
                "import_differs",
                f"The curve through the virgin stock gives {ours[last]:.3g} times the report's exp_recr in "
                f"{self._years[last]}. SS3 moved its curve with the biology; here the curve is constant.",
            )

    def _option(self) -> int:
        words = " ".join(self._section.lines[:2]).split()
        after_heading = self._section.lines[1].split()[:1] if len(self._section.lines) > 1 else []
        stated = words[words.index("Function:") + 1 :][:1] if "Function:" in words else after_heading
        option = number(stated[0]) if stated else math.nan
        if math.isnan(option):
            raise self._section.error("it does not give the number of the recruitment function")
        if option not in OPTIONS:
            known = ", ".join(f"{code} ({name})" for code, name in OPTIONS.items())
            raise self._section.error(
                f"recruitment option {option:g} cannot be imported. These can: {known}. Import the results as tables."
            )
        return int(option)

    def _shape_parameters(self, quantities: Quantities) -> tuple[float, float]:
        """The second and third SR_ parameters: steepness or its like, and a power where the curve has one."""
        error = quantities.parameter_section.error
        names = list(self._parameters)[: 3 if self.option in (7, 9) else 2]
        if varying := [name for name in self._parameters for own in names if name.startswith(f"{own}_")]:
            raise error(f"{varying[0]} makes the stock-recruit curve vary in time. Import the results as tables.")
        if len(names) < 2:
            raise error("the SR_ parameters are missing")
        steepness, power = [*(self._parameters[name] for name in names), 1.0][1:3]
        low, high = {4: (-math.inf, math.inf), 7: (0.0, 1.0), 9: (0.2, 100.0)}.get(self.option, (0.2, 1.0))
        if not (low < steepness <= high and 0.01 <= power <= 100) or (self.option == 7 and self.ssb0 <= self.r0):
            raise error(f"{' and '.join(names[1:])} give a curve under which the stock cannot persist")
        return steepness, power
